"""The .somlens file. docs/guides/map-file.md describes it, and must change with it.

Clusters and views are attachments beside the map, so `load` opens their files too.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from somlens._core import (
    FeatureSpace,
    Form,
    History,
    Lattice,
    Placement,
    Record,
    Rows,
    Som,
    assemble,
    has_rows,
    history_of,
    placement_of,
    record_of,
    space_of,
)
from somlens._core.som import recorded
from somlens._core.space import Extent
from somlens._tables.coding import Coding, Feature
from somlens._tables.columns import Notation
from somlens._tables.doubts import Doubt
from somlens._tables.missing import Missing
from somlens._tables.shaped import Coordinate
from somlens._tables.sparse_columns import SparseColumns
from somlens._utils.arrays import Floats
from somlens._utils.checks import one_of, warn
from somlens._utils.files import reporting_damage
from somlens._utils.sparse_rows import SparseRows, Values

from .archive import MANIFEST, Reader, Writer, read_cell, write_cell

VERSION = 3

MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
"""What JSON of the wrong shape raises on its way through the readers."""

ATTACHMENTS = "attachments.json"


def file_with(som: Som, attachments: Mapping[str, Any], *, rows: bool = True) -> bytes:
    """Return the content of a map's file with these attachments, each of which has its version."""
    writer = Writer()
    manifest = {"format": "somlens", "version": VERSION, **describe(som)}
    manifest["codebook"] = writer.add(som.codebook, "codebook")
    if history := history_of(som):
        manifest["history"] = {
            name: writer.add(part, f"history/{name}")
            for name in ("sigmas", "errors", "codebooks")
            if (part := getattr(history, name)) is not None
        }
    record = record_of(som)
    manifest["options"] = _write_options(record.options)
    if rows and (kept := rows_to_save(som)) is not None:
        manifest["rows"] = _write_rows(kept, placement_of(som), writer)
        # Doubts quote cells, so they stay behind when the rows do.
        doubts = [doubt._asdict() | {"fix": _write_options(doubt.fix)} for doubt in record.doubts]
        manifest["rows"] |= {"path": record.path, "doubts": doubts}
    attached = {ATTACHMENTS: dict(attachments)} if attachments else {}
    return writer.finish({MANIFEST: manifest, **attached})


def rows_to_save(som: Som) -> Rows | None:
    """Return the rows that a map holds, with a warning if they are only a sample."""
    if not has_rows(som):
        return None
    if placement_of(som).sample_note:
        warn("Only the sample of the rows is saved. After loading, call with_data for all of them.")
    return placement_of(som).rows


def _write_rows(rows: Rows, placement: Placement, writer: Writer) -> dict[str, Any]:
    entry = {
        "frame": writer.frame(rows.frame),
        "values": _write_values(rows.values, writer),
        "notice": rows.notice,
    }
    if rows.sparse is not None:
        entry["sparse"] = {
            "matrix": _write_matrix(rows.sparse.matrix, writer),
            "names": writer.index(rows.sparse.names),
            "places": writer.add(rows.sparse.places),
        }
    if rows.labels is not None:
        entry["labels"] = writer.column(rows.labels) | {"name": write_cell(rows.labels.name)}
    # After select_features, the rows lie where all the features put them.
    if (whole := placement.ranking) is not placement:
        values = _write_values(whole.rows.values, writer)
        entry["placed_by"] = {"codebook": writer.add(whole.codebook), "values": values}
    return entry


def _write_values(values: Values, writer: Writer) -> str | dict[str, str]:
    if not isinstance(values, SparseRows):
        return writer.add(values)
    return _write_matrix(values.matrix, writer) | {"offset": writer.add(values.offset)}


def _write_matrix(matrix: sparse.csr_array, writer: Writer) -> dict[str, str]:
    return {name: writer.add(getattr(matrix, name)) for name in ("data", "indices", "indptr")}


def _write_options(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: write_cell(value) for name, value in options.items()}


def read(content: bytes, *, rows: bool) -> Som:
    """Return the map in a file's content."""
    with reporting_damage("map file"):
        reader = Reader(content)
        found = reader.document(MANIFEST)
        version = found["version"]
        if found["format"] != "somlens" or type(version) is not int or version < 1:
            raise ValueError("map.json does not describe a somlens map")
        if version <= VERSION:
            return _read_map(found, reader, rows=rows)
    raise ValueError(
        f"It was saved by a newer somlens, in version {version} of the format; this one reads up "
        f"to version {VERSION}. Upgrade with: pip install --upgrade somlens"
    )


