"""The own file format. docs/guides/map-file.md describes it, and must change with it."""

from typing import Any

import numpy as np
import pandas as pd

from somlens.core import History, Lattice, Placement, Rows, Som, assemble, history_of, placed

from .archive import Reader, Writer
from .description import describe, read_space
from .stored_frames import read_cell, read_column, read_frame, write_cell, write_column, write_frame

VERSION = 2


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
        manifest["rows"] = _write_rows(rows, placed(som), writer)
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
        placed(som).parent = Placement(Rows(own.frame, values), prototypes, som.metric)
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
