"""Batch training: each prototype becomes the kernel-weighted mean of the rows.

An epoch tallies the rows that each unit wins, and smooths the sums and counts over the lattice.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from somlens._core import Lattice, geometry, kernels
from somlens._search import finder_for
from somlens._search.metrics import to_units
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.progress import Progress, track
from somlens._utils.sparse_rows import SparseRows, Values
from somlens._utils.threads import fold, serial_blas

from .plan import Plan

_PIECE_VALUES = 2**20  # One thread's piece of work is quick to interrupt, and needs little memory.
_SPARSE_ROWS = 2**13  # as many stored values, at the usual hundred or so a row
_ROWS_PER_UNIT = 4  # A piece needs enough rows to be worth its large result.
_CACHED_VALUES = 2**16  # So many stay in a core's own cache while they are smoothed.
_SEPARABLE = ("gaussian", "gaussian_variance")
_NEGLIGIBLE = 1e-140  # Smaller weights multiply into subnormal numbers, which are slow.
_STRIP = 512  # rows of a smoothing matrix that are formed at once, as a chain of units can be long


class Tally(NamedTuple):
    """What the rows that each unit wins add up to."""

    sums: Floats
    counts: Floats
    """(M, D), or (M, 1) if no value is missing."""
    distance: float
    rows: int
    is_sparse: bool = False

    @property
    def error(self) -> float:
        """The quantization error, to the digits that do not depend on numba."""
        return float(f"{self.distance / self.rows:.11e}")

    def merge(self, other: "Tally") -> "Tally":
        """Add the tally of other rows."""
        sums, counts = self.sums + other.sums, self.counts + other.counts
        return Tally(sums, counts, self.distance + other.distance, self.rows + other.rows)


def batch_epochs(
    tally_of: Callable[[Floats, str], Tally], codebook: Floats, plan: Plan, progress: Progress
) -> Iterator[tuple[Floats, float]]:
    """Yield the first codebook and that after each epoch, with their quantization errors."""
    start = None if plan.hold is None else codebook
    # A search gives the error of the codebook before the update, so the last has no update.
    for sigma in track([*plan.sigmas, None], "Training", progress):
        tally = tally_of(codebook, plan.metric)
        yield codebook, tally.error
        if sigma is not None:
            codebook = _updated(codebook, tally, plan, sigma, start)


def _updated(
    codebook: Floats, tally: Tally, plan: Plan, sigma: float, start: Floats | None
) -> Floats:
    """Return Σⱼ h(i, j)·sums[j] / Σⱼ h(i, j)·counts[j], in the place of the tally's sums."""
    size, features = codebook.shape
    means = np.require(tally.sums, requirements="W")
    # With sparse rows the codebook is what fills the memory, so it is never copied as a whole.
    for at in blocks(features, _CACHED_VALUES // size if tally.is_sparse else features):
        totals = smooth(plan.lattice, np.hstack([means[:, at], tally.counts]), plan.kernel, sigma)
        sums, weights = totals[:, : at.stop - at.start], totals[:, at.stop - at.start :]
        if start is not None and plan.hold is not None:
            sums, weights = sums + plan.hold * start[:, at], weights + plan.hold
        if not weights.all():  # A unit that no row reaches stays where it is.
            sums, weights = np.where(weights, sums, codebook[:, at]), np.where(weights, weights, 1)
        np.divide(sums, weights, out=means[:, at])
    return means


class Tallier:
    """Rows in memory, prepared to be tallied once in each epoch, on codebooks like the first.

    They may be in single precision, and give the results of the same numbers in double. Rows with
    no value are dropped.
    """

    def __init__(self, values: Values, first: Floats, metric: str) -> None:
        self._missing = None
        if not isinstance(values, SparseRows):
            if np.isnan(values.min(initial=0)):
                missing = np.isnan(values)
                usable = ~missing.all(axis=1)
                values = values if usable.all() else values[usable]
                self._missing = sparse.csr_array(missing[usable])
            values = np.ascontiguousarray(values)
        self._values, self._metric = values, metric
        self._finder = finder_for(values, first, metric, passes=10)

    def __call__(self, codebook: Floats) -> Tally:
        """Find each row's best-matching unit, and add up the rows that each unit wins."""
        values, codebook = self._values, np.ascontiguousarray(codebook)
        best = self._finder(codebook)[:, 0]
        counts = np.bincount(best, minlength=len(codebook)).astype(float)[:, None]
        if isinstance(values, SparseRows):
            distance = float(to_units(values, codebook, best, self._metric).sum())
            return Tally(_sparse_sums(values, best, counts), counts, distance, len(best), True)
        if self._missing is not None:
            counts = counts - (_wins(best, len(codebook)) @ self._missing).toarray()
        # The pieces do not depend on the threads, and so neither does the rounding of the sums.
        step = max(_PIECE_VALUES // values.shape[1], _ROWS_PER_UNIT * len(codebook))
        with serial_blas(self._finder.seconds):
            sums, distance = fold(
                lambda at: self._add_up(values[at], best[at], codebook),
                blocks(len(values), step) or [slice(0, 0)],
                lambda first, second: (first[0] + second[0], first[1] + second[1]),
            )
        return Tally(sums, counts, distance, len(best))

    def _add_up(self, rows: Floats, best: Ints, codebook: Floats) -> tuple[Floats, float]:
        """Return the sum of each unit's rows, and that of all their distances."""
        if self._finder.compiled and self._metric != "cosine":
            from .loops import loop_sums

            sums = np.zeros_like(codebook)
            distances = loop_sums(rows, best, codebook, self._metric == "manhattan", sums)
        else:
            filled = rows if self._missing is None else np.where(np.isnan(rows), 0, rows)
            sums = _wins(best, len(codebook)) @ filled
            distances = to_units(rows, codebook, best, self._metric)
        return sums, float(distances.sum())


def _wins(best: Ints, units: int) -> sparse.csc_array:
    """Return (M, N), with a 1 where a unit wins a row."""
    entries = np.ones(len(best)), best, np.arange(len(best) + 1)
    return sparse.csc_array(entries, shape=(units, len(best)))


def _sparse_sums(rows: SparseRows, best: Ints, counts: Floats) -> Floats:
    sums = counts * rows.offset
    for at in blocks(len(rows), _SPARSE_ROWS):
        part = rows.matrix[at]
        cells = np.repeat(best[at] * rows.shape[1], np.diff(part.indptr)) + part.indices
        np.add.at(sums.ravel(), cells, part.data)
    return sums


def smooth(lattice: Lattice, values: Floats, kernel: str, sigma: float) -> Floats:
    """Return Σⱼ h(i, j)·values[j] for each unit i; `values` is (M, K)."""
    grid = values.reshape(lattice.rows, lattice.cols, -1)
    method = _by_axis if kernel in _SEPARABLE else _by_row_offset
    return method(lattice, grid, kernel, sigma).reshape(values.shape)


def _by_axis(lattice: Lattice, grid: Floats, kernel: str, sigma: float) -> Floats:
    """A Gaussian is the product of one along the rows and one across them."""
    down, along, *staggered = _axis_matrices(lattice, kernel, sigma)
    aligned = _times(along, grid)
    if lattice.grid == "rect":
        return _times(down, aligned.reshape(lattice.rows, -1))
    # On a hexagonal lattice, each row sees those of the other parity shifted by half a unit.
    smoothed = np.empty((lattice.rows, grid[0].size))
    for parity, shifted in enumerate(staggered):
        seen = aligned.copy()
        seen[1 - parity :: 2] = _times(shifted, grid[1 - parity :: 2])
        smoothed[parity::2] = _times(down[parity::2], seen.reshape(lattice.rows, -1))
    return smoothed


@functools.lru_cache(maxsize=1)
def _axis_matrices(lattice: Lattice, kernel: str, sigma: float) -> list[Floats]:
    """Return the weights across the rows, along a row, and along a row at each hexagonal shift."""

    def matrix(axis: int, offsets: Floats) -> Floats:
        way = geometry.shortest(lattice, np.outer(offsets, np.eye(2)[axis]))
        heights = kernels.weights(kernel, np.abs(way[:, axis]), sigma)
        return _toeplitz(np.where(heights > _NEGLIGIBLE, heights, 0.0))

    down = matrix(1, np.arange(1 - lattice.rows, lattice.rows) * geometry.row_height(lattice))
    shifts = (0.0,) if lattice.grid == "rect" else (0.0, 0.5, -0.5)
    return [down, *(matrix(0, np.arange(1 - lattice.cols, lattice.cols) + by) for by in shifts)]


def _by_row_offset(lattice: Lattice, grid: Floats, kernel: str, sigma: float) -> Floats:
    """Any kernel is one matrix for all pairs of rows that lie equally far apart."""
    table = kernels.weights(kernel, geometry.offset_distances(lattice), sigma)
    matrices, smoothed = _toeplitz(table), np.zeros_like(grid)
    for parity, index in zip(*np.nonzero(table.any(axis=2)), strict=True):
        down = index - (lattice.rows - 1)
        rows = np.arange(parity, lattice.rows, 2)
        rows = rows[(rows + down >= 0) & (rows + down < lattice.rows)]
        smoothed[rows] += _times(matrices[parity, index], grid[rows + down])
    return smoothed


def _toeplitz(profile: Floats) -> Floats:
    """Return a view of profile[..., j − i] at [..., i, j], where offset 0 is in the middle."""
    return sliding_window_view(profile, (profile.shape[-1] + 1) // 2, axis=-1)[..., ::-1, :]


def _times(view: Floats, values: Floats) -> Floats:
    """Return `view @ values`. BLAS needs a copy of the view."""
    parts = [view[at].copy() @ values for at in blocks(max(1, len(view)), _STRIP)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-2)
