"""The sizes and colours that all figures share."""

from typing import Any

from somlens.marks.colors import THEMES

FONT_SIZE = 8.5
PIXELS_PER_POINT = 96 / 72
INK, PAPER, MUTED = (THEMES["light"][name] for name in ("ink", "paper", "muted"))


def points_per_unit(ax: Any) -> float:
    """Return the width of a cell on the page."""
    start, end = ax.transData.transform([(0, 0), (1, 0)])
    return float(abs(end[0] - start[0]) * 72 / ax.figure.dpi)
