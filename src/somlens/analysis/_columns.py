"""What the columns that were not trained on say: of each row, and on each unit."""

import re
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_complex_dtype, is_numeric_dtype
from pandas.tseries.api import guess_datetime_format

from somlens._core import Rows, Som, cached, has_rows, labelled, placement_of, untrained_of
from somlens._formats.cells import is_date, is_missing, tidy
from somlens._tables.roles import is_telling
from somlens._utils.arrays import Floats
from somlens._utils.checks import unknown

from ._unit_sets import takes_map

DateReader: TypeAlias = Callable[[pd.Series], pd.DatetimeIndex]

PERIODS = ("season", "month", "year")
_SEASONS = ["DJF", "MAM", "JJA", "SON"]
_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_DATES_CHECKED = 50  # so many values tell dates from other text
_TIME = re.compile(r"[T, ]+\d{1,2}:\d\d.*")

_EPOCH, _SECOND = np.datetime64(0, "s"), np.timedelta64(1, "s")

_NAMES_CHECKED = 2_000  # evenly spaced rows, which tell names from categories
_LONGEST_NAME = 60  # anything longer is free text
_DISTINCT = 0.8  # the share of names that must differ; a few may be shared


def holds_dates(column: pd.Series) -> bool:
    """Tell from its type, or from its first values, whether a column holds dates."""
    if column.dtype.kind != "O":
        return bool(column.dtype.kind == "M")
    values = column.iloc[: 100 * _DATES_CHECKED].dropna().iloc[:_DATES_CHECKED].tolist()
    found = [_is_date(value) for value in values if not is_missing(tidy(value))]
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
    texts = [
        tidy(value) for value in values if isinstance(value, str) and not is_missing(tidy(value))
    ]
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
    is_text = np.array([isinstance(value, str) for value in values], dtype=bool)
    dates = np.full(len(values) + 1, "NaT", dtype="datetime64[s]")
    if is_text.any():
        dates[:-1][is_text] = _parsed([tidy(text) for text in distinct[is_text]], pattern)
    dates[:-1][~is_text] = [_day_of(date) for date in distinct[~is_text]]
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
        guesses = [guess_datetime_format(first, dayfirst=way) for way in (False, True)]
    patterns = [guess.split("%H")[0].split("%I")[0].rstrip(" T,") for guess in guesses if guess]
    # Nobody writes the year, then the day; and those who use dots put the day first.
    patterns = [way for way in patterns if not way.startswith(("%Y-%d", "%Y/%d", "%Y.%d", "%m."))]
    fitting = [way for way in dict.fromkeys(patterns) if _parsed(texts, way).notna().all()]
    if len(fitting) == 1 or (
        fitting and _parsed(texts, fitting[0]).equals(_parsed(texts, fitting[1]))
    ):
        return str(fitting[0])
    fault = "could have the day or the month first" if fitting else "follow no one known pattern"
    raise ValueError(
        f"The dates in {name!r}, such as {first!r}, {fault}. "
        "Convert the column with pandas.to_datetime(column, format=...)."
    )


@takes_map
def column_means(som: Som, column: Any) -> NDArray[Any]:
    """Return the mean of a column over each unit's rows.

    Parameters
    ----------
    som : Som
    column : name or sequence
        A column of numbers or dates in the map's data or its index, whether trained on or not,
        or one value per row in the data's order. True and False give a share. Missing and
        infinite values are skipped.

    Returns
    -------
    array of shape (units,)
        Floats, with NaN where a unit has no value; for dates, datetime64 with NaT.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 3), [[0.0], [5.0], [9.0]]).with_data([[0.0], [1.0], [9.0]])
    >>> column_means(som, [10, 20, 70])
    array([15., nan, 70.])
    """
    units, columns = placement_of(som).units, placement_of(som).rows.frame.columns
    by_name = np.ndim(column) == 0 or (isinstance(column, tuple) and column in columns)
    if not by_name and np.shape(column) != units.shape:
        raise ValueError(
            f"column must be a column's name or one number for each of the {len(units):,} rows, "
            f"not an array of shape {np.shape(column)}. {placement_of(som).sample_note}".strip()
        )
    values = named_column(som, column) if by_name else pd.Series(column, name="column")
    if not holds_dates(values):
        return unit_means(som, as_floats(values))
    seconds = (date_reader(values)(values).to_numpy("datetime64[s]") - _EPOCH) / _SECOND
    means: NDArray[Any] = _EPOCH + np.rint(unit_means(som, seconds)) * _SECOND
    return means


def unit_means(som: Som, values: Floats) -> Floats:
    """Return the mean of a number per row on each unit; NaN where there is none."""
    units, size = placement_of(som).units, som.lattice.size
    known = (units >= 0) & np.isfinite(values)
    sums = np.bincount(units[known], values[known], size)
    counts = np.bincount(units[known], minlength=size)
    means: Floats = np.divide(sums, counts, out=np.full(size, np.nan), where=counts > 0)
    return means


def names_in(rows: Rows) -> list[str]:
    """Return, as text, the names of the rows' labels, of their index, and of their columns."""
    return list(dict.fromkeys([*_beside(rows), *map(str, rows.frame.columns.tolist())]))


def column_of(rows: Rows, name: object) -> pd.Series:
    """Return one of `names_in`. A column goes before an index or labels of the same name."""
    columns = [str(label) for label in rows.frame.columns.tolist()]
    if str(name) in columns:
        return rows.frame.iloc[:, columns.index(str(name))]
    if rows.sparse is not None and (values := rows.sparse.column(str(name))) is not None:
        return pd.Series(values, rows.frame.index, name=str(name))
    if str(name) not in (beside := _beside(rows)):
        raise ValueError(unknown("column", name, names_in(rows)))
    return pd.Series(beside[str(name)].array, rows.frame.index, name=str(name))


