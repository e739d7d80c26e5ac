"""The charts beside the map, as plain data that bqplot and matplotlib both draw."""

from .chart import Chart, Dots, Line
from .dendrograms import feature_dendrogram, unit_dendrogram
from .mean_curves import cluster_curves, difference_curve, mean_curves
from .profile import column_profile, profile
from .projection import projection
from .quality_curves import topographic_function, topographic_product
from .training import training_curve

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
    "topographic_function",
    "topographic_product",
    "training_curve",
    "unit_dendrogram",
]
