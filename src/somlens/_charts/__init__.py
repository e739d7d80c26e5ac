"""The charts beside the map, as plain data that bqplot and matplotlib both draw."""

from .chart import Chart, Dots, Line
from .data_space import projection
from .dendrograms import feature_dendrogram, unit_dendrogram
from .profiles import cluster_curves, column_profile, difference_curve, mean_curves, profile
from .quality import topographic_function, topographic_product, training_curve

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
