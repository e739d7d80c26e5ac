"""Whether the rows of two units touch, which CONN alone cannot tell.

Every row has a second-best unit, however far away it is, so an edge can span a gap. And with few
rows per unit, edges are missing by chance where there is no gap.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from somlens.analysis.rows.sampling import filled_rows, rows_with_values
from somlens.core import Som, placed
from somlens.support.types import Ints

MOST_ROWS = 10_000
"""Beyond this, contacts are counted in a seeded sample."""
_MOST_NEIGHBORS = 20
_MOST_TREE_FEATURES = 8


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

    placement, size = placed(som), som.lattice.size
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
