"""Rows that are images, made ready to draw: on the map, in a tooltip, a tab or a figure."""

from typing import NamedTuple

import numpy as np

from somlens.analysis.features.curves import value_caption
from somlens.analysis.features.prototype_values import prototype_values, some_rows
from somlens.core import Som, form_of
from somlens.marks import ColorScale
from somlens.support.types import Floats

_CENTRED = 0.35
"""Rows whose mean is within this many standard deviations of zero count as anomalies."""
_ROUNDING = 1e-4


class Pictures(NamedTuple):
    """(n, h, w) values with their one scale, or (n, h, w, 3) colours from 0 to 1 with none."""

    pixels: Floats
    scale: ColorScale | None


def prototype_pictures(som: Som, *, anomalies: bool = False) -> Pictures:
    """Return a picture of each unit, or of its difference from the mean row."""
    values, reach = (prototype_values(som, anomalies=anomalies, trained=it) for it in (False, True))
    return pictures(som, values, reach, anomalies=anomalies)


def pictures(som: Som, values: Floats, reach: Floats, *, anomalies: bool = False) -> Pictures:
    """Return pictures of (n, D) values in original units, on a scale that spans `reach`."""
    form = form_of(som)
    pixels, reach = form.pictures(values), reach[:, form.cells >= 0]
    if not form.is_color:
        palette = "diverging" if anomalies else _palette(som)
        return Pictures(
            pixels, ColorScale.fit(reach, value_caption(som, anomalies=anomalies), palette)
        )
    if anomalies:
        largest = float(np.nan_to_num(np.abs(reach)).max()) or 1.0
        black, white = -largest, largest
    else:
        black, white = _black_and_white(some_rows(som)[:, form.cells >= 0])
    return Pictures(np.clip((pixels - black) / (white - black), 0, 1), None)


def _palette(som: Som) -> str:
    form = form_of(som)
    rows = some_rows(som)[:, form.cells >= 0]
    low, high = np.nanmin(rows), np.nanmax(rows)
    if min(-low, high) > 0.1 * max(-low, high) and abs(np.nanmean(rows)) < _CENTRED * np.nanstd(
        rows
    ):
        return "diverging"
    return "viridis" if form.is_geographic or form.units else "ink"


def _black_and_white(rows: Floats) -> tuple[float, float]:
    """Tell colours from 0 to 1 from bytes. Any others are stretched over their range."""
    low, high = float(np.nanmin(rows)), float(np.nanmax(rows))
    for white in (1.0, 255.0):
        if -_ROUNDING * white <= low and high <= (1 + _ROUNDING) * white:
            return 0.0, white
    return low, max(high, low + _ROUNDING)


def aspect(som: Som, most: float = np.inf) -> float:
    """Return a picture's width over its height, within a factor of `most` from square.

    On the globe, a degree of longitude shrinks with the cosine of the middle latitude.
    """
    form = form_of(som)
    height, width = form.pictures(som.codebook[0]).shape[:2]
    ratio = width / height
    (_, down), (_, across) = form.picture_axes
    if form.is_geographic and all(it.dtype.kind in "iuf" and len(it) > 1 for it in (down, across)):
        tall, wide = (np.median(np.abs(np.diff(it.astype(float)))) for it in (down, across))
        is_degrees = np.abs(down).max() <= 90
        shrunk = np.cos(np.radians(np.mean(down))) if is_degrees else 1.0
        ratio *= wide * shrunk / tall if tall and wide else 1.0
    return float(np.clip(ratio, 1 / most, most))
