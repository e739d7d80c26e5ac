"""The container of the own format: a zip archive of JSON, arrays and frames, without pickle."""

import datetime as dt
import io
import json
import math
import uuid
import zipfile
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib import format as npy
from numpy.typing import NDArray

from somlens._utils.checks import require_memory, warn

MANIFEST = "map.json"
_PLAIN_KINDS = "biufcmM"
"""The kinds of dtype that are stored as arrays; none of them can hold a Python object."""

_MOST_ROWS = 2**28  # a damaged range could claim any length, as it takes no room in the file
_MASKED = (pd.arrays.IntegerArray, pd.arrays.FloatingArray, pd.arrays.BooleanArray)
_CFTIME_PARTS = ("year", "month", "day", "hour", "minute", "second", "microsecond", "calendar")
_INTERVAL_PARTS = ("left", "right", "closed")
# The cells that JSON lacks, as [tag, text] or [tag, parts]: how to take one apart, and how to
# rebuild it. A subclass stands before its parent.
_TAGGED: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "NA": (type(pd.NA), str, lambda _: pd.NA),
    "NaT": (type(pd.NaT), str, lambda _: pd.NaT),
    "...": (type(...), str, lambda _: ...),
    "float": (float, repr, float),
    "complex": (complex, repr, complex),
    "decimal": (Decimal, str, Decimal),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "uuid": (uuid.UUID, str, uuid.UUID),
    "timestamp": (pd.Timestamp, pd.Timestamp.isoformat, pd.Timestamp),
    "datetime": (dt.datetime, dt.datetime.isoformat, dt.datetime.fromisoformat),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "timedelta": (dt.timedelta, lambda span: str(pd.Timedelta(span)), pd.Timedelta),
    "list": (list, iter, list),
    "tuple": (tuple, iter, tuple),
    "set": (set, iter, set),
    "dict": (dict, dict.items, dict),
    "interval": (pd.Interval, attrgetter(*_INTERVAL_PARTS), lambda parts: pd.Interval(*parts)),
    "period": (pd.Period, lambda span: (str(span), span.freqstr), lambda parts: pd.Period(*parts)),
}


class Writer:
    """Collects arrays, and then the JSON documents that name them."""

    def __init__(self) -> None:
        self._arrays: dict[str, NDArray[Any]] = {}

    def add(self, array: Any, name: str | None = None) -> str:
        """Take an array, and return its name in the archive."""
        name = f"{name or f'arrays/{len(self._arrays)}'}.npy"
        self._arrays[name] = np.asarray(array)
        return name

    def frame(self, frame: pd.DataFrame) -> dict[str, Any]:
        """Store a frame, and return the entry that describes it."""
        return {
            "index": self.index(frame.index),
            "names": self.index(frame.columns),
            "columns": [self.column(column) for _, column in frame.items()],
            "attrs": write_cell(frame.attrs),
        }

    def index(self, index: pd.Index) -> dict[str, Any]:
        """Store an index, and return the entry that describes it."""
        entry: dict[str, Any] = {"names": [write_cell(name) for name in index.names]}
        if isinstance(index, pd.RangeIndex):
            return entry | {"range": [index.start, index.stop, index.step]}
        levels = [self.column(index.get_level_values(at)) for at in range(index.nlevels)]
        is_timed = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
        return entry | {"levels": levels, "freq": index.freqstr if is_timed else None}

    def column(self, column: pd.Series | pd.Index) -> dict[str, Any]:
        """Store a column's values, and return the entry that describes them."""
        dtype, array = column.dtype, column.array
        if isinstance(dtype, np.dtype) and dtype.kind in _PLAIN_KINDS:
            return {"type": "array", "values": self.add(column.to_numpy())}
        if isinstance(dtype, pd.CategoricalDtype):
            codes, categories = self.add(array.codes), self.index(dtype.categories)
            return {"type": "category", "codes": codes, "of": categories, "ordered": dtype.ordered}
        if isinstance(dtype, pd.DatetimeTZDtype):
            utc = self.add(array.tz_convert(None))
            return {"type": "zoned", "values": utc, "zone": _zone(dtype.tz)}
        if isinstance(dtype, pd.PeriodDtype):
            return {"type": "period", "values": self.add(array.asi8), "dtype": str(dtype)}
        if isinstance(dtype, pd.IntervalDtype):
            left, right = self.column(array.left), self.column(array.right)
            return {"type": "interval", "left": left, "right": right, "closed": dtype.closed}
        if isinstance(array, _MASKED):
            values = self.add(array.to_numpy(dtype.numpy_dtype, na_value=dtype.type(0)))
            return {"type": "masked", "values": values, "missing": self.add(array.isna())}
        if isinstance(dtype, np.dtype):
            return {"type": "cells", "dtype": "object", "values": list(map(write_cell, array))}
        cells = np.array(array.astype(object))
        cells[np.asarray(column.isna())] = None
        return {"type": "cells", "dtype": str(dtype), "values": list(map(write_cell, cells))}

    def finish(self, documents: dict[str, Any]) -> bytes:
        """Return the archive with these JSON files. Undated, so equal maps give equal files."""
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, document in documents.items():
                text = json.dumps(document, allow_nan=False)
                archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, compresslevel=1)
            for name, array in self._arrays.items():
                is_huge = array.nbytes > 2**30
                with archive.open(zipfile.ZipInfo(name), "w", force_zip64=is_huge) as member:
                    np.save(member, array, allow_pickle=False)
        return content.getvalue()


