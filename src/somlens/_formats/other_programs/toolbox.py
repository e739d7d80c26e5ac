"""MATLAB 5 files, and the structs of the SOM Toolbox in them.

SciPy's reader trusts the sizes and types that a file claims: one altered byte can crash the
interpreter. Here every claim is checked against the bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from somlens._utils.arrays import Floats
from somlens._utils.checks import listing, warn
from somlens._utils.files import MOST_UNPACKED, reporting_damage, require_unpackable

from .text_files import StoredMap, add_column, as_table, refuse_depth

Struct: TypeAlias = dict[str, Any]

# The codes of MathWorks' "MAT-File Format": the types of elements, and the classes of arrays.
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8", 17: "u2", 18: "u4"}
_COMPRESSED, _UTF8 = 15, 16
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_HEADER = 128

_GRIDS = {"hexa": "hex", "rect": "rect"}
_WRAPS = {"sheet": "none", "cyl": "cylinder", "toroid": "torus"}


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
    with reporting_damage("MATLAB file"):
        order = {b"IM": "<", b"MI": ">"}[content[_HEADER - 2 : _HEADER]]
        for kind, data in _elements(memoryview(content)[_HEADER:], order):
            if kind == _COMPRESSED:
                stream = zlib.decompressobj()
                whole = stream.decompress(data, MOST_UNPACKED + 1 - unpacked)
                require_unpackable(unpacked := unpacked + len(whole))
                if not stream.eof:
                    raise EOFError("a variable ends early")
                _, data = next(_elements(memoryview(whole), order))
            name, value = _matrix(data, order)
            found[name] = value
    return found


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes share the tag with their size
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise EOFError("an element ends early")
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
        text = _decoded(next(parts), order) if size else ""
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


def _decoded(element: tuple[int, memoryview], order: str) -> str:
    if element[0] == _UTF8:
        return bytes(element[1]).decode(errors="replace")
    return "".join(map(chr, _array(element, order).astype("u4").tolist()))


# The SOM Toolbox's structs.


def _text(value: Any) -> str:
    """Return a field's text, or "" if it holds none."""
    while isinstance(value, list) and value:
        value = value[0]
    return value if isinstance(value, str) else ""


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _inner(value: Any) -> list[Struct]:
    """Return the structs that a field holds."""
    return [item for item in _items(value) if isinstance(item, dict)]


def _numbers(struct: Struct, field: str) -> Floats:
    """Return a field that must hold a matrix."""
    value = struct.get(field)
    if not isinstance(value, np.ndarray) or value.ndim != 2 or not value.size:
        raise ValueError(f"The field {field!r} is missing, or is no matrix of numbers.")
    return value


def structs(found: dict[str, Any], kind: str) -> dict[str, Struct]:
    """Find the structs of a type at any depth, named as in MATLAB: sM, maps(2), run.sM."""

    def search(name: str, value: Any) -> Iterator[tuple[str, Struct]]:
        if isinstance(value, dict) and _text(value.get("type")) == kind:
            yield name, value
        elif isinstance(value, dict):
            for field, item in value.items():
                yield from search(f"{name}.{field}", item)
        for at, item in enumerate(_items(value), 1):
            yield from search(f"{name}({at})" if len(value) > 1 else name, item)

    return dict(pair for name, value in found.items() for pair in search(name, value))


def _feature_names(struct: Struct, size: int) -> list[str] | None:
    """Return the components' names."""
    names = [_text(item) for item in _items(struct.get("comp_names"))]
    return names if len(names) == size else None


def _scaling(struct: Struct, size: int) -> tuple[Floats, Floats]:
    """Return the center and spread of the normalizations that were applied."""
    center, spread, curved = [0.0] * size, [1.0] * size, set()
    for at, item in enumerate(_items(struct.get("comp_norm"))[:size]):
        for step in _inner(item):
            if _text(step.get("status")) != "done":
                continue
            if (method := _text(step.get("method"))) not in ("var", "range"):
                curved.add(method)
                center[at], spread[at] = 0.0, 1.0
                continue
            params = _numbers(step, "params").ravel().tolist()
            if len(params) != 2 or not np.isfinite(params).all() or params[1] <= 0:
                raise ValueError(f"The normalization of component {at + 1} is damaged.")
            center[at], spread[at] = center[at] + spread[at] * params[0], spread[at] * params[1]
    if curved:
        warn(
            f"The normalization {listing(sorted(curved))} is not a shift and a scale, so it was "
            "not undone. Those components stay normalized, and new rows must be too."
        )
    return np.array(center), np.array(spread)


