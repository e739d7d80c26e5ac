"""Rows that are curves: where their points lie, and fewer points that look the same."""

import numpy as np

from somlens.core import Som, form_of
from somlens.support.types import Floats


def curve_axis(som: Som) -> tuple[str, Floats]:
    """Return the caption and the places of a curve's points, in the curve's own order.

    The places are the coordinate if it is a run of numbers, and otherwise count the points.
    """
    form = form_of(som)
    if form.kind != "curve":
        return "feature", np.arange(float(len(som.feature_names)))
    places = form.axis(form.dims[0])
    if places.dtype.kind in "iuf":
        steps = np.diff(places.astype(float))
        if (steps > 0).all() or (steps < 0).all():
            return axis_caption(som, form.dims[0]), places.astype(float)
    return f"{form.dims[0]} (position)", np.arange(float(len(places)))


def curves(som: Som, values: Floats) -> Floats:
    """Put (..., D) features in the order of `curve_axis`, with NaN for a point that has none."""
    return form_of(som).arrange(values) if form_of(som).kind == "curve" else values


def axis_caption(som: Som, dim: str) -> str:
    """Return a dimension's name with its unit, if that is known."""
    coordinate = form_of(som).coords.get(dim)
    units = "" if coordinate is None else coordinate.attrs.get("units", "")
    return f"{dim} ({units})" if units else dim


def value_caption(som: Som, *, anomalies: bool = False) -> str:
    """Return what the cells of a shaped row measure, with the unit if that is known."""
    form = form_of(som)
    name = (form.name or "value") + " less the mean" * anomalies
    return f"{name} ({form.units})" if form.units else name


def simplified(places: Floats, heights: Floats, most: int) -> Floats:
    """Return (n, k, 2) points of (n, L) curves, with k at most `most`.

    Each stretch of a long curve keeps its lowest and its highest point, so no peak is lost.
    """
    length = heights.shape[1]
    kept = np.broadcast_to(np.arange(length), heights.shape)
    if length > most:
        width = -(-length // (most // 2 - 1))
        padded = np.pad(heights, [(0, 0), (0, -length % width)], mode="edge")
        stretches = padded.reshape(len(heights), -1, width)
        gaps = np.isnan(stretches)
        ends = [np.where(gaps, np.inf, sign * stretches).argmin(axis=2) for sign in (1, -1)]
        starts = np.arange(0, length, width)
        kept = np.hstack([kept[:, [0, -1]], starts + ends[0], starts + ends[1]])
        kept = np.sort(kept.clip(max=length - 1), axis=1)
    return np.stack([places[kept], np.take_along_axis(heights, kept, axis=1)], axis=-1)
