"""What the rows are called."""

from typing import Any

import pandas as pd

from somlens.analysis.surfaces.column_values import column_of, names_in
from somlens.core import Som, cached, has_rows, placed
from somlens.support.cells import tidy
from somlens.tables.columns import is_telling

from .dates import holds_dates

_GLANCE = 2_000
_LONGEST_NAME = 60
_DISTINCT = 0.8


@cached
def name_columns(som: Som) -> list[str]:
    """Return what could name the rows, the likeliest first: short texts that differ, then dates."""
    if not has_rows(som):
        return []
    rows, trained = placed(som).rows, set(som.feature_names)
    texts: list[Any] = []
    dates: list[str] = []
    numbers: list[str] = []
    for name in (it for it in names_in(rows) if it not in trained):
        column = column_of(rows, name)
        column = column.iloc[:: max(1, len(column) // _GLANCE)].dropna()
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
    texts.sort(key=lambda it: column_of(rows, it).iloc[:20].astype(str).str.contains(r"\d").all())
    return texts + dates + numbers


def row_names(som: Som, column: str | int | None = None) -> pd.Series:
    """Return each row's name as text, in the order of `placed(som).rows`; "" where it has none.

    The default is the first of `name_columns`, or else the index.
    """
    rows = placed(som).rows
    column = next(iter(name_columns(som)), None) if column is None else column
    values = rows.frame.index.to_series() if column is None else column_of(rows, column)
    codes, distinct = pd.factorize(values)
    if distinct.dtype.kind == "M":
        is_daily = (distinct == distinct.normalize()).all()
        distinct = distinct.strftime("%Y-%m-%d" if is_daily else "%Y-%m-%d %H:%M")
    texts = [" ".join(tidy(it).split()) for it in distinct.tolist()]
    return pd.Series(pd.array([*texts, ""], dtype=object)[codes], rows.frame.index, name=column)
