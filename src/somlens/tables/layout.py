"""Where the table lies among a file's rows: below titles and a header, above totals and notes."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from . import cells
from .delimited import Record
from .source import warn

_HEAD, _HEAD_CELLS = 100, 20_000
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|average|mean):?", re.IGNORECASE)


class Grid(NamedTuple):
    """A table's cells, column by column."""

    names: list[str] | None
    columns: list[list[Any]]
    lines: list[int]
    """The line of each row in the file."""


def arrange(records: Iterator[Record], header: int | str | None) -> Grid:
    """Find the header and the rows. With `header` given, no row is left out on a guess."""
    guess = header == "auto"
    if isinstance(header, int):
        records = islice(records, header, None)
    head = list(islice(records, _HEAD))
    if not head:
        raise ValueError(
            "It is empty: there are no rows" + ("." if guess else " from `header` on.")
        )
    rows = [[cells.tidy(cell) for cell in record.cells] for record in head]
    at, start = (None, 0) if header is None else (0, 1)
    if guess:
        at, start = _find_header(rows, [record.line for record in head])
    names = None if at is None else rows[at]
    width = _usual_width(rows[start:] or rows)
    if names is not None:
        # R writes no name above its row names.
        keys = {row[0] for row in rows[start:] if len(row) == width and row[-1]}
        if len(names) == width - 1 and len(keys) == len(rows[start:]) > 1:
            warn(
                "The header has one name too few, so the first column was taken for row names. "
                "If instead a cell holds the separator, put quotes around it."
            )
            names = ["", *names]
        width = len(names)
    return _fill(names, width, chain(head[start:], records), trim=guess)


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if not _is_comment(row))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _is_comment(row: Any) -> bool:
    return len(row) == 1 and str(row[0]).startswith("#")


def _is_value(text: str) -> bool:
    return cells.is_number(text) or cells.is_date(text) or bool(cells.without_unit([text])[1])


def _is_word(text: str) -> bool:
    return not cells.is_missing(text) and not _is_value(text)


