"""The distances from one lattice row's prototypes to all others, added up by their offsets."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from somlens.core import Som
from somlens.core.compiling import worth_compiling
from somlens.core.metrics import pairwise
from somlens.support.blocks import blocks
from somlens.support.types import Floats

Totals: TypeAlias = Callable[[int, sparse.csc_array], Floats]
"""From a row and a (places, offsets) matrix of shares, to the (places, cols) sums."""

_BLOCK = 2**15
_SECONDS_PER_PAIR = 6e-9
_MOST_LOOPED_FEATURES = 20


def row_totals(som: Som, dtype: Any) -> Totals:
    """Choose how to add up a map's distances. Only large maps are summed in single precision."""
    codebook = som.codebook
    if som.metric != "euclidean" or dtype is np.float64:
        return _by_arrays(som, dtype, lambda a, b: pairwise(codebook[a], codebook[b], som.metric))
    centred = codebook - np.median(codebook, axis=0)
    # At this scale, single precision holds the squares of any map.
    zoom = np.abs(centred).max() or 1.0
    centred /= zoom
    seconds = _SECONDS_PER_PAIR * len(codebook) ** 2
    if codebook.shape[1] <= _MOST_LOOPED_FEATURES and worth_compiling("fields", seconds):
        totals = _by_loops(centred.reshape(som.lattice.rows, som.lattice.cols, -1))
    else:
        totals = _by_arrays(som, dtype, _by_product(centred, som.lattice.cols))
    return lambda row, spread: totals(row, spread) * dtype(zoom)


def _by_loops(grid: Floats) -> Totals:
    from ._ring_loops import add_row

    planes = np.ascontiguousarray(grid.swapaxes(1, 2), np.float32)

    def totals(row: int, spread: sparse.csc_array) -> Floats:
        found = np.zeros((spread.shape[0], planes.shape[2]), np.float32)
        add_row(planes, row, spread.indptr, spread.indices, spread.data, found)
        return found

    return totals


def _by_arrays(som: Som, dtype: Any, distances: Callable[[slice, slice], Floats]) -> Totals:
    rows, cols, width = som.lattice.rows, som.lattice.cols, 2 * som.lattice.cols - 1
    # by_offset[r, Δcol, c] is filled through a sheared view of it that is indexed [r, c + Δcol, c].
    by_offset = np.zeros((rows, width, cols), dtype)
    plane, line, item = by_offset.strides
    by_unit = np.lib.stride_tricks.as_strided(
        by_offset[:, cols - 1 :], (rows, cols, cols), (plane, line, item - line)
    )

    def totals(row: int, spread: sparse.csc_array) -> Floats:
        own = slice(row * cols, (row + 1) * cols)
        for at in blocks(rows, _BLOCK // cols**2):
            others = slice(at.start * cols, at.stop * cols)
            by_unit[at] = distances(others, own).reshape(-1, cols, cols)
        seen = spread[:, (rows - 1 - row) * width : (2 * rows - 1 - row) * width]
        return np.asarray(seen @ by_offset.reshape(-1, cols))

    return totals


def _by_product(points: Floats, cols: int) -> Callable[[slice, slice], Floats]:
    """Return a function that gives the Euclidean distances from some lattice rows to one."""
    # A little less than the squares, so that rounding leaves equal prototypes at no distance.
    squares = np.square(points).sum(axis=1, keepdims=True) * (1 - 1e-13)
    left = np.hstack([points, squares, np.ones_like(squares)])
    right = np.hstack([-2 * points, np.ones_like(squares), squares]).T.copy()
    zeros = np.zeros((max(_BLOCK // cols, cols), cols), np.float32)

    def distances(first: slice, second: slice) -> Floats:
        found: Floats = (left[first] @ right[:, second]).astype(np.float32)
        np.maximum(found, zeros[: len(found)], out=found)  # Thrice as fast as with a scalar.
        np.sqrt(found, out=found)
        return found

    return distances
