"""The grid of prototypes as a figure for a paper."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from somlens._core import Som, form_of, has_rows, placement_of
from somlens._utils.arrays import Floats
from somlens._utils.words import figure, short
from somlens.analysis._differences import percent
from somlens.analysis._group_hits import group_hits
from somlens.analysis._prototypes import (
    axis_caption,
    curve_axis,
    curves,
    mean_row,
    natural_style,
    prototype_values,
    relative_levels,
    telling_words,
    value_caption,
)
from somlens.analysis._unit_sets import takes_map
from somlens.layers._prototypes import aspect, prototype_pictures
from somlens.marks import ColorScale, category_colors
from somlens.marks._colors import THEMES, ramp

from .artists import FONT_SIZE, themed
from .figure import NotebookFigure, add_colorbar

_INK, _MUTED = THEMES["light"]["ink"], THEMES["light"]["muted"]
_MOST_STRETCH = 4  # a narrower panel would be a sliver
_MOST_BARS, _WORDS = 16, 5  # what can be read in one panel
_MOST_PANELS, _MOST_WITH_TICKS = 900, 64  # past these, panels and their ticks are too small to read
_MOST_GROUPS, _MOST_WITH_FIGURES = (
    12,
    5,
)  # the distinct colours, and the figures that fit side by side
# All lengths are in inches. The layout is by hand, as matplotlib's is slow for hundreds of axes.
_WIDTH, _LEAST_PANEL, _LARGEST_PANEL = 8.5, 0.42, 2.3
_TITLE, _BARS, _BELOW, _BESIDE, _LEGEND = 0.2, 0.42, 0.55, 1.0, 0.7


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


def _panels_for(som: Som, anomalies: bool, projection: Any) -> Panels:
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


def _images(som: Som, anomalies: bool, projection: Any) -> Panels:
    form = form_of(som)
    pixels, scale = prototype_pictures(som, anomalies=anomalies)
    (y_name, down), (x_name, across) = form.picture_axes
    ys, xs = _edges(down, pixels.shape[1]), _edges(across, pixels.shape[2], form.is_geographic)
    options: dict[str, Any] = {}
    if scale is not None:
        slack = 0.5 if scale.low == scale.high else 0
        options["cmap"] = ListedColormap(ramp(scale.palette) / 255)
        options["norm"] = Normalize(scale.low - slack, scale.high + slack)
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
    is_named = has_axes and not in_degrees
    return Panels(
        draw,
        aspect(som, _MOST_STRETCH),
        x_label=axis_caption(som, x_name) if is_named else "",
        y_label=axis_caption(som, y_name) if is_named else "",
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
    usual = np.zeros(len(places)) if anomalies else curves(som, mean_row(som))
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
    names, total = [short(som.feature_names[at], 22) for at in features], len(som.feature_names)

    def draw(ax: Axes, unit: int) -> None:
        ax.barh(range(len(names)), 0.03 + 0.97 * levels[unit], color=category_colors(1)[0])
        ax.set(xlim=(0, 1.03), ylim=(len(names) - 0.4, -0.6))
        ax.set_yticks(range(len(names)), names, parse_math=False)
        ax.xaxis.set_visible(False)

    meaning = "from a feature's lowest to its highest on the map"
    if len(names) < total:
        meaning += f" ({len(names)} of {total:,} features)"
    summary = f"from the top: {', '.join(names)};\neach {meaning}"
    ratio = float(np.clip(10 / len(names), 0.6, 1.6))
    return Panels(draw, ratio, x_label=meaning, summary=summary, margin=1.5)


@themed
@takes_map
def plot_prototypes(
    som: Som, *, anomalies: bool = False, by: Any = None, projection: Any = None
) -> Figure:
    """Draw one panel per unit, all on one scale, each headed by the unit's share of the rows.

    A panel holds the prototype as what it is: an image or a weather map, a curve, its most
    telling words, or for a plain table a bar per feature. The panels stand in the lattice's rows
    and columns, without the half step of a hex grid, so that their axes line up.

    Parameters
    ----------
    som : Som
    anomalies : bool, default False
        Show how each image or curve differs from the mean of all rows.
    by : str or sequence, optional
        Groups as `analysis.group_hits` takes them, such as "time.season". Bars over each panel
        then show the share of each group's rows that falls on that unit.
    projection : cartopy projection, optional
        Draw weather maps in this projection, on axes that have a `coastlines` method.

    Returns
    -------
    matplotlib Figure
        `figure.axes[unit]` is a unit's panel, in the rows' own coordinates, such as longitude
        and latitude. The colour bar is no entry of `figure.axes`.

    Examples
    --------
    >>> import somlens
    >>> som = somlens.train(somlens.datasets.digits(), labels="digit", shape=(3, 4))
    >>> len(plot_prototypes(som).axes)
    12
    """
    rows, cols, size = som.lattice.rows, som.lattice.cols, som.lattice.size
    if size > _MOST_PANELS:
        raise ValueError(
            f"{size:,} panels do not fit in one figure; the most is {_MOST_PANELS}. "
            "Use somlens.plot(som, [layers.Prototypes()]), or train a smaller map."
        )
    panels = _panels_for(som, anomalies, projection)
    shares = None if by is None else _group_shares(som, by)
    is_roomy = size <= _MOST_WITH_TICKS and cols <= 8
    gap = 0.16 if is_roomy else 0.05
    width = float(np.clip(_WIDTH / cols - gap, panels.least_width or _LEAST_PANEL, _LARGEST_PANEL))
    height = width / panels.aspect
    above = _TITLE * (1 if is_roomy else 0.65) + (0 if shares is None else _BARS)
    left = panels.margin if is_roomy else 0.1
    pitch = np.array([width + gap, height + above + gap / 2])
    whole = pitch * [cols, rows] + [left + _BESIDE, _BELOW + (0.05 if shares is None else _LEGEND)]
    figure = NotebookFigure(tuple(whole))
    figure.set_layout_engine("none")
    font = FONT_SIZE if is_roomy else FONT_SIZE - 2.5
    for unit in range(size):
        row, col = divmod(unit, cols)
        corner = [left, _BELOW] + pitch * [col, rows - 1 - row]
        ax = figure.add_axes((*corner / whole, *[width, height] / whole), projection=projection)
        panels.draw(ax, unit)
        _frame(ax, font, across=is_roomy and row == rows - 1, up=is_roomy and col == 0)
        lift = 0 if shares is None else _BARS / height
        ax.set_title(_title(som, unit, is_roomy), fontsize=font, y=1 + lift, pad=2.5)
        if shares is not None:
            _add_bars(ax, shares, unit, lift, with_figures=is_roomy)
    middle = ([left - gap / 2, _BELOW - above / 2] + pitch * [cols, rows] / 2) / whole
    captions: dict[str, Any] = {"fontsize": FONT_SIZE, "parse_math": False}
    figure.supxlabel(
        panels.x_label if is_roomy else panels.summary, x=middle[0], y=0.1 / whole[1], **captions
    )
    figure.supylabel(panels.y_label if is_roomy else "", x=0.05 / whole[0], y=middle[1], **captions)
    tall = min(3.0, pitch[1] * rows - above)
    bar = np.array([whole[0] - _BESIDE + 0.08, middle[1] * whole[1] - tall / 2, 0.13, tall])
    if panels.scale is not None:
        # As an inset, the bar stays out of `figure.axes`, over which users loop to add coastlines.
        inset = ax.inset_axes(tuple(bar / np.tile(whole, 2)), transform=figure.transFigure)
        add_colorbar(ax, panels.scale, 6, FONT_SIZE - 1, cax=inset)
    if shares is not None:
        _add_group_legend(figure, shares, middle[0])
    return figure


def _frame(ax: Axes, font: float, *, across: bool, up: bool) -> None:
    """Keep the ticks' labels only along the figure's left and lower edge."""
    ax.tick_params(labelsize=font - 1, length=2, width=0.5, pad=2)
    ax.spines[:].set(linewidth=0.5, color="#9aa3ad")
    ax.xaxis.set_visible(across and ax.xaxis.get_visible())
    ax.yaxis.set_visible(up and ax.yaxis.get_visible())


def _title(som: Som, unit: int, is_roomy: bool) -> str:
    if not has_rows(som):
        return f"unit {unit}" if is_roomy else str(unit)
    hits = placement_of(som).hits
    share = hits[unit] / max(hits.sum(), 1)
    text = "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}" if share else "empty"
    return f"unit {unit}: {text}" if is_roomy else text


def _group_shares(som: Som, by: Any) -> pd.DataFrame:
    hits = group_hits(som, by)
    if not 0 < hits.shape[1] <= _MOST_GROUPS:
        raise ValueError(
            f"by gives {hits.shape[1]:,} groups, and the panels have room for 1 to {_MOST_GROUPS}. "
            "Group the rows more coarsely, or take the numbers from analysis.group_hits."
        )
    return hits / hits.sum().clip(lower=1)


def _add_bars(
    ax: Axes, shares: pd.DataFrame, unit: int, room: float, *, with_figures: bool
) -> None:
    """Stand a bar for each group on top of a panel, within `room` of the panel's height."""
    own, size = shares.iloc[unit].to_numpy(), shares.shape[1]
    heights = 0.62 * room * own / (shares.to_numpy().max() or 1)
    outside: dict[str, Any] = {"transform": ax.transAxes, "clip_on": False}
    for place, color in enumerate(category_colors(size)):
        corner, top = ((place + 0.15) / size, 1 + 0.04 * room), 1 + 0.08 * room + heights[place]
        ax.add_artist(Rectangle(corner, 0.7 / size, heights[place], color=color, lw=0, **outside))
        if with_figures and size <= _MOST_WITH_FIGURES:
            style = {"ha": "center", "va": "bottom", "fontsize": FONT_SIZE - 2, **outside}
            ax.text((place + 0.5) / size, top, percent(own[place]), **style)


def _add_group_legend(figure: Figure, shares: pd.DataFrame, middle: float) -> None:
    handles = [Patch(color=color) for color in category_colors(shares.shape[1])]
    tallest = percent(shares.to_numpy().max())
    legend = figure.legend(
        handles,
        ["group"] * len(handles),
        title=f"Share of each group's rows on the unit; the tallest bar is {tallest}",
        loc="upper center",
        bbox_to_anchor=(middle, 1),
        ncols=min(len(handles), 6),
        frameon=False,
        fontsize=FONT_SIZE,
        title_fontsize=FONT_SIZE,
    )
    for text, name in zip(legend.get_texts(), shares.columns, strict=True):
        text.set(text=short(str(name)), parse_math=False)
