"""The lattice, the kernels, the nearest-unit search, scaling, and the map itself."""

from .cache import cached
from .lattice import Lattice
from .rows import Placement, Rows
from .som import (
    History,
    Som,
    assemble,
    feature_indices,
    final_sigma,
    has_labels,
    has_rows,
    history_of,
    labelled,
    placed,
    require_som,
    space_of,
)
from .space import FeatureSpace

__all__ = [
    "FeatureSpace",
    "History",
    "Lattice",
    "Placement",
    "Rows",
    "Som",
    "assemble",
    "cached",
    "feature_indices",
    "final_sigma",
    "has_labels",
    "has_rows",
    "history_of",
    "labelled",
    "placed",
    "require_som",
    "space_of",
]
