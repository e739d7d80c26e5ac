"""SOMLib, the format of the Java SOMToolbox: `$KEY value` lines, then a named vector a line."""

import pandas as pd

from . import companions
from .listing import Line, Listing, add_column, as_table


def settings(listing: Listing) -> dict[str, Line]:
    """Return the header's values by key."""
    pairs = [(line.number, [*line.text.split(maxsplit=1), "", ""]) for line in listing.header]
    return {words[0].upper(): Line(number, words[1]) for number, words in pairs}


def size(listing: Listing, key: str, default: int | None = None) -> int:
    """Return a count from the header."""
    if line := settings(listing).get(key):
        return line.whole(line.text, f"${key}")
    if default is None:
        raise listing.header[-1].error(f"the header ends without ${key}.")
    return default


def kind(listing: Listing) -> str:
    """Say what the file holds. $TYPE alone is no guide: "som" and "rect" mark several kinds."""
    found = settings(listing)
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
    has_units = declared in ("som", "rect") or any("SOM_MAP" in it.text for it in listing.body[:1])
    return "data" if is_flat and not has_units else "map"


def feature_names(listing: Listing, count: int) -> list[str] | None:
    """Return the names from the template file beside this one."""

    def names(template: Listing) -> list[str]:
        template.expect(count, "features")
        rows = {line: line.text.split() for line in template.body}
        for line, words in rows.items():
            if len(words) < 2:
                raise line.error("an index and a name are expected.")
        statistics = max(0, size(template, "XDIM", 2) - 2)
        order = sorted(rows, key=lambda line: line.whole(rows[line][0], "the index", least=0))
        return [" ".join(rows[it][1 : max(2, len(rows[it]) - statistics)]) for it in order]

    return companions.read(listing, [".tv"], names)


def classes(listing: Listing) -> dict[str, str]:
    """Return the class of each row's name."""
    listing.expect(size(listing, "YDIM", len(listing.body)), "rows")
    names = settings(listing).get("CLASS_NAMES", Line(0, "")).text.split()
    found = {}
    for line in listing.body:
        *key, word = line.text.split()
        index = line.whole(word, "the class", least=0)
        if names and index >= len(names):
            raise line.error(f"class {index} is used, but only {len(names)} are named.")
        found[" ".join(key)] = names[index] if names else word
    return found


def table(listing: Listing) -> pd.DataFrame:
    """Return a .vec file's rows, with names and classes from the files beside it."""
    listing.expect(size(listing, "XDIM") * size(listing, "YDIM", 1), "rows")
    values, rests = listing.vectors(size(listing, "VEC_DIM"))
    keys = [" ".join(rest) for rest in rests]
    if any(keys) and not all(keys):
        raise listing.body[keys.index("")].error("a number or the row's name is missing.")
    frame = as_table(values, feature_names(listing, values.shape[1]), keys if any(keys) else ())
    if labels := companions.read(
        listing, [".cls"], lambda it: companions.by_key(classes(it), keys)
    ):
        add_column(frame, "class", labels, labels=True)
    return frame
