"""Finding the clusters of a map.

The automatic method links each row to its nearest neighbours, and sums the links by unit. Small
communities of that graph are joined, the closest first, unless the density drops between them. What
remains is well separated. Within each such part, the communities that share few links stay apart
too, if the part is more than one cloud would show. `evidence.py` holds the two tests.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import spatial

from somlens._core import Som, cached, compact_codebook, has_rows, placement_of
from somlens._search import nearest
from somlens._utils.arrays import Ints
from somlens._utils.checks import count
from somlens._utils.words import counted, sentences
from somlens.analysis._conn_clusters import conn_clusters
from somlens.analysis._fields import field_basins
from somlens.analysis._unit_clusters import METHODS as UNIT_METHODS
from somlens.analysis._unit_clusters import link, unit_clusters
from somlens.analysis._unit_sets import cut_tree

from .communities import louvain, settled, summed
from .evidence import CONVINCING, SIGNIFICANT, border_tests, drop_p_value, is_more_than_a_cloud
from .sample import Sample, sample_of

METHODS = ("auto", "conn", "field", *UNIT_METHODS)

# Resolutions of modularity: the links between two groups, as a share of what chance would give.
_PIECES = 2  # Pieces this small seldom reach across a border.
_GROUPS = 0.27  # The halves of a round cloud share more than this.
_KEPT = 1 / 3  # of a group, as its border settles. A segment would drain into a larger one.

_FEWEST_UNITS = 3  # with rows, per cluster. A graph of fewer says less than the prototypes do.
_OFFERED = 3
_USUAL_COUNTS = 8  # Counts up to this many are offered, as more segments are hard to tell apart.

# These speak of the rows, and so stay true beside another count or an edit by hand.
_SEPARATED = "The rows form {} well separated clusters: the density drops between them."
_MIXED = "The rows form {} clusters that partly overlap: the density drops at {} of {} borders."
_OVERLAPPING = "The rows form {} overlapping groups, more distinct than one cloud would show."
_ONE_CLOUD = "The rows have no clusters: they form one cloud."
_SEGMENTS = "The rows have no natural clusters, so these are segments of one cloud."


class Found(NamedTuple):
    """A cluster for every unit, how they were found, and other good counts."""

    units: Ints
    how: str
    other_counts: tuple[int, ...] = ()
    verdict: str | None = None
    """On the rows: "separated", "overlapping" or "one cloud". None if there are too few rows."""


def find_clusters(som: Som, n_clusters: int | None, method: str) -> Found:
    """Cluster the units by one of `METHODS`. Whichever it is, say what the rows themselves hold."""
    if n_clusters is not None:
        n_clusters = count("n_clusters", n_clusters, most=som.lattice.size)
    if not (has_rows(som) and (sample := sample_of(som))):
        return Found(*_by_method(som, n_clusters, method))
    best = _automatic(som, sample)
    found, others = int(best.units.max()) + 1, []
    if method != "auto":
        units, how = _by_method(som, n_clusters, method)
    elif n_clusters is None or n_clusters == found:
        return best
    else:
        units, how = _counted(som, sample, n_clusters)
        others = [n for n in (found, *best.other_counts) if n not in (1, n_clusters)]
    on_rows = _SEGMENTS if found == 1 and units.any() else best.how
    return Found(units, sentences(how, on_rows), tuple(others[:_OFFERED]), best.verdict)


def _by_method(som: Som, n_clusters: int | None, method: str) -> tuple[Ints, str]:
    """Return the clusters of one of the classic methods, and a sentence that names it."""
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
    return _completed(som, labels), how


def split_units(som: Som, units: Ints, n_clusters: int) -> Ints:
    """Return the part, from 0 and the largest first, of each of some units."""
    if len(units) < n_clusters:
        raise ValueError(f"The cluster has too few units for {n_clusters} parts.")
    sample = sample_of(som) if has_rows(som) else None
    if sample is None or len(np.intersect1d(sample.units, units)) < _FEWEST_UNITS * n_clusters:
        return cut_tree(link(compact_codebook(som)[units], "ward", "euclidean"), n_clusters)
    inside = np.isin(sample.units, units)
    graph = _UnitGraph(Sample.of(sample.values[inside], sample.units[inside]))
    return _completed(som, graph.labels(graph.cut(n_clusters), som.lattice.size), among=units)


class _Level(NamedTuple):
    """Some groups of units, and the two of them that are joined next."""

    groups: Ints
    closeness: float
    """The links between those two, as a share of what chance would give."""
    p_value: float
    """Of a drop in density between them. It is significant only if that of every pair is."""


class _UnitGraph:
    """The units that hold rows of a sample, with the links between their rows."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.units, self.node_of_row = np.unique(sample.units, return_inverse=True)
        self.links = summed(sample.graph(), self.node_of_row)

    def levels(self, least_pieces: int = 1) -> Iterator[_Level]:
        """Yield ever fewer groups, from small pieces down to one."""
        resolution = _PIECES
        while (groups := louvain(self.links, resolution)).max() + 1 < least_pieces:
            resolution *= 2
        links = summed(self.links, groups).toarray()
        # A test is kept for as long as neither of its groups changes.
        tests: dict[tuple[int, int], float] = {}
        for _ in range(groups.max()):
            rows, volumes = groups[self.node_of_row], np.maximum(links.sum(axis=1), 1)
            closeness = np.triu(links * links.sum() / np.outer(volumes, volumes), 1)
            pairs = sorted(map(tuple, np.argwhere(closeness)), key=lambda pair: -closeness[pair])
            pairs = pairs or [self._nearest_pair(rows)]
            for pair in pairs:
                if pair not in tests:
                    tests[pair] = drop_p_value(self.sample, rows == pair[0], rows == pair[1])
                if tests[pair] >= SIGNIFICANT:
                    break
            else:
                pair = pairs[0]
            yield _Level(groups, closeness[pair], tests[pair])

            kept, gone = pair
            groups = np.where(groups == gone, kept, groups)
            links[kept] += links[gone]
            links[:, kept] += links[:, gone]
            links[gone] = links[:, gone] = 0
            tests = {other: p for other, p in tests.items() if {kept, gone}.isdisjoint(other)}
        yield _Level(groups, 0, 0)

    def cut(self, n_groups: int) -> Ints:
        """Return the level with so many groups, which are at most as many as the units."""
        levels = self.levels(n_groups)
        return next(level.groups for level in levels if len(set(level.groups)) == n_groups)

    def labels(self, groups: Ints, size: int) -> Ints:
        """Let the units on the borders settle, and return each unit's group; -1 without rows."""
        labels = np.full(size, -1)
        labels[self.units] = settled(self.links, groups, _GROUPS, _KEPT)
        return labels

    def _nearest_pair(self, rows: Ints) -> tuple[int, int]:
        names = np.unique(rows)
        means = [self.sample.points[rows == name].mean(axis=0) for name in names]
        nearest = spatial.distance.pdist(means).argmin()
        first, second = np.column_stack(np.triu_indices(len(names), 1))[nearest]
        return names[first], names[second]


