"""Rows that are curves, images or grids, as the flat rows of a table."""

import calendar
import itertools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import listing, warn

NORTHWARD = re.compile(r"(.*_)?(r?lat|latitude|northing)(_.*)?", re.IGNORECASE)
EASTWARD = re.compile(r"(.*_)?(r?lon|long|longitude|easting)(_.*)?", re.IGNORECASE)

_EMPTIEST_GRID = 16
"""Stacked cells go back on their grid if it has at most so many times as many; stations do not."""


class Coordinate(NamedTuple):
    """Values along some of a row's dimensions, as xarray has them."""

    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Form:
    """The shape of one row, with what is known of its axes. A table's row has the shape ()."""

    shape: tuple[int, ...] = ()
    dims: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    """The column that holds each cell, in C order."""
    coords: Mapping[str, Coordinate] = field(default_factory=dict)
    name: str = ""
    attrs: Mapping[str, str] = field(default_factory=dict)
    features: tuple[str, ...] = ()
    """The names of the values that `arrange` is given. `core.form_of` fills them in."""

    @classmethod
    def plain(cls, shape: tuple[int, ...], columns: tuple[str, ...]) -> "Form":
        """Return the form of an array whose axes have no names."""
        dims = {1: ("position",), 2: ("y", "x")}.get(len(shape))
        if len(shape) == 3:
            dims = ("y", "x", "channel") if shape[2] <= 4 else ("layer", "y", "x")
        return cls(shape, dims or tuple(f"axis_{at}" for at in range(len(shape))), columns)

    @property
    def kind(self) -> Literal["table", "curve", "image"]:
        """How a row is best shown."""
        return "image" if len(self.shape) > 1 else "curve" if self.shape else "table"

    @property
    def units(self) -> str:
        """The unit of the values, if it is known."""
        return self.attrs.get("units", "")

    @property
    def is_color(self) -> bool:
        """Whether the last axis is red, green, blue and perhaps opacity."""
        return len(self.shape) == 3 and self.shape[2] in (3, 4) and not self.is_geographic

    @property
    def is_geographic(self) -> bool:
        """Whether one axis runs north and another east."""
        return all(any(map(way.fullmatch, self.dims)) for way in (NORTHWARD, EASTWARD))

    def axis(self, dim: str) -> NDArray[Any]:
        """Return the coordinate along a dimension; without one, the positions."""
        if dim in self.coords:
            return self.coords[dim].values
        return np.arange(self.shape[self.dims.index(dim)])

    @cached_property
    def cells(self) -> Ints:
        """Where each of `features` stands in the flat row; -1 if it is no part of the shape."""
        places = {name: at for at, name in enumerate(self.columns)}
        return np.array([places.get(name, -1) for name in self.features], dtype=np.intp)

    def arrange(self, values: ArrayLike) -> Floats:
        """Give (..., D) features the row's shape, with NaN in the cells that are no feature."""
        flat = np.asarray(values, dtype=float)
        if not self.shape:
            return flat
        inside = self.cells >= 0
        cells = np.full((*flat.shape[:-1], math.prod(self.shape)), np.nan)
        cells[..., self.cells[inside]] = flat[..., inside]
        return cells.reshape(*flat.shape[:-1], *self.shape)

    def pictures(self, values: ArrayLike) -> Floats:
        """Turn (..., D) features into (..., h, w) or (..., h, w, 3), with the top row first.

        North is up and east is right. Any further axes are stacked downwards.
        """
        cells = self.arrange(values)
        if self.is_color:
            return cells[..., :3]
        lead = cells.ndim - len(self.shape)
        cells = np.moveaxis(cells, [lead + at for at in self._drawn], [-2, -1])
        down, across = map(self._step, self._drawn, (True, False))
        return cells[..., ::down, ::across].reshape(*cells.shape[:lead], -1, cells.shape[-1])

    @property
    def picture_axes(self) -> tuple[tuple[str, NDArray[Any]], ...]:
        """The name and coordinate of a picture's rows from the top, then of its columns."""
        return tuple(
            (self.dims[at], self.axis(self.dims[at])[:: self._step(at, is_down)])
            for at, is_down in zip(self._drawn, (True, False), strict=True)
        )

    @cached_property
    def _drawn(self) -> list[int]:
        """The axes that run down and across a picture."""
        if self.is_geographic:
            matches = [list(map(way.fullmatch, self.dims)) for way in (NORTHWARD, EASTWARD)]
            return [[*map(bool, found)].index(True) for found in matches]
        if {"y", "x"} <= set(self.dims) and not self.is_color:
            return [self.dims.index("y"), self.dims.index("x")]
        last = len(self.shape) - 1
        last -= last > 1 and (self.is_color or self.shape[last] == 1)
        return [last - 1, last]

    def _step(self, at: int, is_down: bool) -> int:
        """Return -1 if an axis is stored against the way that a map is read."""
        dim = self.dims[at]
        values = self.axis(dim)
        if self.is_color or dim not in self.coords or values.dtype.kind not in "iuf":
            return 1
        # A "y" that only counts an image's rows runs downwards.
        is_projected = dim in ("y", "x") and not np.array_equal(values, np.arange(len(values)))
        if len(values) < 2 or not (self.is_geographic or is_projected):
            return 1
        rises = np.median(np.diff(values.astype(float))) > 0
        return -1 if rises == is_down else 1


