"""Finding the values that would spoil a map: codes for "missing", outliers and heavy skew."""

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from somlens._core import Rows
from somlens._core.presentation import named_form
from somlens._core.space import Extent, Moments
from somlens._tables.coding import Coding
from somlens._tables.columns import row_name
from somlens._tables.doubts import Doubt
from somlens._tables.missing import code_floors, is_classic, without_codes
from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.checks import listing
from somlens._utils.progress import Progress
from somlens._utils.words import counted, figure

_GLIMPSE_ROWS, _GLIMPSE_CELLS = 1000, 2**15  # enough for quartiles, and sorted in no time
QUARTILES_APART = 1.349  # standard deviations, in a normal distribution
_LEAST_DISTINCT = 5  # Fewer values have no range to be far from.
_ROUND, _ANY = 2, 5
"""How many times the others' range beyond them a round value that repeats, and any value, lies."""
_SKEWED = 2.2
"""The standard deviation of a heavily skewed column, in those that its quartiles suggest."""
_MOST_VALUES = 8  # More far values than this are a tail, and no mistakes.
_NINES = 10.0 ** np.arange(1, 10) - 1


def moments_of(rows: Rows, progress: Progress = False) -> Moments:
    """Describe every row's values."""
    return rows.fold(_moments, Moments.merge, progress)


def _moments(rows: Rows) -> Moments:
    return Moments.of(rows.values)


def screened(
    rows: Rows, coding: Coding, progress: Progress
) -> tuple[Rows, Moments, Extent, list[str]]:
    """Blank the classic codes that lie far outside the rest of their column, and say so."""
    moments = moments_of(rows, progress)
    is_judged = np.array([not coding.missing.keeps_codes(name) for name, _ in coding.features])
    suspects = is_judged & is_classic(moments.low)
    if not suspects.any():
        return rows, moments, _extent(moments, coding, is_judged), []
    # A code is judged against the rest of its column, so describe that without any.
    rest = moments_of(rows.mapped(partial(without_codes, floors=np.where(suspects, 0, -np.inf))))
    floors = _extent(rest, coding, is_judged).floor
    rows = rows.mapped(partial(without_codes, floors=floors))
    clean = moments_of(rows)
    extent = _extent(clean, coding, is_judged)._replace(floor=floors)
    found = clean.counts < moments.counts
    if not found.any():
        return rows, clean, extent, []
    codes = ", ".join(f"{code:.10g}" for code in np.unique(moments.low[found])[::-1][:3])
    names = listing(np.array(coding.feature_names)[found].tolist(), 4)
    cells = counted(int((moments.counts - clean.counts).sum()), "cell")
    where = cells if coding.form else f"{cells} of {names}"
    phrase = f"took {codes} for missing in {where} (to keep such codes, pass na_values=[])"
    return rows, clean, extent, [phrase]


def _extent(moments: Moments, coding: Coding, is_judged: Bools) -> Extent:
    """The cells of a curve or an image measure one thing, and are taken together."""
    low, high, std = moments.low, moments.high, moments.std
    if coding.form is not None and moments.rows:
        pooled = np.nanmin(low), np.nanmax(high), std.max()
        low, high, std = (np.full(len(low), value) for value in pooled)
    # A feature that holds nothing but codes has no lowest value.
    low, high = np.nan_to_num(low), np.nan_to_num(high)
    return Extent(low, high, std, np.where(is_judged, code_floors(low, std), -np.inf))


class _Far(NamedTuple):
    """A feature's values beyond its fences, and the extremes of those within."""

    values: dict[float, tuple[int, str]]
    """How often each occurs, and its first row. Past `_MOST_VALUES`, they are a tail."""
    low: float
    high: float

    def merge(self, other: "_Far") -> "_Far":
        values = dict(self.values)
        for value, (times, row) in other.values.items():
            before, first = values.get(value, (0, row))
            values[value] = before + times, first
        kept = dict(list(values.items())[: _MOST_VALUES + 1])
        return _Far(kept, min(self.low, other.low), max(self.high, other.high))


