"""A grid of cells as a frame of numbers, booleans and text."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from somlens.support import cells
from somlens.support.alerts import warn
from somlens.support.checks import listing

from ..columns import kind_of
from .layout import Grid

_NOT_PLAIN = re.compile(r"[^-+.,0-9eE\n]")
_CODE = re.compile(r"\n(?:0\d+|[-+]?\d{16,})\n")
# A mark that cannot be one between thousands.
_DECIMAL = {
    mark: re.compile(rf"[{mark}](?:(?!\d{{3}}\n)|(?<=\d{{4}}.)|(?<!\d.)|(?<=\D0.))")
    for mark in ".,"
}


class _Column:
    """One column's cells, and what they show about the decimal mark."""

    def __init__(self, name: Any, raw: list[Any], lines: list[int], missing: set[str]) -> None:
        self.name, self.raw, self.lines, self.missing = name, raw, lines, missing
        self.unit = ""
        self.plain = _plain_numbers(raw, missing)
        self.marks: dict[str, str] = {}
        """For each decimal mark, a cell that can be read with no other."""
        self.doubtful: str | None = None
        """A cell such as 1,234, which is a different number with either mark."""
        if self.plain is not None:
            self.is_numeric, self.marks = True, self.plain[1]
            return
        # Without their types, True and 1 would count as one value.
        spelled = [str(cell) if isinstance(cell, bool) else cell for cell in raw]
        self.codes, found = pd.factorize(np.array(spelled, dtype=object))
        self.values = [_tidy(value, missing) for value in found]
        bare = self.values
        if all(isinstance(value, str) for value in bare):
            bare, self.unit = cells.without_unit(bare)
        self.is_numeric = kind_of(pd.Series(bare, dtype=object).take(self.codes)) == "numbers"
        if self.is_numeric:
            self.values = bare
            self._weigh(value for value in bare if isinstance(value, str))

    def _weigh(self, texts: Iterable[str]) -> None:
        for text in texts:
            point, comma = cells.to_number(text, "."), cells.to_number(text, ",")
            if (point is None) != (comma is None):
                self.marks.setdefault("," if point is None else ".", text)
            elif point != comma:
                self.doubtful = self.doubtful or text

    def line_of(self, text: str) -> int:
        found = (at for at, cell in enumerate(self.raw) if text in cells.tidy(cell))
        return self.lines[next(found, 0)]

    def numbers(self, decimal: str) -> Any:
        """Return the numbers. A stray word stays among them, for training to report."""
        if self.plain is not None:
            return self.plain[0]
        found = [_number(value, decimal) for value in self.values]
        if not all(isinstance(number, int | float) for number in found):
            return np.array(found, dtype=object)[self.codes]
        numbers = np.array(found, dtype=float)
        whole = not any(decimal in str(value) for value in self.values)
        return _narrowed(numbers, whole=whole)[self.codes]

    def text(self) -> Any:
        present = set(self.values) - cells.MISSING_TEXT
        # Among codes such as EU and AS, NA is North America or Namibia.
        if len(present) > 1 and all(re.fullmatch("[A-Z]{2}", str(it)) for it in present):
            present.add("NA")
        if not present:
            return np.full(len(self.codes), np.nan)
        values = [value if value in present else None for value in self.values]
        if {str(value).lower() for value in present} <= cells.BOOLEANS.keys():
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


def _narrowed(numbers: Any, *, whole: bool) -> Any:
    exact = whole and (np.abs(numbers) < 2**53).all() and not (numbers % 1).any()
    return numbers.astype(np.int64) if exact else numbers


def _plain_numbers(raw: list[Any], missing: set[str]) -> tuple[Any, dict[str, str]] | None:
    """Convert a column in bulk if all its cells are bare numbers that leave no doubt."""
    gaps = cells.MISSING_TEXT | missing
    has_gaps = not gaps.isdisjoint(raw)
    present = [cell for cell in raw if cell not in gaps] if has_gaps else raw
    try:
        joined = "\n" + "\n".join(present) + "\n"
        if not present or _NOT_PLAIN.search(joined) or _CODE.search(joined):
            return None
        marks: dict[str, str] = {}
        for mark in filter(joined.__contains__, ".,"):
            if marks or not (proof := _DECIMAL[mark].search(joined)):
                return None
            start = joined.rfind("\n", 0, proof.start()) + 1
            marks[mark] = joined[start : joined.find("\n", start)]
        texts = [cell.replace(",", ".") for cell in present] if "," in marks else present
        numbers = np.fromiter(map(float, texts), float, len(texts))
    except (TypeError, ValueError):
        return None
    if not has_gaps:
        return _narrowed(numbers, whole=not marks), marks
    padded = np.full(len(raw), np.nan)
    padded[[cell not in gaps for cell in raw]] = numbers
    return padded, marks


def to_frame(grid: Grid, sep: str, decimal: str | None, missing: Collection[str]) -> pd.DataFrame:
    """Give each column its type. A first column without a name becomes the index."""
    names = grid.names or [""] * len(grid.columns)
    kept = [at for at, raw in enumerate(grid.columns) if names[at] or any(map(cells.tidy, raw))]
    if grid.names is None and kept:
        kept = list(range(kept[0], kept[-1] + 1))
    titles = cells.unique_names(names[at] for at in kept) if grid.names else range(len(kept))
    columns = [
        _Column(title, grid.columns[at], grid.lines, set(missing))
        for title, at in zip(titles, kept, strict=True)
    ]
    shown = {mark for column in columns for mark in column.marks}
    frame = pd.DataFrame(
        {
            at: it.numbers(_decimal_mark(it, decimal, shown, sep)) if it.is_numeric else it.text()
            for at, it in enumerate(columns)
        }
    ).set_axis(titles, axis=1)
    if units := [f"{it.name} ({it.unit})" for it in columns if it.is_numeric and it.unit]:
        warn(f"Read {listing(units, 4)} as plain numbers, without the unit.")
    if grid.names and len(kept) > 1 and not names[kept[0]]:
        first = frame.iloc[:, 0]
        if first.dtype.kind != "f" and first.is_unique:
            return frame.set_index(titles[0]).rename_axis(None)
    return frame


def _decimal_mark(column: _Column, given: str | None, shown: set[str], sep: str) -> str:
    """Go by the option, then the column, then the rest of the file, then the separator."""
    if len(marks := {*column.marks, *(given or "")}) > 1:
        cited = [f"{text!r} on line {column.line_of(text)}" for text in column.marks.values()]
        fix = f"That does not fit decimal={given!r}." if given else "Use one decimal mark in it."
        raise ValueError(f"Column {column.name!r} holds {' and '.join(cited)}. {fix}")
    if marks or column.doubtful is None:
        return next(iter(marks), ".")
    # Nobody writes 980 beside 12.500 unless the point sets off thousands.
    texts = [str(value) for value in column.values]
    grouped = any(map(str.isdigit, texts)) and any("." in it and it[-1] == "0" for it in texts)
    if len(shown) == 1 and not (grouped and shown == {"."}):
        return next(iter(shown))

    text = column.doubtful
    doubt = (
        f"In column {column.name!r}, {text!r} on line {column.line_of(text)} is ambiguous: the "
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
