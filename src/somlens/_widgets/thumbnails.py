"""Each cluster's mean image or curve, small enough for a line of a list."""

from itertools import compress
from typing import Any

import numpy as np

from somlens._core import Som, form_of
from somlens._utils.arrays import Floats, Ints
from somlens.analysis._differences import cluster_moments
from somlens.analysis._prototypes import curve_axis, curves, mean_row, simplified
from somlens.layers._prototypes import aspect, pictures

from .markup import CSS_COLORS, Html, picture, tag

_HEIGHT, _CURVE_WIDTH = 26, 72  # in pixels: eight such lines fit beside the map
_MOST_STRETCH = 2.5  # a wider picture would crowd out the cluster's name


def cluster_pictures(som: Som, units: Ints) -> dict[int, Html]:
    """Return a picture of each cluster in a number per unit, all on one scale; none for a table."""
    if form_of(som).kind == "table":
        return {}
    numbers, _, moments = cluster_moments(som, units)
    means = moments.means[:, : som.codebook.shape[1]]
    # A cluster without rows has no mean, and so no picture.
    shown = (np.array(numbers) >= 0) & ~np.isnan(means).all(axis=1)
    draw = _images if form_of(som).kind == "image" else _curves
    drawn = draw(som, means[shown]) if shown.any() else []
    return dict(zip(compress(numbers, shown), drawn, strict=True))


def _images(som: Som, means: Floats) -> list[Html]:
    (pixels, scale), ratio = pictures(som, means, means), aspect(som, _MOST_STRETCH)
    style = f"flex:none;width:{_HEIGHT * ratio:.0f}px"
    return [tag("div", picture(own, scale, ratio, "mean image"), style=style) for own in pixels]


def _curves(som: Som, means: Floats) -> list[Html]:
    """Draw each mean over that of all rows, from which spectra often differ only a little."""
    places, heights = curve_axis(som)[1], curves(som, np.vstack([mean_row(som), means]))
    low, high = np.nanmin(heights), np.nanmax(heights)
    across = _CURVE_WIDTH * (places - places[0]) / (places[-1] - places[0] or 1)
    down = 1 + (_HEIGHT - 2) * (high - heights) / (high - low or 1)
    usual, *lines = simplified(across, down, 2 * _CURVE_WIDTH)

    def line(points: Floats, color: str) -> Html:
        written = " ".join(f"{x:.1f},{y:.1f}" for x, y in points[np.isfinite(points[:, 1])])
        return tag("polyline", points=written, fill="none", stroke=color)

    look: dict[str, Any] = {"width": _CURVE_WIDTH, "height": _HEIGHT, "style": "flex:none"}
    beneath = line(usual, f"{CSS_COLORS['muted']}80")
    return [
        tag("svg", beneath, line(own, "currentColor"), role="img", aria_label="mean curve", **look)
        for own in lines
    ]
