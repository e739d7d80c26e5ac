"""How a row is laid out: as a table's row, a curve or an image."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from somlens.support.types import Floats, Ints

NORTHWARD = re.compile(r"(.*_)?(r?lat|latitude|northing)(_.*)?", re.IGNORECASE)
EASTWARD = re.compile(r"(.*_)?(r?lon|long|longitude|easting)(_.*)?", re.IGNORECASE)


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
