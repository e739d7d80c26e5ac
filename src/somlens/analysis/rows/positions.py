"""A place on the map for each row, finer than its unit."""

import numpy as np

from somlens.core import Som, geometry, placed
from somlens.core.metrics import paired
from somlens.support.checks import count
from somlens.support.types import Floats, Ints

from .sampling import ranked_blocks, rows_with_values

_INSIDE = 0.98
"""How far out in its cell a row may lie, so that it is never on the border itself."""


def row_positions(som: Som, *, k: int = 3) -> Floats:
    """Return each row's place between its `k` best units.

    With dₗ the distance to its l-th best unit, a row lies at the mean of those units' positions
    weighted by 1/dₗ − 1/dₖ₊₁, so that a unit fades out as it is about to leave the best k. A unit
    that is not adjacent to the best one pulls as if it were, and a row never leaves its best
    unit's cell. The coordinates are those of `Lattice.positions`.

    Parameters
    ----------
    som : Som
        A map with rows.
    k : int, default 3
        How many of its best units pull on a row.

    Returns
    -------
    array of shape (N, 2)
        NaN for a row with no value.

    Examples
    --------
    >>> from somlens import Lattice
    >>> row_positions(Som(Lattice(1, 2), [[0.0], [8.0]]).with_data([[2.0], [8.0]]))
    array([[0.25, 0.  ],
           [1.  , 0.  ]])
    """
    rows = rows_with_values(som)
    positions = np.full((len(placed(som).units), 2), np.nan)
    positions[rows] = positions_of(som, rows, k)
    return positions


def positions_of(som: Som, rows: Ints, k: int = 3) -> Floats:
    """Return the places of some of the rows that lie on the map."""
    lattice, source = som.lattice, placed(som).ranking
    depth = min(count("k", k) + 1, lattice.size)
    corners = geometry.cell_corners(lattice)
    sides = (corners + np.roll(corners, -1, axis=0)) / 2
    found = [np.empty((0, 2))]
    for block, units in ranked_blocks(som, rows, depth, "Placing rows"):
        values = source.rows.values[block]
        distances = np.column_stack(
            [paired(values, source.codebook[ranked], source.metric) for ranked in units.T]
        )
        weights = _weights(distances, k)
        steps = np.maximum(geometry.steps(lattice, units[:, :1], units, diagonals=True), 1)
        offsets = geometry.offsets(lattice, units[:, :1], units) / steps[..., None]
        shifts = np.einsum("nk,nka->na", weights, offsets)
        # A side's midpoint is ½ from the centre, so this is 1 on the cell's outline.
        outwards = 4 * (shifts @ sides.T).max(axis=1, keepdims=True)
        found.append(lattice.positions[units[:, 0]] + shifts / np.maximum(outwards / _INSIDE, 1))
    return np.concatenate(found)


def _weights(distances: Floats, k: int) -> Floats:
    """Return weights that sum to 1 for each row's units."""
    nearness = np.divide(
        distances[:, :1], distances, out=np.zeros_like(distances), where=distances > 0
    )
    if distances.shape[1] > k:
        nearness = np.maximum(nearness - nearness[:, k:], 0)
    # A row on its prototype, or equally far from all, has no other unit to lean towards.
    nearness[~nearness.any(axis=1), 0] = 1
    weights: Floats = nearness / nearness.sum(axis=1, keepdims=True)
    return weights
