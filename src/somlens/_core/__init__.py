"""The lattice, the kernels, rows, their scaling, and the map itself."""

from somlens._tables.shaped import Form
from somlens._utils.cache import cached

from .lattice import Lattice
from .placement import Placement
from .presentation import doubts_of, form_of, notice_of, text_columns_of, untrained_of
from .rows import Rows
from .som import (
    History,
    Record,
    Som,
    assemble,
    compact_codebook,
    feature_indices,
    final_sigma,
    has_labels,
    has_rows,
    history_of,
    labelled,
    placement_for,
    placement_of,
    record_of,
    relabelled,
    require_som,
    space_of,
)
from .space import FeatureSpace

__all__ = [
    "FeatureSpace",
    "Form",
    "History",
    "Lattice",
    "Placement",
    "Record",
    "Rows",
    "Som",
    "assemble",
    "cached",
    "compact_codebook",
    "doubts_of",
    "feature_indices",
    "final_sigma",
    "form_of",
    "has_labels",
    "has_rows",
    "history_of",
    "labelled",
    "notice_of",
    "placement_for",
    "placement_of",
    "record_of",
    "relabelled",
    "require_som",
    "space_of",
    "text_columns_of",
    "untrained_of",
]
