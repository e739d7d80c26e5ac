"""Excel workbooks: which sheet holds the data, and what its cells and merged ranges hold."""

import io
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from somlens._utils.checks import listing, unknown, warn
from somlens._utils.files import reporting_damage, require_package, require_unpackable

from . import cells
from .dtypes import columns_of, to_frame
from .layout import Record, arrange

_TOP = 100  # rows enough to tell a table from a cover sheet, and to hold most of a glossary
_LIST_OF_FACTS = 15  # more rows of text than this are no longer a cover's "Title: ...", "Year: ..."
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")


def read_workbook(
    content: bytes,
    *,
    sheet: str | int | None,
    decimal: str | None,
    header: int | str | None,
    skiprows: int,
    missing: set[str],
) -> pd.DataFrame:
    """Return the table of one sheet, with the options of `read_table`."""
    archive = _archive(content)
    openpyxl = require_package("openpyxl", "Reading Excel workbooks")
    with reporting_damage("workbook"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        pages = {page.title: page for page in book.worksheets}
        shown = [title for title, page in pages.items() if page.sheet_state == "visible"]
        tops = {title: _top(pages[title]) for title in shown if sheet is None}
    if sheet is None:
        sheet = _data_sheet({title: top for title, top in tops.items() if top})
    if isinstance(sheet, int) and 0 <= sheet < len(pages):
        sheet = list(pages)[sheet]
    if sheet not in pages:
        raise ValueError(unknown("sheet", sheet, pages))
    with reporting_damage("workbook"):
        rows = list(_rows(pages[sheet]))
        merged = [openpyxl.utils.range_boundaries(span) for span in _merged(archive, str(sheet))]
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))

    # A merged value fills its range. Sideways it does so only within the data, and beside other
    # cells: a title, a heading over several columns and a note are each one piece of text.
    for span in merged:
        covered = _covered(rows, span)
        for row in covered[1:]:
            row.cells[span[0] - 1 : span[0]] = covered[0].cells[span[0] - 1 : span[0]]
    layout = arrange((row for row in rows if row.line > skiprows), header)
    for span in merged:
        for line, row_cells in _covered(rows, span):
            if layout.top and line >= layout.top[0].line and row_cells.count("") < width - 1:
                for at in range(span[0], min(span[2], width)):
                    row_cells[at] = row_cells[at - 1]
    return to_frame(layout.names, columns_of(layout, missing), "", decimal)


def _archive(content: bytes) -> zipfile.ZipFile:
    with reporting_damage("workbook"):
        archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    if "map.json" in names:
        raise ValueError("It holds a map, not a table. Open it with somlens.load(path).")
    if not any(name.startswith("xl/") for name in names):
        raise ValueError(
            f"It is a zip archive of {listing(names, 3)}, not an .xlsx workbook. Unpack it, or "
            "save the table as .xlsx or CSV."
        )
    require_unpackable(sum(member.file_size for member in archive.infolist()))
    return archive


def _rows(page: Any) -> Iterator[Record]:
    """Yield the rows that hold anything."""
    page.reset_dimensions()  # some programs declare a wrong size
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        row = ["" if value is None else value for value in values]
        while row and not str(row[-1]).strip():
            row.pop()
        if row:
            yield Record(line, row)


def _merged(archive: zipfile.ZipFile, title: str) -> list[str]:
    """Return a sheet's merged ranges, such as "A2:A9". openpyxl does not while it streams."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    sheet = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == title)
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    member = target[1:] if target.startswith("/") else f"xl/{target}"
    return [span.decode() for span in _MERGED.findall(archive.read(member))]


def _covered(rows: list[Record], span: tuple[int, int, int, int]) -> list[Record]:
    """Return the rows of a merged range (left, top, right, bottom), if its first holds anything."""
    start = bisect_left(rows, span[1], key=lambda row: row.line)
    covered = rows[start : bisect_right(rows, span[3], key=lambda row: row.line)]
    return covered if covered and covered[0].line == span[1] else []


def _top(page: Any) -> list[list[str]]:
    return [
        [cells.tidy(cell).casefold() for cell in row.cells] for row in islice(_rows(page), _TOP)
    ]


def _data_sheet(tops: dict[str, list[list[str]]]) -> str | int:
    """Choose the first sheet that looks most like a table, and describes no other."""

    def grade(title: str) -> int:
        is_glossary = any(_describes(tops[title], other) for other in tops.values())
        return 0 if is_glossary else _likeness(tops[title])

    sheet: str | int = max(tops, key=grade, default=0)
    if len(tops) > 1:
        warn(f"Read {sheet!r} of the sheets {listing(tops)}. For another, pass sheet=.")
    return sheet


def _likeness(top: list[list[str]]) -> int:
    """Grade a sheet's first rows: 2 for a table, 1 for a list of facts or contents, 0 for prose."""
    wide = sum(sum(map(bool, row)) > 1 for row in top)
    for column in _columns(top):
        numbers = [text for text in column if cells.is_number(text)]
        only_count = numbers == [str(at + 1) for at in range(len(numbers))]
        is_measured = len(numbers) > max(1, len(column) / 2) and not only_count
        is_category = wide > _LIST_OF_FACTS and 0 < len(set(column)) <= len(column) / 2
        if is_measured or is_category:
            return 2
    return int(wide > 1)


def _describes(top: list[list[str]], other: list[list[str]]) -> bool:
    """Tell whether a column of the smaller sheet lists most of the names in the other's header."""
    if sum(map(len, top)) >= sum(map(len, other)):
        return False
    header = max(other, key=lambda row: sum(map(bool, row)))
    names = {text for text in header[:_TOP] if text and not cells.is_number(text)}
    listed = ([text for text in column if text in names] for column in _columns(top))
    return any(len(found) == len(set(found)) > max(1, len(names) / 2) for found in listed)


def _columns(top: list[list[str]]) -> Iterator[list[str]]:
    return (list(filter(None, column)) for column in zip_longest(*top, fillvalue=""))
