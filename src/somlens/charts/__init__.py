"""The charts beside the map, as plain data that bqplot and matplotlib both draw."""

from .chart import Chart, Dots, Line
from .curve import training_curve
from .dendrograms import feature_dendrogram, unit_dendrogram
from .profile import profile
from .projection import projection

__all__ = [
    "Chart",
    "Dots",
    "Line",
    "feature_dendrogram",
    "profile",
    "projection",
    "training_curve",
    "unit_dendrogram",
]
