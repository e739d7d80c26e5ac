"""What the kernel sends to the browser. The other half is js/src/types.js."""

import dataclasses
import uuid
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from somlens._core import Lattice, geometry
from somlens._utils.arrays import Floats
from somlens.layers._layer import Layer
from somlens.marks import Cells, ColorScale, Drawing, Mark, rgba
from somlens.marks._colors import THEMES, ramp
from somlens.marks._scale import WordScale

State: TypeAlias = dict[str, Any]

_IMAGE_BYTES = 2_150_000  # enough for 28×28 colour images on 30×30 units
_PROCESS = uuid.uuid4().hex  # Two kernels on one page may give their lattices the same id().
_GEOMETRY = {"positions", "vectors", "starts", "ends", "units", "turns", "boxes"}
_SIZES = {"width", "radius", "rest"}


def array(values: ArrayLike, dtype: str = "float32") -> State:
    """Pack numbers as one flat binary buffer."""
    return {"view": np.asarray(values, np.dtype(dtype).newbyteorder("<")).tobytes(), "dtype": dtype}


def pictures(pixels: Floats, scale: ColorScale | None, most_bytes: int) -> State:
    """Pack (n, h, w) values or (n, h, w, 3) colours as bytes, reduced until they are few enough.

    A byte runs from 0 to 254, and 255 is blank.
    """
    shares = scale.levels(pixels)[..., None] if scale else np.clip(pixels, 0, 1)
    count, height, width, channels = shares.shape
    while count * height * width * channels > most_bytes and height * width > 1:
        longest = max(height, width)
        height, width = (max(1, round(side * (longest - 1) / longest)) for side in (height, width))
    if (height, width) != shares.shape[1:3]:  # A new pixel is the mean of the known ones in it.
        known = ~np.isnan(shares)
        sums, counts = np.where(known, shares, 0), known.astype(np.float32)
        for axis, size in ((1, height), (2, width)):
            starts = np.arange(size) * shares.shape[axis] // size
            sums, counts = (
                np.add.reduceat(sums, starts, axis),
                np.add.reduceat(counts, starts, axis),
            )
        shares = sums / np.where(counts, counts, np.nan)
    levels = array(np.nan_to_num(np.rint(254 * shares), nan=255), "uint8")
    return {"levels": levels, "width": width, "height": height, "channels": channels}


def levels(values: ArrayLike, scale: ColorScale) -> State:
    """Pack values as their places on a scale, which may lie beyond 0 and 1."""
    # Float32 cannot hold 1e9 + 0.5, but holds its place on the scale. Tooltips undo this.
    numbers, span = np.asarray(values, dtype=float), scale.high - scale.low
    return array((numbers - scale.low) / span if span else scale.levels(numbers))


def scale_ends(scale: ColorScale) -> State:
    """Pack what it takes to write the value at a place on a scale."""
    return {
        "low": float(scale.low),
        "high": float(scale.high),
        "format": scale.format,
        "words": list(scale.words) if isinstance(scale, WordScale) else [],
        "clipped": [bool(end) for end in scale.clipped],
    }


def lattice(grid: Lattice) -> State:
    """Pack where the cells lie. Views of one lattice share their hover."""
    return {
        "rows": grid.rows,
        "cols": grid.cols,
        "positions": array(grid.positions),
        "corners": geometry.cell_corners(grid).tolist(),
        "bounds": list(geometry.bounds(grid)),
        "link": f"{_PROCESS}-{id(grid)}",
    }


def ramps(palette: str) -> State:
    """Pack a palette for each theme, so that switching needs no kernel."""
    return {theme: array(ramp(palette, theme), "uint8") for theme in THEMES}


def packed(layer: Layer, picture: Drawing) -> State:
    """Pack a layer's drawing."""
    return {
        "title": layer.title,
        "background": layer.background,
        "marks": [_mark(mark) for mark in picture.marks],
        "legend": [
            vars(swatch)
            | {
                "color": _css(swatch.color),
                "size": float(swatch.size),
                "features": list(swatch.features),
            }
            for swatch in picture.legend
        ],
        "note": picture.note,
    }


def _mark(mark: Mark) -> State:
    # The browser knows only the primitives, so a subclass is sent as the one that it derives from.
    kind = next(base for base in type(mark).__mro__ if base.__module__ == Cells.__module__)
    fields = {field.name: _field(mark, field.name) for field in dataclasses.fields(kind)}
    return {"kind": kind.__name__, **fields}


def _field(mark: Mark, name: str) -> Any:
    value = getattr(mark, name)
    if value is None:
        return None
    if name in _GEOMETRY:
        return array(value)
    if name in _SIZES:
        return float(np.ravel(value)[0]) if np.size(value) == 1 else array(value)
    if name == "on_units":
        return array(value, "uint32")
    if name == "pixels":
        return pictures(value, mark.scale, _IMAGE_BYTES)
    if name in ("color", "edge"):
        return _css(value) if isinstance(value, str) else array(rgba(value), "uint8")
    if name == "scale":
        return _scale(value)
    if name == "values" and mark.scale is not None:
        return levels(value, mark.scale)
    if name == "paths":
        paths = [np.reshape(path, (-1, 2)) for path in value if np.size(path)]
        stops = np.cumsum([0, *map(np.size, value)]) // 2
        return {"points": array(np.vstack(paths) if paths else []), "stops": array(stops, "uint32")}
    if name in ("size", "fit"):
        return np.asarray(value, dtype=float).tolist()
    return value.item() if isinstance(value, np.generic) else value


def _scale(scale: ColorScale) -> State:
    return {
        "label": str(scale.label),
        **scale_ends(scale),
        "whole": scale.whole,
        "ticks": scale.ticks(),
        "ramps": ramps(scale.palette),
    }


def _css(color: str) -> str:
    """Return any matplotlib colour as the browser knows it; the theme's own keep their names."""
    if color in THEMES["light"] or color.startswith("#"):
        return str(color)
    return f"#{rgba(color).tobytes().hex()}"
