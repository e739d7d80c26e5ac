"""A column of the data as the background."""

from typing import Any

import numpy as np
from traitlets import Int, Unicode, Union

from somlens import analysis
from somlens.analysis.surfaces.column_values import column_names
from somlens.core import Som, has_rows, placed
from somlens.marks import Drawing

from .base.layer import Options, Span
from .shared.surface import Surface, surface


class ColumnMean(Surface):
    """The mean of a column over each unit's rows, whether or not the map was trained on it."""

    title = "Column mean"
    hint = "A pattern in a column that was not trained on means that the features explain it."
    needs = "rows"

    column = Union(
        [Unicode(), Int()],
        default_value=None,
        allow_none=True,
        help="A column of numbers or dates. None shows the first that was not trained on.",
    )

    def __init__(self, column: str | int | None = None, **settings: Any) -> None:
        super().__init__(column=column, **settings)

    def suits(self, som: Som) -> bool:
        return has_rows(som) and bool(_choices(som))

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        choices = _choices(som)
        return {"column": Options(choices, next(iter(choices), None))}

    def draw(self, som: Som) -> Drawing:
        column = next(iter(_choices(som)), None) if self.column is None else self.column
        if column is None:
            raise ValueError(
                "ColumnMean needs a column of numbers or dates, and the data has none."
            )
        means, note = analysis.column_means(som, column), placed(som).sample_note
        look: dict[str, Any] = {"limits": self.limits, "empty": "no value", "note": note}
        if means.dtype.kind == "M":
            means, look["format"] = (means - np.datetime64(0, "s")) / np.timedelta64(1, "D"), "date"
        return surface(means, f"mean of {column}", "viridis", **look)


def _choices(som: Som) -> list[str]:
    """Return the columns that have a mean, those not trained on first."""
    trained = set(som.feature_names)
    return sorted(column_names(som, averaged=True), key=lambda name: name in trained)
