"""Rectangular grids of any dimension, and the ones worth trying on a table."""

import functools
import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from somlens._search.metrics import pairwise
from somlens._utils.arrays import Floats, Ints

Topology: TypeAlias = tuple[int, ...]
"""The number of local classifiers along each axis of the grid."""


def topology_name(topology: Topology) -> str:
    """Write a grid as 4×3×2."""
    return "×".join(map(str, topology))


@functools.lru_cache(maxsize=128)
def grid_distances(topology: Topology) -> Floats:
    """Return the (M, M) straight-line distances between the nodes, which are in C order."""
    nodes = np.array(list(np.ndindex(topology)), dtype=float)
    distances = pairwise(nodes, nodes, "euclidean")
    distances.flags.writeable = False
    return distances


def grid_links(topology: Topology) -> Ints:
    """Return each pair of adjacent nodes once, as (links, 2)."""
    return np.argwhere(np.triu(np.isclose(grid_distances(topology), 1)))


def proportional_grid(eigenvalues: ArrayLike, side_sum: int) -> Topology | None:
    """Share `side_sum` among the axes as ⌊m·λᵢ / Σλ⌋ (Pölzlbauer 2008, eq. 5.11).

    Axes of one node are dropped. If an axis gets no node, there is no grid.

    Examples
    --------
    >>> proportional_grid([0.2618, 0.2164, 0.1287], 10)
    (4, 3, 2)
    """
    spread = np.asarray(eigenvalues, dtype=float)
    # Equal eigenvalues must give equal sides, whichever way their last digit was rounded.
    sides = np.floor(side_sum * spread / spread.sum() + 1e-9).astype(int)
    if not sides.all():
        return None
    return tuple(sides[sides > 1].tolist()) or (1,)


def candidate_grids(eigenvalues: ArrayLike, max_side_sum: int) -> list[Topology]:
    """Return the distinct grids for all sums of sides and all dimensions, the smallest first."""
    spread = np.sort(np.asarray(eigenvalues, dtype=float))[::-1]
    spread = spread[spread > 0]
    grids = {
        proportional_grid(spread[:axes], side_sum)
        for side_sum in range(1, max_side_sum + 1)
        for axes in range(1, min(side_sum, len(spread)) + 1)
    }
    found = {(1,), *filter(None, grids)}
    return sorted(found, key=lambda grid: (math.prod(grid), len(grid), grid))
