"""Finding the values that would spoil a map: codes for "missing", typos and counters."""

from functools import partial
from typing import NamedTuple

import numpy as np

from somlens.core import Rows
from somlens.core.moments import Moments
from somlens.core.space import Extent
from somlens.support.checks import listing
from somlens.support.progress import Progress
from somlens.support.types import Bools, Floats
from somlens.support.words import counted
from somlens.tables import Coding
from somlens.tables.missing import code_floors, is_classic, without_codes


class Screened(NamedTuple):
    """Rows in original units whose classic codes are blanked, and what was found."""

    rows: Rows
    moments: Moments
    extent: Extent
    phrases: list[str]


def moments_of(rows: Rows, progress: Progress = False) -> Moments:
    """Describe every row's values."""
    return rows.fold(_moments, Moments.merge, progress)


def _moments(rows: Rows) -> Moments:
    return Moments.of(rows.values)


def screened(rows: Rows, coding: Coding, progress: Progress) -> Screened:
    """Blank the classic codes that lie far outside the rest of their column."""
    moments = moments_of(rows, progress)
    is_judged = np.array([not coding.missing.keeps_codes(it.column) for it in coding.features])
    suspects = is_judged & is_classic(moments.low)
    if not suspects.any():
        return Screened(rows, moments, _extent(moments, coding, is_judged), [])
    rest = moments_of(rows.mapped(partial(without_codes, floors=np.where(suspects, 0, -np.inf))))
    floors = _extent(rest, coding, is_judged).floor
    rows = rows.mapped(partial(without_codes, floors=floors))
    clean = moments_of(rows)
    extent = _extent(clean, coding, is_judged)._replace(floor=floors)
    found = clean.counts < moments.counts
    if not found.any():
        return Screened(rows, clean, extent, [])
    codes = ", ".join(f"{code:.10g}" for code in np.unique(moments.low[found])[::-1][:3])
    names = listing(np.array(coding.feature_names)[found].tolist(), 4)
    cells = counted(int((moments.counts - clean.counts).sum()), "cell")
    where = cells if coding.form else f"{cells} of {names}"
    phrase = f"took {codes} for missing in {where} (to keep such codes, pass na_values=[])"
    return Screened(rows, clean, extent, [phrase])


def _extent(moments: Moments, coding: Coding, is_judged: Bools) -> Extent:
    """The cells of a curve or an image measure one thing, and are taken together."""
    low, high, std = moments.low, moments.high, moments.std
    if coding.form is not None and moments.rows:
        pooled = np.nanmin(low), np.nanmax(high), std.max()
        low, high, std = (np.full(len(low), value) for value in pooled)
    # A feature that holds nothing but codes has no lowest value.
    low, high = np.nan_to_num(low), np.nan_to_num(high)
    return Extent(low, high, std, np.where(is_judged, code_floors(low, std), -np.inf))


def counter_phrases(rows: Rows, coding: Coding, moments: Moments) -> list[str]:
    """Point out the columns that hold each whole number of a range once."""
    fills_range = (moments.high - moments.low + 1 == moments.counts) & (moments.counts >= 10)
    names = [
        coding.feature_names[at]
        for at in np.flatnonzero(fills_range & (moments.counts == rows.count))
        if _are_distinct_and_whole(rows.values[:, at])
    ]
    if not names or coding.form is not None:
        return []
    return [f"trained on {listing(names, 4)}, which only counts the rows (ignore= leaves it out)"]


def _are_distinct_and_whole(values: Floats) -> bool:
    return bool((values % 1 == 0).all()) and len(np.unique(values)) == len(values)
