"""What the kernel sends to the browser. The other half is js/src/types.js."""

import dataclasses
import uuid
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from somlens._core import (
    Lattice,
    Som,
    form_of,
    geometry,
    has_labels,
    has_rows,
    placement_of,
    space_of,
    text_columns_of,
)
from somlens._utils.arrays import Floats, Ints
from somlens.analysis._differences import is_year
from somlens.analysis._planes import Plane, varying
from somlens.analysis._prototypes import curves, mean_row, prototype_values
from somlens.layers._layer import Layer
from somlens.layers._prototypes import aspect, prototype_pictures
from somlens.layers._stack import composed
from somlens.marks import Cells, ColorScale, Drawing, Mark, category_colors, rgba
from somlens.marks._colors import THEMES, ramp, text_column_colors
from somlens.marks._scale import usual_range

State: TypeAlias = dict[str, Any]

_IMAGE_BYTES = 2_150_000
_PROCESS = uuid.uuid4().hex
_GEOMETRY = {
    "positions",
    "vectors",
    "starts",
    "ends",
    "units",
    "turns",
    "boxes",
}
_SIZES = {"width", "radius", "rest"}

_TOOLTIP_FEATURES, _TOOLTIP_CLASSES = 8, 4
_PICTURE_BYTES = 750_000
_MOST_STRETCH = 4

_TOP_LEVEL, _BLANK = 2**16 - 2, 2**16 - 1
_MOST_JUDGED = 300
"""Of more planes than this, as of an image's pixels, none is checked for wild units."""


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
        height, width = (max(1, round(it * (longest - 1) / longest)) for it in (height, width))
    if (height, width) != shares.shape[1:3]:
        known = ~np.isnan(shares)
        sums, counts = np.where(known, shares, 0), known.astype(np.float32)
        for axis, size in ((1, height), (2, width)):
            starts = np.arange(size) * shares.shape[axis] // size
            sums, counts = (np.add.reduceat(it, starts, axis) for it in (sums, counts))
        shares = sums / np.where(counts, counts, np.nan)
    levels = array(np.nan_to_num(np.rint(254 * shares), nan=255), "uint8")
    return {"levels": levels, "width": width, "height": height, "channels": channels}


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


def drawing(layer: Layer, som: Som) -> State:
    """Draw a layer on its own, and pack the result."""
    return packed(layer, composed([layer], som)[layer])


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
    kind = next(it for it in type(mark).__mro__ if it.__module__ == Cells.__module__)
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
        # Float32 cannot hold 1e9 + 0.5, but holds its place on the scale. Tooltips undo this.
        span = mark.scale.high - mark.scale.low
        numbers = np.asarray(value, dtype=float)
        return array((numbers - mark.scale.low) / span if span else mark.scale.levels(numbers))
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
        "low": float(scale.low),
        "high": float(scale.high),
        "whole": scale.whole,
        "format": scale.format,
        "clipped": [bool(end) for end in scale.clipped],
        "ticks": scale.ticks(),
        "ramps": ramps(scale.palette),
    }


def _css(color: str) -> str:
    """Return any matplotlib colour as the browser knows it; the theme's own keep their names."""
    if color in THEMES["light"] or color.startswith("#"):
        return str(color)
    return f"#{rgba(color).tobytes().hex()}"


def unit_facts(som: Som) -> State:
    """Pack each unit's hits, its largest classes, and its picture or its most telling columns."""
    values, form = prototype_values(som), form_of(som)
    shown = _telling_features(som) if form.kind == "table" else np.empty((len(values), 0), int)
    named, places = np.unique(shown, return_inverse=True)
    lows = values.min(axis=0)
    spans = np.where(varying(som), np.ptp(values, axis=0), 0)
    levels = np.take_along_axis((values - lows) / np.where(spans > 0, spans, 1), shown, axis=1)
    usual = mean_row(som) if text_columns_of(som) else lows

    def caption(at: int) -> State:
        (column, category), low = space_of(som).coding.features[at], float(lows[at])
        ends = {"name": column, "low": low, "high": low + float(spans[at])}
        if category is not None:
            return ends | {"category": category, "usual": float(usual[at])}
        return ends | ({"format": "year"} if is_year(column, low, low + spans[at]) else {})

    return {
        "features": [caption(at) for at in named.tolist()],
        "columns": len(space_of(som).coding.columns),
        "shown": array(places, "uint32"),
        "levels": array(np.where(spans[shown] > 0, levels, 0.5)),
        "picture": None if form.kind == "table" else _picture(som, values),
        "hits": array(placement_of(som).hits, "uint32") if has_rows(som) else None,
        "classes": _classes(som) if has_labels(som) else None,
    }


