"""Where the table lies among a file's rows: below titles and a header, above totals and notes."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from somlens.support import cells
from somlens.support.alerts import warn

from .delimited import Record
from .header import find_header, is_comment, is_value, is_word, usual_width

HEAD = 100
"""The number of rows in which the header is looked for."""

_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|average|mean)( ?\(.*\))?:?", re.IGNORECASE
)


class Grid(NamedTuple):
    """A table's cells, column by column."""

    names: list[str] | None
    columns: list[list[Any]]
    lines: list[int]
    """The line of each row in the file."""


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
    head = list(islice(records, HEAD))
    if not head:
        raise ValueError(
            "It is empty: there are no rows" + ("." if guess else " from `header` on.")
        )
    rows = [[cells.tidy(cell) for cell in record.cells] for record in head]
    at, start = (None, 0) if header is None else (0, 1)
    if guess:
        at, start = find_header(rows, [record.line for record in head])
    names = None if at is None else rows[at]
    width = usual_width(rows[start:] or rows)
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


def fill(layout: Layout) -> Grid:
    """Read all rows, and make them equally long."""
    names, width, top, rest, trim = layout
    # One flat list, because a million small ones keep the garbage collector busy.
    flat: list[Any] = []
    lines: list[int] = []
    short: list[int] = []
    for line, row in chain(top, rest):
        if len(row) != width:
            if is_comment(row):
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
    return Grid(names, [flat[at::width] for at in range(width)], lines)


def is_footer(flat: list[Any], width: int) -> bool:
    """Tell whether the last row among these cells is a total or a note."""
    last = [cells.tidy(cell) for cell in flat[-width:]]
    filled = [at for at, text in enumerate(last) if text]
    if not filled or not is_word(word := last[filled[0]]):
        return False
    above = [cells.tidy(cell) for cell in flat[filled[0] : -width : width][-HEAD:]]
    if word in above or width == 1:
        return False
    if _TOTAL.fullmatch(word):
        return True
    is_alien = ":" in word or len(word) > 2 * max(map(len, above)) or is_value(above[0])
    return len(filled) == 1 and is_alien
