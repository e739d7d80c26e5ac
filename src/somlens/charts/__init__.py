"""The charts beside the map, as plain data that bqplot and matplotlib both draw."""

from .chart import Chart, Dots, Line
from .curve import training_curve
from .dendrograms import feature_dendrogram, unit_dendrogram
from .mean_curves import cluster_curves, difference_curve, mean_curves
from .profile import column_profile, profile
from .projection import projection

__all__ = [
    "Chart",
    "Dots",
    "Line",
    "cluster_curves",
    "column_profile",
    "difference_curve",
    "feature_dendrogram",
    "mean_curves",
    "profile",
    "projection",
    "training_curve",
    "unit_dendrogram",
]
