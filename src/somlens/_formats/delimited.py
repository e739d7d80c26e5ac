"""Delimited text, such as CSV: split into cells here, or by pandas if the file is clean.

pandas is quick, but it pads a short row, drops the zeros of 00501 and reads any 1.234 as a
fraction, all without a word. So it gets only files whose every line is a whole row, and converts
only columns that go on as their first rows began. Other columns come back from it as text.
"""

import csv
import re
import warnings
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice, tee
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from somlens._utils.arrays import Ints
from somlens._utils.checks import warn

from . import cells
from .decoding import Text
from .dtypes import Column, columns_of, marks_of, to_frame
from .layout import HEAD, Layout, Record, arrange, is_footer

_SEPARATORS = "\t;|,"
_ONE_NUMBER = re.compile(r"\s*[-+]?[\d.]+(,\d+)?\s*")
# The lines that choose the separator: many, unless they are long.
_MOST_LINES, _FEWEST_LINES, _SAMPLE_SIZE = 200, 20, 2**16
_FEW_CELLS = 90  # up to here, starting pandas' parser takes longer than examining each cell

# Before 3.1, the last digit of a long number is often wrong unless pandas is asked to mind it.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACTLY = {} if _IS_EXACT else {"float_precision": "round_trip"}
_GAPS = cells.MISSING_TEXT | cells.MISSING_NUMBER
_NEWLINE, _QUOTE, _ZERO = b'\n"0'


def read_delimited(
    text: Text,
    *,
    sep: str | None,
    decimal: str | None,
    header: int | str | None,
    skiprows: int,
    missing: set[str],
) -> pd.DataFrame:
    """Return the table in a text, with the options of `read_table`."""
    records, sep = _split(text, sep, skiprows)
    layout = arrange(records, header)
    columns = _read_clean(text, layout, sep, decimal, missing) or columns_of(layout, missing)
    return to_frame(layout.names, columns, sep, decimal)


def _split(text: Iterable[str], sep: str | None, skiprows: int) -> tuple[Iterator[Record], str]:
    """Return the rows that hold anything, and the separator, where " " is any run of blanks."""
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', next(iter(text), "")):
        sep, skiprows = sep or declared[1], max(skiprows, 1)
    if sep is None:
        sep = _separator(list(islice(filter(str.strip, islice(text, skiprows, None)), _MOST_LINES)))
    elif sep == r"\s+":
        sep = " "
    elif not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n':
        raise ValueError(f"sep must be one character, such as ',' or ';', not {sep!r}.")
    return _records(islice(text, skiprows, None), sep, skiprows), sep


def _rows_of(lines: Iterable[str], sep: str, *, strict: bool = False) -> Iterator[list[str]]:
    """Split lines into cells."""
    if sep == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=sep, skipinitialspace=True, strict=strict)


