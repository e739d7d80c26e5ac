"""The sizes and colours that all figures share, whichever matplotlib style is in use."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, ParamSpec

import matplotlib
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from somlens.marks.colors import THEMES

P = ParamSpec("P")

FONT_SIZE = 8.5
PIXELS_PER_POINT = 96 / 72

THEME = ContextVar("theme", default="light")
"""The theme of the figure that is being drawn."""

_INKED = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")


def tone(name: str) -> str:
    """Return "ink", "paper", "muted" or "empty" for the figure that is being drawn."""
    return THEMES[THEME.get()][name]


def themed(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Draw in colours that suit the page: light, unless a given `ax` lies on a dark figure."""

    @functools.wraps(draw)
    def in_theme(*args: P.args, **options: P.kwargs) -> Figure:
        ax: Any = options.get("ax")
        token = THEME.set("dark" if ax is not None and _is_dark(ax.figure) else "light")
        style: dict[Any, Any] = dict.fromkeys(_INKED, tone("ink"))
        style |= dict.fromkeys(["axes.titlecolor"], "auto")
        style |= dict.fromkeys(["xtick.labelcolor", "ytick.labelcolor"], "inherit")
        style |= {"axes.facecolor": tone("paper"), "axes.grid": False, "legend.labelcolor": None}
        try:
            with matplotlib.rc_context(style):
                figure = draw(*args, **options)
            # Ticks are made only when a figure is shown, in the style of that moment.
            for own in figure.axes if ax is None else [ax]:
                for part in (own, *own.child_axes):
                    part.tick_params(labelcolor=tone("ink"), color=tone("muted"))
            return figure
        finally:
            THEME.reset(token)

    return in_theme


def _is_dark(figure: Any) -> bool:
    *color, opacity = to_rgba(figure.get_facecolor())
    if not opacity:
        return sum(to_rgba(matplotlib.rcParams["text.color"])[:3]) > 1.5
    return sum(color) < 1.5


def points_per_unit(ax: Any) -> float:
    """Return the width of a cell on the page."""
    start, end = ax.transData.transform([(0, 0), (1, 0)])
    return float(abs(end[0] - start[0]) * 72 / ax.figure.dpi)
