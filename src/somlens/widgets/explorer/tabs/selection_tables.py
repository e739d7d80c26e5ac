"""The Selection tab's tables, as HTML."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from somlens.analysis.clusters.describe import class_mix
from somlens.analysis.clusters.wording import Difference, percent
from somlens.analysis.features.words import natural_style
from somlens.core import Som, has_labels, placed, space_of
from somlens.marks import category_colors
from somlens.marks.colors import HIGHER, LOWER
from somlens.support.types import Bools, Ints
from somlens.support.words import counted, sentences, short
from somlens.tables.inputs import column_names
from somlens.widgets.shared import markup

_MOST_ROWS, _MOST_COLUMNS, _MOST_LINES, _WORDS = 100, 40, 30, 6
_UNCLEAR = "#8793a080"


def differences(som: Som, found: Sequence[Difference], style: str) -> str:
    """List the columns that differ most. Of a shaped row, only those beside the shape."""
    if style == "words":
        found = [it for it in found if it.effect > 0 or not it.is_trained]
    elif style != "star":
        found = [it for it in found if not it.is_trained]
    top = found[:_MOST_LINES]
    if not top:
        return ""
    largest = max(1.0, *(abs(it.effect) for it in top))
    lines = [(_subject(it), *map(_minus, it.figures), _effect(it, largest)) for it in top]
    header = ["word" if style == "words" else "column", "here", "against", "effect"]
    remark = sentences(
        "The effect is the difference in standard deviations.",
        "A grey one could be chance." * any(not it.is_clear for it in top),
        "† was not trained on." * any(not it.is_trained for it in top),
        f"Shows {len(top)} of {len(found):,}." * (len(top) < len(found)),
    )
    table = markup.table(header, lines)
    return f'<div class="somlens-differences">{table}</div>{markup.note(remark)}'


def _subject(difference: Difference) -> str:
    column = short(difference.subject, 24) + " †" * (not difference.is_trained)
    return column if difference.category is None else f"{column}: {short(difference.category, 24)}"


def _minus(number: str) -> str:
    return number.replace("-", "−")


def _effect(difference: Difference, largest: float) -> markup.Bar:
    effect = difference.effect
    color = _UNCLEAR if not difference.is_clear else HIGHER if effect > 0 else LOWER
    return markup.Bar(0.7 * abs(effect) / largest, _minus(f"{effect:+.1f}"), color)


def classes(som: Som, selection: list[int]) -> str:
    """List the classes of the rows on some units."""
    if not has_labels(som):
        return ""
    mix = class_mix(som, selection).head(_MOST_LINES)
    codes = placed(som).classes.get_indexer(mix.index)
    colors = category_colors(int(codes.max(initial=0)) + 1)
    lines = [
        (str(name), markup.Bar(share, percent(share), colors[code]), size, percent(of_class))
        for code, (name, size, share, of_class) in zip(codes, mix.itertuples(), strict=True)
    ]
    return markup.table(["class", "share here", "rows", "of its class"], lines) if lines else ""


def rows(som: Som, selection: list[int], mask: Bools | None) -> str:
    """List the first rows on some units, or of a mask."""
    placement = placed(som)
    total = int(placement.hits[selection].sum() if mask is None else mask.sum())
    if not total:
        return markup.note("No row lies on these units.")
    chosen = np.isin(placement.units, selection) if mask is None else mask
    whole = _readable(som, np.flatnonzero(chosen)[:_MOST_ROWS])
    if not whole.shape[1]:
        return markup.note("In Python the rows are selected_rows.")
    frame = whole.iloc[:, :_MOST_COLUMNS]
    cuts = [f"the first {len(frame)} rows"] * (len(frame) < total)
    cuts += [f"the first {_MOST_COLUMNS} columns"] * (whole.shape[1] > _MOST_COLUMNS)
    remark = f"Shows {' and '.join(cuts)}." if cuts else ""
    lines = ((str(index), *values) for index, *values in frame.itertuples(name=None))
    return (
        markup.heading(counted(total))
        + markup.table([frame.index.name or "", *frame.columns], lines)
        + markup.note(sentences(remark, "In Python they are selected_rows.", placement.sample_note))
    )


def _readable(som: Som, positions: Ints) -> pd.DataFrame:
    """Return some rows without the cells of their image or curve, and with words for counts."""
    rows, style = placed(som).rows, natural_style(som)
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
