"""What the tooltip knows of each unit."""

import numpy as np

from somlens.analysis.clusters.wording import is_year
from somlens.analysis.features.curves import curves
from somlens.analysis.features.prototype_values import mean_row, prototype_values
from somlens.analysis.features.similarity import varying
from somlens.core import Som, form_of, has_labels, has_rows, placed, space_of, text_columns_of
from somlens.layers.shared.pictures import aspect, prototype_pictures
from somlens.marks import ColorScale, category_colors
from somlens.support.types import Floats, Ints

from .drawings import State, array, pictures, ramps

_TOOLTIP_FEATURES, _TOOLTIP_CLASSES = 8, 4
_PICTURE_BYTES = 750_000
_MOST_STRETCH = 4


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
        "hits": array(placed(som).hits, "uint32") if has_rows(som) else None,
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
    placement = placed(som)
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
