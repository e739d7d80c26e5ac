"""The Selection tab: what is here, in the rows' own form, and the rows themselves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from somlens import _charts as charts
from somlens._core import Som, has_labels, has_rows, placement_of, space_of, untrained_of
from somlens._tables.inputs import column_names
from somlens._utils.arrays import Bools, Ints
from somlens._utils.words import counted, sentences, short
from somlens._widgets import markup
from somlens._widgets.chart_view import ChartView
from somlens._widgets.elements import hint, reveal, styled
from somlens._widgets.markup import Bar, Html, heading, note, picture, tag
from somlens.analysis._describe import Comparison, class_mix, compare
from somlens.analysis._differences import Difference, differences, percent
from somlens.analysis._prototypes import natural_style, prototype_values
from somlens.layers._classes import class_caption
from somlens.layers._prototypes import Pictures, aspect, pictures
from somlens.marks import ColorScale, category_colors
from somlens.marks._colors import HIGHER, LOWER

from .tabs import Tab, TabContext

_MOST_STRETCH = 6
"""A picture that is more times as wide as high would be too low to read."""
_WIDE = 2
"""Pictures more than this many times as wide as high stand one below the other."""
_MOST_ROWS, _MOST_COLUMNS, _MOST_LINES, _WORDS = 100, 40, 30, 6
"""Enough to browse. All of it is sent again with every lasso."""
_UNCLEAR = "#8793a080"


def against_the_rest(som: Som, compared: Comparison) -> Html:
    """Show the mean here, the mean elsewhere, their difference, and a few of the rows."""
    ratio, means = aspect(som, _MOST_STRETCH), compared.means
    is_wide = ratio > _WIDE

    def group(shown: Pictures, captions: Sequence[str], across: int) -> Html:
        """Lay out pictures above the colour bar that they share."""
        cells = (
            tag("div", note(caption), picture(pixels, shown.scale, ratio, caption or "a row"))
            for pixels, caption in zip(shown.pixels, captions, strict=False)
        )
        style = f"--across:{1 if is_wide else across}"
        return tag("div", *cells, _color_bar(shown.scale), kind="pictures", style=style)

    both = pictures(som, means, np.vstack([prototype_values(som, trained=True), means]))
    if compared.sizes[1]:
        gap = means[:1] - means[1:]
        difference = pictures(som, gap, gap, anomalies=True)
        if difference.scale is not None:
            difference = difference._replace(scale=replace(difference.scale, label=""))
        groups = [group(both, ["mean here", "elsewhere"], 2), group(difference, ["difference"], 1)]
    else:
        groups = [group(both, ["mean here"], 2)]
    rows = compared.examples(3 if is_wide else 12)
    return tag(
        "div",
        tag("div", *groups, kind="" if is_wide else "side-by-side"),
        heading(f"{len(rows)} of its {compared.basis}"),
        group(pictures(som, rows, np.vstack([rows, means])), [""] * len(rows), 6),
    )


def _color_bar(scale: ColorScale | None) -> Html:
    if scale is None:
        return Html()
    ramp = picture(np.linspace(scale.low, scale.high, 64)[None], scale, 1, "colour scale")
    ticks = (
        tag("span", text, style=f"left:{place:.1%};translate:{-place:.0%}")
        for place, text in scale.ticks(3)
    )
    label = note("" if scale.label == "value" else scale.label)
    return tag("div", ramp, tag("div", *ticks, kind="picture-ticks"), label, kind="picture-bar")


def _differences_table(som: Som, found: Sequence[Difference], style: str) -> str:
    """List the columns that differ most. Of a shaped row, only those beside the shape."""
    if style != "star":
        # A document is known by the words that it has, and a picture shows its own pixels.
        is_text = style == "words"
        found = [line for line in found if not line.is_trained or (is_text and line.effect > 0)]
    if not (top := found[:_MOST_LINES]):
        return ""
    largest = max(1.0, *(abs(line.effect) for line in top))
    lines = [(_subject(line), *map(_minus, line.figures), _effect(line, largest)) for line in top]
    header = ["word" if style == "words" else "column", "here", "elsewhere", "effect"]
    remark = sentences(
        "The effect is the difference in standard deviations.",
        "" if all(line.is_clear for line in top) else "A grey one could be chance.",
        "" if all(line.is_trained for line in top) else "† was not trained on.",
        "An ordered column counts from 1." if any(line.levels for line in top) else "",
        f"Shows {len(top)} of {len(found):,}." if len(top) < len(found) else "",
    )
    return tag("div", markup.table(header, lines), note(remark), kind="differences")


def _subject(difference: Difference) -> str:
    column = short(difference.subject, 24) + ("" if difference.is_trained else " †")
    return column if difference.category is None else f"{column}: {short(difference.category, 24)}"


def _minus(number: str) -> str:
    return number.replace("-", "−")


def _effect(difference: Difference, largest: float) -> Bar:
    effect = difference.effect
    color = _UNCLEAR if not difference.is_clear else HIGHER if effect > 0 else LOWER
    return Bar(0.7 * abs(effect) / largest, _minus(f"{effect:+.1f}"), color)


def _classes_table(som: Som, selection: list[int]) -> str:
    """List the classes of the rows on some units."""
    if not has_labels(som):
        return ""
    mix = class_mix(som, selection).head(_MOST_LINES)
    codes = placement_of(som).classes.get_indexer(mix.index)
    colors = category_colors(int(codes.max(initial=0)) + 1)
    lines = [
        (class_caption(som, name), Bar(share, percent(share), colors[code]), size, percent(part))
        for code, (name, size, share, part) in zip(codes, mix.itertuples(), strict=True)
    ]
    return markup.table(["class", "share here", "rows", "of its class"], lines) if lines else ""


def _rows_table(som: Som, selection: list[int], mask: Bools | None) -> str:
    """List the first rows on some units, or of a mask."""
    placement = placement_of(som)
    total = int(placement.hits[selection].sum() if mask is None else mask.sum())
    if not total:
        return note("No row lies on these units.")
    chosen = np.isin(placement.units, selection) if mask is None else mask
    whole = _readable(som, np.flatnonzero(chosen)[:_MOST_ROWS])
    if not whole.shape[1]:
        return note("In Python the rows are selected_rows.")
    frame = whole.iloc[:, :_MOST_COLUMNS]
    remark = sentences(
        f"Shows the first {len(frame)} rows." if len(frame) < total else "",
        f"Shows the first {_MOST_COLUMNS} columns." if whole.shape[1] > _MOST_COLUMNS else "",
        "In Python they are selected_rows.",
        placement.sample_note,
    )
    lines = ((str(index), *values) for index, *values in frame.itertuples(name=None))
    table = markup.table([frame.index.name or "", *frame.columns], lines)
    return heading(counted(total)) + tag("div", table, kind="selected-rows") + note(remark)


def _readable(som: Som, positions: Ints) -> pd.DataFrame:
    """Return some rows without the cells of their image or curve, and with words for counts."""
    rows, style = placement_of(som).rows, natural_style(som)
    frame = rows.frame.iloc[positions]
    if style == "star":
        return frame
    frame = frame.loc[:, ~pd.Index(column_names(frame)).isin(space_of(som).coding.columns)]
    if style == "words":
        names = np.array(som.feature_names)
        weights = np.nan_to_num(space_of(som).unscale(rows.values[positions]))
        best = np.argsort(-weights, axis=1, kind="stable")[:, :_WORDS]
        is_used = np.take_along_axis(weights, best, 1) > 1e-6 * weights.max(initial=1e-3)
        words = [", ".join(names[own[used]]) for own, used in zip(best, is_used, strict=True)]
        frame.insert(frame.shape[1], "main words", words, allow_duplicates=True)
    return frame


class SelectionTab(Tab, ipywidgets.VBox):
    """What sets the selected units, or exactly the rows of a class, apart from the rest."""

    title = "Selection"

    def __init__(self, context: TabContext) -> None:
        view = self._view = context.view
        self._shown: tuple[object, ...] = ()
        prompt = "Click a unit or drag a lasso on the map, to see what sets it apart and its rows."
        if has_labels(view.som):
            prompt += " A click on a class in the legend shows exactly its rows."
        self._prompt = hint(prompt)
        self._answer, self._details, self._rows = (ipywidgets.HTML() for _ in range(3))
        size = {"curve": 2, "star": 1}.get(natural_style(view.som), 0)
        self._charts = [ChartView(lambda _: None, context.panel.show_plane) for _ in range(size)]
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
            names = [class_caption(view.som, placement_of(view.som).classes[picked])]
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
        answer = heading(title) + note(_extent(som, compared, rows is None))
        columns = _differences_table(som, found, style)
        classes = _classes_table(som, selection) if rows is None else ""
        if style == "image":
            answer += against_the_rest(som, compared)
        self._answer.value = answer
        self._details.value = classes + columns if is_shaped else columns + classes
        self._rows.value = _rows_table(som, selection, rows) if has_rows(som) else ""
        drawn = [charts.column_profile(som, compared, found)] if style == "star" else []
        if style == "curve":
            drawn = [charts.mean_curves(som, compared), charts.difference_curve(som, compared)]
        for chart_view, chart in zip(self._charts, drawn, strict=True):
            chart_view.show(chart, selection)


def _of_class(som: Som, position: int) -> Bools:
    labels: Any = placement_of(som).rows.labels
    return np.asarray(labels.cat.codes == position)


def _extent(som: Som, compared: Comparison, are_units: bool) -> str:
    """Say what is compared with what."""
    size, rest = compared.sizes
    chosen = counted(size, compared.basis.removesuffix("s"))
    if not rest:
        return f"All {chosen}, so nothing is left to compare them with."
    against = f"{chosen if are_units else f'Its {chosen}'} against the other {rest:,}."
    if compared.basis == "rows":
        return sentences(against, placement_of(som).sample_note)
    return f"{against} Prototypes stand in, as one side has no rows." if has_rows(som) else against
