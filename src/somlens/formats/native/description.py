"""A map's lattice, metric, coding and scaling as JSON values."""

from typing import Any

import numpy as np

from somlens.core import FeatureSpace, Som, space_of
from somlens.tables import Coding
from somlens.tables.coding import Feature

MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
"""What JSON of the wrong shape raises on its way through the readers."""


def describe(som: Som) -> dict[str, Any]:
    """Return all about a map but its codebook and its rows."""
    lattice, space = som.lattice, space_of(som)
    return {
        "shape": [lattice.rows, lattice.cols],
        "grid": lattice.grid,
        "wrap": lattice.wrap,
        "metric": som.metric,
        "features": space.coding.features,
        "categories": dict(space.coding.categories),
        "layouts": space.coding.layouts,
        "named": space.coding.named,
        "center": space.center.tolist(),
        "spread": space.spread.tolist(),
    }


def read_space(found: dict[str, Any], size: int) -> FeatureSpace:
    """Return the coding and scaling of `size` features, or raise one of `MALFORMED`."""
    coding = Coding(
        tuple(Feature(*_texts(it[:1] if it[1] is None else it)) for it in found["features"]),
        {column: _texts(names) for column, names in found["categories"].items()},
        tuple(map(_texts, found["layouts"])),
        bool(found["named"]),
    )
    center, spread = scaling = np.array([found["center"], found["spread"]], float).reshape(2, size)
    if not (np.isfinite(scaling).all() and (spread > 0).all()):
        raise ValueError("the scaling must be finite, and its spread positive")
    if not len(set(coding.feature_names)) == len(coding.features) == size:
        raise ValueError("the features do not match the codebook")
    known = {column: set(names) for column, names in coding.categories.items()}
    if any(category not in known.get(column, [None]) for column, category in coding.features):
        raise ValueError("the features do not match the categories")
    if not all(set(coding.columns) <= set(layout) for layout in coding.layouts):
        raise ValueError("the features do not match the layouts")
    return FeatureSpace(coding, center, spread)


def _texts(values: Any) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise TypeError("names must be text")
    return tuple(values)
