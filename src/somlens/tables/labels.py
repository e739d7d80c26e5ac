"""The classes of a table's rows."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from somlens.support.checks import unknown

from .inputs import as_frame, column_names, declared, has_default_columns, has_default_index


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
    is_indexed = isinstance(labels, pd.Series | pd.DataFrame | Mapping)
    table = as_frame(pd.Series(labels) if isinstance(labels, Mapping) else labels)
    if table.shape[1] > 1:
        raise ValueError(f"labels must hold one value per row, but its shape is {table.shape}.")
    column = table.iloc[:, 0] if table.shape[1] else pd.Series([], dtype=object)
    if is_indexed and not column.index.equals(frame.index):
        column = _aligned(column, frame)
    if len(column) != len(frame):
        raise ValueError(
            f"There are {len(column):,} labels for {len(frame):,} rows. "
            "Pass one label per row, or the name of one column."
        )
    return column.set_axis(frame.index).rename(column.name or "label")


def _aligned(labels: pd.Series, frame: pd.DataFrame) -> pd.Series:
    """Match by index as pandas does, or by position where one side has no index of its own."""
    if has_default_index(frame) and has_default_columns(frame):
        return labels
    if labels.index.is_unique and (labels.index.get_indexer(frame.index) >= 0).all():
        return labels.reindex(frame.index)
    if has_default_index(frame) or has_default_index(labels):
        return labels
    raise ValueError(
        "The labels' index does not match the data's. "
        "To pair them by position, pass labels.to_numpy()."
    )


def _categorical(labels: pd.Series) -> pd.Series:
    if isinstance(labels.dtype, pd.CategoricalDtype):
        return labels if labels.notna().any() else labels.cat.remove_unused_categories()
    if labels.dtype == object and types.infer_dtype(labels).startswith("mixed"):
        labels = labels.map(str, na_action="ignore")
    labels = labels.astype("category")
    classes = labels.cat.categories
    # One missing label turns whole numbers into floats, which a legend would show as 1.0.
    if classes.dtype.kind == "f" and all(abs(it) < 2**53 and it % 1 == 0 for it in classes):
        return labels.cat.rename_categories(classes.to_numpy().astype(np.int64))
    return labels
