"""The gradient field, its borderlines, and the basins that its arrows lead into."""

import numpy as np
from traitlets import Bool, Enum

from somlens import analysis
from somlens.analysis.fields.basins import basins_of, fitted_height
from somlens.core import Lattice, Som, geometry
from somlens.core.lattice import neighbors
from somlens.marks import Arrows, Drawing, Mark, Points, Segments, Swatch
from somlens.marks.colors import ACCENT
from somlens.support.types import Floats, Ints
from somlens.support.words import counted

from .shared.field_layer import FieldLayer, fit_to_cells

_BASIN = "#c2188b"


class GradientField(FieldLayer):
    """Arrows towards each unit's cluster centre, or the borderlines across them."""

    title = "Gradient field"
    hint = "Arrows point away from borders, towards cluster centres. Raise σ for coarser clusters."

    style = Enum(["arrows", "borderlines", "both"], "arrows", help="What to draw on each unit.")
    basins = Bool(False, help="Outline the units whose arrows lead to one centre, and mark it.")
    centres = Bool(False, help="Mark the centres even while the basins are off.").tag(advanced=True)
    density = Bool(False, help="Let the rows draw the arrows to where they lie densely.").tag(
        advanced=True
    )

    def draw(self, som: Som) -> Drawing:
        field = analysis.gradient_field(
            som, sigma=self.sigma, kernel=self.kernel, density=self.density
        )
        (arrows,) = fit_to_cells([field])
        parts: list[tuple[Mark, Swatch]] = []
        if self.style != "arrows":
            color = ACCENT if self.style == "both" else "ink"
            lines = Arrows(arrows[:, ::-1] * [-1.1, 1.1], heads=False, width=0.11, color=color)
            parts.append((lines, Swatch("along a border; longer is sharper", color, "line")))
        if self.style != "borderlines":
            swatch = Swatch("towards similar units; longer near a border", shape="arrow")
            parts.append((Arrows(0.9 * arrows), swatch))
        if self.basins or self.centres:
            basins = basins_of(som.lattice, field)
            if self.basins and np.ptp(basins):
                parts.append(_borders(som.lattice, basins, fitted_height(som.lattice, field)))
            parts.append(_centres(som.lattice, np.unique(basins)))
        marks, legend = zip(*parts, strict=True)
        return Drawing(list(marks), list(legend), self._reach_note(som))


def _enlargement(lattice: Lattice) -> float:
    """Return a factor that keeps marks from being lost among the arrows of a large map."""
    return max(1.0, max(lattice.rows, lattice.cols) / 30)


def _centres(lattice: Lattice, units: Ints) -> tuple[Mark, Swatch]:
    radius = 0.34 * _enlargement(lattice)
    dots = Points(
        lattice.positions[units], radius=radius, color=_BASIN, edge="paper", edge_width=radius / 4
    )
    return dots, Swatch(counted(len(units), "centre"), _BASIN, "dot")


def _borders(lattice: Lattice, basins: Ints, height: Floats) -> tuple[Mark, Swatch]:
    """Draw the cell sides between basins, as wide as they lie deep below the lower centre."""
    others = neighbors(lattice)
    unit, side = np.nonzero((others >= 0) & (basins[others] != basins[:, None]))
    pair = np.array([unit, others[unit, side]])
    depth = np.maximum(height[basins[pair]].min(axis=0) - height[pair].mean(axis=0), 0)
    widths = (0.035 + 0.145 * depth / (depth.max() or 1)) * _enlargement(lattice)
    corners, places = geometry.cell_corners(lattice), lattice.positions[unit]
    starts, ends = places + corners[side], places + corners[(side + 1) % len(corners)]
    lines = Segments(starts, ends, width=widths.round(2), color=_BASIN)
    return lines, Swatch("between basins; wider is a deeper divide", _BASIN, "line")
