"""A map's lattice, metric, coding and scaling as JSON values."""

from typing import Any

import numpy as np

from somlens.core import FeatureSpace, Som, space_of
from somlens.core.space import Extent
from somlens.support.types import Floats
from somlens.tables import Coding
from somlens.tables.coding import Feature
from somlens.tables.missing import Missing

from .stored_forms import describe_form, read_form

MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
"""What JSON of the wrong shape raises on its way through the readers."""


def describe(som: Som) -> dict[str, Any]:
    """Return all about a map but its codebook and its rows."""
    lattice, space = som.lattice, space_of(som)
    coding, missing = space.coding, space.coding.missing
    optional = {
        "dropped": coding.dropped or None,
        "missing": missing.everywhere,
        "missing_by_column": dict(missing.by_column) or None,
        "form": None if coding.form is None else describe_form(coding.form),
        "knee": None if space.knee is None else space.knee.tolist(),
        "extent": None if space.extent is None else list(map(_finite, space.extent)),
    }
    return {
        "shape": [lattice.rows, lattice.cols],
        "grid": lattice.grid,
        "wrap": lattice.wrap,
        "metric": som.metric,
        "features": coding.features,
        "categories": dict(coding.categories),
        "layouts": coding.layouts,
        "named": coding.named,
        "center": space.center.tolist(),
        "spread": space.spread.tolist(),
        **{key: value for key, value in optional.items() if value is not None},
    }


def _finite(values: Floats) -> list[float]:
    """JSON has no infinity, and the largest number serves as well."""
    listed: list[float] = np.nan_to_num(np.asarray(values, dtype=float)).tolist()
    return listed


def read_space(found: dict[str, Any], size: int) -> FeatureSpace:
    """Return the coding and scaling of `size` features, or raise one of `MALFORMED`."""
    center, spread = scaling = np.array([found["center"], found["spread"]], float).reshape(2, size)
    if not (np.isfinite(scaling).all() and (spread > 0).all()):
        raise ValueError("the scaling must be finite, and its spread positive")
    knee = np.array(found["knee"], float).reshape(size) if "knee" in found else None
    if knee is not None and not ((knee >= 0) & np.isfinite(knee)).all():
        raise ValueError("the knees of the log scales must be finite and not negative")
    extent = None
    if "extent" in found:
        extent = Extent(*np.array(found["extent"], float).reshape(len(Extent._fields), size))
    return FeatureSpace(_read_coding(found, size), center, spread, knee, extent)


def _read_coding(found: dict[str, Any], size: int) -> Coding:
    form = read_form(found["form"]) if "form" in found else None
    coding = Coding(
        tuple(Feature(*_texts(it[:1] if it[1] is None else it)) for it in found["features"]),
        {column: _texts(names) for column, names in found["categories"].items()},
        tuple(map(_texts, found["layouts"])),
        bool(found["named"]),
        Missing(
            Missing.from_option(found.get("missing")).everywhere,
            Missing.from_option({**found.get("missing_by_column", {})}).by_column,
        ),
        form,
        _texts(found.get("dropped", [])),
    )
    if not len(set(coding.feature_names)) == len(coding.features) == size:
        raise ValueError("the features do not match the codebook")
    known = {column: set(names) for column, names in coding.categories.items()}
    if any(category not in known.get(column, [None]) for column, category in coding.features):
        raise ValueError("the features do not match the categories")
    if not all(set(coding.columns) <= set(layout) for layout in coding.layouts):
        raise ValueError("the features do not match the layouts")
    return coding


def _texts(values: Any) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise TypeError("names must be text")
    return tuple(values)
