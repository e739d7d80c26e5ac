"""Planes as the browser takes them: their captions at once, and their cells on demand."""

from collections.abc import Sequence

import numpy as np

from somlens.analysis.features.planes import Plane
from somlens.marks import ColorScale
from somlens.marks.colors import text_column_colors
from somlens.marks.scale import usual_range
from somlens.support.types import Floats

from .drawings import State, array, ramps

_TOP_LEVEL, _BLANK = 2**16 - 2, 2**16 - 1
_MOST_JUDGED = 300
"""Of more planes than this, as of an image's pixels, none is checked for wild units."""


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
