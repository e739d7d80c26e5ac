"""Clusters from CONN: coarse groups by average linkage, then rules for the units on their borders.

Every row has a second-best unit, however far away it is, so an edge can span a gap. And with few
rows per unit, edges are missing by chance where there is no gap.
"""

import heapq
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from somlens._core import Som, cached, placement_of
from somlens._search.metrics import pairwise
from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.checks import count
from somlens._utils.progress import track

from ._conn import ConnGraph, conn_graph
from ._rows import filled_rows, row_blocks, rows_with_values
from ._unit_sets import components, cut_tree, foremost, takes_map, tree_from_pairs

MOST_ROWS = 10_000
"""Beyond this, contacts are counted in a seeded sample."""
_MOST_NEIGHBORS = 20
_MOST_TREE_FEATURES = 8

# The kinds of merge, in the order in which they are made.
_FRINGE, _STRAY, _TOUCHING, _APART = range(4)
_GAP_SHARE = 1 / 250
_Turn: TypeAlias = tuple[int, float, float, int, int]
"""A merge's kind, negated closeness and length, by which it is queued, and its two groups."""


@dataclass(frozen=True, eq=False)
class Contacts:
    """The pairs of rows that are each among the other's `k` nearest, counted by unit."""

    pairs: sparse.csr_array
    """Symmetric, (M, M)."""
    rows: Ints
    """How many of each unit's rows took part."""
    k: int


def row_contacts(som: Som) -> Contacts:
    """Count the mutual neighbours. A missing value is taken from the row's best unit."""
    from sklearn.neighbors import NearestNeighbors

    placement, size = placement_of(som), som.lattice.size
    sample = rows_with_values(som, MOST_ROWS)
    units, values = placement.units[sample], filled_rows(som, sample)
    # Copies of a row would fill each other's neighbourhoods, and make it an island.
    distinct = np.sort(np.unique(values, axis=0, return_index=True)[1])
    units, values = units[distinct], values[distinct]
    if len(units) < 2:
        return Contacts(sparse.csr_array((size, size)), np.zeros(size, dtype=int), 1)
    k = min(_MOST_NEIGHBORS, math.isqrt(len(units)))
    if som.metric == "euclidean":
        # The search expands squares, which loses the differences of values far from 0.
        values -= values.mean(axis=0)
    algorithm = "auto" if values.shape[1] <= _MOST_TREE_FEATURES else "brute"
    search = NearestNeighbors(n_neighbors=k, metric=som.metric, algorithm=algorithm)
    near = search.fit(values).kneighbors_graph()
    mutual = near.multiply(near.T).tocoo()
    pairs = sparse.csr_array((mutual.data, (units[mutual.row], units[mutual.col])), (size, size))
    return Contacts(pairs, np.bincount(units, minlength=size), k)


@dataclass(frozen=True, eq=False)
class ConnTree:
    """A linkage matrix over the `units` with rows, and how many groups its gaps set apart."""

    units: Ints
    merges: Floats
    suggested: int


class _Link(NamedTuple):
    weight: float
    contacts: float
    length: float = math.inf
    """Only of a link that spans the void between unconnected groups."""


class _Linkage:
    """Groups of units, each named for one of its leaves, and the queue of their merges."""

    def __init__(self, rows: Ints, sampled: Ints, k: int) -> None:
        self._rows, self._sampled, self._k = rows.tolist(), sampled.tolist(), k
        self._links: dict[int, dict[int, _Link]] = {leaf: {} for leaf in range(len(rows))}
        self._queue: list[_Turn] = []

    def connect(self, first: int, second: int, link: _Link) -> None:
        """Add to the link between two groups."""
        if old := self._links[first].get(second):
            length = min(old.length, link.length)
            link = _Link(old.weight + link.weight, old.contacts + link.contacts, length)
        self._links[first][second] = self._links[second][first] = link
        heapq.heappush(self._queue, self._turn(first, second))

    def merge_next(self) -> tuple[int, int, int]:
        """Make the most urgent merge, and return its kind and its two groups."""
        kind, _, _, first, second = self._next_turn()
        gone, kept = sorted((first, second), key=lambda group: len(self._links[group]))
        self._rows[kept] += self._rows[gone]
        self._sampled[kept] += self._sampled[gone]
        for neighbor, link in self._links.pop(gone).items():
            del self._links[neighbor][gone]
            if neighbor != kept:
                self.connect(neighbor, kept, link)
        return kind, first, second

    def _next_turn(self) -> _Turn:
        # A group's growth can only delay its other merges, so they are checked when they come up.
        while True:
            queued = heapq.heappop(self._queue)
            first, second = queued[3:]
            if first in self._links and second in self._links:
                if (turn := self._turn(first, second)) <= queued:
                    return turn
                heapq.heappush(self._queue, turn)

    def _turn(self, first: int, second: int) -> _Turn:
        link = self._links[first][second]
        kind = _kind(link, min(self._sampled[first], self._sampled[second]), self._k)
        closeness = link.weight / (self._rows[first] * self._rows[second])
        return kind, -closeness, link.length, first, second


