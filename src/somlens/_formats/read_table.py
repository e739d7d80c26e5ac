"""A table from a file of any format, which is recognised by its content."""

import io
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd

from somlens._utils.arrays import PathLike
from somlens._utils.checks import as_list, count, one_of
from somlens._utils.files import as_path, naming, open_bytes, reporting_damage, require_package

from . import cells, other_programs
from .decoding import Text
from .delimited import read_delimited
from .other_programs import toolbox
from .other_programs.text_files import recognise
from .workbook import read_workbook

_REFUSED = {
    (b"\xd0\xcf\x11\xe0",): "an old .xls workbook, or one with a password",
    (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "packed in another way than gzip",
    (b"%PDF",): "a PDF document",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<?xml"): "a web page or XML",
    (b'{"', b"[{", b"{\n", b"[\n", b"{\r", b"[\r", b"[["): "JSON",
}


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
    missing = {spell(value) for value in as_list(na_values) for spell in (cells.tidy, str)}
    options: dict[str, Any] = {"decimal": decimal, "header": header, "skiprows": skiprows}
    file = as_path(path)
    with naming(file), open_bytes(file) as stream:
        start = stream.read(io.DEFAULT_BUFFER_SIZE)
        stream.seek(0)
        for marks, what in _REFUSED.items():
            if start.startswith(marks) and sep is None:
                raise ValueError(f"It is {what}. Save the table as CSV, .xlsx or Parquet.")
        if start.startswith(b"PAR1") and b"\0" in start:
            require_package("pyarrow", "Reading Parquet files")
            with reporting_damage("Parquet file"):
                frame = pd.read_parquet(io.BytesIO(stream.read()), engine="pyarrow")
        elif toolbox.is_mat(start):
            frame = toolbox.read_table(stream.read(), sheet)
        elif start.startswith(b"PK\3\4"):
            frame = read_workbook(stream.read(), sheet=sheet, missing=missing, **options)
        else:
            text = Text(stream, encoding)
            is_plain = sep is not None or header != "auto" or skiprows
            if not is_plain and (found := recognise(file, text, encoding, missing)):
                frame = other_programs.table(found)
            else:
                frame = read_delimited(text, sep=sep, missing=missing, **options)
    return _without(frame, missing) if missing else frame


def _without(frame: pd.DataFrame, missing: set[str]) -> pd.DataFrame:
    """Blank the given values however the file holds them: -999 covers -999.00."""
    numbers = [number for number in map(cells.to_number, missing) if number is not None]

    def is_marked(column: pd.Series) -> pd.Series:
        if column.dtype.kind not in "iuf":
            return column.astype(object).isin([*numbers, *missing])
        # In single precision, -999.9 is another number.
        precision = f"f{column.dtype.itemsize}" if column.dtype.kind == "f" else float
        with np.errstate(over="ignore"):
            return column.isin(np.array(numbers).astype(precision))

    return frame.mask(frame.apply(is_marked))
