"""Choosing a way to cluster a map, and saying which was taken.

docs/methods/clusters.md gives the reasons for each step.
"""

import warnings
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from somlens.analysis.fields.basins import field_basins
from somlens.analysis.rows.sampling import filled_rows, rows_with_values
from somlens.core import Som, cached, has_rows, placed
from somlens.core.metrics import unit_length
from somlens.core.search import nearest
from somlens.support.checks import count
from somlens.support.progress import track
from somlens.support.types import Ints
from somlens.support.words import sentences

from .conn_clusters import conn_clusters
from .conn_contacts import MOST_ROWS
from .groups_of_rows import Cloud
from .trees import cut_tree
from .unit_clusters import METHODS as UNIT_METHODS
from .unit_clusters import link, unit_clusters

METHODS = ("auto", "conn", "field", *UNIT_METHODS)

_NEARLY_ALL = 0.9
_CLEAR, _SURE = 2, 3
"""The depth of a valley, in standard errors: in the one body of rows, and in each of several."""
_BEYOND_CHANCE = 0.03
_FEW_LEVELS = 5
_OFFERED = 3

_GAPS = "Gaps part these clusters, whatever their shape."
_VALLEYS = "These clusters touch, and are parted where the rows thin out."
_BOTH = "Gaps part some of these clusters; others touch, and are parted where the rows thin out."
_OVERLAP = "These groups overlap with no dip between them, so k-means chose their borders."
_NONE = "The rows have no clusters: they form one cloud, with no gap and no dip."


class Found(NamedTuple):
    """A cluster for every unit, how they were found, and other good counts."""

    units: Ints
    how: str
    other_counts: tuple[int, ...] = ()


def find_clusters(som: Som, n_clusters: int | None, method: str) -> Found:
    """Cluster the units by one of `METHODS`."""
    if n_clusters is not None:
        n_clusters = count("n_clusters", n_clusters, most=som.lattice.size)
    if method == "auto" and has_rows(som) and placed(som).hits.sum() > 1:
        # Equal rows cannot be parted, and then there are simply fewer clusters.
        with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
            return _suited(som) if n_clusters is None else _counted(som, n_clusters)
    if method == "conn":
        labels = conn_clusters(som, n_clusters=n_clusters)
        how = "Found by following the rows that neighbouring units share (CONN)."
    elif method == "field":
        labels, sigma = _basins(som, n_clusters)
        how = f"These are the basins that the gradient field's arrows lead to, at σ = {sigma:.3g}."
    else:
        method = "kmeans" if method == "auto" else method
        labels = unit_clusters(som, n_clusters=n_clusters, method=method)
        way = "k-means" if method == "kmeans" else f"{method} linkage".replace("ward", "Ward")
        how = f"Found by {way} of the prototypes."
    return Found(_completed(som, labels), how)


def split_units(som: Som, units: Ints, n_clusters: int) -> Ints:
    """Return the part, from 0 and the largest first, of each of some units."""
    if len(units) < n_clusters:
        raise ValueError(f"The cluster has too few units for {n_clusters} parts.")
    cloud = _rows(som)[1] if has_rows(som) and placed(som).hits.any() else None
    cloud = cloud and cloud.within(np.isin(cloud.units, units))
    if cloud is None or not len(cloud.units) or cloud.most_groups < n_clusters:
        return cut_tree(link(som.codebook[units], "ward", "euclidean"), n_clusters)
    parts = np.full(som.lattice.size, -1)
    parts[cloud.units] = cloud.k_means(n_clusters)
    return _completed(som, parts, among=units)


@cached
def _suited(som: Som) -> Found:
    """Part the rows at their gaps, and then each part where it thins out."""
    measured, cloud = _rows(som)
    # Along a single feature, chance alone leaves gaps.
    parts = conn_clusters(measured or som)[cloud.units] * (cloud.points.shape[1] > 1)
    parts = np.unique(parts, return_inverse=True)[1]
    sizes = np.bincount(parts)
    groups, overlap = np.zeros_like(parts), False
    for part in track(range(len(sizes)), "Finding clusters"):
        own = cloud if len(sizes) == 1 else cloud.within(parts == part)
        if sizes[part] >= _NEARLY_ALL * len(parts):
            pieces, overlap = _parted_body(own)
        elif own.groupings:
            pieces = own.joined(own.groupings[0][1], _SURE, as_shape=own.is_thin)
        else:
            pieces = np.zeros(sizes[part], dtype=np.intp)
        groups[parts == part] = groups.max() + 1 + pieces
    found = len(np.unique(groups))
    if found == 1:
        return Found(np.zeros(som.lattice.size, dtype=np.intp), _NONE)
    touching = _OVERLAP if overlap else _VALLEYS if len(sizes) == 1 else _BOTH
    counts = [len(sizes), *(int(it.max()) + 1 for _, it in cloud.groupings[: _OFFERED + 1])]
    others = [it for it in dict.fromkeys(counts) if it not in (1, found)][:_OFFERED]
    how = _GAPS if found == len(sizes) else touching
    return Found(_on_units(som, cloud, groups), how, tuple(others))


