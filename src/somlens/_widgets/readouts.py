"""What the browser is told of the units, for the tooltip and for the small planes."""

from collections.abc import Iterable, Sequence

import numpy as np

from somlens._core import (
    Som,
    form_of,
    has_labels,
    has_rows,
    placement_of,
    space_of,
    text_columns_of,
)
from somlens._tables.columns import shown_categories
from somlens._utils.arrays import Floats, Ints, blocks
from somlens.analysis._planes import Plane, feature_ends, feature_formats, feature_spreads
from somlens.analysis._prototypes import curves, mean_row, prototype_values
from somlens.layers._classes import class_caption
from somlens.layers._prototypes import aspect, prototype_pictures
from somlens.layers._surfaces import plane_scale
from somlens.marks import ColorScale, category_colors
from somlens.marks._colors import text_column_colors

from .wire import State, array, levels, pictures, ramps, scale_ends

_TOOLTIP_FEATURES, _TOOLTIP_CLASSES = 8, 4  # a longer tooltip would be taller than the map
_PICTURE_BYTES = 750_000  # for the pictures of all units together
_MOST_STRETCH = 4  # a narrower picture would be a sliver
_BLOCK = 2**20  # numbers that are worked on at a time: 8 MB


def plane_list(
    planes: Sequence[Plane], similar: Sequence[str], scale: ColorScale | None = None
) -> State:
    """Pack the little that it takes to arrange and search planes, as they may be thousands."""

    def entry(plane: Plane) -> State:
        optional = {
            "column": plane.column != plane.name and plane.column,
            "nested": plane.is_nested,
            "untrained": not plane.is_trained,
        }
        return {"name": plane.name} | {key: value for key, value in optional.items() if value}

    places = {plane.name: at for at, plane in enumerate(planes)}
    return {
        "planes": list(map(entry, planes)),
        "similar": [places[name] for name in similar if name in places],
        "ramps": ramps(scale.palette if scale else "viridis"),
    }


def plane_batch(
    planes: Iterable[Plane], scale: ColorScale | None = None, version: int = 0
) -> State:
    """Pack the values of some planes. Each has its own scale, unless one is given.

    A new `version` tells the browser that the planes which it holds are out of date.
    """

    def packed(plane: Plane) -> State:
        values = plane.read()
        if categories := list(plane.categories):
            colors = text_column_colors(len(categories))
            return {"values": array(values), "categories": categories, "colors": colors}
        own = scale or plane_scale(plane, values)
        return {"values": levels(values, own), "scale": scale_ends(own)}

    return {"version": version, "planes": [[plane.name, packed(plane)] for plane in planes]}


def unit_facts(som: Som) -> State:
    """Pack each unit's hits, its largest classes, and its picture or its most telling columns."""
    coding, is_table = space_of(som).coding, form_of(som).kind == "table"
    none = np.empty((som.lattice.size, 0), np.intp)
    shown, values = _telling_features(som) if is_table else (none, none)
    named, places = np.unique(shown, return_inverse=True)
    low, high = feature_ends(som).copy()
    high = np.where(feature_spreads(som) > 0, high, low)
    formats = feature_formats(som) if is_table else []
    usual = mean_row(som) if text_columns_of(som) else low

    captions = []
    for at in named.tolist():
        column, category = coding.features[at]
        caption: State = {"name": column, "format": formats[at]}
        if category is not None:
            caption |= {"category": category, "usual": float(usual[at])}
        if words := coding.orders.get(column):
            caption["words"], low[at], high[at] = list(words), 1, len(words)
        captions.append(caption | {"low": float(low[at]), "high": float(high[at])})
    spans = (high - low)[shown]
    shares = np.divide(values - low[shown], spans, out=np.full(shown.shape, 0.5), where=spans > 0)
    return {
        "features": captions,
        "columns": len(coding.columns),
        "shown": array(places, "uint32"),
        "levels": array(shares),
        "picture": None if is_table else _picture(som, prototype_values(som)),
        "hits": array(placement_of(som).hits, "uint32") if has_rows(som) else None,
        "classes": _classes(som) if has_labels(som) else None,
    }


def _telling_features(som: Som) -> tuple[Ints, Floats]:
    """Return for each unit some features and their values, one feature for a column.

    Of many columns, these are the most unusual there. For a text column it is the category that
    its plane shows: the one furthest above its usual share, or Yes of Yes and No.
    """
    space, codebook, spreads = space_of(som), som.codebook, feature_spreads(som)
    middle, spreads = codebook.mean(axis=0), np.where(spreads > 0, spreads, np.inf)
    most, texts = min(len(space.coding.columns), _TOOLTIP_FEATURES), text_columns_of(som)
    usual = mean_row(som) if texts else middle
    features, values = [], []
    for at in blocks(len(codebook), _BLOCK // len(middle)):
        unusual, original = np.abs(codebook[at] - middle) / spreads, space.unscale(codebook[at])
        for places in texts.values():
            own = list(places.values())
            shown = np.array([places[category] for category in shown_categories(list(places))])
            speaker = shown[(original[:, shown] - usual[shown]).argmax(axis=1)]
            unusual[:, own] = np.where(speaker[:, None] == own, unusual[:, own], -1)
        features.append(np.sort(np.argpartition(-unusual, most - 1, axis=1)[:, :most], axis=1))
        values.append(np.take_along_axis(original, features[-1], axis=1))
    return np.vstack(features), np.vstack(values)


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
        "names": [class_caption(som, name) for name in placement.classes[named]],
        "colors": [colors[index] for index in named],
        "top": array(top, "uint32"),
        "counts": array(counts, "uint32"),
    }
