"""The files that belong together, such as iris.wgt, iris.vec and iris.tv."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TypeVar

from somlens._utils.checks import warn
from somlens._utils.files import naming

from .listing import Listing, open_listing

T = TypeVar("T")

_EXTENSION = re.compile(r"\.(wgt|vec|tv|cls|map|cod|data?|txt|wts|lrn|names)$", re.IGNORECASE)


def stem_of(path: Path) -> str:
    """Return a file's name without .gz, and without an extension that the programs use."""
    return _EXTENSION.sub("", _unpacked(path).name)


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def suffix_of(path: Path) -> str:
    """Return a file's extension in lower case, looking past .gz."""
    return _unpacked(path).suffix.lower()


def _family(path: Path) -> str:
    return re.sub(r"\.(somlib|sompak|esom)$", "", stem_of(path).casefold())


def _candidates(listing: Listing, suffixes: Collection[str]) -> list[Path]:
    """Return the files beside this one that have its name or the start of it, closest first."""
    if listing.note:
        # Others may be left over from an earlier map of this name.
        suffixes = [suffix for suffix in suffixes if suffix in str(listing.note.get("with"))]
    own, exact = _family(listing.path), stem_of(listing.path)
    found = [
        path
        for path in sorted(listing.path.parent.iterdir())
        if suffix_of(path) in suffixes and path != listing.path and path.is_file()
        if re.match(re.escape(_family(path)) + r"($|[\W_])", own)
    ]
    return sorted(found, key=lambda it: (stem_of(it) != exact, -len(_family(it))))


def read(listing: Listing, suffixes: Collection[str], reader: Callable[[Listing], T]) -> T | None:
    """Read a companion if there is one. Nobody asked for it, so a bad one is only a warning."""
    try:
        for path in _candidates(listing, suffixes):
            other = open_listing(path, listing.encoding)
            if other and other.program == listing.program:
                with naming(path):
                    return reader(other)
    except (ValueError, OSError) as error:
        warn(f"Ignored a file beside {listing.path.name}. {error}")
    return None


def by_key(known: dict[str, str], keys: Collection[str]) -> list[str | None]:
    """Look up each row's class or name."""
    if known.keys().isdisjoint(keys):
        raise ValueError("None of its keys is a row of the data.")
    return [known.get(key) for key in keys]
