"""One feature as the background."""

from typing import Any

from traitlets import Int, Unicode, Union

from somlens import analysis
from somlens.core import Som, feature_indices
from somlens.marks import Drawing

from .base.layer import Options, Span
from .shared.surface import Surface, surface


class ComponentPlane(Surface):
    """One feature's value on each unit, in original units."""

    title = "Component plane"
    hint = "Colour shows one feature's value across the map."

    feature = Union(
        [Unicode(), Int()], default_value=None, allow_none=True, help="None shows the first."
    )

    def __init__(self, feature: str | int | None = None, **settings: Any) -> None:
        super().__init__(feature=feature, **settings)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        return {"feature": Options(som.feature_names, som.feature_names[0])}

    def shown(self, som: Som) -> str:
        """Return the name of the feature that is drawn."""
        index = 0 if self.feature is None else feature_indices(som, [self.feature])[0]
        return som.feature_names[index]

    def draw(self, som: Som) -> Drawing:
        name = self.shown(som)
        return surface(analysis.component_plane(som, name), name, "viridis", limits=self.limits)