@cached
def _automatic(som: Som, sample: Sample) -> Found:
    """Choose the level of each part of the hierarchy, and pass a verdict on the result."""
    graph = _UnitGraph(sample)
    levels = list(graph.levels())
    divided = levels[:-1] or levels
    parts = next(level.groups for level in levels if level.p_value < SIGNIFICANT)
    # Of the many borders that were tried, one is often barely significant by chance.
    if min(level.p_value for level in divided) >= CONVINCING:
        parts = levels[-1].groups
    # At least two groups go to the test, so that rows are not called one cloud without it.
    apart = (level for level in divided if level.p_value < SIGNIFICANT or level.closeness < _GROUPS)
    groups = next(apart, divided[-1]).groups.copy()
    for part in np.unique(parts):
        inside = parts == part
        rows, n_groups = np.flatnonzero(inside[graph.node_of_row]), len(set(groups[inside]))
        if n_groups > 1 and not is_more_than_a_cloud(sample, rows, n_groups):
            groups[inside] = part

    units = _completed(som, graph.labels(groups, som.lattice.size))
    found = int(units.max()) + 1
    others = _other_counts(levels, len(set(parts)), found)
    if found == 1:
        return Found(units, _ONE_CLOUD, others, "one cloud")
    separated = border_tests(som, units)["separated"]
    if separated.all():
        return Found(units, _SEPARATED.format(found), others, "separated")
    how = (_MIXED if separated.any() else _OVERLAPPING).format(
        found, sum(separated), len(separated)
    )
    return Found(units, how, others, "overlapping")


def _other_counts(levels: list[_Level], n_parts: int, found: int) -> tuple[int, ...]:
    """Return the count of the separated parts, then those that last over the most resolutions."""
    lasting = {
        len(set(level.groups)): finer.closeness - level.closeness
        for finer, level in pairwise(levels)
    }
    counts = [n_parts, *sorted(lasting, key=lambda size: -lasting[size]), 2]
    most = min(max(_USUAL_COUNTS, 2 * found), len(levels[0].groups))  # no more than the units
    return tuple(n for n in dict.fromkeys(counts) if 1 < n <= most and n != found)[:_OFFERED]


def _counted(som: Som, sample: Sample, n_clusters: int) -> tuple[Ints, str]:
    """Cut the same hierarchy at a given count."""
    graph = _UnitGraph(sample)
    if len(graph.units) < _FEWEST_UNITS * n_clusters:
        return _by_method(som, n_clusters, "kmeans")
    labels = graph.labels(graph.cut(n_clusters), som.lattice.size)
    return _completed(som, labels), f"Divided into {counted(n_clusters, 'part')}."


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


def _completed(som: Som, labels: Ints, among: Ints | slice = slice(None)) -> Ints:
    """Give each unit without a cluster that of the nearest prototype, and number them by size."""
    labels, codebook = labels[among], compact_codebook(som)[among]
    known = np.flatnonzero(labels >= 0)
    if not len(known):
        return np.zeros(len(labels), dtype=np.intp)
    hosts = known[nearest(codebook, codebook[known], som.metric)[:, 0]]
    labels = np.unique(np.where(labels < 0, labels[hosts], labels), return_inverse=True)[1]
    sizes = np.bincount(labels, placement_of(som).hits[among] if has_rows(som) else None)
    return np.argsort(np.argsort(-sizes, kind="stable"))[labels]
