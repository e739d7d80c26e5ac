"""What the programs' files share: comments, a header, and a vector on each line."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from somlens._formats import cells
from somlens._formats.decoding import text_lines
from somlens._utils.arrays import Floats
from somlens._utils.checks import warn
from somlens._utils.files import naming, read_bytes

T = TypeVar("T")

NOTE = "# somlens "
"""Starts the comment in which somlens records, as JSON, what a format has no place for."""

_SOMLIB = re.compile(r"\$(TYPE|[XYZ]DIM|VEC_DIM|GRID_\w+|NUM_\w+|FILE_FORMAT\w+)(\s|$)", re.I)
_ESOM = re.compile(r"%\s*\d+(\s+\d+)*$")
_SOMPAK = re.compile(r"(\d{1,18})(\s+(hexa|rect|lvq)(\s.*)?)?$", re.IGNORECASE)
_EXTENSION = re.compile(r"\.(wgt|vec|tv|cls|map|cod|data?|txt|wts|lrn|names)$", re.IGNORECASE)

Files: TypeAlias = dict[str, list[str]]
"""The lines of each file by its extension; the map's own comes under ""."""


class StoredMap(NamedTuple):
    """A map as another program has it."""

    codebook: Floats
    """(rows, cols, D)."""
    names: Sequence[Any] | None = None
    grid: str = "rect"
    wrap: str = "none"
    metric: str = "euclidean"
    """In the program's own words."""
    shifted: str | None = "odd"
    """The hex rows that lie half a unit to the right, counting from 0; None if not known."""
    scaling: tuple[Floats, ...] = ()
    """The center and the spread, if the file gives them."""


class StoredRows(NamedTuple):
    """Rows to be written beside a map."""

    values: Floats
    names: list[str] | None
    """A word for each row, unless they are only numbered."""
    classes: list[str]
    codes: Sequence[int]
    """Each row's position in `classes`; -1 for none."""

    @property
    def numbers(self) -> list[str]:
        """The rows' numbers, from 1."""
        return [str(number + 1) for number in range(len(self.values))]


def as_table(values: Floats, names: Sequence[str] | None, keys: Sequence[str] = ()) -> pd.DataFrame:
    """Frame the vectors, with their keys as the index; keys that count become numbers."""
    counts = all(re.fullmatch("0|[1-9][0-9]{0,17}", key) for key in keys)
    index = [int(key) if counts else key for key in keys] or None
    return pd.DataFrame(values, index=index, columns=cells.unique_names(names) if names else None)


def add_column(frame: pd.DataFrame, name: str, values: Any, *, labels: bool = False) -> None:
    """Add a column that is no feature, and note that for `train`."""
    name = cells.unique_names([*map(str, frame.columns), name])[-1]
    frame[name] = values
    declared = frame.attrs.setdefault("somlens", {"skip": []})
    declared["skip"].append(name)
    if labels:
        declared["labels"] = name


def refuse_depth(shape: Sequence[int]) -> ValueError:
    """Word the refusal of a map with more than two dimensions."""
    return ValueError(
        f"It is a {len(shape)}-D map ({' × '.join(map(str, shape))} units). somlens draws and "
        "measures two-dimensional maps only, and slicing it would separate neighbouring units."
    )


class Line(NamedTuple):
    """A line's number in the file, and its text."""

    number: int
    text: str

    def error(self, problem: str) -> ValueError:
        return ValueError(f"On line {self.number}, {problem}")

    def whole(self, word: str, what: str, *, least: int = 1) -> int:
        """Read one of the line's words as a count."""
        if not re.fullmatch(r"[0-9]{1,18}", word) or int(word) < least:
            raise self.error(f"{what} should be a whole number from {least}, not {word[:30]!r}.")
        return int(word)


@dataclass(frozen=True)
class TextFile:
    """A text file of one of the programs. Header lines have lost their `$` or `%`."""

    path: Path
    program: str
    header: list[Line]
    body: list[Line]
    comments: list[Line]
    encoding: str | None = None
    missing: Collection[str] = ()

    @cached_property
    def note(self) -> dict[str, Any]:
        """What somlens recorded, if it wrote the file."""
        try:
            return dict(json.loads(self._notes[0].text.removeprefix(NOTE))) if self._notes else {}
        except (ValueError, RecursionError):
            raise self.bad_note() from None

    @property
    def _notes(self) -> list[Line]:
        return [line for line in self.comments if line.text.startswith(NOTE + "{")]

    def bad_note(self) -> ValueError:
        """Word the error for a note that cannot be used."""
        return self._notes[0].error(
            "the somlens comment is damaged, or does not fit the file. Without that line, the "
            "numbers are read as they stand."
        )

    def expect(self, count: int, what: str) -> None:
        """Check the header's claim, before any memory is set aside for it."""
        if len(self.body) < count:
            last = (self.body or self.header)[-1]
            raise last.error(
                f"the file ends after {len(self.body):,} of the {count:,} {what} that its header "
                "announces. It is cut short, or the header is wrong."
            )
        if len(self.body) > count:
            raise self.body[count].error(
                f"the file goes on after the {count:,} {what} that its header announces."
            )

    def codebook(self, rows: int, cols: int, size: int) -> tuple[Floats, list[list[str]]]:
        """Return a map's vectors, shaped (rows, cols, size), and the words that follow them."""
        self.expect(rows * cols, "units")
        values, rests = self.vectors(size)
        if not np.isfinite(values).all():
            line = self.body[np.argwhere(~np.isfinite(values))[0, 0]]
            raise line.error("a value is missing or infinite, which a codebook cannot hold.")
        return values.reshape(rows, cols, size), rests

    def vectors(self, size: int) -> tuple[Floats, list[list[str]]]:
        """Return the `size` numbers that start each line, and the words that follow them."""
        if not self.body:
            raise self.header[-1].error("the file ends before its first row.")
        rows, rests = [], []
        for line in self.body:
            words = line.text.split()
            if len(words) < size:
                raise line.error(f"{size:,} numbers are expected, but only {len(words):,} follow.")
            rows.append(self.numbers(line, words[:size]))
            rests.append(words[size:])
        return np.array(rows), rests

    def numbers(self, line: Line, words: Sequence[str]) -> Floats:
        """Read some of a line's words as numbers, NaN where they are missing."""
        try:
            return np.array([float(word) for word in words])
        except ValueError:
            return np.array([self._number(line, word) for word in words])

    def _number(self, line: Line, word: str) -> float:
        if word in ("x", "X") or word in self.missing or cells.is_missing(word):
            return np.nan
        # These programs never set off thousands, so a comma can only be a locale's decimal mark.
        number = cells.to_number(word.replace(",", "."))
        if number is None:
            raise line.error(f"a number is expected, not {word[:30]!r}.")
        return number


