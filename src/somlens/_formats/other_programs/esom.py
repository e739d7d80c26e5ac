"""Databionic ESOM and somoclu: `%` lines, then rows."""

import re

import numpy as np
import pandas as pd

from .text_files import (
    Files,
    Line,
    StoredMap,
    StoredRows,
    TextFile,
    add_column,
    as_table,
    as_words,
    by_key,
    class_lines,
    read_companion,
    vector_lines,
)

_KEY, _DATA, _CLASS = "9", "1", "3"


def kind(file: TextFile) -> str:
    """Say what the file holds, by the shape of its header."""
    header = [line.text.split() for line in file.header]
    if len(header[0]) == 1:
        return "data" if len(header) > 1 and len(header[1]) == 1 else "classes or names"
    if len(header) == 1:
        return "a U-matrix" if file.body else "map"
    rows, cols = _shape(file)
    is_list = header[1] == [str(len(file.body))] and all(
        re.fullmatch(r"\d+\s+\d+\s+\d+", line.text) for line in file.body
    )
    is_map = header[1] == ["3"] and rows * cols == 3
    return "the best units of rows" if is_list and not is_map else "map"


def _shape(file: TextFile) -> tuple[int, int]:
    """Return the rows and columns of the map."""
    line = file.header[0]
    rows, cols = line.text.split()[:2]
    return line.whole(rows, "the number of rows"), line.whole(cols, "the number of columns")


def _fields(line: Line, count: int) -> list[str]:
    """Split at tabs where that fits, since then a field may hold blanks or nothing."""
    tabbed = [field.strip() for field in line.text.split("\t")]
    fields = tabbed if len(tabbed) == count else line.text.split()
    if len(fields) != count:
        raise line.error(f"{count:,} columns are expected, not {len(fields):,}.")
    return fields


def _expect_rows(file: TextFile) -> None:
    first = file.header[0]
    file.expect(first.whole(first.text, "the number of rows"), "rows")


def _entries(file: TextFile) -> dict[str, str]:
    """Return what a .cls or .names file says of each key."""
    _expect_rows(file)
    # A class's line may end with its colour.
    legend = [re.sub(r"(\s+\d+){3}$", "", line.text).split(maxsplit=1) for line in file.header[1:]]
    names = {words[0]: words[1] for words in legend if len(words) == 2}
    found = {}
    for line in file.body:
        key, *rest = line.text.split(maxsplit=1)
        if not rest:
            raise line.error("a key and a value are expected.")
        value = rest[0].split("\t")[0]
        found[key] = names.get(value, value)
    return found


def _columns(file: TextFile) -> tuple[list[str], list[str] | None]:
    """Return the types of a .lrn file's columns, and their names."""
    if len(file.header) < 3:
        raise file.header[-1].error("the header ends before the types of the columns.")
    # The types are a better guide than the declared count, which somoclu's own example gets wrong.
    types = file.header[2].text.split()
    if _DATA not in types:
        raise file.header[2].error("no column has type 1, which marks data.")
    return types, _fields(file.header[3], len(types)) if len(file.header) > 3 else None


def _feature_names(file: TextFile) -> list[str] | None:
    """Return the names of a .lrn file's data columns."""
    types, names = _columns(file)
    return names and [name for name, code in zip(names, types, strict=True) if code == _DATA]


def table(file: TextFile) -> pd.DataFrame:
    """Return a .lrn file's rows, with names and classes from the files beside it."""
    _expect_rows(file)
    types, names = _columns(file)
    features = [at for at, code in enumerate(types) if code == _DATA]
    rows = {line: _fields(line, len(types)) for line in file.body}
    values = [file.numbers(line, [row[at] for at in features]) for line, row in rows.items()]
    keys = [row[types.index(_KEY)] for row in rows.values()] if _KEY in types else []

    def beside(suffix: str) -> list[str | None] | None:
        return read_companion(file, [suffix], lambda other: by_key(_entries(other), keys))

    index = [name or key for name, key in zip(beside(".names") or keys, keys, strict=True)]
    frame = as_table(np.array(values), _feature_names(file), index)
    for at, code in enumerate(types):
        if code not in (_KEY, _DATA):
            column = [row[at] for row in rows.values()]
            add_column(frame, names[at] if names else "", column, labels=code == _CLASS)
    if labels := beside(".cls"):
        add_column(frame, "class", labels, labels=True)
    return frame


def read_map(file: TextFile) -> StoredMap:
    """Return the map in a .wts file."""
    line = file.header[:2][-1]
    size = line.whole(line.text, "the dimension")
    codebook, rests = file.codebook(*_shape(file), size)
    for line, rest in zip(file.body, rests, strict=True):
        if rest:
            raise line.error(f"there are more than the {size:,} numbers that the header announces.")
    pairs = (re.fullmatch(r"#\s*(\w)\s*=\s*(.+)", line.text) for line in file.comments)
    settings = {pair[1]: pair[2] for pair in pairs if pair}
    names = read_companion(file, [".lrn"], _feature_names)
    return StoredMap(
        codebook,
        names if names and len(names) == size else None,
        wrap="torus" if "toroid" in settings.get("g", "").lower() else "none",
        metric=settings.get("d", "euclidean"),
        shifted=None,
    )


def write(som: StoredMap, rows: StoredRows | None) -> Files:
    """Return a .wts file, and for rows a .lrn, a .names and a .cls file."""
    height, width, features = som.codebook.shape
    files = {"": [f"% {height} {width}", f"% {features}", *vector_lines(som.codebook, "\t")]}
    if rows is None:
        return files
    count, keys = len(rows.values), rows.numbers
    files[".lrn"] = [
        *(f"% {count}", f"% {features + 1}", "% 9" + "\t1" * features),
        "% " + "\t".join(["Key", *as_words(som.names)]),
        *map("\t".join, zip(keys, vector_lines(rows.values, "\t"), strict=True)),
    ]
    if rows.names is not None:
        files[".names"] = [f"% {count}", *map("\t".join, zip(keys, rows.names, strict=True))]
    if rows.classes:
        known = class_lines(keys, rows, "\t")
        legend = (f"% {code} {name}" for code, name in enumerate(rows.classes))
        files[".cls"] = [f"% {len(known)}", *legend, *known]
    return files
