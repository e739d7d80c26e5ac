"""Where the table lies among a file's rows: below titles and a header, above totals and notes."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from somlens._utils.checks import warn

from . import cells

HEAD = 100
"""The most rows in which the header is looked for, and with which a last row is compared."""

# A wide table shows its layout in fewer rows and in part of its columns, and looking is slow.
_HEAD_CELLS, _FEWEST_HEAD_ROWS, _JUDGED_COLUMNS = 10_000, 20, 100

_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|average|mean)( ?\(.*\))?:?", re.IGNORECASE
)


class Record(NamedTuple):
    """The cells of one row, and the line on which it starts."""

    line: int
    cells: list[Any]


class Layout(NamedTuple):
    """What a table's first rows show, and the rows that are still to be read."""

    names: list[str] | None
    width: int
    top: list[Record]
    rest: Iterator[Record]
    trim: bool
    """Whether totals and notes at the end are to be left out."""


def arrange(records: Iterator[Record], header: int | str | None) -> Layout:
    """Find the header and the rows. With `header` given, no row is left out on a guess."""
    guess = header == "auto"
    if isinstance(header, int):
        records = islice(records, header, None)
    head = _head(records)
    if not head:
        raise ValueError(
            "It is empty: there are no rows" + ("." if guess else " from `header` on.")
        )
    rows = [row if cells.are_tidy(row) else list(map(cells.tidy, row)) for _, row in head]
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
    return Layout(names, width, head[start:], records, guess)


def _head(records: Iterator[Record]) -> list[Record]:
    head, wide = [], 0
    for record in islice(records, HEAD):
        head.append(record)
        # Titles and settings, however many, are narrow and do not count.
        wide += len(record.cells) > _HEAD_CELLS / HEAD
        if wide >= max(_FEWEST_HEAD_ROWS, _HEAD_CELLS / len(record.cells)):
            break
    return head


def fill(layout: Layout) -> tuple[list[list[Any]], list[int]]:
    """Read all rows, and return the cells column by column, and each row's line in the file."""
    _, width, top, rest, trim = layout
    # One flat list, because a million small ones keep the garbage collector busy.
    flat: list[Any] = []
    lines: list[int] = []
    short: list[int] = []
    for line, row in chain(top, rest):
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
    while trim and len(lines) > 2 and is_footer(flat, width):
        del flat[-width:]
        warn(f"Left out line {lines.pop()}, a total or a note. To keep it, pass header=.")
    if short := [line for line in short if line <= lines[-1]]:
        more = f" So do {len(short) - 1:,} more." if len(short) > 1 else ""
        warn(f"The row on line {short[0]} has too few cells; its last ones count as missing.{more}")
    return [flat[at::width] for at in range(width)], lines


def is_footer(flat: list[Any], width: int) -> bool:
    """Tell whether the last row among these cells is a total or a note."""
    last = [cells.tidy(cell) for cell in flat[-width:]]
    filled = [at for at, text in enumerate(last) if text]
    if not filled or not _is_word(word := last[filled[0]]):
        return False
    above = [cells.tidy(cell) for cell in flat[filled[0] : -width : width][-HEAD:]]
    if word in above or width == 1:
        return False
    if _TOTAL.fullmatch(word):
        return True
    # A note stands alone in its row, and is unlike the cells above it.
    is_unlike = ":" in word or len(word) > 2 * max(map(len, above)) or _is_value(above[0])
    return len(filled) == 1 and is_unlike


