"""Columns of cells as a frame of numbers, booleans and text."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from somlens._utils.checks import listing, warn

from . import cells
from .layout import Layout, fill

_NOT_BARE = re.compile(r"[^-+.,0-9eE\n]|\n(?:0\d+|[-+]?\d{16,})\n")
_PROBE = 1000  # distinct values enough to tell numbers from text


class Column:
    """One column's cells, and what they show about the decimal mark."""

    def __init__(self, raw: Any, lines: Sequence[int], missing: set[str]) -> None:
        self.lines, self.unit = lines, ""
        self.marks: dict[str, str] = {}
        """For each decimal mark, a cell that can be read with no other."""
        self.doubtful: str | None = None
        """A cell such as 1,234, which is a different number with either mark."""
        self.parsed: Any = None
        """The whole column's numbers, where they leave no doubt and were converted in bulk."""
        if isinstance(raw, list):
            # Without their types, True and 1 would count as one value.
            raw = np.array([str(cell) if type(cell) is bool else cell for cell in raw], object)
        self.codes, found = pd.factorize(raw)
        self.values = found.tolist()
        self.is_numeric = self._convert_bare(cells.MISSING_TEXT | missing)
        if self.is_numeric:
            return
        if missing or not cells.are_tidy(self.values):
            self.values = [_tidy(value, missing) for value in self.values]
        bare = self.values
        if not any(map(_may_be_number, bare[:: max(1, len(bare) // _PROBE)])):
            return
        if all(isinstance(value, str) for value in bare):
            bare, self.unit = cells.without_unit(bare)
        self.is_numeric = _holds_numbers(bare, np.bincount(self.codes, minlength=len(bare)))
        if self.is_numeric:
            self.values = bare
            for value in bare:
                self._weigh(value)

    def _convert_bare(self, gaps: frozenset[str]) -> bool:
        """Convert all cells at once, if they are bare numbers that leave no doubt."""
        try:
            texts = ["nan" if text in gaps else text for text in self.values]
            joined = "\n".join(["", *(text for text in texts if text != "nan"), ""])
            marks = {mark for mark in ".," if mark in joined}
            if not joined.strip() or len(marks) > 1 or _NOT_BARE.search(joined):
                return False
            numbers = np.array([text.replace(",", ".") for text in texts], dtype=float)
        except (TypeError, ValueError):
            return False
        if marks and not any(map(self._weigh, texts)):
            return False
        self.parsed = _narrowed(numbers, joined, ".,")[self.codes]
        return True

    def _weigh(self, text: Any) -> bool:
        """Note what a cell shows about the decimal mark, and tell whether that is known now."""
        if isinstance(text, str):
            point, comma = cells.to_number(text, "."), cells.to_number(text, ",")
            if (point is None) != (comma is None):
                self.marks.setdefault("," if point is None else ".", text)
            elif point != comma:
                self.doubtful = self.doubtful or text
        return bool(self.marks)

    def line_of(self, text: str) -> int:
        """Return the first line that holds this value."""
        return self.lines[int(np.argmax(self.codes == self.values.index(text)))]

    def numbers(self, decimal: str) -> Any:
        """Return the numbers. A stray word stays among them, for training to report."""
        if self.parsed is not None:
            return self.parsed
        found = [_number(value, decimal) for value in self.values]
        if not all(isinstance(number, int | float) for number in found):
            return np.array(found, dtype=object)[self.codes]
        spelled = "".join(map(str, self.values))
        return _narrowed(np.array(found, dtype=float), spelled, decimal)[self.codes]

    def text(self) -> Any:
        """Return the cells as text, or as booleans."""
        if not (present := cells.present(self.values)):
            return np.full(len(self.codes), np.nan)
        values = [value if value in present else np.nan for value in self.values]
        if all(str(value).lower() in cells.BOOLEANS for value in present):
            truths = [cells.BOOLEANS.get(str(value).lower()) for value in values]
            return pd.Series(truths, dtype="boolean" if None in truths else bool).array[self.codes]
        return pd.Series(values).array[self.codes]


def _tidy(cell: Any, missing: set[str]) -> Any:
    text = cells.tidy(cell)
    return "" if text in missing else text if isinstance(cell, str) else cell


def _number(value: Any, decimal: str) -> Any:
    if not isinstance(value, str):
        return value
    number = np.nan if cells.is_missing(value) else cells.to_number(value, decimal)
    return value if number is None else number


def _holds_numbers(values: list[Any], times: Any) -> bool:
    if all(type(value) in (int, float) for value in values):
        return True
    step = max(1, len(values) // _PROBE)
    counts = Counter[str]()
    for value, count in zip(values[::step], times[::step], strict=True):
        counts[cells.tidy(value)] += count
    return cells.holds_numbers(counts)


def _may_be_number(value: Any) -> bool:
    return not isinstance(value, str) or cells.is_number(cells.without_unit([value])[0][0])


def _narrowed(numbers: Any, spelled: str, marks: str) -> Any:
    """Make integers of numbers that are spelled with no decimal mark and no exponent."""
    is_whole = not any(sign in spelled for sign in marks + "eE")
    exact = is_whole and (np.abs(numbers) < 2**53).all() and not (numbers % 1).any()
    return numbers.astype(np.int64) if exact else numbers


def columns_of(layout: Layout, missing: set[str]) -> list[Column]:
    """Examine every cell of a table."""
    columns, lines = fill(layout)
    return [Column(raw, lines, missing) for raw in columns]


def marks_of(columns: list[Column]) -> set[str]:
    """Return the decimal marks that some cell proves."""
    return {mark for column in columns for mark in column.marks}


def to_frame(
    names: list[str] | None, columns: list[Column], sep: str, decimal: str | None
) -> pd.DataFrame:
    """Give each column its type. A first column without a name becomes the index."""
    kept = [
        at
        for at, column in enumerate(columns)
        if (names and names[at]) or set(column.values) - {""}
    ]
    if names is None and kept:
        kept = list(range(kept[0], kept[-1] + 1))
    titles = cells.unique_names(names[at] for at in kept) if names else range(len(kept))
    named = {title: columns[at] for title, at in zip(titles, kept, strict=True)}
    shown = marks_of(columns)
    typed, units = [], []
    for name, column in named.items():
        if not column.is_numeric:
            typed.append(column.text())
            continue
        typed.append(column.numbers(_decimal_mark(name, column, decimal, shown, sep)))
        if column.unit:
            units.append(f"{name} ({column.unit})")
    frame = pd.DataFrame(dict(enumerate(typed))).set_axis(titles, axis=1)
    if units:
        warn(f"Read {listing(units, 4)} as plain numbers, without the unit.")
    if names and len(kept) > 1 and not names[kept[0]]:
        first = frame.iloc[:, 0]
        if first.dtype.kind != "f" and first.is_unique:
            return frame.set_index(titles[0]).rename_axis(None)
    return frame


def _decimal_mark(name: Any, column: Column, given: str | None, shown: set[str], sep: str) -> str:
    """Go by the option, then the column, then the rest of the file, then the separator."""
    if len(marks := {*column.marks, *(given or "")}) > 1:
        cited = [f"{text!r} on line {column.line_of(text)}" for text in column.marks.values()]
        fix = f"That does not fit decimal={given!r}." if given else "Use one decimal mark in it."
        raise ValueError(f"Column {name!r} holds {' and '.join(cited)}. {fix}")
    if marks or column.doubtful is None:
        return next(iter(marks), ".")
    # Nobody writes 980 beside 12.500 unless the point sets off thousands.
    texts = [str(value) for value in column.values]
    grouped = any(map(str.isdigit, texts)) and any(
        "." in text and text[-1] == "0" for text in texts
    )
    if len(shown) == 1 and not (grouped and shown == {"."}):
        return next(iter(shown))

    text = column.doubtful
    doubt = (
        f"In column {name!r}, {text!r} on line {column.line_of(text)} is ambiguous: the "
        "mark may set off decimals or thousands."
    )
    if sep == "," and "," in text:
        warn(f"{doubt} Thousands were assumed; otherwise pass decimal=','.")
        return "."
    if "," in text or sep == ";" or (grouped and sep != ","):
        raise ValueError(f"{doubt} Say which with read_table(path, decimal='.') or decimal=','.")
    if grouped:
        warn(f"{doubt} Decimals were assumed; otherwise pass decimal=','.")
    return "."
