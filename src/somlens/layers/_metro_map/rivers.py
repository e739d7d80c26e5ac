"""The top of the U-matrix as smooth rivers and lakes."""

from typing import Any

import numpy as np
from scipy import ndimage

from somlens import analysis
from somlens.core import Lattice, Som, cached, geometry
from somlens.marks import Mark, Polygons, Polylines
from somlens.support.types import Floats

WATER = "#5fb9f2"
_LEAST_SMOOTHING = 0.6


@cached
def rivers(som: Som, share: float) -> list[Mark]:
    """Draw the `share` of the map where the smoothed U-matrix is highest."""
    from contourpy import contour_generator

    x, y, height = _relief(som)
    if np.ptp(height) <= 1e-9 * height.max():
        return []
    blur = _smoothing(som.lattice)
    contours: Any = contour_generator(x, y, height, fill_type="OuterOffset")
    lakes, shores = [], []
    for points, cuts in zip(*contours.filled(np.quantile(height, 1 - share), np.inf), strict=True):
        if np.ptp(points, axis=0).prod() > (1.5 * blur) ** 2:
            # Going back to the start after each island keeps the links between them without area.
            lakes.append(np.insert(points, cuts[2:].astype(int), points[0], axis=0))
            shores += np.split(points, cuts[1:-1].astype(int))
    if not lakes:
        return []
    return [
        Polygons(lakes, color=WATER, opacity=0.48),
        Polylines(shores, width=0.09 * blur, color="paper", opacity=0.9),
    ]


def _smoothing(lattice: Lattice) -> float:
    return max(_LEAST_SMOOTHING, float(np.sqrt(lattice.size)) / 36)


@cached
def _relief(som: Som) -> tuple[Floats, Floats, Floats]:
    """Return the x, y and smoothed U-matrix of a fine raster that ends where the cells do."""
    lattice = som.lattice
    # At these pitches every unit, and every corner of a cell, falls on a sample.
    pitch = np.array([1 / 4, geometry.row_height(lattice) / (3 if lattice.grid == "hex" else 4)])
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    samples = np.rint((high - low) / pitch).astype(int) + 1
    laps = np.rint(geometry.periods(lattice) / pitch).astype(int)
    shape = np.where(laps > 0, laps, samples)

    col, row = (np.rint((lattice.positions - low) / pitch).astype(int) % shape).T
    sums = np.zeros((2, *shape))
    sums[0, col, row], sums[1, col, row] = analysis.u_matrix(som), 1
    modes = ["wrap" if lap else "constant" for lap in laps]
    sums = ndimage.gaussian_filter(sums, _smoothing(lattice) / pitch, mode=modes, axes=(1, 2))
    col, row = np.meshgrid(*map(np.arange, samples))
    x, y = low[0] + pitch[0] * col, low[1] + pitch[1] * row
    if lattice.grid == "hex":
        x, y = _within_hexagons(lattice, x, y)
    return x, y, (sums[0] / sums[1])[col % shape[0], row % shape[1]]


def _within_hexagons(lattice: Lattice, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Pull points in to the zigzag outline of a hex map."""
    height = geometry.row_height(lattice)
    rows = np.arange(lattice.rows)
    sides = (rows[:, None] + [-1 / 3, 1 / 3]).ravel() * height
    left = np.interp(y, sides, np.repeat(rows % 2 / 2 - 0.5, 2))
    x = np.clip(x, left, left + lattice.cols)
    top, bottom = (
        height * (2 / 3) * (1 - np.abs((x - row % 2 / 2 + 0.5) % 1 - 0.5)) for row in rows[[0, -1]]
    )
    return x, np.clip(y, -top, rows[-1] * height + bottom)
