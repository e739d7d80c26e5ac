"""Distances, cells and seams of a lattice: the one geometry that all floors share."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from somlens._utils.arrays import Floats, Ints

from .lattice import HEX_ROW_HEIGHT, Lattice


def row_height(lattice: Lattice) -> float:
    """Return the distance from one row of units to the next."""
    return HEX_ROW_HEIGHT if lattice.grid == "hex" else 1.0


def periods(lattice: Lattice) -> Floats:
    """Return the way round in x and in y; 0 on an axis that does not wrap."""
    width = lattice.cols if lattice.wrap != "none" else 0.0
    height = lattice.rows * row_height(lattice) if lattice.wrap == "torus" else 0.0
    return np.array([width, height], dtype=float)


def shortest(lattice: Lattice, offsets: ArrayLike) -> Floats:
    """Reduce (..., 2) offsets to the shortest way round a wrapped lattice."""
    reduced = np.array(offsets, dtype=float)
    for axis, period in enumerate(periods(lattice)):
        if period:
            reduced[..., axis] -= period * np.round(reduced[..., axis] / period)
    return reduced


def offsets(lattice: Lattice, start: ArrayLike, end: ArrayLike) -> Floats:
    """Return the shortest (..., 2) offsets between units; the indices broadcast."""
    positions = lattice.positions
    return shortest(lattice, positions[np.asarray(end)] - positions[np.asarray(start)])


def distances(lattice: Lattice, start: ArrayLike, end: ArrayLike) -> Floats:
    """Return the straight-line lattice distances between units; the indices broadcast."""
    offset = offsets(lattice, start, end)
    lengths: Floats = np.hypot(offset[..., 0], offset[..., 1])
    return lengths


def offset_table(lattice: Lattice) -> Floats:
    """Return every shortest offset, indexed [parity of the origin's row, Δrow, Δcol].

    The shape is (2, 2·rows − 1, 2·cols − 1, 2), with the origin in the middle.
    """
    parity, down, across = np.ogrid[
        :2, 1 - lattice.rows : lattice.rows, 1 - lattice.cols : lattice.cols
    ]
    shift = ((parity + down) % 2 - parity) * (0.5 if lattice.grid == "hex" else 0.0)
    both = np.broadcast_arrays(across + shift, down * row_height(lattice))
    return shortest(lattice, np.stack(both, axis=-1))


def offset_distances(lattice: Lattice) -> Floats:
    """Return the lengths of `offset_table`."""
    lengths: Floats = np.linalg.norm(offset_table(lattice), axis=-1)
    return lengths


def steps(lattice: Lattice, start: ArrayLike, end: ArrayLike, *, diagonals: bool = False) -> Ints:
    """Return the fewest moves between adjacent units that lead from `start` to `end`."""
    offset = np.abs(offsets(lattice, start, end))
    across, down = offset[..., 0], offset[..., 1] / row_height(lattice)
    if lattice.grid == "hex":
        moves = np.maximum(down, across + down / 2)
    else:
        moves = np.maximum(across, down) if diagonals else across + down
    whole: Ints = np.rint(moves).astype(np.intp)
    return whole


def edges(lattice: Lattice, *, diagonals: bool = False) -> tuple[Ints, Ints]:
    """Return each pair of adjacent units once, the lower index first."""
    pairs = sparse.triu(lattice.adjacency(diagonals=diagonals)).tocoo()
    return pairs.row.astype(np.intp), pairs.col.astype(np.intp)


def cell_corners(lattice: Lattice) -> Floats:
    """Return a cell's corners around its centre; side i runs from corner i to corner i + 1."""
    sides = 6 if lattice.grid == "hex" else 4
    angles = (np.arange(sides) - 0.5) * 2 * np.pi / sides
    corners: Floats = np.column_stack([np.cos(angles), np.sin(angles)]) / 2 / np.cos(np.pi / sides)
    return corners


def bounds(lattice: Lattice) -> tuple[float, float, float, float]:
    """Return the left, top, right and bottom of the drawn cells."""
    reach = cell_corners(lattice).max(axis=0)
    left, top = lattice.positions.min(axis=0) - reach
    right, bottom = lattice.positions.max(axis=0) + reach
    return float(left), float(top), float(right), float(bottom)


def split_at_seams(lattice: Lattice, starts: Floats, ends: Floats) -> tuple[Floats, Floats, Ints]:
    """Route lines the short way round, leaving one side of the map and entering the other.

    Returns the pieces' starts and ends, and for each piece the index of its line.
    """
    ends = starts + shortest(lattice, ends - starts)
    source = np.arange(len(starts))
    box = np.reshape(bounds(lattice), (2, 2))
    for axis, period in enumerate(periods(lattice)):
        if not period:
            continue
        centre = box[:, axis].mean()
        turns = np.round((ends[:, axis] - centre) / period)
        crossing = np.flatnonzero((turns != 0) & (ends[:, axis] != starts[:, axis]))
        start, end = starts[crossing], ends[crossing]
        seam = centre + turns[crossing] * period / 2
        share = np.clip((seam - start[:, axis]) / (end - start)[:, axis], 0, 1)
        exits = start + share[:, None] * (end - start)
        jump = np.outer(turns[crossing] * period, np.eye(2)[axis])
        ends[crossing] = exits
        starts, ends = np.vstack([starts, exits - jump]), np.vstack([ends, end - jump])
        source = np.concatenate([source, source[crossing]])
        # Splitting on x can leave a piece that lies wholly beyond the seam in y.
        lap = np.round(((starts + ends)[:, axis] / 2 - centre) / period)
        starts[:, axis] -= lap * period
        ends[:, axis] -= lap * period
    return starts, ends, source