def _read_map(found: dict[str, Any], reader: Reader, *, rows: bool) -> Som:
    shape, size = found["shape"], len(found["features"])
    codebook = reader.array(found["codebook"], "f", shape[0] * shape[1], size)
    lattice = Lattice(*shape, grid=found["grid"], wrap=found["wrap"])
    history = _read_history(found["history"], reader, codebook) if "history" in found else None
    entry = found.get("rows") if rows else None
    own = _read_rows(entry, reader, size) if entry else None
    som = assemble(lattice, codebook, read_space(found, size), found["metric"], own, history)
    if entry and own and (whole := entry.get("placed_by")):
        prototypes = Som(lattice, reader.array(whole["codebook"], "f")).codebook
        values = _read_values(whole["values"], reader, len(own.frame), prototypes.shape[1])
        placement_of(som).parent = Placement(Rows(own.frame, values), prototypes, som.metric)
    return recorded(som, _read_record(found.get("options", {}), entry or {}))


def _read_record(options: dict[str, Any], rows: dict[str, Any]) -> Record:
    doubts = tuple(
        Doubt(
            None if doubt["column"] is None else str(doubt["column"]),
            str(doubt["text"]),
            str(doubt["action"]),
            _read_options(doubt["fix"]),
            bool(doubt["is_grave"]),
        )
        for doubt in rows.get("doubts", [])
    )
    path = rows.get("path")
    return Record(_read_options(options), None if path is None else str(path), doubts)


def _read_options(found: dict[str, Any]) -> dict[str, Any]:
    # The explorer offers them as a line of Python to copy, so a name must not be able to hold code.
    if not all(map(str.isidentifier, found)):
        raise ValueError("an option has no valid name")
    return {name: read_cell(value) for name, value in found.items()}


def _read_history(entry: dict[str, str], reader: Reader, codebook: Any) -> History:
    sigmas = reader.array(entry["sigmas"], "f").ravel()
    codebooks = reader.array(entry["codebooks"], "f") if "codebooks" in entry else None
    if codebooks is not None and codebooks.shape[1:] != codebook.shape:
        raise ValueError("the recorded codebooks have the wrong shape")
    return History(sigmas, reader.array(entry["errors"], "f", len(sigmas)), codebooks)


def _read_rows(entry: dict[str, Any], reader: Reader, size: int) -> Rows:
    frame, labels, columns = reader.frame(entry["frame"]), None, None
    values = _read_values(entry["values"], reader, len(frame), size)
    if "labels" in entry:
        classes = reader.column(entry["labels"]).astype("category").array
        labels = pd.Series(classes, frame.index, name=read_cell(entry["labels"]["name"]))
    if "sparse" in entry:
        places = reader.array(entry["sparse"]["places"], "i")
        names = reader.index(entry["sparse"]["names"], len(places) + frame.shape[1])
        matrix = _read_matrix(entry["sparse"]["matrix"], reader, len(frame), len(places))
        columns = SparseColumns(matrix, names, places)
    return Rows(frame, values, labels, str(entry["notice"]), sparse=columns)


def _read_values(entry: str | dict[str, str], reader: Reader, count: int, size: int) -> Values:
    if isinstance(entry, str):
        values = reader.array(entry, "f", count, size)
        if np.isinf(values).any():
            raise ValueError("the rows hold infinite values")
        return values
    matrix = _read_matrix(entry, reader, count, size)
    offset = reader.array(entry["offset"], "f", size)
    if not (np.isfinite(matrix.data).all() and np.isfinite(offset).all()):
        raise ValueError("the sparse rows are not finite")
    return SparseRows(matrix.astype(float, copy=False), offset)


def _read_matrix(entry: dict[str, str], reader: Reader, count: int, size: int) -> sparse.csr_array:
    places = reader.array(entry["indices"], "i"), reader.array(entry["indptr"], "i")
    matrix = sparse.csr_array((reader.array(entry["data"], "biuf"), *places), shape=(count, size))
    matrix.check_format()  # compiled loops follow these indices without looking
    if not matrix.has_canonical_format:
        raise ValueError("the sparse rows are out of order")
    return matrix


# A map's description, which the files of other programs carry too, in a comment.