def _picture(som: Som, values: Floats) -> State:
    """Pack images, or curves as images one line high."""
    if form_of(som).kind == "curve":
        heights = curves(som, values)[:, None]
        packed = pictures(heights, ColorScale.fit(heights, ""), _PICTURE_BYTES)
        return {"pixels": packed, "ramps": None, "aspect": 2.4, "isCurve": True}
    pixels, scale = prototype_pictures(som)
    return {
        "pixels": pictures(pixels, scale, _PICTURE_BYTES),
        "ramps": scale and ramps(scale.palette),
        "aspect": aspect(som, _MOST_STRETCH),
        "isCurve": False,
    }


def _telling_features(som: Som) -> Ints:
    """Return for each unit a feature of each column if they are few, or else of the most unusual.

    Its leading category speaks for a text column.
    """
    codebook, columns = som.codebook, len(space_of(som).coding.columns)
    spread = np.where(varying(som), codebook.std(axis=0), np.inf)
    unusual = np.abs(codebook - codebook.mean(axis=0)) / spread
    values = prototype_values(som)
    for places in (np.array([*it.values()]) for it in text_columns_of(som).values()):
        is_leading = values[:, places].argmax(axis=1)[:, None] == np.arange(len(places))
        unusual[:, places] = np.where(is_leading, unusual[:, places], -1)
    most = min(columns, _TOOLTIP_FEATURES)
    return np.sort(np.argpartition(-unusual, most - 1, axis=1)[:, :most], axis=1)


def _classes(som: Som) -> State:
    placement = placement_of(som)
    table = placement.class_hits.tocoo()
    order = np.lexsort((table.col, -table.data, table.row))
    unit, code, count = table.row[order], table.col[order], table.data[order]
    rank = np.arange(len(unit)) - np.searchsorted(unit, unit)
    kept = rank < _TOOLTIP_CLASSES
    # Only the classes that some tooltip names are sent, so identifiers as labels stay affordable.
    named, places = np.unique(code[kept], return_inverse=True)
    top, counts = np.zeros((2, som.lattice.size, _TOOLTIP_CLASSES), dtype=np.uint32)
    top[unit[kept], rank[kept]], counts[unit[kept], rank[kept]] = places, count[kept]
    colors = category_colors(int(named.max(initial=0)) + 1)
    return {
        "names": [str(name) for name in placement.classes[named]],
        "colors": [colors[index] for index in named],
        "top": array(top, "uint32"),
        "counts": array(counts, "uint32"),
    }


def plane_captions(
    listed: Sequence[Plane], similar: Sequence[str], scale: ColorScale | None = None
) -> State:
    """Pack what the planes' captions need. Each has its own scale, unless one is given."""
    places = {plane.name: at for at, plane in enumerate(listed)}
    return {
        "planes": [_caption(plane, scale, len(listed) <= _MOST_JUDGED) for plane in listed],
        "similar": [places[name] for name in similar if name in places],
        "ramps": ramps(scale.palette if scale else "viridis"),
    }


def plane_levels(
    listed: Sequence[Plane], wanted: Sequence[int], scale: ColorScale | None = None
) -> State:
    """Pack some planes: from 0 at the lowest value to 65,534 at the highest, or a category."""
    levels = np.empty((len(wanted), len(listed[0].values) if listed else 0))
    for row, plane in zip(levels, (listed[at] for at in wanted), strict=True):
        low, high = _ends(plane.values, scale)
        shares = (plane.values - low) / (high - low) if high > low else 0 * plane.values + 0.5
        row[:] = plane.values if plane.categories else np.rint(_TOP_LEVEL * shares)
    return {"planes": list(wanted), "levels": array(np.nan_to_num(levels, nan=_BLANK), "uint16")}


def _caption(plane: Plane, scale: ColorScale | None, is_judged: bool) -> State:
    low, high = _ends(plane.values, scale)
    format = plane.format if scale is None else scale.format
    usual = usual_range(plane.values) if is_judged and format == "number" else (None, None)
    optional = {
        "categories": list(plane.categories),
        "colors": text_column_colors(len(plane.categories)),
        "column": plane.column,
        "format": format != "number" and format,
        "untrained": not plane.is_trained,
        "usual": list(usual) if usual != (None, None) and not plane.categories else None,
    }
    given = {key: value for key, value in optional.items() if value}
    return {"name": plane.name, "low": low, "high": high, **given}


def _ends(values: Floats, scale: ColorScale | None) -> tuple[float, float]:
    if scale is not None:
        return scale.low, scale.high
    low, high = (float(np.nan_to_num(it.reduce(values))) for it in (np.fmin, np.fmax))
    # Rounding noise on a constant must not be stretched into a pattern.
    return low, high if high - low > 1e-12 * max(abs(low), abs(high)) else low
