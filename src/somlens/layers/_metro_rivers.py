"""The top of the U-matrix as smooth rivers and lakes."""

from typing import Any

import numpy as np
from scipy import ndimage

from somlens import analysis
from somlens.core import Som, cached, geometry
from somlens.support.types import Floats

_SAMPLES = 4  # per unit and axis; even, so that the shifted rows of a hex grid fall on samples
_SMOOTHING = 0.6
_FINEST = 240


@cached
def rivers(som: Som, share: float) -> list[Floats]:
    """Return the outlines of the `share` of the map where the U-matrix is highest."""
    from contourpy import contour_generator

    x, y, height = _relief(som)
    if np.ptp(height) <= 1e-9 * height.max():
        return []
    shores: Any = contour_generator(x, y, height, fill_type="OuterOffset")
    outlines = []
    for points, cuts in zip(*shores.filled(np.quantile(height, 1 - share), np.inf), strict=True):
        # Going back to the start after each island keeps the links between them without area.
        outlines.append(np.insert(points, cuts[2:].astype(int), points[0], axis=0))
    return outlines


@cached
def _relief(som: Som) -> tuple[Floats, Floats, Floats]:
    """Return the smoothed U-matrix on a fine raster, with the raster's x and y."""
    lattice = som.lattice
    pitch = np.array([1, geometry.row_height(lattice)]) / _SAMPLES
    origin = -pitch * _SAMPLES * [0.25 if lattice.grid == "hex" else 0.5, 0.5]
    col, row = np.rint((lattice.positions - origin) / pitch).astype(int).T
    sums = np.zeros((2, lattice.rows * _SAMPLES, lattice.cols * _SAMPLES))
    sums[0, row, col], sums[1, row, col] = analysis.u_matrix(som), 1
    modes = ["wrap" if period else "constant" for period in geometry.periods(lattice)]
    sums = ndimage.gaussian_filter(sums, _SMOOTHING / pitch, mode=modes, axes=(2, 1))
    height = sums[0] / sums[1]
    stride = 1 if max(height.shape) <= _FINEST else 2
    height = np.pad(height[::stride, ::stride], (0, 1), mode="edge")
    x, y = (
        origin[axis] + stride * pitch[axis] * np.arange(height.shape[1 - axis]) for axis in (0, 1)
    )
    return x, y, height
