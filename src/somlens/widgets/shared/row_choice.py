"""Which of a map's rows a user means."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_list_like

from somlens.core import Som
from somlens.support.lazy import gathered
from somlens.support.types import Bools, Ints
from somlens.tables.inputs import has_default_index


def units_of_rows(som: Som, rows: Any) -> Ints:
    """Return the units of rows that are given as a mask, as index labels, or as a frame."""
    homes, rows = gathered(som.assignments["unit"]), gathered(rows)
    index = homes.index
    if isinstance(rows, pd.DataFrame):
        mask = _labelled(index, rows.index)
        if not index.is_unique:
            mask[mask] = _among(gathered(som.data)[mask], rows)
    else:
        given = rows if isinstance(rows, pd.Series) else pd.Index(_listed(rows))
        mask = (_aligned if infer_dtype(given) == "boolean" else _labelled)(index, given)
    units = homes.to_numpy()[mask]
    return np.unique(units[units >= 0])


def _listed(rows: Any) -> Any:
    return rows if is_list_like(rows) else [rows]


def _labelled(index: pd.Index, labels: pd.Index | pd.Series) -> Bools:
    wanted = pd.Index(labels) if isinstance(labels, pd.Series) else labels
    if len(strangers := wanted[~wanted.isin(index)]):
        raise ValueError(
            f"The map has no row {strangers.tolist()[0]!r}. "
            f"Give labels from its data's index, or a mask of {len(index):,} booleans."
        )
    return np.array(index.isin(wanted))


def _aligned(index: pd.Index, mask: pd.Index | pd.Series) -> Bools:
    """Match a series by its index, as pandas does, and anything else by position."""
    truths: Bools = pd.array(mask, dtype="boolean").to_numpy(bool, na_value=False)
    if isinstance(mask, pd.Series) and not mask.index.equals(index):
        if index.is_unique and mask.index.isin(index).all():
            return _labelled(index, mask.index[truths])
        if not (has_default_index(mask) or has_default_index(index.to_series())):
            raise ValueError(
                "The mask's index does not match that of the map's rows, or their labels repeat. "
                "To pair them by position, pass mask.to_numpy()."
            )
    if len(truths) != len(index):
        raise ValueError(f"The mask has {len(truths):,} booleans for {len(index):,} rows.")
    return truths


def _among(candidates: pd.DataFrame, rows: pd.DataFrame) -> Bools:
    """Tell rows of one label apart by their content."""
    shared = candidates.columns.intersection(rows.columns)
    mine, theirs = (pd.util.hash_pandas_object(it[shared].map(str)) for it in (candidates, rows))
    return np.isin(mine, theirs)