def recognise(
    path: Path, lines: Iterable[str], encoding: str | None = None, missing: Collection[str] = ()
) -> TextFile | None:
    """Sort a file's lines, or return None if none of the programs wrote it.

    The lines are gone through twice.
    """
    telling = (text for line in lines if (text := line.strip()) and text[0] != "#")
    first, second = next(telling, ""), next(telling, "")
    if _SOMLIB.match(first):
        program, mark = "somlib", "$"
    elif _ESOM.match(first):
        program, mark = "esom", "%"
    elif _is_sompak(path, first, second):
        program, mark = "sompak", ""
    else:
        return None
    file = TextFile(path, program, [], [], [], encoding, missing)
    for number, line in enumerate(lines, 1):
        if not (text := cells.tidy(line)):
            continue
        if text[0] == "#":
            file.comments.append(Line(number, text))
        elif not file.header or (text[0] == mark and not file.body):
            file.header.append(Line(number, text.removeprefix(mark).strip()))
        else:
            file.body.append(Line(number, text))
    return file


def _is_sompak(path: Path, first: str, second: str) -> bool:
    if not (match := _SOMPAK.match(first)):
        return False
    # A lone number may as well be a title, or the top of a single column.
    size, words = int(match[1]), second.split()
    fits = len(words) >= size > 0 and (cells.is_number(words[0]) or words[0] == "x")
    return bool(match[2]) or (fits and (size > 1 or path.suffix.lower() == ".dat"))


def open_text_file(path: Path, encoding: str | None = None) -> TextFile | None:
    """Read a file that one of the programs may have written."""
    with naming(path):
        return recognise(path, text_lines(read_bytes(path), encoding), encoding)


# The files that belong together, such as iris.wgt, iris.vec and iris.tv.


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


def _candidates(file: TextFile, suffixes: Collection[str]) -> list[Path]:
    """Return the files beside this one that have its name or the start of it, closest first."""
    if file.note:
        # Others may be left over from an earlier map of this name.
        suffixes = [suffix for suffix in suffixes if suffix in str(file.note.get("with"))]
    own, exact = _family(file.path), stem_of(file.path)
    found = [
        path
        for path in sorted(file.path.parent.iterdir())
        if suffix_of(path) in suffixes and path != file.path and path.is_file()
        if re.match(re.escape(_family(path)) + r"($|[\W_])", own)
    ]
    return sorted(found, key=lambda path: (stem_of(path) != exact, -len(_family(path))))


def read_companion(
    file: TextFile, suffixes: Collection[str], reader: Callable[[TextFile], T]
) -> T | None:
    """Read a companion if there is one. Nobody asked for it, so a bad one is only a warning."""
    try:
        for path in _candidates(file, suffixes):
            other = open_text_file(path, file.encoding)
            if other and other.program == file.program:
                with naming(path):
                    return reader(other)
    except (ValueError, OSError) as error:
        warn(f"Ignored a file beside {file.path.name}. {error}")
    return None


def by_key(known: dict[str, str], keys: Collection[str]) -> list[str | None]:
    """Look up each row's class or name."""
    if known.keys().isdisjoint(keys):
        raise ValueError("None of its keys is a row of the data.")
    return [known.get(key) for key in keys]


# Writing.


def as_words(names: Iterable[Any] | None) -> list[str]:
    """Make distinct single words of names, since blanks separate the fields."""
    return cells.unique_names(re.sub(r"[\s\0-\x1f]", "_", str(name)) or "_" for name in names or ())


def vector_lines(values: Floats, sep: str, missing: str = "NaN") -> Iterator[str]:
    """Write each vector with all its digits."""
    vectors = values.reshape(-1, values.shape[-1])
    return (sep.join(map(repr, row.tolist())).replace("nan", missing) for row in vectors)


def class_lines(keys: list[str], rows: StoredRows, sep: str) -> list[str]:
    """Pair the key of each row that has a class with the number of that class."""
    pairs = zip(keys, rows.codes, strict=True)
    return [f"{key}{sep}{code}" for key, code in pairs if code >= 0]
