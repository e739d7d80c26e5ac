"""The lattice, the kernels, rows, their scaling, and the map itself."""

from somlens._tables.shaped import Form as Form
from somlens._utils.cache import cached as cached

from .lattice import Lattice as Lattice
from .placement import Placement as Placement
from .presentation import doubts_of as doubts_of
from .presentation import form_of as form_of
from .presentation import notice_of as notice_of
from .presentation import text_columns_of as text_columns_of
from .presentation import untrained_of as untrained_of
from .rows import Rows as Rows
from .som import History as History
from .som import Record as Record
from .som import Som as Som
from .som import assemble as assemble
from .som import compact_codebook as compact_codebook
from .som import feature_indices as feature_indices
from .som import final_sigma as final_sigma
from .som import has_labels as has_labels
from .som import has_rows as has_rows
from .som import history_of as history_of
from .som import labelled as labelled
from .som import placement_for as placement_for
from .som import placement_of as placement_of
from .som import record_of as record_of
from .som import relabelled as relabelled
from .som import require_som as require_som
from .som import space_of as space_of
from .space import FeatureSpace as FeatureSpace
