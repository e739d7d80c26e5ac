"""A `Som` to and from what other programs' files hold.

Codebook and rows are written scaled, so that the other program finds the same best units. A
comment records what the format has no place for, and `load` and `read_table` honour it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from somlens._core import FeatureSpace, Lattice, Rows, Som, assemble
from somlens._formats import programs
from somlens._formats.cells import unique_names
from somlens._formats.programs import Listing, StoredMap, StoredRows
from somlens._search.metrics import METRICS, unit_length
from somlens._tables.coding import Coding
from somlens._tables.inputs import has_default_index
from somlens._utils.arrays import Floats
from somlens._utils.checks import one_of, warn

from .map_file import MALFORMED, describe, read_space

_METRICS = {"euc|l2": "euclidean", "^man|manhattan|l1|norm-1$": "manhattan", "cos": "cosine"}


@dataclass(frozen=True, eq=False)
class Foreign:
    """The parts of another program's map."""

    codebook: Floats
    """(rows, cols, D)."""
    space: FeatureSpace | None = None
    grid: str = "rect"
    wrap: str = "none"
    metric: str = "euclidean"
    """In the program's own words."""
    shifted: str | None = "odd"
    """The hex rows that lie half a unit to the right, counting from 0; None if not known."""

    def build(self) -> Som:
        """Return the map, with every unit beside the same units as before."""
        rows, cols, size = self.codebook.shape
        lattice = Lattice(rows, cols, grid=self.grid, wrap=self.wrap)
        # Mirroring turns even rows to the right into odd rows to the right, on a torus too.
        mirror = self.grid == "hex" and self.shifted == "even"
        codebook = self.codebook[:, ::-1] if mirror else self.codebook
        som = assemble(lattice, codebook, self.space or space_for(size), _metric(self.metric))
        if self.grid == "hex" and self.shifted is None and _even_rows_fit_better(som):
            warn(
                "The file does not say which hex rows are shifted right. Odd ones were assumed, "
                "but the prototypes fit better with even ones, as somoclu draws them. Pass "
                "shifted='even' or shifted='odd'."
            )
        return som


def space_for(size: int, names: Sequence[Any] | None = None, *scaling: Any) -> FeatureSpace:
    """Return numeric features, perhaps with a center and a spread.

    The user's own table may well name them otherwise, so it can be matched by position.
    """
    names = None if names is None else unique_names(map(str, names))
    coding = replace(Coding.numeric(size, names), named=False)
    return FeatureSpace(coding, *scaling) if scaling else FeatureSpace.unscaled(coding)


def _metric(words: str) -> str:
    for pattern, metric in _METRICS.items():
        if re.search(pattern, words, re.IGNORECASE):
            return metric
    warn(
        f"The map was trained with the distance {words!r}, which somlens lacks. The Euclidean one "
        "is used, so best units may differ. metric= chooses another."
    )
    return "euclidean"


def _even_rows_fit_better(som: Som) -> bool:
    """Compare the diagonal neighbours that only one of the two layouts has."""
    units = som.codebook.reshape(som.lattice.rows, som.lattice.cols, -1)
    with np.errstate(over="ignore", invalid="ignore"):
        left = np.abs(units[:-1, 1:] - units[1:, :-1]).sum(axis=(1, 2))
        right = np.abs(units[:-1, :-1] - units[1:, 1:]).sum(axis=(1, 2))
        odd, even = left[::2].sum() + right[1::2].sum(), right[::2].sum() + left[1::2].sum()
    return bool(even < 0.95 * odd)


def as_foreign(found: StoredMap) -> Foreign:
    """Give a file's map its features."""
    space = space_for(found.codebook.shape[2], found.names, *found.scaling)
    return Foreign(found.codebook, space, found.grid, found.wrap, found.metric, found.shifted)


def read_text(listing: Listing) -> Foreign:
    """Return the map in a text file, as somlens described it if it wrote the file."""
    found = programs.read_map(listing)
    if not (note := listing.note):
        return as_foreign(found)
    try:
        space = read_space(note, found.codebook.shape[2])
        lattice = Lattice(*found.codebook.shape[:2], grid=note["grid"], wrap=note["wrap"])
        metric = one_of("metric", note["metric"], METRICS)
        return Foreign(found.codebook, space, lattice.grid, lattice.wrap, metric)
    except MALFORMED:
        raise listing.bad_note() from None


def with_rows_beside(som: Som, listing: Listing) -> Som:
    """Put the rows of the data file beside the map's on it, if there is one."""

    def place(data: Listing) -> Som:
        if programs.kind(data) != "data":
            return som
        frame = _named_like(programs.table(data), som)
        if programs.somlib.training_setting(listing, "VEC_NORMALIZED").lower() == "true":
            frame = _normalized(frame, som.codebook.shape[1])
        return som.with_data(frame)

    return programs.companions.read(listing, programs.DATA_FILES[listing.program], place) or som


def with_matlab_rows(som: Som, variables: dict[str, Any]) -> Som:
    """Put a MATLAB file's data on its map, if exactly one data struct has the map's features."""
    try:
        frame = programs.toolbox.data_of(variables, len(som.feature_names))
        return som if frame is None else som.with_data(_named_like(frame, som))
    except ValueError as error:
        warn(f"Ignored the data in the map's file. {error}")
        return som


def _named_like(frame: pd.DataFrame, som: Som) -> pd.DataFrame:
    """Give a data file's numbered features the names that only the map's file has."""
    names, columns = som.feature_names, frame.columns.tolist()
    numbered = [name for name in columns if isinstance(name, int)]
    if len(numbered) != len(names) or not set(names).isdisjoint(columns):
        return frame
    return frame.rename(columns=dict(zip(numbered, names, strict=True)))


def _normalized(frame: pd.DataFrame, size: int) -> pd.DataFrame:
    warn(
        "The map was trained on rows scaled to length 1 ($VEC_NORMALIZED), so its rows were "
        "scaled so too. Scale new rows in the same way."
    )
    values = frame.iloc[:, :size].to_numpy(dtype=float)
    frame.iloc[:, :size] = np.where(np.isnan(values), np.nan, unit_length(np.nan_to_num(values)))
    return frame


def write_text(som: Som, rows: Rows | None, program: str) -> dict[str, bytes]:
    """Return the content of each file by its extension; the map's own comes under ""."""
    lattice = som.lattice
    stored = StoredMap(
        som.codebook.reshape(lattice.rows, lattice.cols, -1),
        som.feature_names,
        lattice.grid,
        lattice.wrap,
    )
    return programs.write(program, stored, None if rows is None else _stored(rows), describe(som))


def _stored(rows: Rows) -> StoredRows:
    keys = None if has_default_index(rows.frame) else rows.frame.index.tolist()
    if rows.labels is None:
        return StoredRows(rows.values, keys, [], [])
    labels = rows.labels.cat
    return StoredRows(rows.values, keys, labels.categories.tolist(), labels.codes.tolist())
