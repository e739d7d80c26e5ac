"""Columns of dates, however they are stored, and their years, seasons and months."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from somlens.support.cells import is_date, is_missing, tidy

DateReader: TypeAlias = Callable[[pd.Series], pd.DatetimeIndex]

PERIODS = ("season", "month", "year")
_SEASONS = ["DJF", "MAM", "JJA", "SON"]
_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_GLANCE = 50
_TIME = re.compile(r"[T, ]+\d{1,2}:\d\d.*")


def holds_dates(column: pd.Series) -> bool:
    """Tell from its type, or from its first values, whether a column holds dates."""
    if column.dtype.kind != "O":
        return bool(column.dtype.kind == "M")
    values = column.iloc[: 100 * _GLANCE].dropna().iloc[:_GLANCE].tolist()
    found = [_is_date(it) for it in values if not is_missing(tidy(it))]
    return bool(found) and all(found)


def _is_date(value: object) -> bool:
    if isinstance(value, str):
        # A time of day alone has no year, season or month.
        return is_date(tidy(value)) and ":" not in tidy(value)[:3]
    return hasattr(value, "year") and hasattr(value, "month")


def date_reader(column: pd.Series) -> DateReader:
    """Return the function that reads this column, or any further part of it, as local dates."""
    if not holds_dates(column):
        raise ValueError(
            f"{column.name!r} does not hold dates. Convert it with pandas.to_datetime."
        )
    if column.dtype.kind == "M":
        return _from_stamps
    values = column.dropna().unique().tolist()
    texts = [tidy(it) for it in values if isinstance(it, str) and not is_missing(tidy(it))]
    return partial(_from_objects, _pattern(texts, column.name) if texts else "")


def period_of(dates: pd.DatetimeIndex, period: str) -> pd.Categorical:
    """Return each date's year, season or month, with the categories in the calendar's order."""
    if period == "year":
        return pd.Categorical(pd.array(dates.year, dtype="Int64"))
    month = np.asarray(dates.month.fillna(0), dtype=int)
    codes, names = (month - 1, _MONTHS) if period == "month" else (month % 12 // 3, _SEASONS)
    return pd.Categorical.from_codes(np.where(month > 0, codes, -1), names)


def _from_stamps(column: pd.Series) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(column).tz_localize(None)


def _from_objects(pattern: str, column: pd.Series) -> pd.DatetimeIndex:
    codes, distinct = pd.factorize(column)
    values = distinct.tolist()
    is_text = np.array([isinstance(it, str) for it in values], dtype=bool)
    dates = np.full(len(values) + 1, "NaT", dtype="datetime64[s]")
    if is_text.any():
        dates[:-1][is_text] = _parsed([tidy(it) for it in distinct[is_text]], pattern)
    dates[:-1][~is_text] = [_day_of(it) for it in distinct[~is_text]]
    return pd.DatetimeIndex(dates[codes])


def _day_of(date: Any) -> np.datetime64:
    """Read any calendar's date. The 30th of February of a climate model stays in its month."""
    month = np.datetime64(f"{date.year:04}-{date.month:02}")
    first, last = month.astype("datetime64[D]"), (month + 1).astype("datetime64[D]") - 1
    day: np.datetime64 = min(first + (date.day - 1), last)
    return day


def _parsed(texts: list[str], pattern: str) -> pd.DatetimeIndex:
    """Parse each text without its time of day, so that a zone leaves the local date as it is."""
    days = pd.Index([_TIME.sub("", text) for text in texts])
    return pd.to_datetime(days, format=pattern, errors="coerce")


def _pattern(texts: list[str], name: object) -> str:
    """Find the one way to read all the dates. Their times of day are left out."""
    first = texts[0]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        guesses = [guess_datetime_format(first, dayfirst=it) for it in (False, True)]
    patterns = [it.split("%H")[0].split("%I")[0].rstrip(" T,") for it in guesses if it]
    # Nobody writes the year, then the day; and those who use dots put the day first.
    patterns = [it for it in patterns if not it.startswith(("%Y-%d", "%Y/%d", "%Y.%d", "%m."))]
    fitting = [it for it in dict.fromkeys(patterns) if _parsed(texts, it).notna().all()]
    if len(fitting) == 1 or (
        fitting and _parsed(texts, fitting[0]).equals(_parsed(texts, fitting[1]))
    ):
        return str(fitting[0])
    fault = "could have the day or the month first" if fitting else "follow no one known pattern"
    raise ValueError(
        f"The dates in {name!r}, such as {first!r}, {fault}. "
        "Convert the column with pandas.to_datetime(column, format=...)."
    )
