"""What the rows on each unit say in the columns that the map was not trained on."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_complex_dtype, is_numeric_dtype

from somlens.core import Som, labelled, placed
from somlens.support.checks import unknown
from somlens.support.types import Floats


def column_means(som: Som, column: Any) -> Floats:
    """Return the mean of a column over each unit's rows, (M,); NaN where there is no value.

    Parameters
    ----------
    column : name or sequence
        A numeric column of the map's data, whether trained on or not, or one number per row in
        the data's order. True and False give a share. Missing and infinite values are skipped.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 3), [[0.0], [5.0], [9.0]]).with_data([[0.0], [1.0], [9.0]])
    >>> column_means(som, [10, 20, 70])
    array([15., nan, 70.])
    """
    units, size = placed(som).units, som.lattice.size
    by_name = np.ndim(column) == 0 or (isinstance(column, tuple) and column in _frame(som).columns)
    if not by_name and np.shape(column) != units.shape:
        raise ValueError(
            f"column must be a column's name or one number for each of the {len(units):,} rows, "
            f"not an array of shape {np.shape(column)}. {placed(som).sample_note}".strip()
        )
    values = _numbers(named_column(som, column) if by_name else pd.Series(column, name="column"))
    known = (units >= 0) & np.isfinite(values)
    sums = np.bincount(units[known], values[known], size)
    counts = np.bincount(units[known], minlength=size)
    means: Floats = np.divide(sums, counts, out=np.full(size, np.nan), where=counts > 0)
    return means


def _frame(som: Som) -> pd.DataFrame:
    return placed(som).rows.frame


def column_names(som: Som, *, numeric: bool = False) -> list[str]:
    """Return the names of the data's columns as text, or those of its numeric ones."""
    kinds = _frame(som).dtypes.items()
    return [str(name) for name, kind in kinds if not numeric or _is_real(kind)]


def named_column(som: Som, name: object) -> pd.Series:
    """Return a column of the data by its name, or by that name as text."""
    names = column_names(som)
    if str(name) not in names:
        raise ValueError(unknown("column", name, names))
    return _frame(som).iloc[:, names.index(str(name))]


def _is_real(dtype: Any) -> bool:
    return bool(is_numeric_dtype(dtype) and not is_complex_dtype(dtype))


def _numbers(column: pd.Series) -> Floats:
    if not _is_real(column.dtype):
        column = column.astype(object).convert_dtypes()
    if not _is_real(column.dtype):
        raise ValueError(
            f"{column.name!r} does not hold numbers, so it has no mean. Convert it with "
            "pandas.to_numeric, or pass it as labels=... to see it as classes."
        )
    values: Floats = column.to_numpy(dtype=float, na_value=np.nan)
    return values


def majority_labels(som: Som) -> pd.Series:
    """Return each unit's most frequent class, missing where it has no labelled row.

    A tie goes to the class that comes first among the labels' categories.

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