@cached
def conn_tree(som: Som) -> ConnTree:
    """Merge the groups with the most weight per pair of rows, until one is left."""
    hits, contacts = placement_of(som).hits, row_contacts(som)
    units = np.flatnonzero(hits)
    linkage = _Linkage(hits[units], contacts.rows[units], contacts.k)
    for first, second, link in _links(som, units, contacts):
        linkage.connect(first, second, link)
    steps = [linkage.merge_next() for _ in track(range(len(units) - 1), "Clustering CONN")]
    kinds, pairs = [step[0] for step in steps], [step[1:] for step in steps]
    suggested = len(units) - kinds.index(_APART) if _APART in kinds else 1
    return ConnTree(units, tree_from_pairs(len(units), pairs, range(len(pairs))), suggested)


def _kind(link: _Link, smaller: int, k: int) -> int:
    """Judge a border by its contacts, given the number of rows on its smaller side.

    Within a cluster, contacts grow about as k² and at least as the side of a square of the rows.
    A handful of rows can lack them by chance, and joins a group early, lest it use up a cluster.
    """
    if smaller <= (k / 2 if link.contacts else k / 4):
        return _FRINGE if link.contacts else _STRAY
    return _APART if link.contacts < _GAP_SHARE * k * k * math.sqrt(smaller) else _TOUCHING


def _links(som: Som, units: Ints, contacts: Contacts) -> Iterator[tuple[int, int, _Link]]:
    """Yield links between places in `units`, enough to connect them all."""
    graph = conn_graph(som)
    kept = ~graph.weak_global
    strengths = sparse.csr_array((graph.strength[kept], graph.ends[kept].T), contacts.pairs.shape)
    # A row has one vote in CONN, and one to share among its k neighbours.
    vote = placement_of(som).hits.sum() / max(1, contacts.rows.sum()) / contacts.k
    weights = sparse.triu((strengths + vote * contacts.pairs)[units][:, units], 1).tocoo()
    pairs = np.column_stack([weights.row, weights.col])
    if len(pairs):
        touching = contacts.pairs[units[weights.row], units[weights.col]]
        links = map(_Link, weights.data.tolist(), touching.tolist())
        yield from zip(weights.row.tolist(), weights.col.tolist(), links, strict=True)
    yield from _spans(som.codebook[units], som.metric, pairs)


def _spans(vectors: Floats, metric: str, pairs: Ints) -> Iterator[tuple[int, int, _Link]]:
    """Join each connected part to the nearest other, until all are one (Borůvka's method)."""
    while (parts := components(len(vectors), pairs)).any():
        seekers, hosts, lengths = np.flatnonzero(parts != np.bincount(parts).argmax()), [], []
        for block in row_blocks(seekers, len(vectors), "Joining the parts of CONN"):
            distances = pairwise(vectors[block], vectors, metric)
            distances[parts[block, None] == parts] = np.inf
            hosts += distances.argmin(axis=1).tolist()
            lengths += distances.min(axis=1).tolist()
        best = foremost(parts[seekers], np.negative(lengths))
        for place in best:
            yield int(seekers[place]), hosts[place], _Link(0, 0, lengths[place])
        pairs = np.vstack([pairs, np.column_stack([seekers, hosts])[best]])


@takes_map
def conn_clusters(
    som: Som,
    *,
    n_clusters: int | None = None,
    min_strength: int | None = None,
    max_rank: int | None = None,
) -> Ints:
    """Cluster the units by CONN, and return each unit's cluster, (M,); -1 for none.

    Weak global violations are dropped, strongly joined groups are found, and each unit on a
    boundary goes to the cluster that it has the most edges to, then the strongest, then the
    best-ranked (Taşdemir and Merényi 2012, section 3.1). Every unit with rows gets a cluster.

    The paper finds the groups by eye. Here, average linkage finds them: it merges the groups A
    and B with the highest (CONN(A, B) + T/k) / (n_A·n_B), where n counts rows and T the pairs of
    rows, one in each group, that are among each other's k = min(20, √N) nearest. Groups with
    T < k²·√min(n_A, n_B) / 250 lie apart, and are merged last. Groups of a few rows merge first.

    Parameters
    ----------
    som : Som
    n_clusters : int, optional
        The default is the number of groups that lie apart. Clusters that overlap need a count.
    min_strength, max_rank : int, optional
        Split the clusters further, into what the edges within these limits hold together.

    Returns
    -------
    ndarray of int, shape (M,)
        Each unit's cluster, from 0.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 5), [[0.0], [1.0], [5.0], [9.0], [10.0]])
    >>> conn_clusters(som.with_data([[0.1], [0.4], [0.8], [9.1], [9.6], [9.9]])).tolist()
    [0, 0, -1, 1, 1]
    """
    passing = conn_graph(som).passing(min_strength, max_rank)
    edges = binding_edges(som)
    return settle_boundaries(som, coarse_clusters(som, n_clusters, edges, passing), edges)


