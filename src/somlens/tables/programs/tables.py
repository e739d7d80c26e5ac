"""The data file of any of the programs, as a frame."""

import numpy as np
import pandas as pd

from somlens.support.alerts import warn

from . import esom, somlib, sompak
from .listing import Listing

_KINDS = {"somlib": somlib.kind, "sompak": sompak.kind, "esom": esom.kind}
_TABLES = {"somlib": somlib.table, "sompak": sompak.table, "esom": esom.table}


def kind(listing: Listing) -> str:
    """Return "map", "data", or a few words for what else the file holds."""
    return _KINDS[listing.program](listing)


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
    frame = _TABLES[listing.program](listing)
    return _in_original_units(frame, listing) if "center" in listing.note else frame


def _in_original_units(frame: pd.DataFrame, listing: Listing) -> pd.DataFrame:
    """Undo the scaling of rows that somlens wrote, and give the features their exact names."""
    size = frame.shape[1] - len(frame.attrs.get("somlens", {}).get("skip", []))
    try:
        scaling = np.array([listing.note["center"], listing.note["spread"]], float)
        center, spread = scaling.reshape(2, size)
        with np.errstate(over="ignore", invalid="ignore"):
            frame.iloc[:, :size] = frame.iloc[:, :size].to_numpy() * spread + center
        return frame.set_axis([*map(str, listing.note["names"]), *frame.columns[size:]], axis=1)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise listing.bad_note() from None
