"""The own file format. docs/guides/map-file.md describes it, and must change with it.

The map's own members stay as they are, so `load` reads such a file as it reads any other.
"""

import gzip
import io
import json
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from somlens._core import (
    FeatureSpace,
    Form,
    History,
    Lattice,
    Placement,
    Rows,
    Som,
    assemble,
    has_rows,
    history_of,
    placement_of,
    space_of,
)
from somlens._core.space import Extent
from somlens._tables.coding import Coding, Feature
from somlens._tables.missing import Missing
from somlens._tables.shaped import Coordinate
from somlens._utils.arrays import Floats, PathLike
from somlens._utils.checks import require_memory, warn
from somlens._utils.files import as_path, naming, read_bytes, write_atomically

from .archive import (
    Reader,
    Writer,
    is_archive,
    read_cell,
    read_column,
    read_frame,
    write_cell,
    write_column,
    write_frame,
)

_PLAIN = "biufmM"

MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
"""What JSON of the wrong shape raises on its way through the readers."""

VERSION = 2

_MEMBER = "attachments.json"
_OTHER_FORMATS = (".wgt", ".cod", ".wts", ".mat", ".csv", ".tsv", ".xlsx", ".parquet", ".html")


def describe_form(form: Form) -> dict[str, Any]:
    """Return a form as JSON values."""
    coords = {
        name: {"dims": it.dims, "attrs": dict(it.attrs), **_describe_values(it.values)}
        for name, it in form.coords.items()
    }
    described = {"shape": form.shape, "dims": form.dims, "columns": form.columns}
    return described | {"coords": coords, "name": form.name, "attrs": dict(form.attrs)}


def _describe_values(values: NDArray[Any]) -> dict[str, Any]:
    """Write each value as text, which also holds times, NaN and 64-bit integers exactly."""
    exact = values.astype(np.int64) if values.dtype.kind in "bmM" else values
    dtype = str(values.dtype) if values.dtype.kind in _PLAIN else "str"
    return {"dtype": dtype, "values": [str(value) for value in exact.ravel()]}


def read_form(found: dict[str, Any]) -> Form:
    """Return the form that `describe_form` wrote."""
    shape = tuple(map(int, found["shape"]))
    dims, columns = (tuple(map(str, found[key])) for key in ("dims", "columns"))
    if len(dims) != len(shape) or math.prod(shape) != len(columns) or min(shape) < 1:
        raise ValueError("the rows' shape does not match their cells")
    sizes = dict(zip(dims, shape, strict=True))
    coords = {
        name: Coordinate(
            tuple(it["dims"]),
            _read_values(it).reshape([sizes[dim] for dim in it["dims"]]),
            _attrs(it),
        )
        for name, it in found["coords"].items()
    }
    return Form(shape, dims, columns, coords, str(found["name"]), _attrs(found))


def _read_values(found: dict[str, Any]) -> NDArray[Any]:
    texts = np.array([str(value) for value in found["values"]])
    dtype = np.dtype(found["dtype"])
    if dtype.kind not in _PLAIN:
        return texts
    return (texts.astype(np.int64) if dtype.kind in "bmM" else texts).astype(dtype)


def _attrs(found: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in found["attrs"].items()}


def describe(som: Som) -> dict[str, Any]:
    """Return all about a map but its codebook and its rows."""
    lattice, space = som.lattice, space_of(som)
    coding, missing = space.coding, space.coding.missing
    optional = {
        "dropped": coding.dropped or None,
        "missing": missing.everywhere,
        "missing_by_column": dict(missing.by_column) or None,
        "form": None if coding.form is None else describe_form(coding.form),
        "knee": None if space.knee is None else space.knee.tolist(),
        "extent": None if space.extent is None else list(map(_finite, space.extent)),
    }
    return {
        "shape": [lattice.rows, lattice.cols],
        "grid": lattice.grid,
        "wrap": lattice.wrap,
        "metric": som.metric,
        "features": coding.features,
        "categories": dict(coding.categories),
        "layouts": coding.layouts,
        "named": coding.named,
        "center": space.center.tolist(),
        "spread": space.spread.tolist(),
        **{key: value for key, value in optional.items() if value is not None},
    }


