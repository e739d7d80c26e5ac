"""Clusters that are found, named, edited, kept and applied."""

from ._cluster import METHODS, cluster
from ._clustering import (
    Clustering,
    attached,
    attachment,
    chosen_names,
    differences_of,
    on_map,
    with_units,
)

__all__ = [
    "METHODS",
    "Clustering",
    "attached",
    "attachment",
    "chosen_names",
    "cluster",
    "differences_of",
    "on_map",
    "with_units",
]
