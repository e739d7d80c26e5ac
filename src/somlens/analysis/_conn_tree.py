"""Average linkage on CONN, which leaves the merges across gaps until last."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from somlens.core import Som, cached, placed
from somlens.core.metrics import paired
from somlens.core.search import nearest
from somlens.support.progress import track
from somlens.support.types import Floats, Ints

from ._conn import conn_graph
from ._conn_contacts import Contacts, row_contacts
from ._trees import components

# The kinds of merge, in the order in which they are made.
_FRINGE, _STRAY, _TOUCHING, _APART = range(4)
_GAP_SHARE = 1 / 250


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


class _Group(NamedTuple):
    units: int
    rows: int
    sampled: int
    links: dict[int, _Link]


@cached
def conn_tree(som: Som) -> ConnTree:
    """Merge the groups with the most weight per pair of rows, until one is left."""
    hits, contacts = placed(som).hits, row_contacts(som)
    units = np.flatnonzero(hits)
    sizes = zip(hits[units].tolist(), contacts.rows[units].tolist(), strict=True)
    groups = {leaf: _Group(1, rows, sampled, {}) for leaf, (rows, sampled) in enumerate(sizes)}
    queue: list[tuple[int, float, float, int, int]] = []

    def connect(first: int, second: int, link: _Link) -> None:
        one, other = groups[first], groups[second]
        one.links[second] = other.links[first] = link
        kind = _kind(link, min(one.sampled, other.sampled), contacts.k)
        closeness = link.weight / (one.rows * other.rows)
        heapq.heappush(queue, (kind, -closeness, link.length, first, second))

    for first, second, link in _links(som, units, contacts):
        connect(first, second, link)
    merges: list[tuple[int, int, int, int]] = []
    suggested = 1
    for merged in track(range(len(units), 2 * len(units) - 1), "Clustering CONN"):
        first = second = -1
        while first not in groups or second not in groups:
            kind, _, _, first, second = heapq.heappop(queue)
        if kind == _APART:
            suggested = max(suggested, len(groups))
        one, other = groups.pop(first), groups.pop(second)
        size = one.units + other.units
        groups[merged] = _Group(size, one.rows + other.rows, one.sampled + other.sampled, {})
        merges.append((first, second, len(merges), size))
        for neighbor, link in _pooled(one.links, other.links).items():
            if neighbor in groups:
                groups[neighbor].links.pop(first, None)
                groups[neighbor].links.pop(second, None)
                connect(neighbor, merged, link)
    return ConnTree(units, np.array(merges, dtype=float).reshape(-1, 4), suggested)


def _kind(link: _Link, smaller: int, k: int) -> int:
    """Judge a border by its contacts, given the number of rows on its smaller side.

    Within a cluster, contacts grow about as k² and at least as the side of a square of the rows.
    A handful of rows can lack them by chance, and joins a group early, lest it use up a cluster.
    """
    if smaller <= (k / 2 if link.contacts else k / 4):
        return _FRINGE if link.contacts else _STRAY
    return _APART if link.contacts < _GAP_SHARE * k * k * math.sqrt(smaller) else _TOUCHING


def _pooled(first: dict[int, _Link], second: dict[int, _Link]) -> dict[int, _Link]:
    links = first | second
    for neighbor in first.keys() & second.keys():
        a, b = first[neighbor], second[neighbor]
        length = min(a.length, b.length)
        links[neighbor] = _Link(a.weight + b.weight, a.contacts + b.contacts, length)
    return links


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
        found = []
        for part in np.argsort(np.bincount(parts), kind="stable")[:-1]:
            own, others = np.flatnonzero(parts == part), np.flatnonzero(parts != part)
            hosts = others[nearest(vectors[own], vectors[others], metric)[:, 0]]
            lengths = paired(vectors[own], vectors[hosts], metric)
            found.append((int(own[lengths.argmin()]), int(hosts[lengths.argmin()])))
            yield *found[-1], _Link(0, 0, float(lengths.min()))
        pairs = np.vstack([pairs, found])
