"""Shortest paths between given pairs of units, without an M×M table."""

import numpy as np
from scipy import sparse

from somlens.support.blocks import blocks
from somlens.support.graphs import as_graph
from somlens.support.progress import track
from somlens.support.types import Floats, Ints

_BLOCK = 2**21
_WIDENING = 4


def path_lengths(graph: sparse.csr_array, starts: Ints, ends: Ints) -> Floats:
    """Return the length of the shortest path from each start to its end; infinite if none.

    `graph` is symmetric, and a stored zero is an edge of no length. Most pairs lie close, so the
    search stops at a limit, and is repeated with a wider one only for the pairs still open.
    """
    from scipy.sparse.csgraph import connected_components, dijkstra

    graph, lengths = as_graph(graph), np.full(len(starts), np.inf)
    _, component = connected_components(graph, directed=False)
    pending = np.flatnonzero(component[starts] == component[ends])
    real = graph.data[graph.data > 0]
    limit = np.median(real) if real.size else 1.0
    while pending.size:
        limit *= _WIDENING
        sources, source = np.unique(starts[pending], return_inverse=True)
        for at in track(blocks(len(sources), _BLOCK // graph.shape[0]), "Shortest paths"):
            table = dijkstra(graph, indices=sources[at], limit=limit)
            here = (source >= at.start) & (source < at.stop)
            lengths[pending[here]] = table[source[here] - at.start, ends[pending[here]]]
        pending = pending[np.isinf(lengths[pending])]
    return lengths
