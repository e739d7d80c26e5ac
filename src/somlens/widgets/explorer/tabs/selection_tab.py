"""The Selection tab: what is here, in the rows' own form, and the rows themselves."""

from collections.abc import Callable
from typing import Any

import ipywidgets
import numpy as np

from somlens import charts
from somlens.analysis.clusters.differences import differences
from somlens.analysis.features.words import natural_style
from somlens.analysis.rows.comparison import Comparison, compare
from somlens.core import Som, has_labels, has_rows, placed, untrained_of
from somlens.support.types import Bools
from somlens.support.words import counted, sentences, short
from somlens.widgets.map_view import MapView
from somlens.widgets.shared import markup
from somlens.widgets.shared.chart_view import ChartView
from somlens.widgets.shared.elements import hint, reveal, styled

from . import selection_pictures, selection_tables


class SelectionTab(ipywidgets.VBox):
    """What sets the selected units, or exactly the rows of a class, apart from the rest."""

    def __init__(self, view: MapView, pick_feature: Callable[[str], None]) -> None:
        self._view = view
        self._shown: tuple[object, ...] = ()
        self._prompt = hint(
            "Click a unit or drag a lasso on the map, to see what sets it apart and its rows."
            + " A click on a class in the legend shows exactly its rows." * has_labels(view.som)
        )
        self._answer, self._details, self._rows = (ipywidgets.HTML() for _ in range(3))
        size = {"curve": 2, "star": 1}.get(natural_style(view.som), 0)
        self._charts = [ChartView(lambda _: None, pick_feature) for _ in range(size)]
        # A curve's charts are its answer, whereas a table's profile only adds to one.
        middle = [*self._charts, self._details][:: 1 if size == 2 else -1]
        self._body = ipywidgets.VBox([self._answer, *middle, self._rows])
        super().__init__([self._prompt, self._body])
        styled(self, "selection")

    def refresh(self) -> None:
        """Catch up with the view."""
        view = self._view
        som, selection, picked = view.som, view.selection, view._picked_class
        is_chosen = bool(selection) or picked is not None
        reveal(self._prompt, not is_chosen)
        reveal(self._body, is_chosen)
        title = self._title(picked)
        if is_chosen and self._shown != (som, selection, picked, title):
            self._show(som, title, selection, None if picked is None else _of_class(som, picked))
            self._shown = som, selection, picked, title

    def _title(self, picked: int | None) -> str:
        view, names = self._view, []
        if picked is not None:
            names = [str(placed(view.som).classes[picked])]
        elif (clustering := view.clustering) is not None:
            names = [
                name
                for name, number in clustering.numbers.items()
                if np.array_equal(np.flatnonzero(clustering.units == number), view.selection)
            ]
        return f"What sets “{short(names[0], 40)}” apart?" if names else "What is here?"

    def _show(self, som: Som, title: str, selection: list[int], rows: Bools | None) -> None:
        chosen: dict[str, Any] = {"units": selection} if rows is None else {"rows": rows}
        style, compared = natural_style(som), compare(som, **chosen)
        is_shaped = style in ("image", "curve")
        # A picture says more than a list of its pixels, which would only cost time.
        is_listed = not is_shaped or untrained_of(som).shape[1] > 0
        found = differences(som, **chosen) if is_listed and all(compared.sizes) else []
        answer = markup.heading(title) + markup.note(_extent(som, compared, rows is None))
        columns = selection_tables.differences(som, found, style)
        classes = selection_tables.classes(som, selection) if rows is None else ""
        if style == "image":
            answer += selection_pictures.against_the_rest(som, compared)
        self._answer.value = answer
        self._details.value = classes + columns if is_shaped else columns + classes
        self._rows.value = selection_tables.rows(som, selection, rows) if has_rows(som) else ""
        drawn = [charts.column_profile(som, compared, found)] if style == "star" else []
        if style == "curve":
            drawn = [charts.mean_curves(som, compared), charts.difference_curve(som, compared)]
        for chart_view, chart in zip(self._charts, drawn, strict=True):
            chart_view.show(chart, selection)


def _of_class(som: Som, position: int) -> Bools:
    labels: Any = placed(som).rows.labels
    return np.asarray(labels.cat.codes == position)


def _extent(som: Som, compared: Comparison, are_units: bool) -> str:
    """Say what is compared with what."""
    size, rest = compared.sizes
    chosen = counted(size, compared.basis.removesuffix("s"))
    if not rest:
        return f"All {chosen}, so nothing is left to compare them with."
    against = f"{chosen if are_units else f'Its {chosen}'} against the other {rest:,}."
    if compared.basis == "rows":
        return sentences(against, placed(som).sample_note)
    return sentences(against, "Prototypes stand in, as one side has no rows." * has_rows(som))
