"""Lines of text as rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, tee
from typing import Any, NamedTuple

from somlens._utils.checks import warn

from . import cells

_SEPARATORS = "\t;|,"
_ONE_NUMBER = re.compile(r"\s*[-+]?[\d.]+(,\d+)?\s*")
_SAMPLE, _SAMPLE_SIZE = 200, 2**16


class Record(NamedTuple):
    """The cells of one row, and the line on which it starts."""

    line: int
    cells: Sequence[Any]


def split(text: Iterable[str], sep: str | None, skiprows: int) -> tuple[Iterator[Record], str]:
    """Return the rows that hold anything, and the separator, where " " is any run of blanks."""
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', next(iter(text), "")):
        sep, skiprows = sep or declared[1], max(skiprows, 1)
    if sep is None:
        sep = _separator(list(islice(filter(str.strip, islice(text, skiprows, None)), _SAMPLE)))
    elif sep == r"\s+":
        sep = " "
    elif not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n':
        raise ValueError(f"sep must be one character, such as ',' or ';', not {sep!r}.")
    return _records(islice(text, skiprows, None), sep, skiprows), sep


def rows_of(lines: Iterable[str], sep: str, *, strict: bool = False) -> Iterator[list[str]]:
    """Split lines into cells."""
    if sep == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=sep, skipinitialspace=True, strict=strict)


def _records(lines: Iterable[str], sep: str, done: int) -> Iterator[Record]:
    # A last empty line makes a quote left open on the last row span lines, like any other.
    lines, again = tee(chain(lines, [""]))
    reader: Any = rows_of(lines, sep)
    skipped = done
    try:
        for row in reader:
            own = list(islice(again, reader.line_num + skipped - done))
            if len(own) > 1:
                next(rows_of(own, sep, strict=True))
                if {line.count(sep) for line in own} == {len(row) - 1} != {0}:
                    warn(
                        f"Quotes join lines {done + 1} to {done + len(own)} into one row. "
                        "If they are ditto marks or inches, replace them."
                    )
            if "".join(row).strip():
                yield Record(done + 1, row)
            done += len(own)
    except csv.Error as error:
        raise ValueError(
            f"The row on line {done + 1} cannot be read ({error}). Look for a quote that is "
            "never closed."
        ) from None


def _separator(lines: list[str]) -> str:
    """Choose the separator that gives most lines the same number of cells."""
    lines = [line for line in lines if not line.startswith("#")] or lines
    lines = lines[: max(20, _SAMPLE_SIZE // max(map(len, lines), default=1))]
    rows = {sep: _sample(lines, sep) for sep in [*_SEPARATORS, " "]}
    agreeing = {sep: _agreeing(found) for sep, found in rows.items()}
    best = max(_SEPARATORS, key=lambda sep: (agreeing[sep], _has_number(rows[sep])))
    words = [word for row in rows[" "][len(lines) // 2 :] for word in row]
    numbers = sum(cells.is_number(word) and word[-1] != "," for word in words)
    # Under a single name, the comma in a line such as 1,5 is a decimal mark.
    if best == "," and "," not in lines[0] and all(map(_ONE_NUMBER.fullmatch, lines[1:])):
        warn("Read the file as one column with decimal commas. For two columns, pass sep=','.")
        return ";"
    if best == "," and agreeing[" "] >= agreeing[","] and numbers == len(words):
        return " "
    if agreeing[" "] > 2 * agreeing[best] and numbers >= len(words) / 4:
        return " "
    return best if agreeing[best] else ","


def _sample(lines: list[str], sep: str) -> list[list[str]]:
    try:
        return list(rows_of(lines, sep))
    except csv.Error:
        return [line.split(sep) for line in lines]


def _has_number(rows: list[list[str]]) -> bool:
    return any(cells.is_number(cells.tidy(cell)) for row in rows[-3:] for cell in row)


def _agreeing(rows: list[list[str]]) -> int:
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
