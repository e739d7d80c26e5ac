"""A table from a file of any format, which is recognised by its content."""

import importlib
import io
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice, zip_longest
from typing import Any, Literal

import pandas as pd

from somlens._utils.arrays import PathLike
from somlens._utils.checks import count, listing, one_of, unknown, warn
from somlens._utils.files import as_path, naming, open_bytes, require_unpackable

from . import cells, programs
from .clean import read_clean
from .column_types import columns_of, to_frame
from .decoding import Text
from .delimited import Record, split
from .layout import arrange, fill

_TOP = 30

_START = 2**16
_REFUSED = {
    (b"\xd0\xcf\x11\xe0",): "an old .xls workbook, or one with a password",
    (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "packed in another way than gzip",
    (b"%PDF",): "a PDF document",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a web page or XML",
    (b'{"', b"[{", b"{\n", b"[\n", b"{\r", b"[\r", b"[["): "JSON",
}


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


def read_table(
    path: PathLike,
    *,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | Literal["auto"] | None = "auto",
    skiprows: int = 0,
    encoding: str | None = None,
    na_values: Iterable[Any] | str | float = (),
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a table from CSV, TSV, xlsx, Parquet or the data file of a SOM program.

    The format is recognised by content, gzipped or not. Each option is worked out from the file
    unless it is given. A guess is reported as a warning, and a real ambiguity is an error.

    Parameters
    ----------
    path : str or path
        The file. Its extension does not matter.
    sep : str, optional
        The character between cells; " " stands for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark. The other one then sets off thousands.
    header : int, None or "auto"
        The row of column names, counting from 0 over rows that hold anything; None if there is
        none. Unless it is "auto", rows of units and totals are kept.
    skiprows : int
        Lines to ignore at the top.
    encoding : str, optional
        Such as "cp1250".
    na_values : list, str or number
        More spellings of a missing value, such as -999 or "<0.5". A number also covers its other
        spellings, such as -999.00.
    sheet : str or int, optional
        A workbook's sheet or a MATLAB file's data struct, by name or counting from 0.

    Returns
    -------
    DataFrame
        Each column holds numbers, booleans or text. A first column without a name is the index,
        if its values differ. A stray word among numbers stays in its cell, for `train` to report.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp(), "fruit.csv")
    >>> _ = path.write_text("Harvest\\n\\nfruit;weight\\napple;1.200,5\\npear;n/a\\n")
    >>> read_table(path)
       fruit  weight
    0  apple  1200.5
    1   pear     NaN
    """
    one_of("decimal", decimal, (".", ",", None))
    skiprows = count("skiprows", skiprows, least=0)
    if header not in ("auto", None):
        header = count("header, unless it is None or 'auto',", header, least=0)
    is_many = isinstance(na_values, Iterable) and not isinstance(na_values, str)
    given: Any = na_values if is_many else [na_values]
    missing = {spelling for it in given for spelling in (cells.tidy(it), str(it))}
    file = as_path(path)
    with naming(file), open_bytes(file) as stream:
        start = stream.read(_START)
        stream.seek(0)
        for marks, what in _REFUSED.items():
            if start.startswith(marks) and sep is None:
                raise ValueError(f"It is {what}. Save the table as CSV, .xlsx or Parquet.")
        if start.startswith(b"PAR1") and b"\0" in start:
            frame = read_parquet(stream.read())
        elif programs.is_mat(start):
            frame = programs.toolbox.mat_table(stream.read(), sheet)
        elif start.startswith(b"PK\3\4"):
            records = (row for row in sheet_records(stream.read(), sheet) if row.line > skiprows)
            layout = arrange(records, header)
            frame = to_frame(layout.names, columns_of(fill(layout), missing), "", decimal)
        else:
            text = Text(stream, encoding)
            is_plain = sep is not None or header != "auto" or skiprows
            if not is_plain and (listing := programs.recognise(file, text, encoding, missing)):
                frame = programs.table(listing)
            else:
                rows, sep = split(text, sep, skiprows)
                layout = arrange(rows, header)
                columns = read_clean(text, layout, sep, decimal, missing)
                columns = columns or columns_of(fill(layout), missing)
                frame = to_frame(layout.names, columns, sep, decimal)
    return _without(frame, missing)


def _without(frame: pd.DataFrame, missing: set[str]) -> pd.DataFrame:
    """Blank the given values however the file spells them, so that -999 covers -999.00."""
    numbers = [number for number in map(cells.to_number, missing) if number is not None]
    return frame.mask(frame.isin([*numbers, *missing])) if missing else frame