def _beside(rows: Rows) -> dict[str, pd.Index | pd.Series]:
    """Return what is known of each row outside its columns."""
    index = rows.frame.index
    found = {} if rows.labels is None else {str(rows.labels.name): rows.labels}
    for level, name in enumerate(index.names):
        if name is not None or index.dtype.kind not in "iu":
            unnamed = "index" if index.nlevels == 1 else f"level_{level}"
            found[unnamed if name is None else str(name)] = index.get_level_values(level)
    return found


def column_names(som: Som, *, averaged: bool = False) -> list[str]:
    """Return the names of the data's columns and its dates, or only those that have a mean."""
    rows = placement_of(som).rows
    dates = [name for name in _beside(rows) if holds_dates(column_of(rows, name))]
    columns = [
        str(name)
        for at, (name, kind) in enumerate(rows.frame.dtypes.items())
        if not averaged or _is_real(kind) or holds_dates(rows.frame.iloc[:, at])
    ]
    return list(dict.fromkeys(dates + columns))


def named_column(som: Som, name: object) -> pd.Series:
    """Return a column of the map's data by its name, or by that name as text."""
    return column_of(placement_of(som).rows, name)


def _is_real(dtype: Any) -> bool:
    return bool(is_numeric_dtype(dtype) and not is_complex_dtype(dtype))


def as_floats(column: pd.Series) -> Floats:
    """Return a column of numbers, or of True and False, with NaN for what is missing."""
    if not _is_real(column.dtype):
        column = column.astype(object).convert_dtypes()
    if not _is_real(column.dtype):
        raise ValueError(
            f"{column.name!r} does not hold numbers or dates, so it has no mean. Convert it "
            "with pandas.to_numeric, or count its categories with analysis.group_hits."
        )
    values: Floats = column.to_numpy(dtype=float, na_value=np.nan)
    return values


@takes_map
def majority_labels(som: Som) -> pd.Series:
    """Return each unit's most frequent class, missing where it has no labelled row.

    A tie goes to the class that comes first among the labels' categories.

    Parameters
    ----------
    som : Som
        A map whose rows have labels.

    Returns
    -------
    Series
        Categorical, with an entry per unit.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 3), [[0], [5], [9]])
    >>> majority_labels(som.with_data([[0], [1], [2], [9]], labels=list("abba"))).tolist()
    ['b', nan, 'a']
    """
    placement = labelled(som)
    counts = placement.class_hits.tocoo()
    order = np.lexsort([counts.col, -counts.data, counts.row])
    units, first = np.unique(counts.row[order], return_index=True)
    codes = np.full(som.lattice.size, -1)
    codes[units] = counts.col[order[first]]
    classes = pd.Categorical.from_codes(codes, placement.classes)
    return pd.Series(classes, name="label").rename_axis("unit")


@cached
def name_columns(som: Som) -> list[str]:
    """Return what could name the rows, the likeliest first: short texts that differ, then dates."""
    if not has_rows(som):
        return []
    rows, trained = placement_of(som).rows, set(som.feature_names)
    texts: list[Any] = []
    dates: list[str] = []
    numbers: list[str] = []
    for name in (name for name in names_in(rows) if name not in trained):
        column = column_of(rows, name)
        column = column.iloc[:: max(1, len(column) // _NAMES_CHECKED)].dropna()
        if column.dtype.kind not in "OMiu" or column.empty:
            continue
        if column.dtype.kind in "iu" and not (is_telling(name) or name in rows.frame.index.names):
            continue
        written = column.astype(str)
        if (
            written.nunique() < _DISTINCT * len(column)
            or written.str.len().median() > _LONGEST_NAME
        ):
            continue
        kind = dates if holds_dates(column) else numbers if column.dtype.kind in "iu" else texts
        kind.append(name)
    # "Country" reads better than "C-0017".
    texts.sort(
        key=lambda name: column_of(rows, name).iloc[:20].astype(str).str.contains(r"\d").all()
    )
    return texts + dates + numbers


def row_names(som: Som, column: str | int | None = None) -> pd.Series:
    """Return each row's name as text, in the order of the map's rows; "" where it has none.

    The default is the first of `name_columns`, or else the index.
    """
    rows = placement_of(som).rows
    column = next(iter(name_columns(som)), None) if column is None else column
    values = rows.frame.index.to_series() if column is None else column_of(rows, column)
    codes, distinct = pd.factorize(values)
    if distinct.dtype.kind == "M":
        is_daily = (distinct == distinct.normalize()).all()
        distinct = distinct.strftime("%Y-%m-%d" if is_daily else "%Y-%m-%d %H:%M")
    texts = [" ".join(tidy(value).split()) for value in distinct.tolist()]
    return pd.Series(pd.array([*texts, ""], dtype=object)[codes], rows.frame.index, name=column)


class Column(NamedTuple):
    """A float for each row, or if there are `categories` a position among them, -1 for none."""

    name: str
    cells: NDArray[Any]
    categories: tuple[str, ...] = ()


@cached
def other_columns(som: Som) -> list[Column]:
    """Return those that can describe a group: no labels, identifiers, dates or free text."""
    found = []
    for name, column in untrained_of(som).items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes = column.cat.codes.to_numpy(dtype=int)
            found.append(Column(name, codes, tuple(column.cat.categories)))
        elif column.dtype.kind == "f" and not _counts_rows(column):
            found.append(Column(name, column.to_numpy(copy=True)))
    return found


def _counts_rows(column: pd.Series) -> bool:
    """Tell whether a column numbers the rows: whole, all different, and with few gaps."""
    if len(column) < 20 or not (column % 1 == 0).all():
        return False
    return bool(column.max() - column.min() < 2 * len(column) and column.is_unique)
