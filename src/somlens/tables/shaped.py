"""Rows that are curves, images or grids, as the flat rows of a table."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from somlens.support.alerts import warn
from somlens.support.checks import listing
from somlens.support.types import Floats, Ints

from .form import EASTWARD, NORTHWARD, Coordinate, Form


@dataclass(frozen=True, eq=False)
class Heading:
    """What flattening took from an array: its form, and its names and coordinates."""

    form: Form | None = None
    columns: pd.Index | None = None
    extras: pd.DataFrame | None = None
    """The coordinates along the samples, such as the time."""

    def put_on(self, frame: pd.DataFrame, positions: slice | Ints = slice(None)) -> pd.DataFrame:
        """Name the columns of the flat rows at these positions, and add their coordinates."""
        if self.columns is None and self.extras is None:
            return frame
        frame = frame.copy(deep=False)
        if self.columns is not None:
            frame.columns = self.columns
        if self.extras is not None:
            for name, column in self.extras.iloc[positions].items():
                frame[name] = column.array
            frame.attrs["somlens"] = {"skip": list(self.extras.columns)}
        return frame


def is_xarray(data: Any) -> bool:
    """Tell whether this is a DataArray, without importing xarray."""
    return all(hasattr(type(data), name) for name in ("coords", "dims", "ndim"))


def flatten(data: Any, like: Form | None = None) -> tuple[Any, Heading]:
    """Return shaped data as a two-dimensional array of its own kind, and other data as it is.

    `like` is the form of the rows that a map was trained on, which new rows must have.
    """
    if is_xarray(data) and data.ndim > 1:
        return _flatten_xarray(data, like)
    if isinstance(data, list | tuple) or getattr(data, "dtype", None) == np.dtype(object):
        data = _stacked(data)
    shape = tuple(getattr(data, "shape", ())) if hasattr(data, "__array__") else ()
    if like is not None and len(like.shape) > 1 and shape == like.shape:
        raise ValueError(f"{_other_shape(like, shape[1:])} For a single row, pass [row].")
    if len(shape) < 3:
        return data, Heading()
    if like is not None and like.shape != shape[1:]:
        raise ValueError(_other_shape(like, shape[1:]))
    if like is None:
        places = itertools.product(*map(range, shape[1:]))
        like = Form.plain(shape[1:], tuple("_".join(["pixel", *map(str, it)]) for it in places))
    return _flat(data if hasattr(data, "chunks") else np.asanyarray(data), like, None)


def _flat(array: Any, form: Form, extras: pd.DataFrame | None) -> tuple[Any, Heading]:
    if hasattr(array, "rechunk"):
        array = array.rechunk(dict.fromkeys(range(1, array.ndim), -1))
        array = array.compute_chunk_sizes() if math.isnan(array.shape[0]) else array
    flat = array.reshape(array.shape[0], len(form.columns))
    # In a table, true and false are categories. In an image they are ink and paper.
    flat = flat.view(np.uint8) if flat.dtype == bool else flat
    return flat, Heading(form, pd.Index(form.columns), extras)


def _other_shape(like: Form, shape: tuple[int, ...]) -> str:
    return (
        f"The map was trained on rows of shape {like.shape}, but these have the shape {shape}. "
        f"Pass an array of shape (rows, {', '.join(map(str, like.shape))})."
    )


def _stacked(rows: Any) -> Any:
    """Make one array of a sequence of images."""
    if not isinstance(rows, list | tuple | np.ndarray) or not len(rows):
        return rows
    if isinstance(rows, np.ndarray):
        return _stacked(list(rows)) if isinstance(rows.flat[0], np.ndarray) else rows
    first = _shape_of(rows[0])
    if first is None or len(first) < 2:
        return rows
    for number, row in enumerate(rows):
        if (shape := _shape_of(row)) != first:
            raise ValueError(
                f"Every row needs the same shape, but row 0 has {first} and row {number} "
                f"{f'has {shape}' if shape is not None else 'is ragged'}. Resize or pad them."
            )
    return np.ma.stack(rows) if np.ma.isMaskedArray(rows[0]) else np.array(rows)


def _shape_of(row: Any) -> tuple[int, ...] | None:
    try:
        return tuple(np.shape(row))
    except ValueError:
        return None


def _flatten_xarray(array: Any, like: Form | None) -> tuple[Any, Heading]:
    if like is not None and (like.coords or set(like.dims) <= set(array.dims)):
        array = _conformed(array, like)
    samples, *dims = map(str, array.dims)
    if like is not None and like.shape != array.shape[1:]:
        raise ValueError(_other_shape(like, array.shape[1:]))
    is_place = NORTHWARD.fullmatch(samples) or EASTWARD.fullmatch(samples)
    if like is None and is_place and "time" in dims and len(dims) > 1:
        warn(
            f"Each {samples!r} is taken for one sample, as that is the first dimension. "
            "For one sample per time, pass data.transpose('time', ...)."
        )
    extras = _along_samples(array)
    if like is None and len(dims) == 1:
        # Names along the second dimension, or nothing, make an ordinary table.
        names = array.indexes.get(array.dims[1])
        if names is None or names.dtype.kind not in "iufmM":
            return array.data, Heading(None, None if names is None else names.rename(None), extras)
    return _flat(array.data, like or _form_of_xarray(array), extras)


def _along_samples(array: Any) -> pd.DataFrame | None:
    index = array.indexes.get(array.dims[0])
    columns = {
        str(name): _dates(coordinate.to_numpy())
        for name, coordinate in array.coords.items()
        if coordinate.dims == array.dims[:1]
        and not (name == array.dims[0] and isinstance(index, pd.MultiIndex))
    }
    return pd.DataFrame(columns, copy=True) if columns else None


def _dates(values: Any) -> Any:
    """Turn the dates of a model's calendar into pandas' own; 30 February becomes the 28th."""
    if not (len(values) and hasattr(values[0], "calendar")):
        return values
    days = [min(it.day, 28) if it.month == 2 else it.day for it in values]
    texts = [
        f"{it.year:04}-{it.month:02}-{day:02}T{it.hour:02}:{it.minute:02}:{it.second:02}"
        for it, day in zip(values, days, strict=True)
    ]
    return np.array(texts, dtype="datetime64[s]")


def _form_of_xarray(array: Any) -> Form:
    dims = tuple(map(str, array.dims[1:]))
    coords = {
        str(name): Coordinate(tuple(map(str, it.dims)), np.array(it.values), _texts(it.attrs))
        for name, it in array.coords.items()
        if array.dims[0] not in it.dims
    }
    form = Form(array.shape[1:], dims, (), coords)
    ticks = [[f"{dim} {tick}" for tick in _ticks(form.axis(dim))] for dim in dims]
    columns = tuple(map(", ".join, itertools.product(*ticks)))
    name = "" if array.name is None else str(array.name)
    return Form(form.shape, dims, columns, coords, name, _texts(array.attrs))


def _texts(attrs: dict[Any, Any]) -> dict[str, str]:
    return {str(key): value for key, value in attrs.items() if isinstance(value, str)}


def _ticks(values: Any) -> list[str]:
    """Write a coordinate's values briefly, but each differently."""
    brief = [f"{it:g}" for it in values] if values.dtype.kind == "f" else []
    for texts in brief, list(map(str, pd.Index(values).astype(str))):
        if len(set(texts)) == len(values):
            return texts
    return [f"#{at}" for at in range(len(values))]