def _finite(values: Floats) -> list[float]:
    """JSON has no infinity, and the largest number serves as well."""
    listed: list[float] = np.nan_to_num(np.asarray(values, dtype=float)).tolist()
    return listed


def read_space(found: dict[str, Any], size: int) -> FeatureSpace:
    """Return the coding and scaling of `size` features, or raise one of `MALFORMED`."""
    center, spread = scaling = np.array([found["center"], found["spread"]], float).reshape(2, size)
    if not (np.isfinite(scaling).all() and (spread > 0).all()):
        raise ValueError("the scaling must be finite, and its spread positive")
    knee = np.array(found["knee"], float).reshape(size) if "knee" in found else None
    if knee is not None and not ((knee >= 0) & np.isfinite(knee)).all():
        raise ValueError("the knees of the log scales must be finite and not negative")
    extent = None
    if "extent" in found:
        extent = Extent(*np.array(found["extent"], float).reshape(len(Extent._fields), size))
    return FeatureSpace(_read_coding(found, size), center, spread, knee, extent)


def _read_coding(found: dict[str, Any], size: int) -> Coding:
    form = read_form(found["form"]) if "form" in found else None
    coding = Coding(
        tuple(Feature(*_texts(it[:1] if it[1] is None else it)) for it in found["features"]),
        {column: _texts(names) for column, names in found["categories"].items()},
        tuple(map(_texts, found["layouts"])),
        bool(found["named"]),
        Missing(
            Missing.from_option(found.get("missing")).everywhere,
            Missing.from_option({**found.get("missing_by_column", {})}).by_column,
        ),
        form,
        _texts(found.get("dropped", [])),
    )
    if not len(set(coding.feature_names)) == len(coding.features) == size:
        raise ValueError("the features do not match the codebook")
    known = {column: set(names) for column, names in coding.categories.items()}
    if any(category not in known.get(column, [None]) for column, category in coding.features):
        raise ValueError("the features do not match the categories")
    if not all(set(coding.columns) <= set(layout) for layout in coding.layouts):
        raise ValueError("the features do not match the layouts")
    return coding


def _texts(values: Any) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise TypeError("names must be text")
    return tuple(values)


def write(som: Som, rows: Rows | None) -> bytes:
    """Return the content of a map's file."""
    writer = Writer()
    manifest = {"format": "somlens", "version": VERSION, **describe(som)}
    manifest["codebook"] = writer.add(som.codebook, "codebook")
    if history := history_of(som):
        parts = {name: getattr(history, name) for name in ("sigmas", "errors", "codebooks")}
        manifest["history"] = {
            name: writer.add(part, f"history/{name}")
            for name, part in parts.items()
            if part is not None
        }
    if rows is not None:
        manifest["rows"] = _write_rows(rows, placement_of(som), writer)
    return writer.finish(manifest)


def _write_rows(rows: Rows, placement: Placement, writer: Writer) -> dict[str, Any]:
    entry = {
        "frame": write_frame(rows.frame, writer),
        "values": writer.add(rows.values, "values"),
        "notice": rows.notice,
    }
    if rows.labels is not None:
        entry["labels"] = write_column(rows.labels, writer) | {"name": write_cell(rows.labels.name)}
    # After select_features, the rows lie where all the features put them.
    if (whole := placement.ranking) is not placement:
        parts = {"codebook": whole.codebook, "values": whole.rows.values}
        entry["placed_by"] = {name: writer.add(part) for name, part in parts.items()}
    return entry


def read(content: bytes, *, rows: bool) -> Som:
    """Return the map in a file's content."""
    try:
        reader = Reader(content)
        version = reader.manifest["version"]
        if reader.manifest["format"] != "somlens" or type(version) is not int or version < 1:
            raise ValueError("map.json does not describe a somlens map")
        if version <= VERSION:
            return _read(reader, rows=rows)
    except MemoryError:
        raise
    except Exception as error:  # zipfile, NumPy and pandas raise many types for bad bytes
        reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise ValueError(
            f"The map file is damaged or cut short ({reason[:200]}). Restore it from a copy, or "
            "save the map again."
        ) from None
    raise ValueError(
        f"It was saved by a newer somlens, in version {version} of the format; this one reads up "
        f"to version {VERSION}. Upgrade with: pip install --upgrade somlens"
    )