def _parted_body(cloud: Cloud) -> tuple[Ints, bool]:
    """Return the groups of rows that no gap parts, and whether they overlap without a valley."""
    if cloud.groupings:
        score, groups = cloud.groupings[0]
        chance = cloud.chance_silhouette(groups.max() + 1)
        is_grouped = score > chance + _BEYOND_CHANCE
        if (joined := cloud.joined(groups, _CLEAR if is_grouped else _SURE, as_shape=False)).any():
            return joined, False
        if is_grouped and score > cloud.shuffled_silhouette(groups.max() + 1) + _BEYOND_CHANCE:
            return groups, True
    return np.zeros(len(cloud.units), dtype=np.intp), False


def _counted(som: Som, n_clusters: int) -> Found:
    """Of the ways to make so many clusters, take the one that parts the fewest neighbours."""
    suited, (measured, cloud) = _suited(som), _rows(som)
    usual = int(suited.units.max()) + 1
    others = [it for it in (usual, *suited.other_counts) if it not in (1, n_clusters)]
    if n_clusters > cloud.most_groups:
        return find_clusters(som, n_clusters, "kmeans")._replace(other_counts=tuple(others))
    by_conn = _completed(som, conn_clusters(measured or som, n_clusters=n_clusters))
    by_means = _on_units(som, cloud, cloud.k_means(n_clusters))
    options = [
        Found(by_conn, "Cut where neighbouring units share the fewest rows (CONN)."),
        Found(by_means, "Found by k-means of the units' rows."),
    ]
    if usual == n_clusters:
        is_even = np.bincount(suited.units[cloud.units]).max() < _NEARLY_ALL * len(cloud.units)
        options = [suited] if is_even or usual == 1 else [suited, *options]
    best = min(options, key=lambda it: (-it.units.max(), cloud.cut(it.units[cloud.units])))
    doubt = "The rows have no clusters of their own, so this only divides them." * (
        usual == 1 < n_clusters
    )
    return Found(best.units, sentences(best.how, doubt), tuple(others[:_OFFERED]))


@cached
def _rows(som: Som) -> tuple[Som | None, Cloud]:
    """Return the map of the features that are judged, if not all, and a sample of its rows.

    A category, or a column of a few levels, leaves gaps by its nature. Unless such features hold
    most of the variance, only the others are judged.
    """
    sample = rows_with_values(som, MOST_ROWS)
    points, given = filled_rows(som, sample), np.sort(placed(som).rows.values[sample], axis=0)
    varies = np.count_nonzero(np.diff(given, axis=0) > 0, axis=0) >= _FEW_LEVELS
    variances, measured = points.var(axis=0), None
    if 0 < variances[~varies].sum() < variances[varies].sum():
        names = np.array(som.feature_names, dtype=object)[varies]
        measured, points = som.select_features(list(names)), points[:, varies]
    points = unit_length(points) if som.metric == "cosine" else points
    return measured, Cloud(points - points.mean(axis=0), placed(som).units[sample])


def _basins(som: Som, n_clusters: int | None) -> tuple[Ints, float]:
    """Return the basins at the usual σ, or at the widest that gives so many."""
    side = min(som.lattice.rows, som.lattice.cols)
    if n_clusters is None:
        return field_basins(som, sigma=side / 6), side / 6
    counts = set()
    for sigma in np.geomspace(max(som.lattice.rows, som.lattice.cols) / 2, 0.4, 60).tolist():
        basins = field_basins(som, sigma=sigma)
        counts.add(found := len(np.unique(basins)))
        if found == n_clusters:
            return basins, sigma
    raise ValueError(
        f"No σ gives {n_clusters} basins on this map. Ask for one of "
        f"{', '.join(map(str, sorted(counts)))}, or use another method."
    )


def _on_units(som: Som, cloud: Cloud, groups: Ints) -> Ints:
    labels = np.full(som.lattice.size, -1)
    labels[cloud.units] = groups
    return _completed(som, labels)


def _completed(som: Som, labels: Ints, among: Ints | slice = slice(None)) -> Ints:
    """Give each unit without a cluster that of the nearest prototype, and number them by size."""
    labels, codebook = labels[among], som.codebook[among]
    known = np.flatnonzero(labels >= 0)
    if not len(known):
        return np.zeros(len(labels), dtype=np.intp)
    hosts = known[nearest(codebook, codebook[known], som.metric)[:, 0]]
    labels = np.unique(np.where(labels < 0, labels[hosts], labels), return_inverse=True)[1]
    sizes = np.bincount(labels, placed(som).hits[among] if has_rows(som) else None)
    return np.argsort(np.argsort(-sizes, kind="stable"))[labels]
