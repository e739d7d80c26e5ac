"""The columns that were kept with the rows but not trained on, as numbers or categories."""

from typing import Any, NamedTuple

import pandas as pd
from numpy.typing import NDArray

from somlens.core import Som, cached, placed, space_of
from somlens.tables.columns import as_codes, as_numbers, categories_of, is_real, kind_of
from somlens.tables.inputs import column_names


class Column(NamedTuple):
    """A float for each row, or if there are `categories` a position among them, -1 for none."""

    name: str
    cells: NDArray[Any]
    categories: tuple[str, ...] = ()


@cached
def other_columns(som: Som) -> list[Column]:
    """Return those that can describe a group: no labels, identifiers, dates or free text."""
    rows = placed(som).rows
    passed = {*space_of(som).coding.columns}
    label = None if rows.labels is None else rows.labels.name
    found = []
    for at, name in enumerate(column_names(rows.frame)):
        if name in passed or rows.frame.columns[at] == label:
            continue
        passed.add(name)
        column = rows.frame.iloc[:, at]
        kind = kind_of(column)
        if kind == "categories":
            categories = categories_of(column)
            found.append(Column(name, as_codes(column, name, categories), categories))
        elif kind == "numbers" and not _counts_rows(column):
            try:
                found.append(Column(name, as_numbers(column, name).copy()))
            except ValueError:
                continue  # Stray words in a column that nobody asked to train on are no error.
    return found


def _counts_rows(column: pd.Series) -> bool:
    """Tell whether a column numbers the rows: whole, all different, and with few gaps."""
    if not is_real(column.dtype) or column.dtype.kind == "f" or len(column) < 20:
        return False
    return bool(int(column.max()) - int(column.min()) < 2 * len(column) and column.is_unique)
