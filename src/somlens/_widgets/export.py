"""The files that a view hands out: figures, and rows that a spreadsheet opens safely."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api import types

from somlens._cluster.clustering import Clustering
from somlens._core import Placement, Som, placement_of
from somlens._tables.inputs import column_names, has_default_index
from somlens._utils.arrays import Ints, gathered
from somlens._utils.checks import require_memory

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BYTES_PER_CELL = 60  # a Python string for each cell while the file is written
# Spreadsheets also take the full-width forms of = + - @ for the start of a formula.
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


def figure_bytes(figure: "Figure", kind: str, *, dpi: int = 300) -> bytes:
    """Return a figure as a "png", "svg" or "pdf" file."""
    from somlens._plotting.figure import export  # matplotlib is slow to import

    return export(figure, kind, dpi=dpi)


def rows_csv(som: Som, clustering: Clustering | None, units: Sequence[int] | None) -> bytes:
    """Return the rows on `units`, or all, with their place on the map and their cluster."""
    placement = placement_of(som)
    size = placement.rows.count if units is None else int(placement.hits[list(units)].sum())
    cells = size * (placement.rows.frame.shape[1] + 5)
    require_memory(_BYTES_PER_CELL * cells, "This CSV file", "Write selected_rows in chunks.")
    labels = None if clustering is None else clustering.units
    numbers = {} if clustering is None else dict(clustering.numbers)
    question = partial(_with_places, som.lattice.cols, labels, numbers, units)
    return to_csv_bytes(gathered(placement.ask(question)))


def _with_places(
    cols: int,
    clusters: Ints | None,
    numbers: Mapping[str, int],
    units: Sequence[int] | None,
    placement: Placement,
) -> pd.DataFrame:
    frame, labels = placement.rows.frame, placement.rows.labels
    added = placement.all_assignments(cols)
    if clusters is not None and numbers:
        # Unit -1 finds the appended -1.
        added["cluster"] = np.append(clusters, -1)[added["unit"]]
        added["cluster_name"] = added["cluster"].map({n: name for name, n in numbers.items()})
    if labels is not None and labels.name not in frame.columns:
        added.insert(0, "label", labels.array)
    # The user's own columns are never overwritten, not even those of an earlier export.
    prefix = "som_"
    while added.add_prefix(prefix).columns.isin(frame.columns).any():
        prefix = f"new_{prefix}"
    table = pd.concat([frame, added.add_prefix(prefix)], axis=1)
    return table if units is None else table[np.isin(placement.units, units)]
