"""The grid of prototypes as a figure for a paper."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from somlens.analysis.clusters.wording import percent
from somlens.analysis.surfaces.group_hits import group_hits
from somlens.core import Som, has_rows, placed, require_som
from somlens.marks import ColorScale, category_colors
from somlens.support.types import Floats
from somlens.support.words import short

from .figure import NotebookFigure
from .prototype_panels import color_options, panels_for
from .style import FONT_SIZE, themed

_MOST_PANELS, _MOST_WITH_TICKS = 900, 64
_MOST_GROUPS, _MOST_WITH_FIGURES = 12, 5
# All lengths are in inches. The layout is by hand, as matplotlib's is slow for hundreds of axes.
_WIDTH, _LEAST_PANEL, _LARGEST_PANEL = 8.5, 0.42, 2.3
_TITLE, _BARS, _BELOW, _BESIDE, _LEGEND = 0.2, 0.42, 0.55, 1.0, 0.7


@themed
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
    require_som(som, "plot_prototypes")
    rows, cols, size = som.lattice.rows, som.lattice.cols, som.lattice.size
    if size > _MOST_PANELS:
        raise ValueError(
            f"{size:,} panels do not fit in one figure; the most is {_MOST_PANELS}. "
            "Use somlens.plot(som, [layers.Prototypes()]), or train a smaller map."
        )
    panels = panels_for(som, anomalies, projection)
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
    bar = whole[0] - _BESIDE + 0.08, middle[1] * whole[1] - tall / 2, 0.13, tall
    if panels.scale is not None:
        _add_colorbar(figure, panels.scale, np.divide(bar, np.tile(whole, 2)))
    if shares is not None:
        _add_group_legend(figure, shares, middle[0])
    return figure


def _frame(ax: Axes, font: float, *, across: bool, up: bool) -> None:
    """Keep the ticks' labels only along the figure's left and lower edge."""
    ax.tick_params(labelsize=font - 1, length=2, width=0.5, pad=2)
    ax.spines[:].set(linewidth=0.5, color="#9aa3ad")
    ax.xaxis.set_visible(across and ax.xaxis.get_visible())
    ax.yaxis.set_visible(up and ax.yaxis.get_visible())


def _add_colorbar(figure: Figure, scale: ColorScale, box: Floats) -> None:
    # As an inset, the bar stays out of `figure.axes`, over which users loop to add coastlines.
    ax = figure.axes[-1].inset_axes(tuple(box), transform=figure.transFigure)
    bar = figure.colorbar(ScalarMappable(**color_options(scale)), cax=ax)
    places, labels = zip(*scale.ticks(6), strict=True)
    bar.set_ticks(scale.low + np.array(places) * (scale.high - scale.low), labels=labels)
    bar.set_label(scale.label, fontsize=FONT_SIZE, parse_math=False)
    ax.tick_params(labelsize=FONT_SIZE - 1, length=2, width=0.5)
    ax.spines["outline"].set(linewidth=0.5, color="#9aa3ad")


def _title(som: Som, unit: int, is_roomy: bool) -> str:
    if not has_rows(som):
        return f"unit {unit}" if is_roomy else str(unit)
    hits = placed(som).hits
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
