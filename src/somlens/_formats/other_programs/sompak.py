"""SOM_PAK: a line with the dimension and perhaps the grid, then a vector and its labels a line."""

import re

import pandas as pd

from somlens._utils.checks import warn

from .text_files import (
    Files,
    StoredMap,
    StoredRows,
    TextFile,
    add_column,
    as_table,
    as_words,
    vector_lines,
)


def _dimension(file: TextFile) -> int:
    """Return the number of features."""
    line = file.header[0]
    return line.whole(line.text.split()[0], "the dimension")


def _shape(file: TextFile) -> tuple[int, int]:
    """Return the rows and columns of the map."""
    line = file.header[0]
    words = [*line.text.split(), "", "", ""]
    return line.whole(words[3], "the number of rows"), line.whole(words[2], "the number of columns")


def kind(file: TextFile) -> str:
    """Say what the file holds. Data files may carry a map's header too, so the count decides."""
    words = file.header[0].text.lower().split()
    if len(words) == 1 or words[1] == "lvq" or words[2:4] == ["0", "0"]:
        return "data"
    if len(words) < 4:
        return "data" if file.body else "map"
    rows, cols = _shape(file)
    return "data" if len(file.body) > rows * cols else "map"


def _feature_names(file: TextFile) -> list[str] | None:
    """Return the names on the `#n` line that MATLAB's SOM Toolbox adds."""
    for line in file.comments:
        mark, *names = line.text.split()
        if mark == "#n" and len(names) == _dimension(file):
            return names
        if mark == "#n":
            warn(f"Ignored the {len(names)} names on line {line.number}: not one per feature.")
    return None


def table(file: TextFile) -> pd.DataFrame:
    """Return the rows. The first label is the class; further ones get columns of their own."""
    values, rests = file.vectors(_dimension(file))
    frame = as_table(values, _feature_names(file))
    labels = [[word for word in rest if not re.match("(weight|fixed)=", word)] for rest in rests]
    if labels != rests:
        warn("Ignored the weight= and fixed= qualifiers: every row counts alike.")
    for at in range(max(map(len, labels))):
        column = [row[at] if at < len(row) else None for row in labels]
        add_column(frame, f"label {at + 1}" if at else "class", column, labels=at == 0)
    return frame


def read_map(file: TextFile) -> StoredMap:
    """Return the map in a .cod file."""
    size = _dimension(file)
    codebook, _ = file.codebook(*_shape(file), size)
    grid = "hex" if "hexa" in file.header[0].text.lower() else "rect"
    return StoredMap(codebook, _feature_names(file), grid)


def write(som: StoredMap, rows: StoredRows | None) -> Files:
    """Return a .cod file, and for rows a .dat file."""
    height, width, features = som.codebook.shape
    grid = "hexa" if som.grid == "hex" else "rect"
    names = "#n " + " ".join(as_words(som.names))
    header = f"{features} {grid} {width} {height} gaussian"
    files = {"": [header, names, *vector_lines(som.codebook, " ")]}
    if rows is not None:
        ends = [*(f" {name}" for name in rows.classes), ""]
        vectors = zip(vector_lines(rows.values, " ", "x"), rows.codes, strict=True)
        lines = (vector + ends[code] for vector, code in vectors)
        files[".dat"] = [str(features), names, *lines]
    return files