def _table(struct: Struct) -> pd.DataFrame:
    """Return a data struct's rows in original units, with its first labels as the classes."""
    values = _numbers(struct, "data")
    center, spread = _scaling(struct, values.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        frame = as_table(values * spread + center, _feature_names(struct, values.shape[1]))
    labels = [_text(item) or None for item in _items(struct.get("labels"))[: len(frame)]]
    if any(labels) and len(labels) == len(frame):
        add_column(frame, "class", labels, labels=True)
    return frame


def read_table(content: bytes, which: str | int | None) -> pd.DataFrame:
    """Return the rows of a file's data struct."""
    found = structs(variables(content), "som_data")
    if not found:
        raise ValueError(
            "It holds no SOM Toolbox data (a struct of type 'som_data'). Open a map with "
            "somlens.load(path), or read other variables with scipy.io.loadmat."
        )
    return _table(_choose(found, which, "tables", "sheet"))


def _choose(found: dict[str, Struct], which: str | int | None, what: str, option: str) -> Struct:
    """Return the only struct, or the one with this name or position."""
    names = list(found)
    if which is None and len(names) == 1:
        which = 0
    if isinstance(which, int | np.integer) and -len(names) <= which < len(names):
        which = names[which]
    if not isinstance(which, str) or which not in found:
        wrong = "" if which is None else f", and {which!r} is not among them"
        raise ValueError(
            f"It holds {len(names)} {what} ({listing(names, 4)}){wrong}. Choose one by name, as "
            f"in {option}={names[0]!r}, or by position, as in {option}=0."
        )
    return found[which]


def read_map(content: dict[str, Any], which: str | int | None) -> StoredMap:
    """Return one of the maps among a file's variables."""
    maps = structs(content, "som_map")
    if not maps:
        raise ValueError("It holds no SOM Toolbox map (a struct of type 'som_map').")
    found = _choose(maps, which, "maps", "which")
    codebook = _numbers(found, "codebook")
    topology = next(iter(_inner(found.get("topol"))), {})
    lengths = _numbers(topology, "msize").ravel()
    if not np.isin(lengths, np.arange(len(codebook) + 1)).all() or lengths.prod() != len(codebook):
        raise ValueError(f"The map's size does not fit its codebook of {len(codebook):,} units.")
    shape = [int(length) for length in lengths]
    if max(shape[2:], default=1) > 1:
        raise refuse_depth(shape)
    lattice, form = _text(topology.get("lattice")), _text(topology.get("shape"))
    if lattice not in _GRIDS or form not in _WRAPS:
        raise ValueError(f"The map's topology, {lattice!r} {form!r}, is unknown.")
    mask = found.get("mask")
    if isinstance(mask, np.ndarray) and len(np.unique(mask)) > 1:
        warn("The map's mask weighs the components. somlens does not, so rows may lie elsewhere.")
    size = codebook.shape[1]
    return StoredMap(
        # MATLAB numbers the units down the columns.
        codebook.reshape(-1, shape[0], size).transpose(1, 0, 2),
        _feature_names(found, size),
        _GRIDS[lattice],
        _WRAPS[form],
        scaling=_scaling(found, size),
    )


def data_of(content: dict[str, Any], size: int) -> pd.DataFrame | None:
    """Return the rows of the one data struct that has `size` features, if there is just one."""
    fitting = [
        struct
        for struct in structs(content, "som_data").values()
        if getattr(struct.get("data"), "shape", ())[1:] == (size,)
    ]
    return _table(fitting[0]) if len(fitting) == 1 else None