def binding_edges(som: Som, cuts: Sequence[tuple[int, int]] = ()) -> Bools:
    """Tell for each edge whether it is neither a weak global violation nor cut."""
    graph = conn_graph(som)
    edges = ~graph.weak_global
    edges[graph.find(cuts)] = False
    return edges


def coarse_clusters(som: Som, n_clusters: int | None, edges: Bools, passing: Bools) -> Ints:
    """Cut the tree, then split its clusters where cuts, and then thresholds, have parted them.

    A unit that the thresholds leave alone is in no cluster.
    """
    tree, graph, hits = conn_tree(som), conn_graph(som), placement_of(som).hits
    if n_clusters is not None:
        n_clusters = count("n_clusters", n_clusters, most=max(1, len(tree.units)))
    labels, uncut = _linked_clusters(som, n_clusters or tree.suggested).copy(), binding_edges(som)
    labels = _split(labels, hits, graph.ends[uncut], graph.ends[edges], fewest_units=1)
    return _split(labels, hits, graph.ends[edges], graph.ends[edges & passing], fewest_units=2)


def settle_boundaries(som: Som, labels: Ints, edges: Bools, fixed: Collection[int] = ()) -> Ints:
    """Apply the three rules once to all but the `fixed` units, then fill in the unclustered.

    Each cluster keeps its fullest unit, as the rules would dissolve a cluster of one.
    """
    graph = conn_graph(som)
    free = np.ones(len(labels), dtype=bool)
    free[list(fixed)] = False
    movable = free & (labels >= 0)
    movable[foremost(labels, placement_of(som).hits)] = False
    return _spread(graph, edges, _by_rules(graph, edges, labels, movable), free)


@cached
def _linked_clusters(som: Som, n_clusters: int) -> Ints:
    tree, labels = conn_tree(som), np.full(som.lattice.size, -1)
    if len(tree.units):
        labels[tree.units] = cut_tree(tree.merges, n_clusters)
    # Units without rows join in now, as they may be all that holds a cluster together.
    return _spread(conn_graph(som), binding_edges(som), labels)


def _split(labels: Ints, hits: Ints, before: Ints, after: Ints, fewest_units: int) -> Ints:
    """Give new numbers to what breaks off; the piece with the most rows keeps the old one."""
    if len(before) == len(after):
        return labels
    whole, pieces = (
        components(len(labels), ends[labels[ends[:, 0]] == labels[ends[:, 1]]])
        for ends in (before, after)
    )
    rows, sizes = np.bincount(pieces, hits), np.bincount(pieces)
    viable = (sizes >= fewest_units) & (rows > 0)
    kept = pieces[foremost(whole, (rows + viable * rows.sum())[pieces])]
    broken = ~np.isin(pieces, kept) & (labels >= 0)
    new = np.unique(pieces[broken & viable[pieces]])
    numbers = np.full(len(rows), -1)
    numbers[new[np.argsort(-rows[new], kind="stable")]] = labels.max() + 1 + np.arange(len(new))
    return np.where(broken, numbers[pieces], labels)


def _spread(graph: ConnGraph, edges: Bools, labels: Ints, free: Bools | bool = True) -> Ints:
    """Let the units without a cluster join one by the rules, as far as the edges reach."""
    while True:
        grown = _by_rules(graph, edges, labels, free & (labels < 0))
        if (grown == labels).all():
            return grown
        labels = grown


def _by_rules(graph: ConnGraph, edges: Bools, labels: Ints, movable: Bools) -> Ints:
    """Move units to the cluster with the most, strongest, best-ranked edges; in a tie they stay."""
    units, cluster = graph.ends.ravel(), labels[graph.ends[:, ::-1].ravel()]
    ends = np.flatnonzero(edges.repeat(2) & movable[units] & (cluster >= 0))
    span = max(1, labels.max() + 1)
    codes, tie = np.unique(units[ends] * span + cluster[ends], return_inverse=True)
    unit, choice = np.divmod(codes, span)
    strength = np.bincount(tie, graph.strength[ends // 2])
    rank = np.bincount(tie, graph.rank[ends // 2])
    best = foremost(unit, np.bincount(tie), strength, -rank, choice == labels[unit])
    moved = labels.copy()
    moved[unit[best]] = choice[best]
    return moved