def value_doubts(rows: Rows, coding: Coding, moments: Moments, is_linear: Bools) -> list[Doubt]:
    """Find likely codes for "missing", outliers and heavy skew among rows in original units.

    Skew matters only for the features that are `is_linear`: neither on a log scale nor robust.
    """
    is_pooled = coding.form is not None
    size = min(_GLIMPSE_ROWS, max(_GLIMPSE_CELLS // len(is_linear), 100), len(rows.values))
    glimpse = rows.values[np.linspace(0, len(rows.values) - 1, size, dtype=int)]
    glimpse = np.sort(glimpse.reshape(-1, 1) if is_pooled else glimpse, axis=0).astype(float)
    with np.errstate(over="ignore", invalid="ignore"):
        low, high = np.broadcast_to(_fences(glimpse), (2, len(is_linear)))
    is_number = np.array([coding.role_of(name) == "number" for name, _ in coding.features])
    if not is_pooled:
        # Surveys write 9 or 99 for "no answer", among values too few to have fences.
        low = np.where(np.isin(-moments.low, _NINES), np.fmax(low, moments.low + 0.5), low)
        high = np.where(np.isin(moments.high, _NINES), np.fmin(high, moments.high - 0.5), high)
    suspects = np.flatnonzero(is_number & ((moments.low < low) | (moments.high > high)))
    doubts: list[Doubt] = []
    if suspects.size:
        groups = [np.arange(len(low))] if is_pooled else list(suspects[:, None])
        gather = partial(_gather, groups, low, high)
        for group, far in zip(groups, rows.fold(gather, _merge), strict=True):
            doubts += _far_doubts(None if is_pooled else coding.features[group[0]].column, far)
    # One step of a curve, or one pixel, is not to be put on a scale of its own.
    if not is_pooled and named_form(coding) is None:
        doubts += _skew_doubts(glimpse, coding, moments, is_linear & is_number)
    return doubts


def _fences(ordered: Floats) -> Floats:
    """Return, (2, D), the bounds beyond which a value of these sorted columns deserves a look.

    Each value counts once, so that neither many zeros nor many codes move them.
    """
    is_new = np.vstack([np.ones_like(ordered[:1], dtype=bool), ordered[1:] > ordered[:-1]])
    ranks = np.cumsum(is_new, axis=0) - 1
    distinct, columns = ranks[-1] + 1, np.arange(ordered.shape[1])
    # Leave room for up to three codes at either end, and for a hundredth of outliers.
    trimmed = np.clip(distinct // 10, 1, 3) + distinct // 100
    low, high = (
        ordered[(ranks >= rank).argmax(axis=0), columns]
        for rank in (trimmed, distinct - 1 - trimmed)
    )
    is_enough = (distinct >= _LEAST_DISTINCT) & (len(ordered) >= 2 * _LEAST_DISTINCT)
    reach = np.where(is_enough, _ROUND * (high - low), np.inf)
    # Among values that are never negative, a negative one stands out sooner.
    below = np.where(
        (low >= 0) & np.isfinite(reach), np.maximum(low - reach, -reach / 40), low - reach
    )
    return np.array([below, high + reach])


def _gather(groups: list[Ints], low: Floats, high: Floats, rows: Rows) -> list[_Far]:
    found = []
    for group in groups:
        values = rows.values if len(group) > 1 else rows.values[:, group[0]].copy()[:, None]
        beyond = (values < low[group]) | (values > high[group])
        places = np.flatnonzero(beyond)
        far, firsts, times = np.unique(values[beyond], return_index=True, return_counts=True)
        if len(far) > _MOST_VALUES:
            found.append(_Far(dict.fromkeys(far[: _MOST_VALUES + 1].tolist(), (1, "")), 0, 0))
            continue
        listed = {
            float(str(value)): (int(count), row_name(rows.frame, at))
            for value, count, at in zip(far, times, places[firsts] // len(group), strict=True)
        }
        least = np.fmin.reduce(values, axis=None, where=~beyond, initial=np.inf)
        most = np.fmax.reduce(values, axis=None, where=~beyond, initial=-np.inf)
        found.append(_Far(listed, float(least), float(most)))
    return found


def _merge(first: list[_Far], second: list[_Far]) -> list[_Far]:
    return list(map(_Far.merge, first, second))


def _far_doubts(column: str | None, far: _Far) -> Iterator[Doubt]:
    """Word the values that a wide gap separates from all the others, the nearest first."""
    if len(far.values) > _MOST_VALUES:
        return
    low, high = far.low, far.high
    for value in sorted(far.values, key=lambda value: max(far.low - value, value - far.high)):
        (times, row), gap = far.values[value], max(low - value, value - high)
        if not (high > low and gap > _least_gap(value, times, low, high)):
            low, high = min(low, value), max(high, value)
            continue
        place = f"row {row}" if times == 1 else counted(times, "row" if column else "cell")
        meaning = (
            "This outlier will dominate the map."
            if times == 1
            else "It may be a code for a missing value."
        )
        text = (
            f"{'The data' if column is None else f'Column {column!r}'} holds {value:.15g} in "
            f"{place}, far from its other values, which lie from {figure(low)} to {figure(high)}."
        )
        marks = [int(value) if value % 1 == 0 and abs(value) < 2**53 else value]
        fix = {"na_values": marks if column is None else {column: marks}}
        yield Doubt(column, f"{text} {meaning}", "Count it as missing", fix, is_grave=True)


def _least_gap(value: float, times: int, low: float, high: float) -> float:
    """The more a value looks like a code for "missing", the less far out it needs to lie."""
    span, digits = high - low, f"{abs(value):.15g}"
    if times == 1:
        return _ANY * span
    if value == 0:
        return np.inf
    if value < 0 <= low and value % 1 == 0:
        return span / 20
    if re.fullmatch(r"9+(\.9*)?", digits):
        return max(span / 2, 2)  # Counts can reach 7 and then 9.
    return (_ROUND if re.fullmatch(r"\d+00|(\d)\1+|9+[78]", digits) else _ANY) * span


def _skew_doubts(ordered: Floats, coding: Coding, moments: Moments, judged: Bools) -> list[Doubt]:
    present, columns = np.count_nonzero(~np.isnan(ordered), axis=0), np.arange(ordered.shape[1])
    first, median, third = (ordered[present * quarter // 4, columns] for quarter in (1, 2, 3))
    # A typo or a code inflates the deviation too, but leaves the outer tenths near the quartiles.
    low, high = (ordered[present * tenths // 10, columns] for tenths in (1, 9))
    shorter, longer = np.sort([high - median, median - low], axis=0)
    # In a normal distribution, the tenth lies 0.95 of the quartiles' distance from the median.
    judged = judged & (longer / 1.3 > third - first) & (longer / 2 > shorter)
    # A log scale draws in only a tail that points away from 0.
    judged &= np.abs(np.where(high - median > median - low, high, low)) > np.abs(median)
    is_spread = (first < median) & (median < third) & (present >= 30)
    usual = third / QUARTILES_APART - first / QUARTILES_APART
    skewed = judged & is_spread & (moments.std / _SKEWED > usual)
    if not (names := [coding.feature_names[at] for at in np.flatnonzero(skewed)]):
        return []
    subject = f"Column {names[0]!r} is" if len(names) == 1 else f"Columns {listing(names, 4)} are"
    text = f"{subject} heavily skewed, so a few large values outweigh the usual ones."
    return [Doubt(names[0], text, "Use a log scale", {"scale": dict.fromkeys(names, "log")})]
