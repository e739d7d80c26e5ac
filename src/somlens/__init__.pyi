from . import analysis as analysis
from . import datasets as datasets
from . import layers as layers
from . import marks as marks
from . import quality as quality
from ._cluster.cluster import cluster as cluster
from ._cluster.clustering import Clustering as Clustering
from ._core import Lattice as Lattice
from ._core import Som as Som
from ._formats.read_table import read_table as read_table
from ._io.files import load as load
from ._io.files import save as save
from ._io.models import from_model as from_model
from ._manifolds.classifier import DecisionManifoldClassifier as DecisionManifoldClassifier
from ._plotting.animation import animate as animate
from ._plotting.charts import plot_chart as plot_chart
from ._plotting.figure import plot as plot
from ._plotting.figure import plot_planes as plot_planes
from ._plotting.heatmap import plot_cluster_heatmap as plot_cluster_heatmap
from ._plotting.prototypes import plot_prototypes as plot_prototypes
from ._training.estimator import SelfOrganizingMap as SelfOrganizingMap
from ._training.train import train as train
from ._widgets.demo import TrainingDemo as TrainingDemo
from ._widgets.explorer.explorer import Explorer as Explorer
from ._widgets.explorer.explorer import explore as explore
from ._widgets.manifold_view import ManifoldView as ManifoldView
from ._widgets.map_view import MapView as MapView
from ._widgets.plane_grid import PlaneGrid as PlaneGrid

__version__: str
MEMORY_LIMIT: float
THREADS: int | str
USE_NUMBA: bool | str
