"""A `Som` to and from what other programs' files hold.

Codebook and rows are written scaled, so that the other program finds the same units. A
comment records what the format has no place for, and `load` and `read_table` honour it.
"""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from somlens._core import FeatureSpace, Lattice, Rows, Som, assemble, placement_for, space_of
from somlens._formats import other_programs
from somlens._formats.cells import unique_names
from somlens._formats.other_programs import DATA_FILES, PROGRAMS, somlib, toolbox
from somlens._formats.other_programs.text_files import (
    NOTE,
    StoredMap,
    StoredRows,
    TextFile,
    as_words,
    read_companion,
)
from somlens._search.metrics import METRICS, unit_length
from somlens._tables.coding import Coding
from somlens._tables.inputs import has_default_index
from somlens._utils.checks import one_of, warn

from .map_file import MALFORMED, describe, read_space

_METRICS = {"euc|l2": "euclidean", "^man|manhattan|l1|norm-1$": "manhattan", "cos": "cosine"}


def build(found: StoredMap, space: FeatureSpace | None = None, **corrections: Any) -> Som:
    """Return another program's map, with every unit beside the same units as before."""
    found = found._replace(**corrections)
    rows, cols, size = found.codebook.shape
    lattice = Lattice(rows, cols, grid=found.grid, wrap=found.wrap)
    # Mirroring turns even rows to the right into odd rows to the right, on a torus too.
    mirror = found.grid == "hex" and found.shifted == "even"
    codebook = found.codebook[:, ::-1] if mirror else found.codebook
    if space is None:
        names = None if found.names is None else unique_names(map(str, found.names))
        # The user's own table may well name the features otherwise, so position will do.
        coding = replace(Coding.numeric(size, names), named=False)
        scaling: Any = found.scaling
        space = FeatureSpace(coding, *scaling) if scaling else FeatureSpace.unscaled(coding)
    som = assemble(lattice, codebook, space, _metric(found.metric))
    if found.grid == "hex" and found.shifted is None and _even_rows_fit_better(som):
        warn(
            "The file does not say which hex rows are shifted right. Odd ones were assumed, "
            "but the prototypes fit better with even ones, as somoclu draws them. Pass "
            "shifted='even' or shifted='odd'."
        )
    return som


def _metric(words: str) -> str:
    for pattern, metric in _METRICS.items():
        if re.search(pattern, words, re.IGNORECASE):
            return metric
    warn(
        f"The map was trained with the distance {words!r}, which somlens lacks. The Euclidean one "
        "is used, so best-matching units may differ. metric= chooses another."
    )
    return "euclidean"


def _even_rows_fit_better(som: Som) -> bool:
    """Compare the diagonal neighbours that only one of the two layouts has."""
    units = som.codebook.reshape(som.lattice.rows, som.lattice.cols, -1)
    with np.errstate(over="ignore", invalid="ignore"):
        left = np.abs(units[:-1, 1:] - units[1:, :-1]).sum(axis=(1, 2))
        right = np.abs(units[:-1, :-1] - units[1:, 1:]).sum(axis=(1, 2))
        odd, even = left[::2].sum() + right[1::2].sum(), right[::2].sum() + left[1::2].sum()
    return bool(even < 0.95 * odd)  # on a map with little order, the two differ by chance


def read_text(file: TextFile, **corrections: Any) -> Som:
    """Return the map in a text file, as somlens described it if it wrote the file."""
    if (held := other_programs.kind(file)) != "map":
        fix = " Read it with somlens.read_table(path), or train on it." if held == "data" else ""
        raise ValueError(
            f"It holds {held}, not a map.{fix} A map's codebook is in a .wgt, .cod or .wts file."
        )
    found, space = PROGRAMS[file.program].read_map(file), None
    if note := file.note:
        try:
            space = read_space(note, found.codebook.shape[2])
            lattice = Lattice(*found.codebook.shape[:2], grid=note["grid"], wrap=note["wrap"])
            metric = one_of("metric", note["metric"], METRICS)
        except MALFORMED:
            raise file.bad_note() from None
        found = StoredMap(found.codebook, None, lattice.grid, lattice.wrap, metric)
    return build(found, space, **corrections)


def with_rows_beside(som: Som, file: TextFile) -> Som:
    """Put the rows of the data file beside the map's on it, if there is one."""

    def place(data: TextFile) -> Som:
        if other_programs.kind(data) != "data":
            return som
        frame = _named_like(other_programs.table(data), som)
        if somlib.training_setting(file, "VEC_NORMALIZED").lower() == "true":
            frame = _normalized(frame, som.codebook.shape[1])
        return _with_features(som, frame) if data.note and file.note else som.with_data(frame)

    return read_companion(file, DATA_FILES[file.program], place) or som


def _with_features(som: Som, frame: pd.DataFrame) -> Som:
    """Put rows that somlens wrote on their map. They are coded already, and must not be again."""
    space = space_of(som)
    uncoded = replace(space, coding=Coding.numeric(len(som.feature_names), som.feature_names))
    rows = placement_for(assemble(som.lattice, som.codebook, uncoded, som.metric), frame).rows
    return assemble(som.lattice, som.codebook, space, som.metric, rows)


def with_matlab_rows(som: Som, variables: dict[str, Any]) -> Som:
    """Put a MATLAB file's data on its map, if exactly one data struct has the map's features."""
    try:
        frame = toolbox.data_of(variables, len(som.feature_names))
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
    """Return the content of each file by its extension; the map's own comes under "".

    A comment in the map's file describes the map, and one in the data file the scaling.
    """
    lattice, names, description = som.lattice, som.feature_names, describe(som)
    codebook = som.codebook.reshape(lattice.rows, lattice.cols, -1)
    stored = StoredMap(codebook, names, lattice.grid, lattice.wrap)
    files = PROGRAMS[program].write(stored, None if rows is None else _stored(rows))
    scaling = {key: description[key] for key in ("center", "spread", "knee") if key in description}
    notes = {"": description, DATA_FILES[program][0]: {"names": names} | scaling}
    others = {"with": [suffix for suffix in files if suffix]}
    for suffix, lines in files.items():
        note = NOTE + json.dumps(notes.get(suffix, {}) | others)
        # SOM_PAK's own files have their header on the first line, and `#n` on the second.
        lines.insert(2 if program == "sompak" else 0, note)
    texts = {suffix: "\n".join([*lines, ""]) for suffix, lines in files.items()}
    return {suffix: text.encode(errors="replace") for suffix, text in texts.items()}


def _stored(rows: Rows) -> StoredRows:
    values, names = np.asarray(rows.values), None  # these formats have no sparse rows
    if not has_default_index(rows.frame):
        # A name starts its line in a class file, where these would mark a comment or a header.
        names = as_words(re.sub("^[#$%]", r"_\g<0>", str(key)) for key in rows.frame.index.tolist())
    if rows.labels is None:
        return StoredRows(values, names, [], [-1] * len(values))
    labels = rows.labels.cat
    return StoredRows(values, names, as_words(labels.categories.tolist()), labels.codes.tolist())
