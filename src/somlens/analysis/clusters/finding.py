"""Choosing a way to cluster a map, and saying which was taken."""

from typing import NamedTuple

import numpy as np

from somlens.core import Som, has_rows, placed
from somlens.core.search import nearest
from somlens.support.types import Ints

from .conn_clusters import conn_clusters
from .trees import cut_tree
from .unit_clusters import METHODS as UNIT_METHODS
from .unit_clusters import _link, unit_clusters

METHODS = ("auto", "conn", *UNIT_METHODS)


class Found(NamedTuple):
    """A cluster for every unit, how they were found, and other good counts."""

    units: Ints
    how: str
    other_counts: tuple[int, ...] = ()


def find_clusters(som: Som, n_clusters: int | None, method: str) -> Found:
    """Cluster the units by one of `METHODS`."""
    if method == "conn" or (method == "auto" and has_rows(som)):
        labels = _completed(som, conn_clusters(som, n_clusters=n_clusters))
        if (
            method == "conn"
            or np.bincount(labels, placed(som).hits)[0] < 0.9 * placed(som).hits.sum()
        ):
            return Found(labels, "Found by following the rows that neighbouring units share.")
    method = "kmeans" if method == "auto" else method
    labels = unit_clusters(som, n_clusters=n_clusters, method=method)
    return Found(_completed(som, labels), f"Found by clustering the prototypes ({method}).")


def split_units(som: Som, units: Ints, n_clusters: int) -> Ints:
    """Return the part, from 0 and the largest first, of each of some units."""
    if len(units) < n_clusters:
        raise ValueError(f"The cluster has too few units for {n_clusters} parts.")
    return cut_tree(_link(som.codebook[units], "ward", "euclidean"), n_clusters)


def _completed(som: Som, labels: Ints) -> Ints:
    """Give each unit without a cluster that of the nearest prototype, and number them by size."""
    known = np.flatnonzero(labels >= 0)
    hosts = known[nearest(som.codebook, som.codebook[known], som.metric)[:, 0]]
    labels = np.unique(np.where(labels < 0, labels[hosts], labels), return_inverse=True)[1]
    sizes = np.bincount(labels, placed(som).hits if has_rows(som) else None)
    return np.argsort(np.argsort(-sizes, kind="stable"))[labels]
