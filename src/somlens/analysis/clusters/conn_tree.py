"""Average linkage on CONN, which leaves the merges across gaps until last."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from somlens.analysis.graphs.conn import conn_graph
from somlens.analysis.rows.sampling import row_blocks
from somlens.core import Som, cached, placed
from somlens.core.metrics import pairwise
from somlens.support.progress import track
from somlens.support.types import Floats, Ints

from .conn_contacts import Contacts, row_contacts
from .trees import components, tree_from_pairs
from .unit_sets import foremost

# The kinds of merge, in the order in which they are made.
_FRINGE, _STRAY, _TOUCHING, _APART = range(4)
_GAP_SHARE = 1 / 250
_Turn: TypeAlias = tuple[int, float, float, int, int]
"""A merge's kind, negated closeness and length, by which it is queued, and its two groups."""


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
    hits, contacts = placed(som).hits, row_contacts(som)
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
    vote = placed(som).hits.sum() / max(1, contacts.rows.sum()) / contacts.k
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
