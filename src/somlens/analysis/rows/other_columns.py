"""The columns that were kept with the rows but not trained on, as numbers or categories."""

from typing import Any, NamedTuple

import pandas as pd
from numpy.typing import NDArray

from somlens.core import Som, cached, untrained_of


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
