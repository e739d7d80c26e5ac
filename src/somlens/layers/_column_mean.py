"""A column of the data as the background."""

from typing import Any

from traitlets import Int, Unicode, Union

from somlens import analysis
from somlens.analysis.surfaces.column_values import column_names
from somlens.core import Som, has_rows, placed
from somlens.marks import Drawing

from .base.layer import Layer, Options, Span
from .shared.surface import surface


class ColumnMean(Layer):
    """The mean of a column over each unit's rows, whether or not the map was trained on it."""

    title = "Column mean"
    hint = "A pattern in a column that was not trained on means that the features explain it."
    background = True
    needs = "rows"

    column = Union(
        [Unicode(), Int()],
        default_value=None,
        allow_none=True,
        help="A numeric column. None shows the first that was not trained on.",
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
            raise ValueError("ColumnMean needs a numeric column, and the map's data has none.")
        means, note = analysis.column_means(som, column), placed(som).sample_note
        return surface(means, f"mean of {column}", "viridis", empty="no value", note=note)


def _choices(som: Som) -> list[str]:
    """Return the numeric columns, those not trained on first."""
    trained = set(som.feature_names)
    return sorted(column_names(som, numeric=True), key=lambda name: name in trained)
