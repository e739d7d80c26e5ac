"""Going through a map's rows in blocks, and giving each a place that is finer than its unit."""

from collections.abc import Iterator

import numpy as np

from somlens._core import Som, geometry, placement_of
from somlens._search import nearest
from somlens._search.metrics import to_units
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.checks import count
from somlens._utils.progress import track
from somlens._utils.sparse_rows import SparseRows, Values, stored_per_row, subset

from ._unit_sets import takes_map

_BLOCK = 2**20  # numbers at a time, or 8 MB

_COMPONENTS = 50  # as is usual before a neighbour graph of documents or single cells
_SPARE_COMPONENTS, _POWER_STEPS = 10, 4  # Both make the leading components converge.

_INSIDE = 0.98
"""How far out in its cell a row may lie, so that it is never on the border itself."""


def at_most(rows: Ints, most: int | None) -> Ints:
    """Return `rows`, or a seeded sample of `most` of them, in their order."""
    if most is None or len(rows) <= count("max_rows", most):
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def rows_with_values(som: Som, most: int | None = None) -> Ints:
    """Return the positions of the rows that lie on the map, or of a sample of them."""
    return at_most(np.flatnonzero(placement_of(som).units >= 0), most)


def filled_rows(som: Som, rows: Ints) -> Floats:
    """Return the values of some rows, with each gap filled from the row's best unit."""
    placement = placement_of(som)
    values = placement.rows.values[rows]
    return np.where(np.isnan(values), som.codebook[placement.units[rows]], values)


def leading_components(values: Values) -> Floats:
    """Return the first 50 principal components of wide rows, and narrower ones as they are.

    Subspace iteration (Halko, Martinsson and Tropp 2011) only multiplies, so sparse rows stay so.
    """
    size, features = values.shape
    if features <= _COMPONENTS:
        return np.asarray(values)
    mean = np.full(size, 1 / max(size, 1)) @ values
    centred = (
        values.scaled(mean, np.ones(features)) if isinstance(values, SparseRows) else values - mean
    )
    scores: Floats = np.random.default_rng(0).normal(size=(size, _COMPONENTS + _SPARE_COMPONENTS))
    for _ in range(_POWER_STEPS):
        scores = centred @ np.linalg.qr((scores.T @ centred).T).Q
    turn = np.linalg.eigh(scores.T @ scores).eigenvectors[:, ::-1]
    return np.asarray(scores @ turn[:, :_COMPONENTS])


def row_blocks(rows: Ints, width: int, task: str) -> Iterator[Ints]:
    """Yield the rows in pieces that stay small with `width` numbers for each row."""
    for block in track(blocks(len(rows), _BLOCK // width), task):
        yield rows[block]


def ranked_blocks(som: Som, rows: Ints, k: int, task: str) -> Iterator[tuple[Ints, Ints]]:
    """Yield pieces of `rows`, each with its (n, k) best units."""
    source = placement_of(som).ranking
    values = source.rows.values
    for block in row_blocks(rows, max(k, stored_per_row(values)), task):
        yield block, nearest(subset(values, block), source.codebook, source.metric, k=k)


def nearest_with_distances(
    values: Values, codebook: Floats, metric: str, k: int
) -> tuple[Ints, Floats]:
    """Return each row's `k` nearest units, or all if there are fewer, and the distances to them."""
    units = nearest(values, codebook, metric, k=min(k, len(codebook)))
    return units, np.column_stack([to_units(values, codebook, rank, metric) for rank in units.T])


@takes_map
def row_positions(som: Som, *, k: int = 3) -> Floats:
    """Return each row's place between its `k` best-matching units.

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
    positions = np.full((len(placement_of(som).units), 2), np.nan)
    positions[rows] = positions_of(som, rows, k)
    return positions


def positions_of(som: Som, rows: Ints, k: int = 3) -> Floats:
    """Return the places of some of the rows that lie on the map."""
    lattice, source = som.lattice, placement_of(som).ranking
    depth = min(count("k", k) + 1, lattice.size)
    corners = geometry.cell_corners(lattice)
    sides = (corners + np.roll(corners, -1, axis=0)) / 2
    found = [np.empty((0, 2))]
    for block in row_blocks(rows, max(depth, stored_per_row(source.rows.values)), "Placing rows"):
        values = subset(source.rows.values, block)
        units, distances = nearest_with_distances(values, source.codebook, source.metric, depth)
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
