"""The U-matrix."""

from traitlets import Bool, List, Unicode

from somlens import analysis
from somlens.core import Som, space_of
from somlens.marks import Drawing

from .base.layer import Options, Span
from .shared.surface import Surface, surface


class UMatrix(Surface):
    """Each unit's mean distance to its neighbours' prototypes."""

    title = "U-matrix"
    hint = "Ridges of high distance separate clusters; the valleys between them are the clusters."

    features = List(
        Unicode(), None, allow_none=True, help="Use only these features; None uses all."
    ).tag(advanced=True)
    diagonals = Bool(False, help="Count corner neighbours too, on a rectangular grid.").tag(
        advanced=True
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        return {"features": Options(som.feature_names)}

    def draw(self, som: Som) -> Drawing:
        label = "distance to neighbours" + (" (scaled)" if space_of(som).is_scaled else "")
        note = ""
        if self.features:
            som, note = som.select_features(self.features), f"Of {', '.join(self.features)} only."
        return surface(
            analysis.u_matrix(som, diagonals=self.diagonals), label, note=note, limits=self.limits
        )