def _records(lines: Iterable[str], sep: str, done: int) -> Iterator[Record]:
    # A last empty line makes a quote left open on the last row span lines, like any other.
    lines, again = tee(chain(lines, [""]))
    reader: Any = _rows_of(lines, sep)
    skipped = done
    try:
        for row in reader:
            own = list(islice(again, reader.line_num + skipped - done))
            if len(own) > 1:  # A quoted cell spans lines; the strict reader tells if it is closed.
                next(_rows_of(own, sep, strict=True))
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
    lines = lines[: max(_FEWEST_LINES, _SAMPLE_SIZE // max(map(len, lines), default=1))]
    rows = {sep: _sample(lines, sep) for sep in [*_SEPARATORS, " "]}
    agreeing = {sep: _agreeing(found) for sep, found in rows.items()}
    best = max(_SEPARATORS, key=lambda sep: (agreeing[sep], _has_number(rows[sep])))
    words = [word for row in rows[" "][len(lines) // 2 :] for word in row[:HEAD]]
    numbers = sum(cells.is_number(word) and word[-1] != "," for word in words)
    # Under a single name, the comma in a line such as 1,5 is a decimal mark.
    if best == "," and "," not in lines[0] and all(map(_ONE_NUMBER.fullmatch, lines[1:])):
        warn("Read the file as one column with decimal commas. For two columns, pass sep=','.")
        return ";"
    # Blanks separate lines such as "1,5 2,5", and aligned columns with a stray comma or none.
    if best == "," and agreeing[" "] >= agreeing[","] and numbers == len(words):
        return " "
    if agreeing[" "] > 2 * agreeing[best] and numbers >= len(words) / 4:
        return " "
    return best if agreeing[best] else ","


def _sample(lines: list[str], sep: str) -> list[list[str]]:
    try:
        return list(_rows_of(lines, sep))
    except csv.Error:
        return [line.split(sep) for line in lines]


def _has_number(rows: list[list[str]]) -> bool:
    return any(cells.is_number(cells.tidy(cell)) for row in rows[-3:] for cell in row)


def _agreeing(rows: list[list[str]]) -> int:
    """Count the rows that have the commonest number of cells, if that is more than one."""
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


class _Survey(NamedTuple):
    rows: int
    last_lines: list[bytes]
    odd: Ints
    """For each column, the cells that are quoted or padded, or may be codes such as 00501."""
    doubtful: Ints
    """For each column, the cells with three characters after the decimal mark."""


def _read_clean(
    text: Text, layout: Layout, sep: str, decimal: str | None, missing: set[str]
) -> list[Column] | None:
    """Return what examining every cell would give, or None if the file needs just that."""
    top, width = layout.top, layout.width
    if len(top) * width < _FEW_CELLS or sep in (" ", decimal, ".") or not sep.isascii():
        return None
    if any(len(row.cells) != width for row in top):
        return None

    # The first rows show which columns hold numbers. A cell such as 0.25 proves the decimal mark;
    # a column of only 7 or 1.234 is unproven, and the survey must watch how it goes on.
    lines = [row.line for row in top]
    starts = zip(*(row.cells for row in top), strict=True)
    columns = [Column(list(start), lines, missing) for start in starts]
    mark = decimal or ("," if marks_of(columns) == {","} and sep != "," else ".")
    numeric = {at for at, column in enumerate(columns) if column.is_numeric and not column.unit}
    proven = {at for at in numeric if columns[at].marks.keys() == {mark}}
    survey = _survey(text, lines[0], sep, width, mark if numeric - proven else None)
    if survey is None or (layout.trim and _ends_in_footer(survey, sep, width)):
        return None

    def is_settled(at: int, values: Any) -> bool:
        """Tell whether pandas' numbers stand: the cells such as 1.234 must be all, or none."""
        if values.dtype.kind not in "if" or at in proven or not survey.doubtful[at]:
            return bool(values.dtype.kind in "if")
        sizes = np.abs(values[~np.isnan(values)])
        return bool(len(sizes) == survey.doubtful[at] and 1 <= sizes.min() <= sizes.max() < 1000)

    # Each spelling of a gap costs pandas time. One that comes late makes its column be read again.
    seen = _GAPS.intersection(cell for row in top for cell in row.cells)
    gaps = list({"", "NA", "NaN", "nan"} | seen | missing)

    def read(numbers: Collection[int]) -> list[Any]:
        # From 3.1, pandas makes numbers of categories such as 00501, unless a word is among them.
        repeats = [
            len(column.values) < len(top) / 2
            and not all(cells.is_number(text) or cells.is_missing(text) for text in column.values)
            for column in columns
        ]
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                text.stream(lines[0]),
                sep=sep,
                decimal=mark,
                header=None,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=gaps if len(numbers) == width else dict.fromkeys(numbers, gaps),
                dtype={
                    at: "category" if repeats[at] else object
                    for at in range(width)
                    if at not in numbers
                },
                **_EXACTLY,
            )
        return [column.values for _, column in frame.items()]

    # pandas converts the numeric columns. Any that hold a surprise are read again, as text.
    numeric = proven | {at for at in numeric if not columns[at].marks and not survey.odd[at]}
    try:
        found = read(numeric)
    except pd.errors.ParserError:
        return None
    if (len(found[0]), len(found)) != (survey.rows, width):
        return None
    if unsettled := {at for at in numeric if not is_settled(at, found[at])}:
        found = read(numeric := numeric - unsettled)
    for at, column in enumerate(columns):
        if at in numeric:
            column.parsed = found[at]
        else:
            columns[at] = Column(found[at], range(lines[0], lines[0] + survey.rows), missing)

    # A column of 1,234 goes by the marks of the others. Those of unproven ones were never seen.
    unproven = [columns[at] for at in numeric - proven if found[at].dtype.kind == "f"]
    is_known = marks_of(columns) == {mark} or (
        not marks_of(columns) and all(column.doubtful for column in unproven)
    )
    if not is_known and any(column.doubtful and not column.marks for column in columns):
        return None
    return None if _has_empty_row(columns) else columns


def _survey(text: Text, line: int, sep: str, width: int, mark: str | None) -> _Survey | None:
    """Check that each line has `width` cells. Given a decimal mark, count the telling cells too."""
    rows, (odd, doubtful) = 0, np.zeros((2, width), dtype=np.intp)
    last_lines = deque[bytes](maxlen=HEAD + 1)
    for block in text.blocks(line):
        if block.endswith(b"\n\n"):
            block = block.rstrip(b"\n") + b"\n"
        data = np.frombuffer(block, np.uint8)
        is_newline = data == _NEWLINE
        ends = np.flatnonzero(is_newline | (data == ord(sep)))
        if _QUOTE in block:  # a separator after an odd number of quotes is text
            ends = ends[np.searchsorted(np.flatnonzero(data == _QUOTE), ends) % 2 == 0]
        count = int(np.count_nonzero(is_newline))
        if len(ends) != count * width or not is_newline[ends[width - 1 :: width]].all():
            return None
        if b"\0" in block:
            return None
        rows += count
        last_lines.extend(block.rsplit(b"\n", HEAD + 2)[-HEAD - 2 : -1])
        if mark:
            starts = np.concatenate([[0], ends[:-1] + 1])
            first, second = data.take(starts), data.take(starts + 1, mode="clip")
            lengths = ends - starts
            # Blanks and the quote are the lowest bytes, and a float holds 15 digits exactly.
            is_padded = (np.minimum(first, data.take(ends - 1)) <= _QUOTE) & (lengths > 0)
            is_odd = is_padded | (lengths > 15) | ((first == _ZERO) & (second - _ZERO < 10))
            odd += np.bincount(np.flatnonzero(is_odd) % width, minlength=width)
            if ord(mark) in block:
                is_doubtful = (data.take(ends - 4, mode="clip") == ord(mark)) & (lengths > 3)
                doubtful += np.bincount(np.flatnonzero(is_doubtful) % width, minlength=width)
    return _Survey(rows, list(last_lines), odd, doubtful)


def _ends_in_footer(survey: _Survey, sep: str, width: int) -> bool:
    rows = _rows_of(map(bytes.decode, survey.last_lines), sep)
    return is_footer(list(chain.from_iterable(rows)), width)


def _has_empty_row(columns: list[Column]) -> bool:
    """Tell whether some row is only separators, which the careful way would have left out."""
    is_empty = True
    for column in columns:
        if column.parsed is not None:
            is_empty &= np.isnan(column.parsed)
        else:
            is_empty &= np.array([value == "" for value in column.values])[column.codes]
        if not np.any(is_empty):
            return False
    return True
