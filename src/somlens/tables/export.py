"""Rows as a CSV file that a spreadsheet opens safely."""

import re
from numbers import Number
from typing import Any

import pandas as pd
from pandas.api import types

from .inputs import column_names, has_default_index

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def to_csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return a frame as CSV, in UTF-8 with the byte-order mark that Excel needs.

    The index is written unless it only counts the rows. Text that a spreadsheet would run as a
    formula gets a leading apostrophe.
    """
    names = column_names(frame)
    columns = [frame.iloc[:, position] for position in range(len(names))]
    if not has_default_index(frame) or frame.index.name is not None:
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        names = ["" if level.name is None else str(level.name) for level in levels] + names
        columns = [pd.Series(level) for level in levels] + columns
    table = pd.DataFrame(dict(enumerate(map(_defused_column, columns))))
    header = [_defused(name) for name in names]
    text: str = table.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode("utf-8-sig", errors="replace")


def _defused_column(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if types.is_numeric_dtype(column.dtype) or types.is_datetime64_any_dtype(column.dtype):
        return column
    return pd.Series([_defused(cell) for cell in column], dtype=object)


def _defused(cell: Any) -> Any:
    if isinstance(cell, Number):
        return cell
    text = str(cell)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else cell
