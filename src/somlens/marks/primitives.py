"""The shapes that the canvas and matplotlib both know how to draw.

Positions, widths and radii are in lattice units, x to the right and y down, so a picture is the
same at any size. A colour or a size is one value, or one per item. Later items lie on top.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from somlens.support.types import Floats

from .colors import Color, ColorScale

SHORTEST_ARROW = 0.04


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    """What all marks share."""

    color: Color = "ink"
    scale: ColorScale | None = None
    """With `values`, colours the items instead of `color`, and adds a colour bar."""
    values: ArrayLike | None = None
    """One number per item; NaN looks empty."""
    opacity: float = 1.0
    key: str = ""
    """Marks and legend entries with the same key light up together under the pointer."""


@dataclass(frozen=True, eq=False)
class Cells(Mark):
    """The lattice's own cells, one item per unit. The tooltip shows their `values`."""


@dataclass(frozen=True, eq=False)
class Arrows(Mark):
    """Arrows of (n, 2) `vectors`, centred on `positions`, or on every unit if that is None."""

    vectors: ArrayLike
    _: KW_ONLY
    positions: ArrayLike | None = None
    width: float = 0.075
    heads: bool = True
    halo: bool = True


def arrow_outline(length: Floats, width: float, *, heads: bool) -> tuple[Floats, Floats]:
    """Return the corners of (n, 1) arrows, along and across them. Short ones shrink as a whole."""
    size = width * np.minimum(1, length / (7 * width)) ** 0.6
    if not heads:
        return length / 2 * [-1, 1, 1, -1], size / 2 * [1, 1, -1, -1]
    head = np.minimum(4 * size, 0.7 * length)
    along = length / 2 * [-1, 1, 1, 1, 1, 1, -1] - head * [0, 0.85, 1, 0, 1, 0.85, 0]
    return along, size * [0.35, 0.5, 1.8, 0, -1.8, -0.5, -0.35]


@dataclass(frozen=True, eq=False)
class Segments(Mark):
    """Straight lines from (n, 2) `starts` to `ends`."""

    starts: ArrayLike
    ends: ArrayLike
    _: KW_ONLY
    width: ArrayLike = 0.08
    halo: bool = False
    """Whether a rim in the page's colour sets the lines off from what lies beneath."""
    units: ArrayLike | None = None
    """(n, 2): the units that each line joins. With it, a click can reach `Layer.cut`."""


@dataclass(frozen=True, eq=False)
class Polylines(Mark):
    """Lines through the (k, 2) points of each path, with round joins."""

    paths: Sequence[ArrayLike]
    _: KW_ONLY
    width: ArrayLike = 0.08
    halo: bool = False


@dataclass(frozen=True, eq=False)
class Points(Mark):
    """Discs at (n, 2) `positions`."""

    positions: ArrayLike
    _: KW_ONLY
    radius: ArrayLike = 0.15
    edge: str | None = None
    edge_width: float = 0.04


@dataclass(frozen=True, eq=False)
class Wedges(Mark):
    """Pie slices at (n, 2) `positions`, from and to (n, 2) `turns` clockwise from the top."""

    positions: ArrayLike
    turns: ArrayLike
    _: KW_ONLY
    radius: ArrayLike = 0.42


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    """Rectangles, given as (n, 4) `boxes` of x, y, width and height."""

    boxes: ArrayLike


@dataclass(frozen=True, eq=False)
class Polygons(Mark):
    """Filled shapes, each with a (k, 2) outline. A stretch that winds backwards cuts a hole."""

    paths: Sequence[ArrayLike]


@dataclass(frozen=True, eq=False)
class Texts(Mark):
    """Plain text at (n, 2) `positions`."""

    positions: ArrayLike
    texts: Sequence[str]
    _: KW_ONLY
    size: float | None = None
    """The font's height. None is the legend's size at any zoom, and leaves out a text that
    would collide with an earlier one."""
    align: Literal["left", "center", "right"] = "center"
    halo: bool = True