class Reader:
    """Hands out the documents and the arrays, each checked against its checksum."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        size = sum(member.file_size for member in self._archive.infolist())
        require_memory(size, "Unpacking it", "If it should be smaller, it is damaged.")

    def document(self, name: str) -> dict[str, Any]:
        """Return a JSON document, which is empty if the archive lacks it."""
        return {**json.loads(self._archive.read(name))} if name in self._archive.namelist() else {}

    def array(self, name: str, kinds: str = _PLAIN_KINDS, *shape: int) -> NDArray[Any]:
        """Return an array of one of these kinds of dtype, and of this shape if one is given."""
        content = self._archive.read(name)
        # np.load would set aside whatever memory the header asks for.
        stream = io.BytesIO(content)
        npy.read_magic(stream)
        found, is_fortran, dtype = npy.read_array_header_1_0(stream)
        if dtype.kind not in kinds or (shape and found != shape):
            raise ValueError(f"{name} has the wrong type or shape")
        if math.prod(found) * dtype.itemsize != len(content) - stream.tell():
            raise ValueError(f"{name} has the wrong size")
        flat = np.frombuffer(content, dtype, offset=stream.tell())
        array = flat.reshape(found, order="F" if is_fortran else "C")
        return array.astype(dtype.newbyteorder("="))

    def frame(self, entry: dict[str, Any]) -> pd.DataFrame:
        """Undo `Writer.frame`."""
        columns = [self.column(column) for column in entry["columns"]]
        if len({len(column) for column in columns}) > 1:
            raise ValueError("the columns differ in length")
        frame = pd.DataFrame(dict(enumerate(columns)))
        frame.index = self.index(entry["index"], len(frame) if columns else None)
        frame.columns = self.index(entry["names"], len(columns))
        frame.attrs = read_cell(entry["attrs"])
        return frame

    def index(self, entry: dict[str, Any], size: int | None = None) -> pd.Index:
        """Undo `Writer.index`."""
        names = [read_cell(name) for name in entry["names"]]
        if "range" in entry:
            index = pd.RangeIndex(*entry["range"])
        elif len(levels := [self.column(level) for level in entry["levels"]]) > 1:
            index = pd.MultiIndex.from_arrays(levels)
        else:
            index = pd.Index(levels[0], dtype=levels[0].dtype)
            if entry["freq"]:
                with suppress(ValueError):  # pandas has renamed frequencies before
                    index.freq = entry["freq"]
        if len(index) > _MOST_ROWS or size not in (None, len(index)):
            raise ValueError("an index has the wrong length")
        return index.set_names(names)

    def column(self, entry: dict[str, Any]) -> pd.Series:
        """Undo `Writer.column`."""
        match entry["type"]:
            case "array":
                return pd.Series(self.array(entry["values"]), copy=False)
            case "category":
                categories, codes = self.index(entry["of"]), self.array(entry["codes"], "i")
                # Arrow's NaN could be written as a category. It is a missing value.
                known = categories.notna()
                codes = np.append(np.where(known, known.cumsum() - 1, -1), -1)[codes]
                values = pd.Categorical.from_codes(codes, categories[known], bool(entry["ordered"]))
            case "zoned":
                utc, zone = self.array(entry["values"], "M"), entry["zone"]
                zone = zone if isinstance(zone, str) else dt.timezone(dt.timedelta(seconds=zone))
                values = pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone)
            case "period":
                dtype = pd.PeriodDtype(entry["dtype"])
                values = pd.arrays.PeriodArray(self.array(entry["values"], "i"), dtype=dtype)
            case "interval":
                left, right = self.column(entry["left"]), self.column(entry["right"])
                values = pd.arrays.IntervalArray.from_arrays(left, right, entry["closed"])
            case "masked":
                known = self.array(entry["values"], "biuf")
                masked = _MASKED[{"i": 0, "u": 0, "f": 1, "b": 2}[known.dtype.kind]]
                values = masked(known, self.array(entry["missing"], "b"))
            case "cells":
                cells = np.fromiter(map(read_cell, entry["values"]), object, len(entry["values"]))
                return _typed(pd.Series(cells, dtype=object), entry["dtype"])
            case other:
                raise ValueError(f"a column has the unknown type {other!r}")
        return pd.Series(values)


def is_archive(content: bytes) -> bool:
    """Tell whether this is a file of the own format, even if its end is lost or it was repacked."""
    if not content.startswith(b"PK\3\4"):
        return False
    return content[30:].startswith(MANIFEST.encode()) or MANIFEST.encode() in content[-(2**16) :]


def write_cell(cell: Any) -> Any:
    """Return a JSON value for a cell."""
    if type(cell) is str:
        return cell
    if isinstance(cell, np.datetime64 | np.timedelta64):
        cell = pd.Series([cell]).iloc[0]
    elif isinstance(cell, np.generic | np.ndarray):
        cell = cell.tolist()
    if cell is None or isinstance(cell, str | int):
        return cell
    if isinstance(cell, float) and math.isfinite(cell):
        return cell
    for tag, (kind, take_apart, _) in _TAGGED.items():
        if isinstance(cell, kind):
            parts = take_apart(cell)
            return [tag, parts if isinstance(parts, str) else [*map(write_cell, parts)]]
    if type(cell).__module__.startswith("cftime"):
        return ["cftime", {part: getattr(cell, part) for part in _CFTIME_PARTS}]
    warn(f"Cells of type {type(cell).__name__} are saved as text.")
    return str(cell)


def read_cell(cell: Any) -> Any:
    """Undo `write_cell`."""
    if not isinstance(cell, list):
        return cell
    tag, value = cell
    if tag == "cftime":
        return _model_date(value)
    *_, rebuild = _TAGGED[tag]
    return rebuild(value if isinstance(value, str) else [*map(read_cell, value)])


def _model_date(parts: dict[str, Any]) -> Any:
    """Return a date in a climate model's calendar; without cftime, its text."""
    try:
        import cftime
    except ImportError:
        return "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}".format(**parts)
    return cftime.datetime(**parts)


def _zone(zone: Any) -> str | float:
    """Return a time zone's name, or else its offset in seconds."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    offset = zone.utcoffset(None)
    if offset is None:
        warn(f"The time zone {zone} has no standard name, so its times are saved in UTC.")
    return float(offset.total_seconds()) if offset else 0.0


def _typed(cells: pd.Series, dtype: str) -> pd.Series:
    # Before pandas 3, "str" would spell out the missing values.
    if dtype == "object" or (dtype == "str" and int(pd.__version__.split(".")[0]) < 3):
        return cells
    try:
        return cells.astype(dtype)
    except (ImportError, NotImplementedError, TypeError, ValueError):
        warn(f"A column of dtype {dtype} is loaded with dtype object.")
        return cells
