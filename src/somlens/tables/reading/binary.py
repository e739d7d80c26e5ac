"""Excel workbooks and Parquet files, whose readers are optional packages."""

import importlib
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice, zip_longest
from typing import Any

import pandas as pd

from somlens.support import cells
from somlens.support.alerts import warn
from somlens.support.checks import listing, unknown
from somlens.support.files import require_unpackable

from .delimited import Record

_TOP = 30


def _package(name: str, task: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ImportError(
            f"Reading {task} needs the package {name}. Install it with: pip install {name}"
        ) from None


@contextmanager
def _damage(what: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # these readers let almost any type of error through
        raise ValueError(f"It cannot be read as {what}, and may be damaged ({error}).") from None


def read_parquet(content: bytes) -> pd.DataFrame:
    """Return a Parquet file's table."""
    _package("pyarrow", "Parquet files")
    with _damage("a Parquet file"):
        return pd.read_parquet(io.BytesIO(content), engine="pyarrow")


def sheet_records(content: bytes, sheet: str | int | None) -> list[Record]:
    """Return the rows that hold anything, of one sheet or of the first with a table."""
    with _damage("an Excel workbook"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    names = [member.filename for member in members]
    if "map.json" in names:
        raise ValueError("It holds a map, not a table. Open it with somlens.load(path).")
    if not any(name.startswith("xl/") for name in names):
        raise ValueError(
            f"It is a zip archive of {listing(names, 3)}, not an .xlsx workbook. Unpack it, or "
            "save the table as .xlsx or CSV."
        )
    require_unpackable(sum(member.file_size for member in members))
    openpyxl = _package("openpyxl", "Excel workbooks")
    with _damage("an Excel workbook"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        pages = {page.title: page for page in book.worksheets}
        shown = [title for title, page in pages.items() if page.sheet_state == "visible"]
        tops = {title: list(islice(_rows(pages[title]), _TOP)) for title in shown}
    if sheet is None:
        filled = [title for title in shown if tops[title]]
        sheet = max(filled, key=lambda title: _likeness(tops[title]), default=0)
        if len(filled) > 1:
            warn(f"Read {sheet!r} of the sheets {listing(filled)}. For another, pass sheet=.")
    if isinstance(sheet, int) and 0 <= sheet < len(pages):
        sheet = list(pages)[sheet]
    if sheet not in pages:
        raise ValueError(unknown("sheet", sheet, pages))
    with _damage("an Excel workbook"):
        rows = list(_rows(pages[sheet]))
    width = max((len(row.cells) for row in rows), default=0)
    return [Record(line, [*row, *[""] * (width - len(row))]) for line, row in rows]


def _likeness(top: list[Record]) -> int:
    """Grade a sheet's first rows: 2 for a table, 1 for a list of facts or contents, 0 for prose."""
    rows = [[cells.tidy(cell) for cell in row.cells] for row in top]
    wide = sum(sum(map(bool, row)) > 1 for row in rows)
    for column in zip_longest(*rows, fillvalue=""):
        numbers = [text for text in column if cells.is_number(text)]
        only_count = numbers == [str(at + 1) for at in range(len(numbers))]
        if len(numbers) > max(1, sum(map(bool, column)) / 2) and not only_count:
            return 2
    return (wide > 1) + (wide > _TOP / 2)


def _rows(page: Any) -> Iterator[Record]:
    page.reset_dimensions()  # some programs declare a wrong size
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        row = ["" if value is None else value for value in values]
        while row and not str(row[-1]).strip():
            row.pop()
        if row:
            yield Record(line, row)
