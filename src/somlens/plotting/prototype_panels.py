"""What one panel of `plot_prototypes` holds, for each form of row."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from somlens.analysis.features.curves import axis_caption, curve_axis, curves, value_caption
from somlens.analysis.features.prototype_values import mean_row, prototype_values, relative_levels
from somlens.analysis.features.words import natural_style, telling_words
from somlens.core import Som, form_of
from somlens.layers.shared.pictures import aspect, prototype_pictures
from somlens.marks import ColorScale, category_colors
from somlens.marks.colors import THEMES, ramp
from somlens.support.types import Floats
from somlens.support.words import figure, short

from .artists import FONT_SIZE

_INK, _MUTED = THEMES["light"]["ink"], THEMES["light"]["muted"]
_MOST_STRETCH = 4
_MOST_BARS, _WORDS = 16, 5


@dataclass(frozen=True)
class Panels:
    """How to draw a unit on axes, and what the figure round the panels needs to know."""

    draw: Callable[[Axes, int], None]
    aspect: float
    _: KW_ONLY
    x_label: str = ""
    y_label: str = ""
    summary: str = ""
    """What stands in for the axes' labels if the panels are too small for ticks."""
    scale: ColorScale | None = None
    margin: float = 0.75
    """The inches that the left axis needs."""
    least_width: float = 0


def panels_for(som: Som, anomalies: bool, projection: Any) -> Panels:
    """Choose the panels that suit a map's rows."""
    style = natural_style(som)
    if projection is not None and not form_of(som).is_geographic:
        raise ValueError(
            "A projection needs rows with latitude and longitude. "
            "Train on an xarray DataArray whose dimensions are named so, or leave it out."
        )
    if style == "image":
        return _images(som, anomalies, projection)
    if style == "curve":
        return _curves(som, anomalies)
    if anomalies:
        raise ValueError("anomalies=True is for rows that are images or curves. Leave it out.")
    return _words(som) if style == "words" else _bars(som)


def color_options(scale: ColorScale) -> dict[str, Any]:
    """Return a scale as matplotlib's `cmap` and `norm`."""
    slack = 0.5 * (scale.low == scale.high)
    colors = ListedColormap(ramp(scale.palette) / 255)
    return {"cmap": colors, "norm": Normalize(scale.low - slack, scale.high + slack)}


def _images(som: Som, anomalies: bool, projection: Any) -> Panels:
    form = form_of(som)
    pixels, scale = prototype_pictures(som, anomalies=anomalies)
    (y_name, down), (x_name, across) = form.picture_axes
    ys, xs = _edges(down, pixels.shape[1]), _edges(across, pixels.shape[2], form.is_geographic)
    options = {} if scale is None else color_options(scale)
    has_axes = y_name in form.coords and len(down) == pixels.shape[1]
    if projection is not None:
        from cartopy.crs import PlateCarree

        options["transform"] = PlateCarree()

    def draw(ax: Axes, unit: int) -> None:
        picture = pixels[unit]
        if scale is None:
            is_known = ~np.isnan(picture).any(axis=-1, keepdims=True)
            picture = np.concatenate([np.nan_to_num(picture), is_known], axis=-1)
        ax.pcolormesh(xs, ys, picture, rasterized=True, **options)
        if projection is not None:
            return
        ax.set(xlim=xs[[0, -1]], ylim=ys[[-1, 0]])
        for axis, ways in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
            axis.set_visible(has_axes)
            axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 3, 5, 10]))
            if in_degrees:
                axis.set_major_formatter(FuncFormatter(lambda at, _, ways=ways: _degrees(at, ways)))

    in_degrees = form.is_geographic and has_axes and bool(np.abs(ys[1:-1]).max(initial=0) <= 90)
    names = [axis_caption(som, it) * (has_axes and not in_degrees) for it in (x_name, y_name)]
    return Panels(
        draw,
        aspect(som, _MOST_STRETCH),
        x_label=names[0],
        y_label=names[1],
        scale=scale,
        margin=0.75 if has_axes else 0.1,
    )


def _edges(coordinate: NDArray[Any], size: int, is_longitude: bool = False) -> Floats:
    """Return the borders of the cells along an axis; they count the cells if nothing else can."""
    if coordinate.dtype.kind not in "iuf" or len(coordinate) != size or size < 2:
        return np.arange(size + 1) - 0.5
    middles = coordinate.astype(float)
    if is_longitude and np.abs(middles).max() <= 360:
        middles = np.unwrap(middles, period=360)
    steps = np.diff(middles)
    if not ((steps > 0).all() or (steps < 0).all()):
        return np.arange(size + 1) - 0.5
    first, last = middles[0] - steps[0] / 2, middles[-1] + steps[-1] / 2
    return np.hstack([first, middles[:-1] + steps / 2, last])


def _degrees(angle: float, ways: str) -> str:
    angle = (angle + 180) % 360 - 180
    return f"{abs(angle):g}°{ways[int(angle < 0)] if angle % 180 else ''}"


def _curves(som: Som, anomalies: bool) -> Panels:
    caption, places = curve_axis(som)
    heights = curves(som, prototype_values(som, anomalies=anomalies))
    usual = curves(som, mean_row(som)) * (not anomalies)
    low, high = np.nanmin([*heights, usual]), np.nanmax([*heights, usual])
    slack = 0.06 * (high - low) or 0.5

    def draw(ax: Axes, unit: int) -> None:
        ax.plot(places, usual, color=_MUTED, lw=0.6, alpha=0.6)
        ax.plot(places, heights[unit], color=category_colors(1)[0], lw=1)
        ax.set(xlim=places[[0, -1]], ylim=(low - slack, high + slack))
        ax.locator_params(nbins=3)

    value = value_caption(som, anomalies=anomalies)
    grey = "grey: the mean of all rows"
    summary = (
        f"across: {caption}, {figure(places[0])} to {figure(places[-1])}; "
        f"up: {value}, {figure(low)} to {figure(high)}; {grey}"
    )
    return Panels(draw, 1.45, x_label=f"{caption} ({grey})", y_label=value, summary=summary)


def _words(som: Som) -> Panels:
    words = telling_words(som, _WORDS)

    def draw(ax: Axes, unit: int) -> None:
        for place, word in enumerate(words[unit]):
            look: dict[str, Any] = {"color": _MUTED if place else _INK, "parse_math": False}
            where = 0.5, 1 - (place + 0.7) / (_WORDS + 0.4)
            ax.text(*where, short(word, 15), ha="center", va="center", size=FONT_SIZE - 1, **look)
        ax.xaxis.set_visible(False)
        ax.yaxis.set_visible(False)

    return Panels(draw, 1.35, margin=0.1, least_width=0.95)


def _bars(som: Som) -> Panels:
    features, levels = relative_levels(som, _MOST_BARS)
    names, total = [short(som.feature_names[it], 22) for it in features], len(som.feature_names)

    def draw(ax: Axes, unit: int) -> None:
        ax.barh(range(len(names)), 0.03 + 0.97 * levels[unit], color=category_colors(1)[0])
        ax.set(xlim=(0, 1.03), ylim=(len(names) - 0.4, -0.6))
        ax.set_yticks(range(len(names)), names, parse_math=False)
        ax.xaxis.set_visible(False)

    meaning = "from a feature's lowest to its highest on the map"
    meaning += f" ({len(names)} of {total:,} features)" * (len(names) < total)
    summary = f"from the top: {', '.join(names)};\neach {meaning}"
    ratio = float(np.clip(10 / len(names), 0.6, 1.6))
    return Panels(draw, ratio, x_label=meaning, summary=summary, margin=1.5)