def _read(reader: Reader, *, rows: bool) -> Som:
    found = reader.manifest
    shape, size = found["shape"], len(found["features"])
    codebook = reader.array(found["codebook"], "f", shape[0] * shape[1], size)
    lattice = Lattice(*shape, grid=found["grid"], wrap=found["wrap"])
    history = _read_history(found["history"], reader, codebook) if "history" in found else None
    entry = found.get("rows") if rows else None
    own = _read_rows(entry, reader, size) if entry else None
    som = assemble(lattice, codebook, read_space(found, size), found["metric"], own, history)
    if entry and own and (whole := entry.get("placed_by")):
        prototypes = Som(lattice, reader.array(whole["codebook"], "f")).codebook
        values = reader.array(whole["values"], "f", len(own.frame), prototypes.shape[1])
        placement_of(som).parent = Placement(Rows(own.frame, values), prototypes, som.metric)
    return som


def _read_history(entry: dict[str, str], reader: Reader, codebook: Any) -> History:
    sigmas = reader.array(entry["sigmas"], "f").ravel()
    codebooks = None
    if "codebooks" in entry:
        codebooks = reader.array(entry["codebooks"], "f")
        if codebooks.shape[1:] != codebook.shape:
            raise ValueError("the recorded codebooks have the wrong shape")
    return History(sigmas, reader.array(entry["errors"], "f", len(sigmas)), codebooks)


def _read_rows(entry: dict[str, Any], reader: Reader, size: int) -> Rows:
    frame, labels = read_frame(entry["frame"], reader), None
    values = reader.array(entry["values"], "f", len(frame), size)
    if np.isinf(values).any():
        raise ValueError("the rows hold infinite values")
    if "labels" in entry:
        classes = read_column(entry["labels"], reader).astype("category").array
        labels = pd.Series(classes, frame.index, name=read_cell(entry["labels"]["name"]))
    return Rows(frame, values, labels, str(entry["notice"]))


def file_with(som: Som, attachments: Mapping[str, Any], *, rows: bool = True) -> bytes:
    """Return the content of a map's file with these attachments, each of which has its version."""
    kept = placement_of(som).rows if rows and has_rows(som) else None
    if kept is not None and placement_of(som).sample_note:
        warn("Only the sample of the rows is saved. After loading, call with_data for all of them.")
    content = io.BytesIO(write(som, kept))
    with zipfile.ZipFile(content, "a") as archive:
        text = json.dumps(dict(attachments), allow_nan=False)
        archive.writestr(zipfile.ZipInfo(_MEMBER), text, zipfile.ZIP_DEFLATED, compresslevel=1)
    return content.getvalue()


def save_with(
    som: Som, path: PathLike, attachments: Mapping[str, Any], *, rows: bool = True
) -> None:
    """Write a map's file with these attachments, whole or not at all."""
    target = Path(path).expanduser()
    name = target.name.lower()
    if name.removesuffix(".gz").endswith(_OTHER_FORMATS):
        raise ValueError(
            f"{target.name} names a format that cannot hold a map with its clusters and layers. "
            "End the name in .somlens."
        )
    content = file_with(som, attachments, rows=rows)
    is_packed = name.endswith(".gz")
    write_atomically(target, gzip.compress(content, 6, mtime=0) if is_packed else content)


def read_attachments(path: PathLike) -> dict[str, Any]:
    """Return a file's attachments by name; a plain map, or another program's, has none."""
    file = as_path(path)
    with naming(file):
        content = read_bytes(file)
        if not is_archive(content):
            return {}
        try:
            archive = zipfile.ZipFile(io.BytesIO(content))
            if _MEMBER not in archive.namelist():
                return {}
            require_memory(archive.getinfo(_MEMBER).file_size, "Unpacking it", "It is damaged.")
            return {**json.loads(archive.read(_MEMBER))}
        except MemoryError:
            raise
        except Exception as error:  # zipfile and zlib raise many types for bad bytes
            raise ValueError(
                f"The file is damaged or cut short ({str(error)[:200]}). Restore it from a copy, "
                "or save it again."
            ) from None
