"""Maps in the text formats of SOMLib, SOM_PAK and ESOM."""

import re

import numpy as np
import pandas as pd

from somlens.core import Lattice, Som
from somlens.core.metrics import METRICS, unit_length
from somlens.support.alerts import warn
from somlens.support.checks import one_of
from somlens.support.types import Floats
from somlens.tables import programs
from somlens.tables.programs import Listing, companions, esom, somlib, sompak

from .foreign import Foreign, refuse_depth, space_for
from .native.description import MALFORMED, read_space

_DATA_FILES = {"somlib": [".vec"], "sompak": [".dat", ".data", ".txt"], "esom": [".lrn"]}


def read_map(listing: Listing) -> Foreign:
    """Return the map in a file."""
    if (kind := programs.kind(listing)) != "map":
        fix = " Read it with somlens.read_table(path), or train on it." if kind == "data" else ""
        raise ValueError(
            f"It holds {kind}, not a map.{fix} A map's codebook is in a .wgt, .cod or .wts file."
        )
    found = {"somlib": _somlib, "sompak": _sompak, "esom": _esom}[listing.program](listing)
    if not (note := listing.note):
        return found
    try:
        space = read_space(note, found.codebook.shape[2])
        lattice = Lattice(*found.codebook.shape[:2], grid=note["grid"], wrap=note["wrap"])
        metric = one_of("metric", note["metric"], METRICS)
        return Foreign(found.codebook, space, lattice.grid, lattice.wrap, metric)
    except MALFORMED:
        raise listing.bad_note() from None


def _codebook(listing: Listing, rows: int, cols: int, size: int) -> tuple[Floats, list[list[str]]]:
    listing.expect(rows * cols, "units")
    values, rests = listing.vectors(size, finite=True)
    return values.reshape(rows, cols, size), rests


def _somlib(listing: Listing) -> Foreign:
    cols, rows, size = (somlib.size(listing, key) for key in ("XDIM", "YDIM", "VEC_DIM"))
    if (depth := somlib.size(listing, "ZDIM", 1)) > 1:
        raise refuse_depth([cols, rows, depth])
    codebook, rests = _codebook(listing, rows, cols, size)
    if len(rests) > 1 and all(rests[:-1]) and not rests[-1]:
        raise listing.body[-1].error("the unit's name is missing, so the file is cut short.")
    for unit, (line, rest) in enumerate(zip(listing.body, rests, strict=True)):
        if rest and re.fullmatch(r"[-+.\deE]+", rest[0]) and len(rest) > 1:
            raise line.error(f"there are more than the {size:,} numbers that $VEC_DIM announces.")
        place = re.search(r"\((\d{1,9})/(\d{1,9})(/0)?\)$", line.text)
        if place and (int(place[2]), int(place[1])) != divmod(unit, cols):
            raise line.error(f"unit {place[0]} is out of order for a map {cols:,} units wide.")
    return Foreign(
        codebook,
        space_for(size, somlib.feature_names(listing, size)),
        _choice(listing, "GRID_LAYOUT", {"rect": "rect", "hex": "hex"}),
        _choice(listing, "GRID_TOPOLOGY", {"planar": "none", "tor": "torus", "cyl": "cylinder"}),
        _training_setting(listing, "METRIC").rpartition(".")[2] or "euclidean",
        shifted=None,
    )


def _choice(listing: Listing, key: str, meanings: dict[str, str]) -> str:
    """Return what a header's value means, by how it starts; the first meaning is the default."""
    line = somlib.settings(listing).get(key)
    for start, meaning in meanings.items():
        if line is None or not line.text or line.text.lower().startswith(start):
            return meaning
    assert line is not None
    raise line.error(f"${key} is {line.text[:30]!r}, which somlens does not know.")


def _training_setting(listing: Listing, key: str) -> str:
    line = (companions.read(listing, [".map"], somlib.settings) or {}).get(key)
    return line.text if line else ""


def _sompak(listing: Listing) -> Foreign:
    size = sompak.dimension(listing)
    codebook, _ = _codebook(listing, *sompak.shape(listing), size)
    grid = "hex" if "hexa" in listing.header[0].text.lower() else "rect"
    return Foreign(codebook, space_for(size, sompak.feature_names(listing)), grid)


def _esom(listing: Listing) -> Foreign:
    line = listing.header[:2][-1]
    size = line.whole(line.text, "the dimension")
    codebook, rests = _codebook(listing, *esom.shape(listing), size)
    for line, rest in zip(listing.body, rests, strict=True):
        if rest:
            raise line.error(f"there are more than the {size:,} numbers that the header announces.")
    pairs = (re.fullmatch(r"#\s*(\w)\s*=\s*(.+)", line.text) for line in listing.comments)
    settings = {pair[1]: pair[2] for pair in pairs if pair}
    return Foreign(
        codebook,
        space_for(size, companions.read(listing, [".lrn"], lambda it: _esom_names(it, size))),
        wrap="torus" if "toroid" in settings.get("g", "").lower() else "none",
        metric=settings.get("d", "euclidean"),
        shifted=None,
    )


def _esom_names(data: Listing, size: int) -> list[str] | None:
    names = esom.feature_names(data)
    return names if names and len(names) == size else None


def with_rows(som: Som, listing: Listing) -> Som:
    """Put the rows of the data file beside the map's on it, if there is one."""

    def place(data: Listing) -> Som:
        if programs.kind(data) != "data":
            return som
        frame = named_like(programs.table(data), som)
        if _training_setting(listing, "VEC_NORMALIZED").lower() == "true":
            frame = _normalized(frame, som.codebook.shape[1])
        return som.with_data(frame)

    return companions.read(listing, _DATA_FILES[listing.program], place) or som


def named_like(frame: pd.DataFrame, som: Som) -> pd.DataFrame:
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
