"""The files of other SOM programs, to and from plain arrays and frames.

`somlib`, `sompak`, `esom` and `toolbox` each hold all that somlens knows of one program. The first
three write text. Their tables are read here, and their maps in _io/foreign.py.
"""

import numpy as np
import pandas as pd

from somlens._utils.checks import warn

from . import esom, somlib, sompak
from .text_files import TextFile

PROGRAMS = {"somlib": somlib, "sompak": sompak, "esom": esom}
"""Each module has `kind`, `table`, `read_map` and `write`."""

DATA_FILES = {"somlib": [".vec"], "sompak": [".dat", ".data", ".txt"], "esom": [".lrn"]}


def kind(file: TextFile) -> str:
    """Return "map", "data", or a few words for what else the file holds."""
    return str(PROGRAMS[file.program].kind(file))


def table(file: TextFile) -> pd.DataFrame:
    """Return the rows of a data file."""
    found = kind(file)
    if found == "map" and file.program == "sompak":
        warn(f"{file.path.name} has a map's header. If it is a map, use somlens.load(path).")
    elif found == "map":
        raise ValueError("It holds a map, not a table. Open it with somlens.load(path).")
    elif found != "data":
        raise ValueError(
            f"It holds {found}, not a table. Read the .vec or .lrn file; names and classes are "
            "taken from the files beside it."
        )
    frame = PROGRAMS[file.program].table(file)
    return _in_original_units(frame, file) if "center" in file.note else frame


def _in_original_units(frame: pd.DataFrame, file: TextFile) -> pd.DataFrame:
    """Undo the scaling of rows that somlens wrote, and give the features their exact names."""
    size = frame.shape[1] - len(frame.attrs.get("somlens", {}).get("skip", []))
    try:
        scaling = np.array([file.note["center"], file.note["spread"]], float)
        center, spread = scaling.reshape(2, size)
        with np.errstate(over="ignore", invalid="ignore"):
            values = frame.iloc[:, :size].to_numpy() * spread + center
            knee = np.array(file.note.get("knee", np.zeros(size)), float).reshape(size)
            frame.iloc[:, :size] = np.where(knee > 0, knee * np.sinh(values), values)
        return frame.set_axis([*map(str, file.note["names"]), *frame.columns[size:]], axis=1)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise file.bad_note() from None
