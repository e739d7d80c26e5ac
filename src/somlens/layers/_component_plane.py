"""One feature as the background."""

from typing import Any

import numpy as np
from traitlets import Int, Unicode, Union

from somlens.analysis.features.planes import Plane, plane_named, planes_of
from somlens.core import Som
from somlens.marks import Cells, Drawing, Swatch, rgba
from somlens.marks.colors import text_column_colors
from somlens.support.words import short

from .base.layer import Options, Span
from .shared.surface import Surface, surface


class ComponentPlane(Surface):
    """One feature's value on each unit, in original units.

    A text column shows each unit's leading category, and "column=category" the share of one. A
    column that was not trained on shows what the rows on each unit hold.
    """

    title = "Component plane"
    hint = "Colour shows one feature's value across the map."

    feature = Union(
        [Unicode(), Int()],
        default_value=None,
        allow_none=True,
        help="A feature, or any column of numbers or categories. None shows the first.",
    )

    def __init__(self, feature: str | int | None = None, **settings: Any) -> None:
        super().__init__(feature=feature, **settings)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        return {"feature": Options(list(planes_of(som)), next(iter(planes_of(som))))}

    def shown(self, som: Som) -> str:
        """Return the name of the plane that is drawn."""
        first = next(iter(planes_of(som)))
        return plane_named(som, first if self.feature is None else self.feature).name

    def draw(self, som: Som) -> Drawing:
        plane = plane_named(som, self.shown(som))
        note = "" if plane.is_trained else "The map was not trained on it."
        if plane.categories:
            return _leading_categories(plane, note)
        look: dict[str, Any] = {"limits": self.limits, "note": note, "format": plane.format}
        return surface(plane.values, plane.name, "viridis", **look)


def _leading_categories(plane: Plane, note: str) -> Drawing:
    colors, has_rows = text_column_colors(len(plane.categories)), ~np.isnan(plane.values)
    codes = np.nan_to_num(plane.values).astype(int)
    cells = rgba(colors)[codes] * has_rows[:, None].astype(np.uint8)
    legend = [
        Swatch(short(f"{plane.name}: {plane.categories[at]}", 36), colors[at])
        for at in np.unique(codes[has_rows])
    ]
    legend += [Swatch("no rows", "empty")] * (not has_rows.all())
    marks = [Cells(color="empty")] * (not has_rows.all()) + [Cells(color=cells)]
    return Drawing(marks, legend, f"Each unit's leading category. {note}".strip())
