"""Whatever a user passes as data, as a pandas frame."""

import copy
import os
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from somlens.support.checks import listing, require_memory

from .reading import read_table
from .shaped import flatten


def as_frame(data: Any, missing_words: Sequence[str] = ()) -> pd.DataFrame:
    """Return the rows as a frame that later changes to `data` do not reach.

    A memory-mapped array is the exception: it may not fit in memory, so it is not copied.
    """
    if isinstance(data, str | os.PathLike):
        return read_table(data, na_values=missing_words)
    flat, heading = flatten(list(data) if isinstance(data, Iterator) else data)
    return heading.put_on(_from_flat(flat))


def _from_flat(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(data).copy()
        frame.attrs = copy.deepcopy(data.attrs)
        return frame
    library = type(data).__module__.partition(".")[0]
    if library == "polars":
        return _from_polars(data)
    if hasattr(data, "data_vars") and len(data.dims) > 1:
        raise TypeError(
            f"An xarray Dataset holds several arrays: {listing(data.data_vars)}. Pass one of them, "
            "as data[name], or several as data[names].to_dataarray().transpose('time', ...)."
        )
    if hasattr(data, "to_pandas"):
        return as_frame(data.to_pandas())
    if library == "dask":
        return as_frame(data.compute())
    if hasattr(data, "toarray"):
        task = f"A sparse matrix of shape {data.shape}, made dense,"
        require_memory(8.0 * np.prod(data.shape, dtype=float), task, "Reduce its columns first.")
        return _from_array(data.toarray())
    if isinstance(data, Mapping):
        return _from_columns(data)
    if isinstance(data, list | tuple | range):
        return _from_rows(list(data))
    if hasattr(data, "__array__"):
        return _from_array(np.asanyarray(data))
    raise TypeError(
        "data must be an array, a pandas or Polars frame, or the path of a table, "
        f"not {type(data).__name__}. For another library's map, use somlens.from_model."
    )


def _from_array(array: np.ndarray[Any, Any]) -> pd.DataFrame:
    if array.ndim not in (1, 2):
        raise ValueError(f"data must have rows and features, but its shape is {array.shape}.")
    if array.dtype.names or isinstance(array, np.ma.MaskedArray):
        return pd.DataFrame(array).copy()
    if not isinstance(array, np.memmap):
        fix = "Pass it as a memory-mapped array or a Dask collection, which are read in parts."
        require_memory(array.nbytes, f"Copying an array of shape {array.shape}", fix)
        array = np.array(array, dtype=array.dtype.newbyteorder("="), order="C")
    frame = pd.DataFrame(array, copy=False)
    return frame.infer_objects() if array.dtype == object else frame


def _from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    if columns and not any(map(is_list_like, columns.values())):
        return _from_rows([dict(columns)])
    try:
        return pd.DataFrame(dict(columns)).copy()
    except ValueError as error:
        fix = " Of a scikit-learn data set, pass .frame or .data." * ("data" in columns)
        raise ValueError(f"A dict must hold columns of one length ({error}).{fix}") from None


def _from_rows(rows: list[Any]) -> pd.DataFrame:
    if rows and not isinstance(rows[0], Mapping):
        # pandas would fill a short row with missing values.
        sizes = [len(row) if isinstance(row, Sized) and type(row) is not str else 1 for row in rows]
        for number, size in enumerate(sizes):
            if size != sizes[0]:
                raise ValueError(
                    f"Every row needs the same length, but row 0 has {sizes[0]} values and row "
                    f"{number} has {size}. Write None or NaN for a missing value."
                )
    return pd.DataFrame(rows).copy()


def _from_polars(data: Any) -> pd.DataFrame:
    """Convert column by column, because Polars' own `to_pandas` needs pyarrow."""
    table = data.collect() if hasattr(data, "collect") else data
    table = table.to_frame() if hasattr(table, "to_frame") else table
    return pd.DataFrame({column.name: _from_polars_column(column) for column in table}, copy=True)


def _from_polars_column(column: Any) -> Any:
    kind = column.dtype.base_type().__name__
    if kind == "Enum":
        return pd.Categorical(column.to_list(), categories=list(column.dtype.categories))
    if kind == "Categorical":
        return pd.Categorical(column.to_list())
    if column.dtype.is_nested():
        return pd.Series(column.to_list(), dtype=object)
    if zone := getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(zone)
    return column.to_numpy()


def column_names(frame: pd.DataFrame) -> list[str]:
    """Return the columns' names as text; the levels of a MultiIndex are joined by blanks."""
    return [
        " ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name)
        for name in frame.columns.tolist()
    ]


def declared(frame: pd.DataFrame) -> dict[str, Any]:
    """Return what the frame's file said: the columns to "skip", and the one with the "labels"."""
    return dict(frame.attrs.get("somlens", {}))


def has_default_columns(frame: pd.DataFrame) -> bool:
    """Tell whether the columns are only numbered, as an array's are."""
    return bool(frame.columns.equals(pd.RangeIndex(frame.shape[1])))


def has_default_index(rows: pd.DataFrame | pd.Series) -> bool:
    """Tell whether the rows are only numbered."""
    return bool(rows.index.equals(pd.RangeIndex(len(rows))))
