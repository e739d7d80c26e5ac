"""Prototypes as the browser takes them: planes, and what the tooltip knows of each unit."""

from collections.abc import Sequence

import numpy as np

from somlens.analysis.features.similarity import plane_order, varying
from somlens.core import Som, feature_indices, has_labels, has_rows, placed, space_of
from somlens.marks import category_colors
from somlens.support.types import Floats, Ints

from .drawings import State, array, ramps

_TOOLTIP_FEATURES, _TOOLTIP_CLASSES = 8, 4
_TOP_LEVEL = 2**16 - 1
_BLOCK = 2**20


def similar_order(som: Som) -> list[int]:
    """Return the features' positions with similar planes together."""
    return feature_indices(som, plane_order(som))


def planes(som: Som, order: Sequence[int]) -> State:
    """Pack what a plane's caption needs. Its cells follow on demand, from `plane_levels`."""
    return {**_features(som), "similar": list(order), "ramps": ramps("viridis")}


def plane_levels(som: Som, features: Sequence[int]) -> State:
    """Pack some planes, each from 0 at its lowest to 65,535 at its highest."""
    levels = _levels(som, np.arange(som.lattice.size), np.array(features, dtype=int)[:, None])
    return {"planes": list(features), "levels": array(np.rint(_TOP_LEVEL * levels), "uint16")}


def unit_facts(som: Som) -> State:
    """Pack each unit's hits, its most telling features and its largest classes."""
    shown = _telling_features(som)
    return {
        "features": _features(som),
        "shown": array(shown, "uint32"),
        "levels": array(_levels(som, np.arange(len(shown))[:, None], shown)),
        "hits": array(placed(som).hits, "uint32") if has_rows(som) else None,
        "classes": _classes(som) if has_labels(som) else None,
    }


def _ends(som: Som) -> Floats:
    """Return the (2, D) lowest and highest value of each feature, in original units."""
    low, high = som.codebook.min(axis=0), som.codebook.max(axis=0)
    ends = space_of(som).unscale(np.stack([low, np.where(varying(som), high, low)]))
    return np.sort(ends, axis=0)


def _features(som: Som) -> State:
    lows, highs = _ends(som).tolist()
    return {"names": som.feature_names, "lows": lows, "highs": highs}


def _levels(som: Som, units: Ints, features: Ints) -> Floats:
    low, high = _ends(som)[:, features]
    flat, values = low == high, space_of(som).unscale(som.codebook)[units, features]
    return np.where(flat, 0.5, (values - low) / np.where(flat, 1, high - low))


def _telling_features(som: Som) -> Ints:
    """Return for each unit all features if they are few, or else its most unusual ones."""
    units, size = som.codebook.shape
    if size <= _TOOLTIP_FEATURES:
        return np.tile(np.arange(size), (units, 1))
    mean = som.codebook.mean(axis=0)
    spread = np.where(varying(som), som.codebook.std(axis=0), np.inf)
    found = []
    for block in np.array_split(som.codebook, -(-units * size // _BLOCK)):
        ranked = np.argpartition(-np.abs(block - mean) / spread, _TOOLTIP_FEATURES - 1, axis=1)
        found.append(np.sort(ranked[:, :_TOOLTIP_FEATURES], axis=1))
    return np.vstack(found)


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
