"""The files that belong together, such as iris.wgt, iris.vec and iris.tv."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeVar

from ..source import naming, warn
from .listing import Listing, open_listing

T = TypeVar("T")


def stem_of(path: Path) -> str:
    """Return a file's name without its extension, and without .gz."""
    return _unpacked(path).stem


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def suffix_of(path: Path) -> str:
    """Return a file's extension in lower case, looking past .gz."""
    return _unpacked(path).suffix.lower()


def _family(path: Path) -> str:
    return re.sub(r"\.(somlib|sompak|esom)$", "", stem_of(path).casefold())


def find(listing: Listing, suffixes: Collection[str]) -> Path | None:
    """Return the file beside this one with the same name, or the longest start of that name."""
    if listing.note:
        # Others may be left over from an earlier map of this name.
        suffixes = [suffix for suffix in suffixes if suffix in str(listing.note.get("with"))]
    own = _family(listing.path)
    found = [
        path
        for path in sorted(listing.path.parent.iterdir())
        if suffix_of(path) in suffixes and path != listing.path and path.is_file()
        if re.match(re.escape(_family(path)) + r"($|[\W_])", own)
    ]
    exact = stem_of(listing.path)
    return max(found, key=lambda it: (stem_of(it) == exact, len(_family(it))), default=None)


def read(listing: Listing, suffixes: Collection[str], reader: Callable[[Listing], T]) -> T | None:
    """Read a companion if there is one. Nobody asked for it, so a bad one is only a warning."""
    try:
        path = find(listing, suffixes)
        other = None if path is None else open_listing(path, listing.encoding)
        if other is None or other.program != listing.program:
            return None
        with naming(other.path):
            return reader(other)
    except (ValueError, OSError) as error:
        warn(f"Ignored a file beside {listing.path.name}. {error}")
        return None


def by_key(known: dict[str, str], keys: Collection[str]) -> list[str | None]:
    """Look up each row's class or name."""
    if known.keys().isdisjoint(keys):
        raise ValueError("None of its keys is a row of the data.")
    return [known.get(key) for key in keys]
