"""Compact groups among a map's rows, and whether the rows really thin out between them."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse

from somlens.core.metrics import pairwise
from somlens.support.types import Bools, Floats, Ints

from .trees import components

_MOST_GROUPS, _MOST_NEIGHBORS = 30, 20
_WINDOW = 0.2
"""Half the width of the slices whose rows are counted, where two centres are 1 apart."""
_REFERENCE_ROWS, _SHUFFLES = 2000, 8
_MOST_TREE_FEATURES = 8
_THIN = 3.5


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
