"""Finding the clusters of a map.

docs/methods/clusters.md gives the reasons for each step.
"""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from somlens._core import Som, cached, has_rows, placement_of
from somlens._search import nearest
from somlens._search.metrics import pairwise, unit_length
from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.checks import count
from somlens._utils.progress import track
from somlens._utils.words import sentences
from somlens.analysis._conn_clusters import MOST_ROWS, conn_clusters
from somlens.analysis._fields import field_basins
from somlens.analysis._rows import filled_rows, rows_with_values
from somlens.analysis._unit_clusters import METHODS as UNIT_METHODS
from somlens.analysis._unit_clusters import link, unit_clusters
from somlens.analysis._unit_sets import components, cut_tree

_MOST_GROUPS, _MOST_NEIGHBORS = 30, 20
_WINDOW = 0.2
"""Half the width of the slices whose rows are counted, where two centres are 1 apart."""
_REFERENCE_ROWS, _SHUFFLES = 2000, 8
_MOST_TREE_FEATURES = 8
_THIN = 3.5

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


@dataclass(frozen=True, eq=False)
class Cloud:
    """Some complete rows with their units. A grouping keeps each unit's rows together."""

    points: Floats
    units: Ints

    def within(self, chosen: Bools) -> "Cloud":
        """Keep some of the rows."""
        return Cloud(self.points[chosen], self.units[chosen])

    @cached_property
    def _by_unit(self) -> tuple[Ints, Ints, Floats]:
        """Each row's place among the units, and each unit's number of rows and their mean."""
        _, places, sizes = np.unique(self.units, return_inverse=True, return_counts=True)
        return places, sizes, _means(self.points, places)

    @property
    def most_groups(self) -> int:
        """The number of units whose rows differ."""
        return len(np.unique(self._by_unit[2], axis=0))

    def k_means(self, count: int) -> Ints:
        """Group the rows by k-means of their units' means, each weighted by its rows."""
        places, sizes, means = self._by_unit
        return _k_means(means, count, sizes)[places]

    @cached_property
    def groupings(self) -> list[tuple[float, Ints]]:
        """The silhouette and groups of `k_means` for each sensible count, the best first."""
        most = min(self.most_groups // 3, math.isqrt(len(self.points)) // 2, _MOST_GROUPS)
        most = max(most, min(2, self.most_groups))
        found = [self.k_means(count) for count in range(2, most + 1)]
        return sorted(((silhouette(self.points, it), it) for it in found), key=lambda it: -it[0])

    def chance_silhouette(self, count: int) -> float:
        """Return the silhouette that k-means reaches in an even box with the rows' covariance.

        Of all shapes without clusters, a box gives the highest; a Gaussian gives less.
        """
        some = self.points[:: -(-len(self.points) // _REFERENCE_ROWS)]
        spreads = np.linalg.svd(some - some.mean(axis=0), compute_uv=False)
        box = np.random.default_rng(0).uniform(-spreads, spreads, (len(some), len(spreads)))
        return silhouette(box, _k_means(box, count))

    def shuffled_silhouette(self, count: int) -> float:
        """Return the best silhouette that k-means reaches once each feature is shuffled by itself.

        That keeps a column's skew, whose long tail k-means would take for a group.
        """
        some = self.points[:: -(-len(self.points) // _REFERENCE_ROWS)]
        rng = np.random.default_rng(0)
        tries = (rng.permuted(some, axis=0) for _ in range(_SHUFFLES))
        return max(silhouette(it, _k_means(it, count)) for it in tries)

    @cached_property
    def neighbors(self) -> tuple[Floats, Ints]:
        """Each row's distances to its nearest other rows, and which those are."""
        from sklearn.neighbors import NearestNeighbors

        algorithm = "auto" if self.points.shape[1] <= _MOST_TREE_FEATURES else "brute"
        count = min(_MOST_NEIGHBORS, math.isqrt(len(self.points)), len(self.points) - 1)
        search = NearestNeighbors(n_neighbors=count, algorithm=algorithm).fit(self.points)
        distances, rows = search.kneighbors()
        return distances, rows

    def cut(self, groups: Ints) -> float:
        """Return the normalized cut: the sum over groups of their share of links that leave."""
        near = self.neighbors[1]
        ends = np.column_stack([groups.repeat(near.shape[1]), groups[near].ravel()])
        leaving = (ends[:, 0] != ends[:, 1]).repeat(2)
        links = np.bincount(ends.ravel())
        return float(np.sum(np.bincount(ends.ravel(), leaving) / np.maximum(links, 1)))

    @property
    def is_thin(self) -> bool:
        """Whether the rows fill three dimensions at most, judged by how their neighbours recede.

        This is Levina and Bickel's (2004) estimate of the dimension.
        """
        distances = self.neighbors[0][self.neighbors[0][:, 0] > 0]
        steps = np.log(distances[:, -1:] / distances[:, :-1])
        return not steps.size or bool(steps.mean() > 1 / _THIN)

    def joined(self, groups: Ints, depth: float, *, as_shape: bool) -> Ints:
        """Join the groups between which the rows thin out by less than `depth` standard errors.

        A bent shape looks thin on the straight line between two of its pieces. With `as_shape`,
        groups are therefore also joined if their border is as crowded as one of them.
        """
        members = [self.points[groups == group] for group in range(groups.max() + 1)]
        pairs = [
            (first, second)
            for first, second in combinations(range(len(members)), 2)
            if _valley(members[first], members[second]) < depth
            or (as_shape and self._is_crowded_between(groups, first, second))
        ]
        return components(len(members), np.array(pairs, dtype=np.intp).reshape(-1, 2))[groups]

    def _is_crowded_between(self, groups: Ints, first: int, second: int) -> bool:
        distances, near = self.neighbors
        border, usual = [], 0.0
        for own, other in (first, second), (second, first):
            rows = np.flatnonzero(groups == own)
            room = distances[rows, -1]
            border += room[(groups[near[rows]] == other).any(axis=1)].tolist()
            usual = max(usual, float(np.median(room)))
        return len(border) >= near.shape[1] and bool(np.quantile(border, 0.25) <= usual)


def silhouette(points: Floats, groups: Ints) -> float:
    """Return the mean silhouette, with root mean square distances, which need no pairs of rows."""
    if not groups.any():
        return 0.0
    squares = np.square(pairwise(points, _means(points, groups), "euclidean"))
    own = np.arange(len(points)), groups
    distances = np.sqrt(squares + np.bincount(groups, squares[own]) / np.bincount(groups))
    inside = distances[own]
    distances[own] = np.inf
    outside = distances.min(axis=1)
    return float(np.mean((outside - inside) / np.maximum(np.maximum(inside, outside), 1e-300)))


def _valley(first: Floats, second: Floats) -> float:
    """Return by how many standard errors fewer rows lie between two centres than at either."""
    start, way = first.mean(axis=0), second.mean(axis=0) - first.mean(axis=0)
    along = (np.r_[first @ way, second @ way] - start @ way) / max(way @ way, 1e-300)
    counts = np.count_nonzero(np.abs(along[:, None] - [0, 1, 0.4, 0.5, 0.6]) < _WINDOW, axis=0)
    peak, floor = counts[:2].min(), counts[2:].min()
    return float((peak - floor) / math.sqrt(max(peak + floor, 1)))


def _means(points: Floats, groups: Ints) -> Floats:
    members = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    return np.asarray(members @ points / np.bincount(groups)[:, None])


def _k_means(points: Floats, count: int, weights: Ints | None = None) -> Ints:
    from sklearn.cluster import KMeans

    found = KMeans(count, n_init=4, random_state=0).fit(points, sample_weight=weights).labels_
    return np.unique(found, return_inverse=True)[1]


class Found(NamedTuple):
    """A cluster for every unit, how they were found, and other good counts."""

    units: Ints
    how: str
    other_counts: tuple[int, ...] = ()
    verdict: str | None = None
    """One of "separated", "overlapping" and "one cloud"; None if the method passes no verdict."""


def find_clusters(som: Som, n_clusters: int | None, method: str) -> Found:
    """Cluster the units by one of `METHODS`."""
    if n_clusters is not None:
        n_clusters = count("n_clusters", n_clusters, most=som.lattice.size)
    if method == "auto" and has_rows(som) and placement_of(som).hits.sum() > 1:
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
    cloud = _rows(som)[1] if has_rows(som) and placement_of(som).hits.any() else None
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
        counts = tuple(int(groups.max()) + 1 for _, groups in cloud.groupings[:_OFFERED])
        return Found(np.zeros(som.lattice.size, dtype=np.intp), _NONE, counts, "one cloud")
    touching = _OVERLAP if overlap else _VALLEYS if len(sizes) == 1 else _BOTH
    counts = [len(sizes), *(int(it.max()) + 1 for _, it in cloud.groupings[: _OFFERED + 1])]
    others = [it for it in dict.fromkeys(counts) if it not in (1, found)][:_OFFERED]
    how = _GAPS if found == len(sizes) else touching
    return Found(
        _on_units(som, cloud, groups), how, tuple(others), "overlapping" if overlap else "separated"
    )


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
    return Found(best.units, sentences(best.how, doubt), tuple(others[:_OFFERED]), suited.verdict)


@cached
def _rows(som: Som) -> tuple[Som | None, Cloud]:
    """Return the map of the features that are judged, if not all, and a sample of its rows.

    A category, or a column of a few levels, leaves gaps by its nature. Unless such features hold
    most of the variance, only the others are judged.
    """
    sample = rows_with_values(som, MOST_ROWS)
    points, given = filled_rows(som, sample), np.sort(placement_of(som).rows.values[sample], axis=0)
    varies = np.count_nonzero(np.diff(given, axis=0) > 0, axis=0) >= _FEW_LEVELS
    variances, measured = points.var(axis=0), None
    if 0 < variances[~varies].sum() < variances[varies].sum():
        names = np.array(som.feature_names, dtype=object)[varies]
        measured, points = som.select_features(list(names)), points[:, varies]
    points = unit_length(points) if som.metric == "cosine" else points
    return measured, Cloud(points - points.mean(axis=0), placement_of(som).units[sample])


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
    sizes = np.bincount(labels, placement_of(som).hits[among] if has_rows(som) else None)
    return np.argsort(np.argsort(-sizes, kind="stable"))[labels]
