from . import analysis as analysis
from . import datasets as datasets
from . import layers as layers
from . import marks as marks
from . import quality as quality
from .clustering import Clustering as Clustering
from .clustering import cluster as cluster
from .core import Lattice as Lattice
from .core import Som as Som
from .formats import from_model as from_model
from .formats import load as load
from .formats import save as save
from .manifolds import DecisionManifoldClassifier as DecisionManifoldClassifier
from .plotting import plot as plot
from .plotting import plot_chart as plot_chart
from .plotting import plot_planes as plot_planes
from .plotting import plot_prototypes as plot_prototypes
from .support.checks import MEMORY_LIMIT as MEMORY_LIMIT
from .tables import read_table as read_table
from .training import train as train
from .training.estimator import SelfOrganizingMap as SelfOrganizingMap
from .widgets.explorer.explorer import Explorer as Explorer
from .widgets.explorer.opening import explore as explore
from .widgets.manifold_view import ManifoldView as ManifoldView
from .widgets.map_view import MapView as MapView
from .widgets.plane_grid import PlaneGrid as PlaneGrid

__version__: str
