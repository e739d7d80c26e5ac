"""SOMLib, the format of the Java SOMToolbox: `$KEY value` lines, then a named vector a line."""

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
    refuse_depth,
    vector_lines,
)


def _settings(file: TextFile) -> dict[str, Line]:
    """Return the header's values by key."""
    pairs = [(line.number, [*line.text.split(maxsplit=1), "", ""]) for line in file.header]
    return {words[0].upper(): Line(number, words[1]) for number, words in pairs}


def _size(file: TextFile, key: str, default: int | None = None) -> int:
    """Return a count from the header."""
    if line := _settings(file).get(key):
        return line.whole(line.text, f"${key}")
    if default is None:
        raise file.header[-1].error(f"the header ends without ${key}.")
    return default


def kind(file: TextFile) -> str:
    """Say what the file holds. $TYPE alone is no guide: "som" and "rect" mark several kinds."""
    found = _settings(file)
    declared = found["TYPE"].text.lower() if "TYPE" in found else ""
    if "POS_X" in found or "NUM_WINNERS" in found:
        return "the best units of rows"
    if "STORAGE_DATE" in found or "ITERATIONS_TOTAL" in found:
        return "training settings"
    if "NUM_CLASSES" in found or "CLASS_NAMES" in found or declared.startswith("class"):
        return "classes"
    if declared.startswith("templ"):
        return "feature names"
    if declared.startswith("vec"):
        return "data"
    is_flat = "YDIM" in found and found["YDIM"].text == "1"
    has_units = declared in ("som", "rect") or any("SOM_MAP" in line.text for line in file.body[:1])
    return "data" if is_flat and not has_units else "map"


def _feature_names(file: TextFile, count: int) -> list[str] | None:
    """Return the names from the template file beside this one."""

    def names(template: TextFile) -> list[str]:
        template.expect(count, "features")
        rows = {line: line.text.split() for line in template.body}
        for line, words in rows.items():
            if len(words) < 2:
                raise line.error("an index and a name are expected.")
        statistics = max(0, _size(template, "XDIM", 2) - 2)
        order = sorted(rows, key=lambda line: line.whole(rows[line][0], "the index", least=0))
        return [" ".join(rows[line][1 : max(2, len(rows[line]) - statistics)]) for line in order]

    return read_companion(file, [".tv"], names)


def _classes(file: TextFile) -> dict[str, str]:
    """Return the class of each row's name."""
    file.expect(_size(file, "YDIM", len(file.body)), "rows")
    names = _settings(file).get("CLASS_NAMES", Line(0, "")).text.split()
    found = {}
    for line in file.body:
        *key, word = line.text.split()
        index = line.whole(word, "the class", least=0)
        if names and index >= len(names):
            raise line.error(f"class {index} is used, but only {len(names)} are named.")
        found[" ".join(key)] = names[index] if names else word
    return found


def table(file: TextFile) -> pd.DataFrame:
    """Return a .vec file's rows, with names and classes from the files beside it."""
    file.expect(_size(file, "XDIM") * _size(file, "YDIM", 1), "rows")
    values, rests = file.vectors(_size(file, "VEC_DIM"))
    keys = [" ".join(rest) for rest in rests]
    if any(keys) and not all(keys):
        raise file.body[keys.index("")].error("a number or the row's name is missing.")
    frame = as_table(values, _feature_names(file, values.shape[1]), keys if any(keys) else ())
    if labels := read_companion(file, [".cls"], lambda other: by_key(_classes(other), keys)):
        add_column(frame, "class", labels, labels=True)
    return frame


def read_map(file: TextFile) -> StoredMap:
    """Return the map in a .wgt file."""
    cols, rows, features = (_size(file, key) for key in ("XDIM", "YDIM", "VEC_DIM"))
    if (depth := _size(file, "ZDIM", 1)) > 1:
        raise refuse_depth([cols, rows, depth])
    codebook, rests = file.codebook(rows, cols, features)
    if len(rests) > 1 and all(rests[:-1]) and not rests[-1]:
        raise file.body[-1].error("the unit's name is missing, so the file is cut short.")
    for unit, (line, rest) in enumerate(zip(file.body, rests, strict=True)):
        if rest and re.fullmatch(r"[-+.\deE]+", rest[0]) and len(rest) > 1:
            raise line.error(f"there are more than the {features:,} numbers of $VEC_DIM.")
        place = re.search(r"\((\d{1,9})/(\d{1,9})(/0)?\)$", line.text)
        if place and (int(place[2]), int(place[1])) != divmod(unit, cols):
            raise line.error(f"unit {place[0]} is out of order for a map {cols:,} units wide.")
    return StoredMap(
        codebook,
        _feature_names(file, features),
        _choice(file, "GRID_LAYOUT", {"rect": "rect", "hex": "hex"}),
        _choice(file, "GRID_TOPOLOGY", {"planar": "none", "tor": "torus", "cyl": "cylinder"}),
        training_setting(file, "METRIC").rpartition(".")[2] or "euclidean",
        shifted=None,
    )


def _choice(file: TextFile, key: str, meanings: dict[str, str]) -> str:
    """Return what a header's value means, by how it starts; the first meaning is the default."""
    line = _settings(file).get(key, Line(0, ""))
    for start, meaning in meanings.items():
        if not line.text or line.text.lower().startswith(start):
            return meaning
    raise line.error(f"${key} is {line.text[:30]!r}, which somlens does not know.")


def training_setting(file: TextFile, key: str) -> str:
    """Return a value from the .map file beside this one, or "" if there is none."""
    line = (read_companion(file, [".map"], _settings) or {}).get(key)
    return line.text if line else ""


def write(som: StoredMap, rows: StoredRows | None) -> Files:
    """Return a .wgt and a .tv file, and for rows a .vec and a .cls file."""
    height, width, features = som.codebook.shape
    count = 0 if rows is None else len(rows.values)
    places = (f"({col}/{row}/0)" for row, col in np.ndindex(height, width))
    units = zip(vector_lines(som.codebook, " "), places, strict=True)
    files = {
        "": [
            "$TYPE som",
            f"$GRID_LAYOUT {'hexagonal' if som.grid == 'hex' else 'rectangular'}",
            f"$GRID_TOPOLOGY {'toroid' if som.wrap == 'torus' else 'planar'}",
            *(f"$XDIM {width}", f"$YDIM {height}", "$ZDIM 1", f"$VEC_DIM {features}"),
            *(f"{vector} SOM_MAP_somlens_{place}" for vector, place in units),
        ],
        ".tv": [
            *("$TYPE template", "$XDIM 2", f"$YDIM {count}", f"$VEC_DIM {features}"),
            *(f"{at} {name}" for at, name in enumerate(as_words(som.names))),
        ],
    }
    if rows is None:
        return files
    keys = rows.names or rows.numbers
    files[".vec"] = [
        *("$TYPE vec", f"$XDIM {count}", "$YDIM 1", f"$VEC_DIM {features}"),
        *map(" ".join, zip(vector_lines(rows.values, " "), keys, strict=True)),
    ]
    if classes := rows.classes:
        known = class_lines(keys, rows, " ")
        files[".cls"] = [
            *("$TYPE class_information", f"$NUM_CLASSES {len(classes)}"),
            *(f"$CLASS_NAMES {' '.join(classes)}", "$XDIM 2", f"$YDIM {len(known)}", *known),
        ]
    return files
