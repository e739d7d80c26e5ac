"""The pieces of the lines that the text formats have in common."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from somlens.support.cells import unique_names
from somlens.support.types import Floats

from .contents import StoredRows

Files: TypeAlias = dict[str, list[str]]
"""The lines of each file by its extension; the map's own comes under ""."""


def as_words(names: Iterable[Any] | None) -> list[str]:
    """Make distinct single words of names, since blanks separate the fields."""
    return unique_names(re.sub(r"[\s\0-\x1f]", "_", str(name)) or "_" for name in names or ())


def vector_lines(values: Floats, sep: str, missing: str = "NaN") -> Iterator[str]:
    """Write each vector with all its digits."""
    vectors = values.reshape(-1, values.shape[-1])
    return (sep.join(map(repr, row.tolist())).replace("nan", missing) for row in vectors)


def row_keys(rows: StoredRows) -> list[str]:
    """Return a word for each row: its name, or its number from 1."""
    if rows.keys is None:
        return [str(number + 1) for number in range(len(rows.values))]
    # A key starts its line in a class file, where these would mark a comment or a header.
    return as_words(re.sub("^[#$%]", r"_\g<0>", str(key)) for key in rows.keys)


def class_lines(keys: list[str], rows: StoredRows, sep: str) -> list[str]:
    """Pair the key of each row that has a class with the number of that class."""
    pairs = zip(keys, rows.codes, strict=True)
    return [f"{key}{sep}{code}" for key, code in pairs if code >= 0]
