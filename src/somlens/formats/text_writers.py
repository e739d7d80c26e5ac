"""A map and its rows in the text formats of SOMLib, SOM_PAK and ESOM.

Codebook and rows are written scaled, so that the other program finds the same best units. A
comment records what the format has no place for, and `load` and `read_table` honour it.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from somlens.core import Rows, Som
from somlens.support.types import Floats
from somlens.tables.inputs import has_default_index
from somlens.tables.parsing import unique_names
from somlens.tables.programs.listing import NOTE

from .native.description import describe

Files: TypeAlias = dict[str, list[str]]
"""The lines of each file by its extension; the map's own comes under ""."""


class Classes(NamedTuple):
    """The names of the classes, and each row's position among them; -1 for none."""

    names: list[str]
    codes: list[int]


def _words(names: Iterable[Any]) -> list[str]:
    """Make distinct single words of names, since blanks separate the fields."""
    return unique_names(re.sub(r"[\s\0-\x1f]", "_", str(name)) or "_" for name in names)


def _vectors(values: Floats, sep: str, missing: str = "NaN") -> Iterator[str]:
    return (sep.join(map(repr, row.tolist())).replace("nan", missing) for row in values)


def _keys(rows: Rows) -> list[str]:
    if has_default_index(rows.frame):
        return [str(number + 1) for number in range(len(rows.frame))]
    # A key starts its line in a class file, where these would mark a comment or a header.
    return _words(re.sub("^[#$%]", r"_\g<0>", str(key)) for key in rows.frame.index)


def _classes(rows: Rows | None) -> Classes | None:
    if rows is None or rows.labels is None or not len(rows.labels.cat.categories):
        return None
    return Classes(_words(rows.labels.cat.categories), rows.labels.cat.codes.tolist())


def _somlib(som: Som, rows: Rows | None) -> Files:
    lattice, size = som.lattice, len(som.feature_names)
    count = 0 if rows is None else len(rows.values)
    places = (f"({col}/{row}/0)" for row, col in np.ndindex(lattice.rows, lattice.cols))
    units = zip(_vectors(som.codebook, " "), places, strict=True)
    files = {
        "": [
            "$TYPE som",
            f"$GRID_LAYOUT {'hexagonal' if lattice.grid == 'hex' else 'rectangular'}",
            f"$GRID_TOPOLOGY {'toroid' if lattice.wrap == 'torus' else 'planar'}",
            *(f"$XDIM {lattice.cols}", f"$YDIM {lattice.rows}", "$ZDIM 1", f"$VEC_DIM {size}"),
            *(f"{vector} SOM_MAP_somlens_{place}" for vector, place in units),
        ],
        ".tv": [
            *("$TYPE template", "$XDIM 2", f"$YDIM {count}", f"$VEC_DIM {size}"),
            *(f"{at} {name}" for at, name in enumerate(_words(som.feature_names))),
        ],
    }
    if rows is None:
        return files
    keys = _keys(rows)
    files[".vec"] = [
        *("$TYPE vec", f"$XDIM {count}", "$YDIM 1", f"$VEC_DIM {size}"),
        *map(" ".join, zip(_vectors(rows.values, " "), keys, strict=True)),
    ]
    if classes := _classes(rows):
        known = _class_lines(keys, classes, " ")
        files[".cls"] = [
            *("$TYPE class_information", f"$NUM_CLASSES {len(classes.names)}"),
            *(f"$CLASS_NAMES {' '.join(classes.names)}", "$XDIM 2", f"$YDIM {len(known)}", *known),
        ]
    return files


def _class_lines(keys: list[str], classes: Classes, sep: str) -> list[str]:
    pairs = zip(keys, classes.codes, strict=True)
    return [f"{key}{sep}{code}" for key, code in pairs if code >= 0]


def _sompak(som: Som, rows: Rows | None) -> Files:
    lattice, size = som.lattice, len(som.feature_names)
    grid = "hexa" if lattice.grid == "hex" else "rect"
    names = "#n " + " ".join(_words(som.feature_names))
    header = f"{size} {grid} {lattice.cols} {lattice.rows} gaussian"
    files = {"": [header, names, *_vectors(som.codebook, " ")]}
    if rows is not None:
        lines = _vectors(rows.values, " ", "x")
        if classes := _classes(rows):
            ends = [*(f" {name}" for name in classes.names), ""]
            lines = (line + ends[code] for line, code in zip(lines, classes.codes, strict=True))
        files[".dat"] = [str(size), names, *lines]
    return files


def _esom(som: Som, rows: Rows | None) -> Files:
    lattice, size = som.lattice, len(som.feature_names)
    files = {"": [f"% {lattice.rows} {lattice.cols}", f"% {size}", *_vectors(som.codebook, "\t")]}
    if rows is None:
        return files
    count = len(rows.values)
    keys = [str(number + 1) for number in range(count)]
    files[".lrn"] = [
        *(f"% {count}", f"% {size + 1}", "% 9" + "\t1" * size),
        "% " + "\t".join(["Key", *_words(som.feature_names)]),
        *map("\t".join, zip(keys, _vectors(rows.values, "\t"), strict=True)),
    ]
    if not has_default_index(rows.frame):
        files[".names"] = [f"% {count}", *map("\t".join, zip(keys, _keys(rows), strict=True))]
    if classes := _classes(rows):
        known = _class_lines(keys, classes, "\t")
        legend = (f"% {code} {name}" for code, name in enumerate(classes.names))
        files[".cls"] = [f"% {len(known)}", *legend, *known]
    return files


WRITERS: dict[str, Callable[[Som, Rows | None], Files]] = {
    "somlib": _somlib,
    "sompak": _sompak,
    "esom": _esom,
}


def write(som: Som, rows: Rows | None, program: str) -> dict[str, bytes]:
    """Return the content of each file by its extension; the map's own comes under ""."""
    files, described = WRITERS[program](som, rows), describe(som)
    others = {"with": [suffix for suffix in files if suffix]}
    scaling = {"names": som.feature_names} | {key: described[key] for key in ("center", "spread")}
    for suffix, lines in files.items():
        note = described if not suffix else scaling if suffix in (".vec", ".dat", ".lrn") else {}
        # SOM_PAK's own files have their header on the first line, and `#n` on the second.
        lines.insert(2 if program == "sompak" else 0, NOTE + json.dumps(note | others))
    texts = {suffix: "\n".join([*lines, ""]) for suffix, lines in files.items()}
    return {suffix: text.encode(errors="replace") for suffix, text in texts.items()}