@dataclass(frozen=True, eq=False)
class Heading:
    """What flattening took from an array: its form, and its names and coordinates."""

    form: Form | None = None
    columns: pd.Index | None = None
    extras: pd.DataFrame | None = None
    """The coordinates along the samples, such as the time."""
    key: tuple[str, ...] = ()
    """Those of `extras` that are the samples' index, by which labels are matched."""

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
            frame.attrs["somlens"] = {"skip": list(self.extras.columns), "key": list(self.key)}
        return frame


def is_xarray(data: Any) -> bool:
    """Tell whether this is a DataArray, without importing xarray."""
    return all(hasattr(type(data), name) for name in ("coords", "dims", "ndim"))


def flatten(data: Any, like: Form | None = None) -> tuple[Any, Heading]:
    """Return shaped data as a two-dimensional array of its own kind, and other data as it is.

    `like` is the form of the rows that a map was trained on, which new rows must have.
    """
    if is_xarray(data) and data.ndim > 1:
        return _flatten_xarray(unstacked(data, data.dims[1:]), like)
    if hasattr(type(data), "columns"):  # A table is flat already, and a lazy one has no shape yet.
        return data, Heading()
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
        names = ("_".join(["pixel", *map(str, place)]) for place in places)
        like = Form.plain(shape[1:], tuple(names))
    return _flat(data if hasattr(data, "chunks") else np.asanyarray(data), like, Heading())


def _flat(array: Any, form: Form, samples: Heading) -> tuple[Any, Heading]:
    if hasattr(array, "rechunk"):
        array = array.rechunk(dict.fromkeys(range(1, array.ndim), -1))
        array = array.compute_chunk_sizes() if math.isnan(array.shape[0]) else array
    flat = array.reshape(array.shape[0], len(form.columns))
    # In a table, true and false are categories. In an image they are ink and paper.
    flat = flat.view(np.uint8) if flat.dtype == bool else flat
    return flat, replace(samples, form=form, columns=pd.Index(form.columns))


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


def unstacked(array: Any, dims: Iterable[Any]) -> Any:
    """Undo `stack` along these dimensions of a DataArray. A cell that was dropped becomes NaN."""
    for dim in dims:
        if isinstance(index := array.indexes.get(dim), pd.MultiIndex):
            cells = math.prod(index.remove_unused_levels().levshape)
            is_grid = index.is_unique and cells <= _EMPTIEST_GRID * len(index)
            array = array.unstack(dim) if is_grid else array.reset_index(dim)
    return array


def _flatten_xarray(array: Any, like: Form | None) -> tuple[Any, Heading]:
    if like is not None and (like.coords or set(like.dims) <= set(array.dims)):
        array = _conformed(array, like)
    first, *dims = map(str, array.dims)
    if like is not None and like.shape != array.shape[1:]:
        raise ValueError(_other_shape(like, array.shape[1:]))
    is_place = NORTHWARD.fullmatch(first) or EASTWARD.fullmatch(first)
    if like is None and is_place and "time" in dims and len(dims) > 1:
        warn(
            f"Each {first!r} is taken for one sample, as that is the first dimension. "
            "For one sample per time, pass data.transpose('time', ...)."
        )
    samples = _along_samples(array)
    if like is None and len(dims) == 1:
        # Names along the second dimension, or nothing, make an ordinary table.
        names = array.indexes.get(array.dims[1])
        if names is None or names.dtype.kind not in "iufmM":
            names = _names_along(array, array.dims[1]) if names is None else names.rename(None)
            return array.data, replace(samples, columns=names)
    return _flat(array.data, like or _form_of_xarray(array), samples)


def _along_samples(array: Any) -> Heading:
    index = array.indexes.get(array.dims[0])
    columns = {
        str(name): as_dates(coordinate.to_numpy())
        for name, coordinate in array.coords.items()
        if coordinate.dims == array.dims[:1]
        and not (name == array.dims[0] and isinstance(index, pd.MultiIndex))
    }
    key = () if index is None else tuple(map(str, index.names))
    return Heading(extras=pd.DataFrame(columns, copy=True), key=key) if columns else Heading()


