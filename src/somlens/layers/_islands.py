"""The smoothed data histogram as a contour map."""

import numpy as np
from traitlets import Int

from somlens.core import Lattice, Som, geometry
from somlens.marks import Cells, Drawing, Mark, Polygons, Polylines
from somlens.support.types import Floats

from ._density import SmoothedHits
from .shared.glyphs import text_size
from .shared.surface import surface_scale

_SAMPLES_PER_SIDE = 200
_MOST_SAMPLES_PER_UNIT = 12


class Islands(SmoothedHits):
    """The smoothed data histogram, interpolated between the units and cut into height bands."""

    title = "Islands"
    hint = (
        "Islands are clusters, and their peaks the densest places. Raise the spread to join them."
    )

    levels = Int(8, min=2, max=20, help="The number of height bands.")

    def draw(self, som: Som) -> Drawing:
        votes, label, note = self._votes(som)
        scale = surface_scale(votes, label, "density", limits=self.limits)
        outlines, bands = contour_bands(som.lattice, scale.levels(votes), self.levels)
        heights = np.linspace(scale.low, scale.high, self.levels)[bands]
        # The cells lie hidden under the bands, and give the tooltip each unit's own value.
        marks: list[Mark] = [
            Cells(values=votes, scale=scale),
            Polygons(outlines, values=heights, scale=scale),
            Polylines(outlines, width=0.05 * text_size(som.lattice), opacity=0.25),
        ]
        return Drawing(marks, note=note)


def contour_bands(lattice: Lattice, heights: Floats, levels: int) -> tuple[list[Floats], list[int]]:
    """Cut heights from 0 to 1 into equal bands. Returns outlines to fill in turn, and their bands.

    Contours nest, so painting the larger first needs no shapes with holes: a lake is filled with
    the band below its shore's.
    """
    from contourpy import contour_generator

    contours = contour_generator(*_resampled(lattice, heights), fill_type="OuterOffset")
    rings = []
    for band in range(levels):
        shapes, offsets, *_ = contours.filled(band / levels if band else -np.inf, np.inf)
        for points, starts in zip(shapes, offsets, strict=True):
            shore, *lakes = np.split(np.asarray(points), np.asarray(starts)[1:-1])
            rings += [(shore, band), *((lake, band - 1) for lake in lakes)]
    rings.sort(key=lambda ring: -_area(ring[0]))
    return [outline for outline, _ in rings], [band for _, band in rings]


def _area(outline: Floats) -> float:
    x, y = outline.T
    return round(abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2, 9)


def _resampled(lattice: Lattice, heights: Floats) -> tuple[Floats, Floats, Floats]:
    """Interpolate along the rows and then across them, with splines that wrap as the map does."""
    from scipy.ndimage import map_coordinates

    left, top, right, bottom = geometry.bounds(lattice)
    density = np.clip(_SAMPLES_PER_SIDE / np.sqrt(lattice.size), 1.5, _MOST_SAMPLES_PER_UNIT)
    x = np.linspace(left, right, round((right - left) * density) + 1)
    y = np.linspace(top, bottom, round((bottom - top) * density) + 1)
    across, down = ("grid-wrap" if period else "nearest" for period in geometry.periods(lattice))
    rows, indents = heights.reshape(lattice.rows, -1), lattice.positions[:: lattice.cols, 0]
    wide = [
        map_coordinates(row, [x - indent], mode=across)
        for row, indent in zip(rows, indents, strict=True)
    ]
    places = [y / geometry.row_height(lattice)]
    columns = [map_coordinates(column, places, mode=down) for column in np.transpose(wide)]
    return x, y, np.transpose(columns)
