"""A clean file's columns, read by pandas.

pandas is quick, but it pads a short row, drops the zeros of 00501 and reads any 1.234 as a
fraction, all without a word. So it gets only files whose every line is a whole row, and converts
only columns that go on as their first rows began. Other columns come back from it as text.
"""

import warnings
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from somlens._utils.arrays import Ints

from . import cells
from .column_types import Column
from .decoding import Text
from .delimited import rows_of
from .layout import HEAD, Layout, is_footer

# Before 3.1, the last digit of a long number is often wrong unless pandas is asked to mind it.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACTLY = {} if _IS_EXACT else {"float_precision": "round_trip"}
_GAPS = cells.MISSING_TEXT | cells.MISSING_NUMBER
_NEWLINE, _QUOTE, _ZERO = b'\n"0'


class _Survey(NamedTuple):
    rows: int
    last_lines: list[bytes]
    odd: Ints
    """For each column, the cells that are quoted or padded, or may be codes such as 00501."""
    doubtful: Ints
    """For each column, the cells with three characters after the decimal mark."""


def read_clean(
    text: Text, layout: Layout, sep: str, decimal: str | None, missing: set[str]
) -> list[Column] | None:
    """Return what examining every cell would give, or None if the file needs just that."""
    top, width = layout.top, layout.width
    if len(top) < HEAD / 2 or sep in (" ", decimal, ".") or not sep.isascii():
        return None
    if any(len(row.cells) != width for row in top):
        return None
    lines = [row.line for row in top]
    columns = [Column([row.cells[at] for row in top], lines, missing) for at in range(width)]
    mark = decimal or ("," if _marks(columns) == {","} and sep != "," else ".")
    numeric = {at for at, it in enumerate(columns) if it.is_numeric and not it.unit}
    proven = {at for at in numeric if columns[at].marks.keys() == {mark}}
    survey = _survey(text, lines[0], sep, width, mark if numeric - proven else None)
    if survey is None or (layout.trim and _ends_in_footer(survey, sep, width)):
        return None

    def is_settled(at: int, values: Any) -> bool:
        if values.dtype.kind not in "if" or at in proven or not survey.doubtful[at]:
            return bool(values.dtype.kind in "if")
        sizes = np.abs(values[~np.isnan(values)])
        return bool(len(sizes) == survey.doubtful[at] and 1 <= sizes.min() <= sizes.max() < 1000)

    # Each spelling of a gap costs pandas time. One that comes late makes its column be read again.
    seen = _GAPS.intersection(cell for row in top for cell in row.cells)
    gaps = list({"", "NA", "NaN", "nan"} | seen | missing)

    def read(numbers: Collection[int]) -> pd.DataFrame:
        repeats = [len(it.values) < len(top) / 2 for it in columns]
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(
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

    numeric = proven | {at for at in numeric if not columns[at].marks and not survey.odd[at]}
    try:
        frame = read(numeric)
    except pd.errors.ParserError:
        return None
    if frame.shape != (survey.rows, width):
        return None
    if unsettled := {at for at in numeric if not is_settled(at, frame[at].to_numpy())}:
        frame = read(numeric := numeric - unsettled)
    for at, column in enumerate(columns):
        if at in numeric:
            column.parsed = frame[at].to_numpy()
        else:
            columns[at] = Column(frame[at], range(lines[0], lines[0] + len(frame)), missing)
    # A doubtful column goes by the marks of the others, and those of unproven ones are not known.
    unproven = [columns[at] for at in numeric - proven if frame[at].dtype.kind == "f"]
    is_known = _marks(columns) == {mark} or (
        not _marks(columns) and all(it.doubtful for it in unproven)
    )
    if not is_known and any(it.doubtful and not it.marks for it in columns):
        return None
    return None if _has_empty_row(columns) else columns


def _marks(columns: list[Column]) -> set[str]:
    return {mark for column in columns for mark in column.marks}


def _survey(text: Text, line: int, sep: str, width: int, mark: str | None) -> _Survey | None:
    """Check that each line has `width` cells. Given a decimal mark, count the telling cells too."""
    rows, last, (odd, doubtful) = 0, b"", np.zeros((2, width), dtype=np.intp)
    for block in text.blocks(line):
        if block.endswith(b"\n\n"):
            block = block.rstrip(b"\n") + b"\n"
        data = np.frombuffer(block, np.uint8)
        is_newline = data == _NEWLINE
        ends = np.flatnonzero(is_newline | (data == ord(sep)))
        if _QUOTE in block:
            ends = ends[np.searchsorted(np.flatnonzero(data == _QUOTE), ends) % 2 == 0]
        count = int(np.count_nonzero(is_newline))
        if len(ends) != count * width or not is_newline[ends[width - 1 :: width]].all():
            return None
        if b"\0" in block:
            return None
        rows, last = rows + count, block if count > HEAD else last + block
        if mark:
            starts = np.concatenate([[0], ends[:-1] + 1])
            first, second = data.take(starts), data.take(starts + 1, mode="clip")
            lengths = ends - starts
            is_padded = (np.minimum(first, data.take(ends - 1)) <= _QUOTE) & (lengths > 0)
            is_odd = is_padded | (lengths > 15) | ((first == _ZERO) & (second - _ZERO < 10))
            odd += np.bincount(np.flatnonzero(is_odd) % width, minlength=width)
            if ord(mark) in block:
                is_doubtful = (data.take(ends - 4, mode="clip") == ord(mark)) & (lengths > 3)
                doubtful += np.bincount(np.flatnonzero(is_doubtful) % width, minlength=width)
    return _Survey(rows, last.rsplit(b"\n", HEAD + 2)[-HEAD - 2 : -1], odd, doubtful)


def _ends_in_footer(survey: _Survey, sep: str, width: int) -> bool:
    rows = rows_of(map(bytes.decode, survey.last_lines), sep)
    return is_footer([cell for row in rows for cell in row], width)


def _has_empty_row(columns: list[Column]) -> bool:
    is_empty = True
    for it in columns:
        if it.parsed is not None:
            is_empty &= np.isnan(it.parsed)
        else:
            is_empty &= np.array([value == "" for value in it.values])[it.codes]
        if not np.any(is_empty):
            return False
    return True