def describe(som: Som) -> dict[str, Any]:
    """Return all about a map but its codebook and its rows."""
    lattice, space = som.lattice, space_of(som)
    coding, missing = space.coding, space.coding.missing
    optional = {
        "dropped": coding.dropped or None,
        "missing": missing.everywhere,
        "missing_by_column": dict(missing.by_column) or None,
        "form": None if coding.form is None else _describe_form(coding.form),
        "knee": None if space.knee is None else space.knee.tolist(),
        # JSON has no infinity, and the largest number serves as well.
        "extent": None if space.extent is None else np.nan_to_num(space.extent).tolist(),
        "orders": dict(coding.orders) or None,
        "notations": dict(coding.notations) or None,
        "reasons": dict(coding.reasons) or None,
        "scales": space.scales or None,
        "weights": None if space.weights is None else space.weights.tolist(),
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


def read_space(found: dict[str, Any], size: int) -> FeatureSpace:
    """Return the coding and scaling of `size` features, or raise one of `MALFORMED`."""

    def per_feature(key: str, least: float) -> Floats:
        values = np.array(found[key], float).reshape(size)
        if not (np.isfinite(values) & (values >= least)).all():
            raise ValueError(f"{key!r} holds a number that is out of range")
        return values

    center, spread = per_feature("center", -math.inf), per_feature("spread", math.ulp(0))
    knee, weights = (per_feature(key, 0) if key in found else None for key in ("knee", "weights"))
    scales = tuple(None if name is None else str(name) for name in found.get("scales", []))
    if len(scales) not in (0, size):
        raise ValueError("the scales do not match the features")
    extent = None
    if "extent" in found:
        extent = Extent(*np.array(found["extent"], float).reshape(len(Extent._fields), size))
    return FeatureSpace(_read_coding(found, size), center, spread, knee, extent, scales, weights)


def _read_coding(found: dict[str, Any], size: int) -> Coding:
    coding = Coding(
        features=tuple(_read_feature(*pair) for pair in found["features"]),
        categories={column: _texts(names) for column, names in found["categories"].items()},
        layouts=tuple(map(_texts, found["layouts"])),
        named=bool(found["named"]),
        missing=Missing(
            Missing.from_option(found.get("missing")).everywhere,
            Missing.from_option({**found.get("missing_by_column", {})}).by_column,
        ),
        form=_read_form(found["form"]) if "form" in found else None,
        dropped=_texts(found.get("dropped", [])),
        orders={column: _texts(words) for column, words in found.get("orders", {}).items()},
        notations={
            column: Notation(one_of("decimal mark", decimal, (".", ",")), str(unit))
            for column, (decimal, unit) in found.get("notations", {}).items()
        },
        reasons={column: str(text) for column, text in found.get("reasons", {}).items()},
    )
    if not all(coding.orders.values()):
        raise ValueError("an ordered column has no values")
    if not len(set(coding.feature_names)) == len(coding.features) == size:
        raise ValueError("the features do not match the codebook")
    known = {column: set(names) for column, names in coding.categories.items()}
    if any(category not in known.get(column, [None]) for column, category in coding.features):
        raise ValueError("the features do not match the categories")
    if not all(set(coding.columns) <= set(layout) for layout in coding.layouts):
        raise ValueError("the features do not match the layouts")
    return coding


def _read_feature(column: Any, category: Any) -> Feature:
    return Feature(*_texts([column] if category is None else [column, category]))


def _texts(values: Any) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise TypeError("names must be text")
    return tuple(values)


def _describe_form(form: Form) -> dict[str, Any]:
    coords = {
        name: {"dims": coord.dims, "attrs": dict(coord.attrs), **_describe_ticks(coord.values)}
        for name, coord in form.coords.items()
    }
    described = {"shape": form.shape, "dims": form.dims, "columns": form.columns}
    return described | {"coords": coords, "name": form.name, "attrs": dict(form.attrs)}


def _read_form(found: dict[str, Any]) -> Form:
    shape = tuple(map(int, found["shape"]))
    dims, columns = (tuple(map(str, found[key])) for key in ("dims", "columns"))
    if len(dims) != len(shape) or math.prod(shape) != len(columns) or min(shape) < 1:
        raise ValueError("the rows' shape does not match their cells")
    sizes = dict(zip(dims, shape, strict=True))
    coords = {
        name: Coordinate(
            tuple(entry["dims"]),
            _read_ticks(entry).reshape([sizes[dim] for dim in entry["dims"]]),
            _attrs(entry),
        )
        for name, entry in found["coords"].items()
    }
    return Form(shape, dims, columns, coords, str(found["name"]), _attrs(found))


def _describe_ticks(values: NDArray[Any]) -> dict[str, Any]:
    """Write a coordinate so that it comes back equal: new rows are matched against it."""
    kind = values.dtype.kind
    if kind not in "biufmMU":
        dtype = "bytes" if kind == "S" else "object"
        return {"dtype": dtype, "cells": [write_cell(value) for value in values.flat]}
    # As text, NaN, times and 64-bit integers pass through JSON exactly.
    exact = values.astype(np.int64) if kind in "bmM" else values
    dtype = "str" if kind == "U" else str(values.dtype)
    return {"dtype": dtype, "values": [str(value) for value in exact.flat]}


def _read_ticks(found: dict[str, Any]) -> NDArray[Any]:
    if "cells" in found:
        cells = np.fromiter(map(read_cell, found["cells"]), object)
        return cells.astype(bytes) if found["dtype"] == "bytes" else cells
    texts = np.array([str(value) for value in found["values"]])
    dtype = np.dtype(found["dtype"])
    if dtype.kind in "bmM":
        return texts.astype(np.int64).astype(dtype)
    return texts.astype(dtype) if dtype.kind in "iuf" else texts


def _attrs(found: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in found["attrs"].items()}
