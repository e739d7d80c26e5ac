"""The U-matrix with a cell for each edge."""

import numpy as np

from somlens import analysis
from somlens.core import Som, geometry
from somlens.marks import Cells, Drawing, Polygons

from .shared.surface import Surface, surface, surface_scale

_MOST_UNITS = 5_000
_LABEL = "distance between prototypes"


class ExpandedUMatrix(Surface):
    """The distance across each edge, drawn between the two units that it joins."""

    title = "Expanded U-matrix"
    hint = "The cell between two units shows their distance, so borders are thin and sharp."

    def suits(self, som: Som) -> bool:
        return som.lattice.size <= _MOST_UNITS

    def draw(self, som: Som) -> Drawing:
        lattice = som.lattice
        if not self.suits(som):
            note = f"Past {_MOST_UNITS:,} units the edges are too small to draw: these are means."
            return surface(analysis.u_matrix(som), _LABEL, note=note, limits=self.limits)
        heights = analysis.expanded_u_matrix(som)
        # A seam's edges, the last line of an axis that wraps, also show before the first.
        first_row, first_col = -(geometry.periods(lattice)[::-1] > 0).astype(int)
        row, col = np.mgrid[first_row : heights.shape[0], first_col : heights.shape[1]]
        between = (row % 2 == 1) | (col % 2 == 1)
        row, col = row[between], col[between]
        indent = np.array([0, 0.25, 0.5, 0.25])[row % 4] if lattice.grid == "hex" else 0
        centres = np.column_stack([col / 2 + indent, row / 2 * geometry.row_height(lattice)])
        outlines = centres[:, None] + geometry.cell_corners(lattice) / 2
        outlines = np.clip(outlines, *np.reshape(geometry.bounds(lattice), (2, 2)))
        scale = surface_scale(heights, _LABEL, limits=self.limits)
        # The edges' cells cover all of a unit's own but a half-sized one in the middle.
        units = Cells(values=heights[::2, ::2].ravel(), scale=scale)
        return Drawing([units, Polygons(list(outlines), values=heights[row, col], scale=scale)])
