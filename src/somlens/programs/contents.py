"""What the programs' files hold, as plain arrays and frames."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from somlens.support.cells import unique_names
from somlens.support.types import Floats


class StoredMap(NamedTuple):
    """A map as a file has it."""

    codebook: Floats
    """(rows, cols, D)."""
    names: Sequence[str] | None
    grid: str = "rect"
    wrap: str = "none"
    metric: str = "euclidean"
    """In the program's own words."""
    shifted: str | None = "odd"
    """The hex rows that lie half a unit to the right, counting from 0; None if not known."""
    scaling: tuple[Floats, ...] = ()
    """The center and the spread, if the file gives them."""


class StoredRows(NamedTuple):
    """Rows to be written beside a map."""

    values: Floats
    keys: Sequence[Any] | None
    """The rows' names, unless they are only numbered."""
    classes: Sequence[Any]
    codes: Sequence[int]
    """Each row's position in `classes`; -1 for none."""


def as_table(values: Floats, names: Sequence[str] | None, keys: Sequence[str] = ()) -> pd.DataFrame:
    """Frame the vectors, with their keys as the index; keys that count become numbers."""
    counts = all(re.fullmatch("0|[1-9][0-9]{0,17}", key) for key in keys)
    index = [int(key) if counts else key for key in keys] or None
    return pd.DataFrame(values, index=index, columns=unique_names(names) if names else None)


def add_column(frame: pd.DataFrame, name: str, values: Any, *, labels: bool = False) -> None:
    """Add a column that is no feature, and note that for `take_labels`."""
    name = unique_names([*map(str, frame.columns), name])[-1]
    frame[name] = values
    declared = frame.attrs.setdefault("somlens", {"skip": []})
    declared["skip"].append(name)
    if labels:
        declared["labels"] = name


def refuse_depth(shape: Sequence[int]) -> ValueError:
    """Word the refusal of a map with more than two dimensions."""
    return ValueError(
        f"It is a {len(shape)}-D map ({' × '.join(map(str, shape))} units). somlens draws and "
        "measures two-dimensional maps only, and slicing it would separate neighbouring units."
    )
