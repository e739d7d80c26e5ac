"""The gradient field and its borderlines."""

from traitlets import Enum

from somlens import analysis
from somlens.core import Som
from somlens.marks import Arrows, Drawing, Swatch
from somlens.marks.colors import ACCENT

from .shared.field_layer import FieldLayer, fit_to_cells


class GradientField(FieldLayer):
    """Arrows towards each unit's cluster centre, or the borderlines across them."""

    title = "Gradient field"
    hint = "Arrows point away from borders, towards cluster centres. Raise σ for coarser clusters."

    style = Enum(["arrows", "borderlines", "both"], "arrows", help="What to draw on each unit.")

    def draw(self, som: Som) -> Drawing:
        (field,) = fit_to_cells(
            [analysis.gradient_field(som, sigma=self.sigma, kernel=self.kernel)]
        )
        marks, legend = [], []
        if self.style != "arrows":
            color = ACCENT if self.style == "both" else "ink"
            turned = field[:, ::-1] * [-1.1, 1.1]
            marks.append(Arrows(turned, heads=False, width=0.11, color=color))
            legend.append(Swatch("along a border; longer is sharper", color, "line"))
        if self.style != "borderlines":
            marks.append(Arrows(0.9 * field))
            legend.append(Swatch("towards similar units; longer near a border", shape="arrow"))
        return Drawing(marks, legend, self._reach_note(som))