def _names_along(array: Any, dim: Any) -> pd.Index | None:
    """Name the places along a dimension that has no index, if other coordinates tell them apart."""
    along = {name: coord.to_numpy() for name, coord in array.coords.items() if coord.dims == (dim,)}
    choices = [list(map(str, values)) for values in along.values() if values.dtype.kind in "OU"]
    parts = [[f"{name} {_brief(value)}" for value in values] for name, values in along.items()]
    for names in [*choices, list(map(", ".join, zip(*parts, strict=True)))]:
        if len(set(names)) == array.sizes[dim]:
            return pd.Index(names)
    return None


def _brief(value: Any) -> str:
    return f"{value:g}" if isinstance(value, np.floating) else str(value)


def as_dates(values: Any) -> Any:
    """Turn a model calendar's dates into pandas' own; 30 February is the month's last day."""
    if not (len(values) and hasattr(values[0], "calendar")):
        return values
    days = [min(date.day, calendar.monthrange(date.year, date.month)[1]) for date in values]
    texts = [
        f"{date.year:04}-{date.month:02}-{day:02}T{date.hour:02}:{date.minute:02}:{date.second:02}"
        for date, day in zip(values, days, strict=True)
    ]
    return np.array(texts, dtype="datetime64[s]")


def _form_of_xarray(array: Any) -> Form:
    dims = tuple(map(str, array.dims[1:]))
    coords = {
        str(name): Coordinate(
            tuple(map(str, coord.dims)), np.array(coord.values), _texts(coord.attrs)
        )
        for name, coord in array.coords.items()
        if array.dims[0] not in coord.dims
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
    brief = [f"{value:g}" for value in values] if values.dtype.kind == "f" else []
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
    """Order a DataArray as the form is along the dimensions that it has, or say how they differ.

    A dimension goes by its index. Without one it goes by any coordinate that tells its places
    apart, such as name(station), and all others along it, such as lat(y, x), must then agree.
    """
    shared = {
        name: coord
        for name, coord in form.coords.items()
        if name in array.coords and set(array[name].dims) == set(coord.dims)
    }
    for dim in (dim for dim in form.dims if dim in array.dims):
        key = _key_along(dim, shared)
        name, own = (dim, form.axis(dim)) if key is None else (key, shared[key].values)
        given = np.array(array[name].values)  # as the form has them: times with a zone in UTC
        if own.dtype.kind == "U":  # Version 2 of the map file kept bytes and intervals as text.
            given = np.array([str(value) for value in given])
        if len(own) == len(given) and (key is None or _same(own, given)):
            continue
        if len(own) != len(given) or not _same(np.sort(own), np.sort(given)):
            raise ValueError(
                f"The coordinate {name!r} has {_span(own)} on the map, but {_span(given)} in "
                f"{what}. Select or interpolate the same coordinates, with .sel or .interp."
            )
        array = array.isel({dim: np.argsort(given)[np.argsort(np.argsort(own))]})
    for name, (dims, own, _) in shared.items():
        given = np.array(array[name].transpose(*dims).values)
        if not shared.keys() >= set(dims) and not _same(own.ravel(), given.ravel()):
            raise ValueError(
                f"The coordinate {name!r} differs between the map and {what}, so the cells are "
                "others or in another order. Order them as in training, or, to match them by "
                f"position, pass data.drop_vars({name!r})."
            )
    return array


def _key_along(dim: str, coords: Mapping[str, Coordinate]) -> str | None:
    along = [name for name, coord in coords.items() if coord.dims == (dim,)]
    if dim in along:
        return dim
    return next((name for name in along if pd.Index(coords[name].values).is_unique), None)


def _same(first: Any, second: Any) -> bool:
    if first.dtype.kind not in "iuf" or second.dtype.kind not in "iuf":
        return bool(np.array_equal(first, second) or [*map(str, first)] == [*map(str, second)])
    known = first[np.isfinite(first)]
    # One side may have passed through single precision.
    slack = 1e-3 * np.ptp(known) / len(known) + 1e-7 * np.abs(known).max() if len(known) else 0
    return bool(np.allclose(first, second, rtol=0, atol=slack, equal_nan=True))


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
    coords = {
        name: (dims, own.copy(), dict(attrs)) for name, (dims, own, attrs) in form.coords.items()
    }
    return xarray.DataArray(
        values, places | coords, (*places, *form.dims), form.name or None, dict(form.attrs)
    )
