"""SOM_PAK: a line with the dimension and perhaps the grid, then a vector and its labels a line."""

import re

import pandas as pd

from somlens._utils.checks import warn

from .listing import (
    Files,
    Listing,
    StoredMap,
    StoredRows,
    add_column,
    as_table,
    as_words,
    vector_lines,
)


def dimension(listing: Listing) -> int:
    """Return the number of features."""
    line = listing.header[0]
    return line.whole(line.text.split()[0], "the dimension")


def shape(listing: Listing) -> tuple[int, int]:
    """Return the rows and columns of the map."""
    line = listing.header[0]
    words = [*line.text.split(), "", "", ""]
    return line.whole(words[3], "the number of rows"), line.whole(words[2], "the number of columns")


def kind(listing: Listing) -> str:
    """Say what the file holds. Data files may carry a map's header too, so the count decides."""
    words = listing.header[0].text.lower().split()
    if len(words) == 1 or words[1] == "lvq" or words[2:4] == ["0", "0"]:
        return "data"
    if len(words) < 4:
        return "data" if listing.body else "map"
    rows, cols = shape(listing)
    return "data" if len(listing.body) > rows * cols else "map"


def feature_names(listing: Listing) -> list[str] | None:
    """Return the names on the `#n` line that MATLAB's SOM Toolbox adds."""
    for line in listing.comments:
        mark, *names = line.text.split()
        if mark == "#n" and len(names) == dimension(listing):
            return names
        if mark == "#n":
            warn(f"Ignored the {len(names)} names on line {line.number}: not one per feature.")
    return None


def table(listing: Listing) -> pd.DataFrame:
    """Return the rows. The first label is the class; further ones get columns of their own."""
    values, rests = listing.vectors(dimension(listing))
    frame = as_table(values, feature_names(listing))
    labels = [[word for word in rest if not re.match("(weight|fixed)=", word)] for rest in rests]
    if labels != rests:
        warn("Ignored the weight= and fixed= qualifiers: every row counts alike.")
    for at in range(max(map(len, labels))):
        column = [row[at] if at < len(row) else None for row in labels]
        add_column(frame, f"label {at + 1}" if at else "class", column, labels=at == 0)
    return frame


def read_map(listing: Listing) -> StoredMap:
    """Return the map in a .cod file."""
    size = dimension(listing)
    codebook, _ = listing.codebook(*shape(listing), size)
    grid = "hex" if "hexa" in listing.header[0].text.lower() else "rect"
    return StoredMap(codebook, feature_names(listing), grid)


def write(som: StoredMap, rows: StoredRows | None) -> Files:
    """Return a .cod file, and for rows a .dat file."""
    height, width, features = som.codebook.shape
    grid = "hexa" if som.grid == "hex" else "rect"
    names = "#n " + " ".join(as_words(som.names))
    header = f"{features} {grid} {width} {height} gaussian"
    files = {"": [header, names, *vector_lines(som.codebook, " ")]}
    if rows is not None:
        lines = vector_lines(rows.values, " ", "x")
        if classes := as_words(rows.classes):
            ends = [*(f" {name}" for name in classes), ""]
            lines = (line + ends[code] for line, code in zip(lines, rows.codes, strict=True))
        files[".dat"] = [str(features), names, *lines]
    return files