def _conformed(array: Any, like: Form) -> Any:
    """Put new rows' dimensions and coordinates in the order of the training rows'."""
    others = [dim for dim in array.dims if dim not in like.dims]
    if len(array.dims) - len(others) < len(like.dims) or len(others) > 1:
        raise ValueError(
            f"The map was trained on rows with the dimensions {listing(like.dims)}, after that of "
            f"the samples, but this array has {listing(array.dims)}. Rename or select dimensions."
        )
    array = array if others else array.expand_dims("sample")
    return aligned(array.transpose(..., *like.dims), like, "the rows")


def aligned(array: Any, form: Form, what: str) -> Any:
    """Order a DataArray as the form is along the dimensions that it has, or say how they differ."""
    for dim in (dim for dim in form.dims if dim in array.dims):
        own = form.axis(dim)
        given = array[dim].to_numpy()
        has_both = dim in form.coords and dim in array.coords
        if len(own) == len(given) and (not has_both or _same(own, given)):
            continue
        if len(own) != len(given) or not _same(np.sort(own), np.sort(given)):
            raise ValueError(
                f"The coordinate {dim!r} has {_span(own)} on the map, but {_span(given)} in "
                f"{what}. Select or interpolate the same coordinates, with .sel or .interp."
            )
        array = array.isel({dim: np.argsort(given)[np.argsort(np.argsort(own))]})
    return array


def _same(first: Any, second: Any) -> bool:
    if first.dtype.kind not in "iuf" or second.dtype.kind not in "iuf":
        return bool(np.array_equal(first, second))
    # One side may have passed through single precision.
    slack = 1e-3 * np.ptp(first) / len(first) + 1e-7 * np.abs(first).max()
    return bool(np.allclose(first, second, rtol=0, atol=slack))


def _span(values: Any) -> str:
    ticks = _ticks(values)
    return f"{len(ticks):,} values" + (f" from {ticks[0]} to {ticks[-1]}" if ticks else "")


def as_xarray(values: Floats, form: Form | None, features: tuple[str, ...]) -> Any:
    """Return (rows, cols, ...) prototypes as a DataArray with the coordinates of their form."""
    try:
        import xarray
    except ImportError:
        raise ImportError("to_xarray needs xarray: pip install xarray") from None
    if form is None:
        names = Coordinate(("feature",), np.array(features), {})
        form = Form(values.shape[2:], names.dims, coords={"feature": names})
    prefix = "map_" if {"row", "col"} & {*form.dims, *form.coords} else ""
    places = {f"{prefix}row": np.arange(len(values)), f"{prefix}col": np.arange(values.shape[1])}
    coords = {name: (it.dims, it.values.copy(), dict(it.attrs)) for name, it in form.coords.items()}
    return xarray.DataArray(
        values, places | coords, (*places, *form.dims), form.name or None, dict(form.attrs)
    )
