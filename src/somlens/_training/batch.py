"""Batch training: each unit becomes the kernel-weighted mean of the rows."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from somlens._core import Lattice, geometry, kernels
from somlens._utils.arrays import Floats
from somlens._utils.progress import Progress, track

from .plan import Plan
from .prepare import Source

_SEPARABLE = ("gaussian", "gaussian_variance")
# Smaller weights would multiply into subnormal numbers, which are slow and imprecise.
_NEGLIGIBLE = 1e-140
_STRIP = 512


def smooth(lattice: Lattice, values: Floats, kernel: str, sigma: float) -> Floats:
    """Return Σⱼ h(i, j)·values[j] for each unit i; `values` is (M, K)."""
    grid = values.reshape(lattice.rows, lattice.cols, -1)
    method = _by_axis if kernel in _SEPARABLE else _by_row_offset
    return method(lattice, grid, kernel, sigma).reshape(values.shape)


def _by_axis(lattice: Lattice, grid: Floats, kernel: str, sigma: float) -> Floats:
    """A Gaussian is the product of one along the rows and one across them."""

    def profile(axis: int, offsets: Floats) -> Floats:
        way = geometry.shortest(lattice, np.outer(offsets, np.eye(2)[axis]))
        heights = kernels.weights(kernel, np.abs(way[:, axis]), sigma)
        return np.where(heights > _NEGLIGIBLE, heights, 0.0)

    def along_rows(rows: Floats, shift: float) -> Floats:
        return _correlate(profile(0, np.arange(1 - lattice.cols, lattice.cols) + shift), rows)

    down = profile(1, np.arange(1 - lattice.rows, lattice.rows) * geometry.row_height(lattice))
    aligned = along_rows(grid, 0.0)
    if lattice.grid == "rect":
        return _correlate(down, aligned.reshape(lattice.rows, -1))
    smoothed = np.empty((lattice.rows, grid[0].size))
    for parity in (0, 1):
        seen = aligned.copy()
        seen[1 - parity :: 2] = along_rows(grid[1 - parity :: 2], 0.5 - parity)
        smoothed[parity::2] = _correlate(
            down, seen.reshape(lattice.rows, -1), slice(parity, None, 2)
        )
    return smoothed


def _by_row_offset(lattice: Lattice, grid: Floats, kernel: str, sigma: float) -> Floats:
    table = kernels.weights(kernel, geometry.offset_distances(lattice), sigma)
    smoothed = np.zeros_like(grid)
    for parity, index in zip(*np.nonzero(table.any(axis=2)), strict=True):
        down = index - (lattice.rows - 1)
        rows = np.arange(parity, lattice.rows, 2)
        rows = rows[(rows + down >= 0) & (rows + down < lattice.rows)]
        smoothed[rows] += _correlate(table[parity, index], grid[rows + down])
    return smoothed


def _correlate(profile: Floats, values: Floats, wanted: slice = slice(None)) -> Floats:
    """Return Σⱼ profile[j − i]·values[..., j, :] for each wanted i; offset 0 is in the middle."""
    matrix = sliding_window_view(profile, values.shape[-2])[::-1][wanted]
    strips = range(0, max(1, len(matrix)), _STRIP)
    parts = [matrix[start : start + _STRIP].copy() @ values for start in strips]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-2)


def batch_epochs(
    source: Source, codebook: Floats, plan: Plan, progress: Progress
) -> Iterator[tuple[Floats, float]]:
    """Yield the first codebook and that after each epoch, with their quantization errors."""
    start = codebook
    # A search gives the error of the codebook before the update, so the last has no update.
    for sigma in track([*plan.sigmas, None], "Training", progress):
        tally = source.tally(codebook, plan.metric)
        yield codebook, tally.error
        if sigma is not None:
            totals = smooth(plan.lattice, np.hstack([tally.sums, tally.counts]), plan.kernel, sigma)
            sums, weights = np.hsplit(totals, [codebook.shape[1]])
            if plan.hold is not None:
                sums, weights = sums + plan.hold * start, weights + plan.hold
            codebook = np.divide(sums, weights, out=codebook.copy(), where=weights > 0)