def _find_header(rows: list[list[str]], lines: list[int]) -> tuple[int | None, int]:
    """Return the position of the header, if there is one, and that of the first row of data."""
    width = _usual_width(rows)
    usual = np.median([sum(map(bool, row)) for row in rows if len(row) == width] or [1])
    first = next((at for at, row in enumerate(rows) if not _is_title(row, width, usual)), 0)
    table = [(row + [""] * width)[:width] for row in rows]
    judged = max(20, _HEAD_CELLS // width)
    numeric = [_holds_values(column) for column in zip(*table[first:][:judged], strict=True)]
    measured = [[text for text, it in zip(row, numeric, strict=True) if it] for row in table]
    data = next((at for at in range(first, len(rows)) if any(map(_is_value, measured[at]))), first)
    named = [at for at in range(first, data) if any(map(_is_word, measured[at]))]
    if named:
        at = max(named, key=lambda at: len(set(table[at]) - {""})) if width > 1 else named[-1]
        units = at + 1 < data and _is_units(table[at + 1], measured[at + 1])
        if units or at > named[0]:
            line = lines[at + 1 if units else named[0]]
            warn(f"Left out line {line}, a second row of headings. To keep it, pass header=.")
        return at, at + 1 + units
    if _is_header(table[first:], measured[first:], lines[first]):
        return first, first + 1
    above = [text for text in rows[first - 1] if text] if first else []
    if len(above) > 1 and all(map(_is_word, above)) and not above[0].startswith("#"):
        return first - 1, first
    if above and not above[0].startswith("#"):
        warn(
            f"Took line {lines[first - 1]} for a title, and found no column names. If that is "
            f"wrong, pass header={first - 1} or header=None."
        )
    return None, first


def _is_title(row: list[str], width: int, usual: float) -> bool:
    filled = [text for text in row if text]
    if _is_comment(row) or not filled or (len(row) == 1 and width > 2):
        return True
    if not _is_word(filled[0]):
        return False
    if len(row) != width:
        return len(row) < width - 1 or len(filled) == 1 or filled[0].startswith("#")
    return len(filled) <= min(2, usual / 2) and (bool(row[0]) or width > 2)


def _holds_values(column: tuple[str, ...]) -> bool:
    words = [text for text in column[1:] if not _is_value(text)]
    values = len(column) - 1 - len(words) + _is_value(column[0])
    return values > 0 and values >= sum(map(_is_word, words))


def _is_units(row: list[str], measured: list[str]) -> bool:
    words = sum(map(_is_word, measured))
    only_there = sum(map(_is_word, row)) == words
    return words > 1 or (only_there and any(text not in cells.MISSING_TEXT for text in measured))


def _is_header(table: list[list[str]], measured: list[list[str]], line: int) -> bool:
    """Judge a first row that does not give itself away by words above every numeric column."""
    others = [
        (column[0], column[1:])
        for column in zip(*table, strict=True)
        if _is_word(column[0]) and not _holds_values(column)
    ]
    recurs = any(name in below for name, below in others)
    if not any(map(_is_value, measured[0])):
        return bool(others) and not recurs
    words = sum(map(_is_word, measured[0]))
    is_scale = _is_scale(measured[0]) and not any(map(_is_scale, measured[1:3]))
    if words >= len(measured[0]) / 2 or (is_scale and (words or others) and not recurs):
        return True
    if words or is_scale:
        warn(f"Took line {line} for the column names. If it is data, pass header=None.")
        return True
    if not recurs and any(len(set(below)) <= len(below) / 2 for _, below in others):
        warn(f"Took line {line} for data. If it names the columns, pass header=0.")
    return False


def _is_scale(texts: list[str]) -> bool:
    """Tell whether numbers run as names of columns do: 0, 1, 2, or years, or wavelengths."""
    found = [cells.to_number(text) for text in texts]
    numbers = np.array([number for number in found if number is not None and abs(number) < 1e15])
    steps = np.diff(numbers)
    if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        return False
    counts = (numbers == np.arange(len(numbers))).all() and len(numbers) > 2
    years = ((numbers >= 1800) & (numbers <= 2100) & (numbers % 1 == 0)).all()
    even = len(steps) > 1 and np.allclose(steps, steps[0]) and numbers.min() >= 100
    return bool(counts or years or even or len(numbers) > 7)


def _fill(names: list[str] | None, width: int, records: Iterator[Record], *, trim: bool) -> Grid:
    # One flat list, because a million small ones keep the garbage collector busy.
    flat: list[Any] = []
    lines: list[int] = []
    short: list[int] = []
    for line, row in records:
        if len(row) != width:
            if _is_comment(row):
                continue
            if any(map(cells.tidy, row[width:])):
                raise ValueError(
                    f"The row on line {line} has {len(row)} cells, but the table has {width} "
                    "columns. Put quotes around cells that hold the separator, or pass sep= or "
                    "header= if those were misjudged."
                )
            if len(row) < width:
                short.append(line)
            row = [*row, *[""] * width][:width]
        flat += row
        lines.append(line)
    while trim and len(lines) > 2 and _is_footer(flat, width):
        del flat[-width:]
        warn(f"Left out line {lines.pop()}, a total or a note. To keep it, pass header=.")
    if short := [line for line in short if line <= lines[-1]]:
        more = f" So do {len(short) - 1:,} more." if len(short) > 1 else ""
        warn(f"The row on line {short[0]} has too few cells; its last ones count as missing.{more}")
    return Grid(names, [flat[at::width] for at in range(width)], lines)


def _is_footer(flat: list[Any], width: int) -> bool:
    last = [cells.tidy(cell) for cell in flat[-width:]]
    filled = [at for at, text in enumerate(last) if text]
    if not filled or not _is_word(word := last[filled[0]]):
        return False
    above = [cells.tidy(cell) for cell in flat[filled[0] : -width : width][-_HEAD:]]
    if word in above or width == 1:
        return False
    if _TOTAL.fullmatch(word):
        return True
    is_alien = ":" in word or len(word) > 2 * max(map(len, above)) or _is_value(above[0])
    return len(filled) == 1 and is_alien
