"""Whatever a user passes as data and labels, as pandas objects."""

import copy
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types
from pandas.api.types import is_list_like

from somlens._formats.read_table import read_table
from somlens._utils.checks import listing, require_memory, unknown, warn

from .shaped import as_dates, flatten, is_xarray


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
        fix = "Pass it as a memory-mapped array or a Dask collection, which are read in chunks."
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
        fix = " Of a scikit-learn data set, pass .frame or .data." if "data" in columns else ""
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
    """Return what the frame's source said of its columns: which to "skip", "labels" and "key"."""
    return dict(frame.attrs.get("somlens", {}))


def has_default_columns(frame: pd.DataFrame) -> bool:
    """Tell whether the columns are only numbered, as an array's are."""
    return bool(frame.columns.equals(pd.RangeIndex(frame.shape[1])))


def has_default_index(rows: pd.DataFrame | pd.Series) -> bool:
    """Tell whether the rows are only numbered."""
    return bool(rows.index.equals(pd.RangeIndex(len(rows))))


def take_labels(frame: pd.DataFrame, labels: Any) -> tuple[pd.Series | None, list[Any]]:
    """Return the labels as a categorical series, and the columns that are not features.

    The data files of SOM programs say which of their columns are no features and which holds the
    classes. `read_table` notes that in the frame's `attrs`, and it is honoured here.
    """
    roles = declared(frame)
    skip = [name for name in roles.get("skip", []) if name in frame.columns]
    if labels is None and roles.get("labels") in skip:
        labels = roles["labels"]
    if labels is None:
        return None, skip
    is_tuple_name = isinstance(labels, tuple) and labels in frame.columns.tolist()
    if not is_tuple_name and types.is_list_like(labels):
        return _categorical(_one_per_row(frame, labels)), skip
    names = column_names(frame)
    found = [at for at, name in enumerate(frame.columns) if labels in (name, names[at])]
    if not found and labels in frame.index.names:
        return _categorical(frame.index.get_level_values(labels).to_series(frame.index)), skip
    if not found:
        raise ValueError(unknown("label column", labels, list(frame.columns)))
    if len(found) > 1:
        raise ValueError(f"{len(found)} columns are named {labels!r}. Rename all but the labels.")
    column = frame.iloc[:, found[0]]
    return _categorical(column), list(dict.fromkeys([column.name, *skip]))


def ordered_like(labels: pd.Series | None, known: pd.Index | None) -> pd.Series | None:
    """Give labels the `known` classes if those cover them, since a class's place is its colour."""
    if labels is None or known is None:
        return labels
    own = labels.cat.categories
    covered = 0 < len(own) < len(known) and own.dtype == known.dtype and own.isin(known).all()
    return labels.cat.set_categories(known) if covered else labels


def _one_per_row(frame: pd.DataFrame, labels: Iterable[Any]) -> pd.Series:
    if isinstance(labels, Set):
        raise TypeError("labels must be in the order of the rows, and a set has no order.")
    if isinstance(labels, pd.Index | pd.api.extensions.ExtensionArray):
        labels = pd.Series(labels)
    table = as_frame(pd.Series(labels) if isinstance(labels, Mapping) else labels)
    if table.shape[1] > 1:
        raise ValueError(f"labels must hold one value per row, but its shape is {table.shape}.")
    column = table.iloc[:, 0] if table.shape[1] else pd.Series([], dtype=object)
    if has_own_index(labels):
        column = _aligned(column, frame)
    if len(column) != len(frame):
        raise ValueError(
            f"There are {len(column):,} labels for {len(frame):,} rows. "
            "Pass one label per row, or the name of one column."
        )
    return column.set_axis(frame.index).rename(column.name or "label")


def has_own_index(labels: Any) -> bool:
    """Tell whether labels name their rows, and are not merely in the rows' order."""
    if is_xarray(labels):
        return bool(labels.indexes)
    return isinstance(labels, pd.Series | pd.DataFrame | Mapping)


def _row_index(frame: pd.DataFrame, labels: pd.Index) -> pd.Index | None:
    """Return what labels with this index would name the rows by; None for an array's rows."""
    key = declared(frame).get("key")
    if key and has_default_index(frame) and set(key) <= set(frame.columns):
        # The rows came from xarray. Nameless numbers are left over from a frame, and are no key.
        is_key = labels.dtype.kind != "i" or labels.name in key
        return frame[key].set_index(key).index if is_key else None
    return None if has_default_index(frame) and has_default_columns(frame) else frame.index


def _aligned(labels: pd.Series, frame: pd.DataFrame) -> pd.Series:
    """Match by index as pandas does, or by position where one side has no index of its own."""
    own = labels.index if labels.index.nlevels > 1 else pd.Index(as_dates(labels.index))
    index = _row_index(frame, own)
    if index is None or own.equals(index):
        return labels
    if own.is_unique and ((places := own.get_indexer(index)) >= 0).all():
        return labels.iloc[places]
    if index.equals(pd.RangeIndex(len(index))) or has_default_index(labels):
        return labels
    problem = "The labels' index does not match the data's"
    if index is frame.index:
        raise ValueError(f"{problem}. To pair them by position, pass labels.to_numpy().")
    warn(f"{problem}, so they are paired by position. If that is right, pass labels.to_numpy().")
    return labels


def _in_plain_type(labels: pd.Series) -> pd.Series:
    """Undo the types that a categorical cannot be made of, or in which NaN is not missing."""
    dtype = labels.dtype
    if isinstance(dtype, pd.SparseDtype):
        return labels.sparse.to_dense()
    if isinstance(dtype, pd.ArrowDtype) and hasattr(dtype.pyarrow_dtype, "index_type"):
        decoded = labels.array.__arrow_array__().to_pandas()  # a dictionary, as a categorical
        return pd.Series(decoded.array, labels.index, name=labels.name)
    if dtype.kind == "f" and not isinstance(dtype, np.dtype):
        numbers = labels.to_numpy(dtype.numpy_dtype, na_value=np.nan)
        return pd.Series(numbers, labels.index, name=labels.name)
    return labels.astype(np.float32) if dtype == np.float16 else labels


def _categorical(labels: pd.Series) -> pd.Series:
    labels = _in_plain_type(labels)
    if isinstance(labels.dtype, pd.CategoricalDtype):
        return labels if labels.notna().any() else labels.cat.remove_unused_categories()
    if labels.dtype == object and types.infer_dtype(labels).startswith("mixed"):
        labels = labels.map(str, na_action="ignore")
    labels = labels.astype("category")
    classes = labels.cat.categories
    # One missing label turns whole numbers into floats, which a legend would show as 1.0.
    if classes.dtype.kind == "f" and ((abs(classes) < 2**53) & (classes % 1 == 0)).all():
        return labels.cat.rename_categories(classes.to_numpy().astype(np.int64))
    return labels
