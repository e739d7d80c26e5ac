"""The numbers, text, cells and structs of a MATLAB 5 file.

SciPy's reader trusts the sizes and types that a file claims: one altered byte can crash the
interpreter. Here every claim is checked against the bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from somlens.support.files import MOST_UNPACKED, require_unpackable

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8", 17: "u2", 18: "u4"}
_COMPRESSED, _UTF8 = 15, 16
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_HEADER = 128


def is_mat(content: bytes) -> bool:
    """Tell whether this is a MATLAB file of any version since 5."""
    return content.startswith(b"MATLAB ") and b"MAT-file" in content[:20]


def variables(content: bytes) -> dict[str, Any]:
    """Return each variable by name.

    Numbers are float arrays. Text is a list of its rows. A cell array is a list, and a struct array
    a list of dicts, both column by column. Anything else is None.
    """
    if content.startswith(b"MATLAB 7.3"):
        raise ValueError(
            "It is a MATLAB 7.3 (HDF5) file. Save it again in MATLAB with save(..., '-v7')."
        )
    found, unpacked = {}, 0
    try:
        order = {b"IM": "<", b"MI": ">"}[content[_HEADER - 2 : _HEADER]]
        for kind, data in _elements(memoryview(content)[_HEADER:], order):
            if kind == _COMPRESSED:
                stream = zlib.decompressobj()
                whole = stream.decompress(data, MOST_UNPACKED + 1 - unpacked)
                require_unpackable(unpacked := unpacked + len(whole))
                if not stream.eof:
                    raise EOFError
                _, data = next(_elements(memoryview(whole), order))
            name, value = _matrix(data, order)
            found[name] = value
    except MemoryError:
        raise
    except _DAMAGE:
        raise ValueError("The MATLAB file is damaged or cut short.") from None
    return found


_DAMAGE = (
    *(ArithmeticError, EOFError, LookupError, RecursionError, StopIteration, ValueError),
    *(struct.error, zlib.error),
)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes share the tag with their size
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise EOFError
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _array(element: tuple[int, memoryview], order: str) -> Any:
    return np.frombuffer(element[1], order + _NUMBERS[element[0]])


def _matrix(data: memoryview, order: str) -> tuple[str, Any]:
    if not data:
        return "", np.empty(0)
    parts = _elements(data, order)
    kind = int(_array(next(parts), order)[0]) & 0xFF
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
        return "", None
    shape = [int(length) for length in _array(next(parts), order)[:32]]
    name, size = bytes(next(parts)[1]).decode("latin-1"), math.prod(shape)
    if kind in _NUMERIC:
        with np.errstate(invalid="ignore"):
            return name, _array(next(parts), order).astype(float).reshape(shape, order="F")
    if kind == _CHAR:
        text = _text(next(parts), order) if size else ""
        return name, [text[row :: shape[0]].rstrip() for row in range(min(shape[0], len(text)))]
    if kind == _CELL:
        return name, [_matrix(part, order)[1] for _, part in islice(parts, size)]
    width, packed = int(_array(next(parts), order)[0]), bytes(next(parts)[1])
    starts = range(0, len(packed), max(width, 1))
    fields = [packed[at : at + width].split(b"\0")[0].decode("latin-1") for at in starts]
    values = [_matrix(part, order)[1] for _, part in parts]
    return name, [
        dict(zip(fields, values[at : at + len(fields)], strict=True))
        for at in range(0, len(values), max(len(fields), 1))
    ]


def _text(element: tuple[int, memoryview], order: str) -> str:
    if element[0] == _UTF8:
        return bytes(element[1]).decode(errors="replace")
    return "".join(map(chr, _array(element, order).astype("u4").tolist()))