def _find_header(rows: list[list[str]], lines: list[int]) -> tuple[int | None, int]:
    """Return the position of the header, if there is one, and that of the first row of data."""
    width = _usual_width(rows)
    usual = np.median([sum(map(bool, row)) for row in rows if len(row) == width] or [1])
    first = next((at for at, row in enumerate(rows) if not _is_title(row, width, usual)), 0)
    table = [(row + [""] * width)[:width] for row in rows]
    if width > _JUDGED_COLUMNS:  # names of rows and classes stand at either end
        table = [row[: _JUDGED_COLUMNS // 2] + row[-_JUDGED_COLUMNS // 2 :] for row in table]
    measured = _measured(table, table[first:])

    if (at := _below_preamble(measured, first)) is not None:
        if any(sum(map(bool, row)) > 1 for row in rows[first:at]):
            warn(f"Took line {lines[at]} for the column names. If that is wrong, pass header=.")
        first = at
    # Words above columns of values are names. Of several such rows, the most varied is the header.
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
    # What was taken for a title may be a header with few names.
    above = [text for text in rows[first - 1] if text] if first else []
    if len(above) > 1 and all(map(_is_word, above)) and not above[0].startswith("#"):
        return first - 1, first
    if above and not above[0].startswith("#"):
        warn(
            f"Took line {lines[first - 1]} for a title, and found no column names. If that is "
            f"wrong, pass header={first - 1} or header=None."
        )
    return None, first


def _measured(table: list[list[str]], sample: list[list[str]]) -> list[list[str]]:
    """Keep the columns of values. Above plain numbers, a date or "5cm" is marked as a word."""
    columns = []
    for whole, judged in zip(zip(*table, strict=True), zip(*sample, strict=True), strict=True):
        others = [text for text in judged if not cells.is_number(text)]
        numbers = len(judged) - len(others)
        if numbers > len(others) or _holds_values(judged):
            quantities = list(filter(_is_value, others))
            name = quantities[0] if len(quantities) == 1 < numbers else None
            columns.append([f"named {text}" if text == name else text for text in whole])
    return [[column[at] for column in columns] for at in range(len(table))]


def _below_preamble(measured: list[list[str]], first: int) -> int | None:
    """Find a row of names that follows lines such as "2024" or "Height, 198"."""
    names, preamble = None, False
    for at, row in enumerate(measured[first:], first):
        words, values = sum(map(_is_word, row)), sum(map(_is_value, row))
        if values > 1 and not words:
            return names
        if preamble and words == len(row) > 1:
            names = at
        preamble |= values > 0
    return None


def _is_title(row: list[str], width: int, usual: float) -> bool:
    """Tell whether a row is a comment, or words that fill far fewer than the `usual` cells."""
    filled = [text for text in row if text]
    if _is_comment(row) or not filled or (len(row) == 1 and width > 2):
        return True
    if not _is_word(filled[0]):
        return False
    if len(row) != width:
        return len(row) < width - 1 or len(filled) == 1 or filled[0].startswith("#")
    return len(filled) <= min(2, usual / 2) and (bool(row[0]) or width > 2)


def _holds_values(column: tuple[str, ...]) -> bool:
    """Tell whether values are at least as common as words, a word at the top apart."""
    words = [text for text in column[1:] if not _is_value(text)]
    values = len(column) - 1 - len(words) + _is_value(column[0])
    return values > 0 and values >= sum(map(_is_word, words))


def _is_units(row: list[str], measured: list[str]) -> bool:
    """Tell whether the row below the header gives units, such as "kg", and is no row of data."""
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
        # Na or None is no value further down, but at the very top it is more likely a name.
        spelt = any(text.isalpha() and text not in cells.MISSING_TEXT for text in measured[0])
        return bool(others or spelt) and not recurs
    words = sum(map(_is_word, measured[0]))
    is_scale = _is_scale(measured[0]) and not any(map(_is_scale, measured[1:3]))
    is_apart = _stands_apart(measured)
    if words >= len(measured[0]) / 2 or (is_scale and is_apart and (words or others)):
        return True
    # pandas names an array's columns 0, 1, and would have written those as 0.0, 1.0 among floats.
    columns = [column for column in zip(*table, strict=True) if column[0]]
    is_numbered = all(column[0] == str(at) for at, column in enumerate(columns))
    is_frame = is_numbered and (not table[0][0] or any(map(_lacks_integers, columns)))
    # Fewer than ten cells can stand apart by chance.
    if words or is_scale or is_frame or (is_apart and np.size(measured) > 9):
        warn(f"Took line {line} for the column names. If it is data, pass header=None.")
        return True
    is_unlike = not recurs and any(len(set(below)) <= len(below) / 2 for _, below in others)
    if is_unlike or (is_numbered and not any(top in below for top, *below in columns)):
        warn(f"Took line {line} for data. If it names the columns, pass header=0.")
    return False


def _lacks_integers(column: tuple[str, ...]) -> bool:
    below = [text for text in column[1:] if not cells.is_missing(text)]
    return bool(below) and not any(text.lstrip("-").isdigit() for text in below)


def _stands_apart(measured: list[list[str]]) -> bool:
    """Tell whether the first row holds rising whole numbers, unlike any column beneath them."""
    rows = [[cells.to_number(text.replace(",", ".")) for text in row] for row in measured]
    numbers = np.array(rows, dtype=float)
    numbers = numbers[:, np.isfinite(numbers[0])]
    top, below = numbers[0], numbers[1:][np.isfinite(numbers[1:]).all(axis=1)]
    if min(below.shape) < 2 or (top != top.round()).any() or (top[1:] <= top[:-1]).any():
        return False
    low, high = below.min(axis=0), below.max(axis=0)
    with np.errstate(over="ignore"):
        is_far = np.maximum(low - top, top - high) > 2 * (high - low)
    fractional = (below != below.round()).all(axis=0) & (top == top[0] + np.arange(len(top)))
    return bool((is_far | fractional).all())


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
    # Eight measurements are in order by chance once in 20,000 times.
    return bool(counts or years or even or len(numbers) > 7)


def _usual_width(rows: list[list[str]]) -> int:
    """Return the number of cells that most rows have."""
    widths = Counter(len(row) for row in rows if not _is_comment(row))
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _is_comment(row: Any) -> bool:
    """Tell whether a row is a line that starts with #, other than a spreadsheet's error."""
    return len(row) == 1 and str(row[0]).startswith("#") and row[0] not in cells.EXCEL_ERRORS


def _is_value(text: str) -> bool:
    """Tell whether a cell is a number, a date or a quantity."""
    return cells.is_number(text) or cells.is_date(text) or bool(cells.without_unit([text])[1])


def _is_word(text: str) -> bool:
    """Tell whether a cell is neither a value nor missing."""
    return not cells.is_missing(text) and not _is_value(text)
