"""A value per unit as a smooth landscape, and its contours: the islands and the rivers."""

from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from somlens._core import Lattice, Som, cached, geometry
from somlens._training.batch import smooth
from somlens._utils.arrays import Floats
from somlens.analysis._u_matrix import u_matrix
from somlens.marks import Mark, Polygons, Polylines

WATER = "#5fb9f2"

_SAMPLES_PER_SIDE = 200  # a contour then has a corner about every three pixels


def blurred(lattice: Lattice, values: Floats, sigma: float) -> Floats:
    """Return each unit's Gaussian mean of the values around it, passing over NaN."""
    terms = np.column_stack([np.nan_to_num(values), ~np.isnan(values)])
    sums, weights = smooth(lattice, terms, "gaussian", sigma).T
    means: Floats = sums / np.where(weights > 0, weights, np.nan)
    return means


@cached
def rivers(som: Som, share: float) -> list[Mark]:
    """Draw the `share` of the map where the smoothed U-matrix is highest."""
    # Wide enough to join a ridge's units into one band, and the same to the eye on any map.
    blur = max(0.6, float(np.sqrt(som.lattice.size)) / 36)
    heights = blurred(som.lattice, u_matrix(som), blur)
    if not np.ptp(heights) > 1e-9 * heights.max():
        return []
    x, y, relief = _landscape(som.lattice, heights)
    lakes, shores = [], []
    for rings in _above(x, y, relief, float(np.quantile(relief, 1 - share))):
        if np.ptp(rings[0], axis=0).prod() > (1.5 * blur) ** 2:  # a puddle is no border
            # Going back to the start after each island keeps the links between them without area.
            lakes.append(np.vstack([part for ring in rings for part in (ring, rings[0][0])]))
            shores += rings
    if not lakes:
        return []
    return [
        Polygons(lakes, color=WATER, opacity=0.48),
        Polylines(shores, width=0.09 * blur, color="paper", opacity=0.9),
    ]


def contour_bands(lattice: Lattice, heights: Floats, levels: int) -> tuple[list[Floats], list[int]]:
    """Cut heights from 0 to 1 into equal bands. Returns outlines to fill in turn, and their bands.

    Contours nest, so painting the larger first needs no shapes with holes: a lake is filled with
    the band below its shore's.
    """
    landscape, rings = _landscape(lattice, heights), []
    for band in range(levels):
        for shore, *lakes in _above(*landscape, band / levels if band else -np.inf):
            rings += [(shore, band), *((lake, band - 1) for lake in lakes)]
    rings.sort(key=lambda ring: -_area(ring[0]))
    return [outline for outline, _ in rings], [band for _, band in rings]


def _area(outline: Floats) -> float:
    x, y = outline.T
    return round(abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2, 9)


def _above(x: Floats, y: Floats, heights: Floats, level: float) -> list[list[Floats]]:
    """Return each area above a level as its outline, followed by those of its holes."""
    from contourpy import contour_generator

    contours: Any = contour_generator(x, y, heights, fill_type="OuterOffset")
    areas = zip(*contours.filled(level, np.inf), strict=True)
    return [np.split(points, starts[1:-1].astype(int)) for points, starts in areas]


def _landscape(lattice: Lattice, heights: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the x, y and height of a fine raster that ends where the cells do.

    It is interpolated along the rows and then across them, by splines that wrap as the map does.
    """
    left, top, right, bottom = geometry.bounds(lattice)
    row_height = geometry.row_height(lattice)
    # With a multiple of 4 samples to a unit and 3 to a row, each corner of a hexagon is one.
    fineness = np.clip(np.rint(_SAMPLES_PER_SIDE / 4 / np.sqrt(lattice.size)), 0.5, 3)
    x = np.linspace(left, right, round(4 * fineness * (right - left)) + 1)
    y = np.linspace(top, bottom, round(3 * fineness * (bottom - top) / row_height) + 1)
    across, down = ("grid-wrap" if period else "nearest" for period in geometry.periods(lattice))
    rows, indents = heights.reshape(lattice.rows, -1), lattice.positions[:: lattice.cols, 0]
    wide = [
        map_coordinates(row, [x - indent], mode=across)
        for row, indent in zip(rows, indents, strict=True)
    ]
    columns = [
        map_coordinates(column, [y / row_height], mode=down) for column in np.transpose(wide)
    ]
    raster = np.meshgrid(x, y)
    xs, ys = _within_hexagons(lattice, *raster) if lattice.grid == "hex" else raster
    return xs, ys, np.transpose(columns)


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
