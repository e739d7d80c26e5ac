"""Reading and writing a text file, whichever of the programs it belongs to."""

import json
from typing import Any

import numpy as np
import pandas as pd

from somlens._utils.checks import warn

from . import esom, somlib, sompak
from .listing import NOTE, Listing, StoredMap, StoredRows

PROGRAMS = {"somlib": somlib, "sompak": sompak, "esom": esom}
"""Each module has `kind`, `table`, `read_map` and `write`."""

DATA_FILES = {"somlib": [".vec"], "sompak": [".dat", ".data", ".txt"], "esom": [".lrn"]}


def kind(listing: Listing) -> str:
    """Return "map", "data", or a few words for what else the file holds."""
    return str(PROGRAMS[listing.program].kind(listing))


def table(listing: Listing) -> pd.DataFrame:
    """Return the rows of a data file."""
    found = kind(listing)
    if found == "map" and listing.program == "sompak":
        warn(f"{listing.path.name} has a map's header. If it is a map, use somlens.load(path).")
    elif found == "map":
        raise ValueError("It holds a map, not a table. Open it with somlens.load(path).")
    elif found != "data":
        raise ValueError(
            f"It holds {found}, not a table. Read the .vec or .lrn file; names and classes are "
            "taken from the files beside it."
        )
    frame = PROGRAMS[listing.program].table(listing)
    return _in_original_units(frame, listing) if "center" in listing.note else frame


def _in_original_units(frame: pd.DataFrame, listing: Listing) -> pd.DataFrame:
    """Undo the scaling of rows that somlens wrote, and give the features their exact names."""
    size = frame.shape[1] - len(frame.attrs.get("somlens", {}).get("skip", []))
    try:
        scaling = np.array([listing.note["center"], listing.note["spread"]], float)
        center, spread = scaling.reshape(2, size)
        with np.errstate(over="ignore", invalid="ignore"):
            values = frame.iloc[:, :size].to_numpy() * spread + center
            knee = np.array(listing.note.get("knee", np.zeros(size)), float).reshape(size)
            frame.iloc[:, :size] = np.where(knee > 0, knee * np.sinh(values), values)
        return frame.set_axis([*map(str, listing.note["names"]), *frame.columns[size:]], axis=1)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise listing.bad_note() from None


def read_map(listing: Listing) -> StoredMap:
    """Return the map in a file."""
    if (held := kind(listing)) != "map":
        fix = " Read it with somlens.read_table(path), or train on it." if held == "data" else ""
        raise ValueError(
            f"It holds {held}, not a map.{fix} A map's codebook is in a .wgt, .cod or .wts file."
        )
    found: StoredMap = PROGRAMS[listing.program].read_map(listing)
    return found


def write(
    program: str, som: StoredMap, rows: StoredRows | None, description: dict[str, Any]
) -> dict[str, bytes]:
    """Return the content of each file by its extension; the map's own comes under "".

    A comment in the map's file keeps the `description`, and one in the data file the scaling.
    """
    files = PROGRAMS[program].write(som, rows)
    kept: list[str] = ["center", "spread", "knee"]
    scaling = {key: description[key] for key in kept if key in description}
    notes = {"": description}
    notes[DATA_FILES[program][0]] = {"names": som.names, **scaling}
    others = {"with": [suffix for suffix in files if suffix]}
    for suffix, lines in files.items():
        note = NOTE + json.dumps(notes.get(suffix, {}) | others)
        # SOM_PAK's own files have their header on the first line, and `#n` on the second.
        lines.insert(2 if program == "sompak" else 0, note)
    texts = {suffix: "\n".join([*lines, ""]) for suffix, lines in files.items()}
    return {suffix: text.encode(errors="replace") for suffix, text in texts.items()}
