"""What the rows on each unit say in the columns that the map was not trained on."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_complex_dtype, is_numeric_dtype

from somlens.analysis.rows.dates import date_reader, holds_dates
from somlens.core import Rows, Som, labelled, placed
from somlens.support.checks import unknown
from somlens.support.types import Floats

_EPOCH, _SECOND = np.datetime64(0, "s"), np.timedelta64(1, "s")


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
    units, columns = placed(som).units, placed(som).rows.frame.columns
    by_name = np.ndim(column) == 0 or (isinstance(column, tuple) and column in columns)
    if not by_name and np.shape(column) != units.shape:
        raise ValueError(
            f"column must be a column's name or one number for each of the {len(units):,} rows, "
            f"not an array of shape {np.shape(column)}. {placed(som).sample_note}".strip()
        )
    values = named_column(som, column) if by_name else pd.Series(column, name="column")
    if not holds_dates(values):
        return _unit_means(som, _numbers(values))
    seconds = (date_reader(values)(values).to_numpy("datetime64[s]") - _EPOCH) / _SECOND
    means: NDArray[Any] = _EPOCH + np.rint(_unit_means(som, seconds)) * _SECOND
    return means


def _unit_means(som: Som, values: Floats) -> Floats:
    units, size = placed(som).units, som.lattice.size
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
    columns = [str(it) for it in rows.frame.columns.tolist()]
    if str(name) in columns:
        return rows.frame.iloc[:, columns.index(str(name))]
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
    rows = placed(som).rows
    dates = [name for name in _beside(rows) if holds_dates(column_of(rows, name))]
    columns = [
        str(name)
        for at, (name, kind) in enumerate(rows.frame.dtypes.items())
        if not averaged or _is_real(kind) or holds_dates(rows.frame.iloc[:, at])
    ]
    return list(dict.fromkeys(dates + columns))


def named_column(som: Som, name: object) -> pd.Series:
    """Return a column of the map's data by its name, or by that name as text."""
    return column_of(placed(som).rows, name)


def _is_real(dtype: Any) -> bool:
    return bool(is_numeric_dtype(dtype) and not is_complex_dtype(dtype))


def _numbers(column: pd.Series) -> Floats:
    if not _is_real(column.dtype):
        column = column.astype(object).convert_dtypes()
    if not _is_real(column.dtype):
        raise ValueError(
            f"{column.name!r} does not hold numbers or dates, so it has no mean. Convert it "
            "with pandas.to_numeric, or count its categories with analysis.group_hits."
        )
    values: Floats = column.to_numpy(dtype=float, na_value=np.nan)
    return values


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
