"""The shapes that the canvas and matplotlib both know how to draw.

Positions, widths and radii are in lattice units, x to the right and y down, so a picture is the
same at any size. A colour or a size is one value, or one per item. Later items lie on top.
A mark checks what it is given when it is made, and keeps it as arrays.
"""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from somlens._utils.arrays import Floats
from somlens._utils.checks import one_of, positive

from . import _arrays as arrays
from ._colors import color_name
from ._mark import Mark

SHORTEST_ARROW = 0.04


@dataclass(frozen=True, eq=False)
class Cells(Mark):
    """The lattice's own cells, one item per unit. The tooltip shows their `values`.

    Values and colours may also be shaped like the lattice, as (rows, cols).
    """


@dataclass(frozen=True, eq=False)
class Arrows(Mark):
    """Arrows, each centred on its place.

    Parameters
    ----------
    vectors : array of shape (n, 2)
        From each arrow's tail to its tip.
    positions : array of shape (n, 2), optional
        The arrows' middles. By default there is an arrow on every unit.
    width : float, default 0.075
        The width of the shaft.
    heads : bool, default True
        Without heads, the arrows are plain strokes.
    halo : bool, default True
        Whether a rim in the page's colour sets them off from what lies beneath.
    """

    _ROWS: ClassVar = {"vectors": 2, "positions": 2}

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
    """Straight lines.

    Parameters
    ----------
    starts, ends : arrays of shape (n, 2)
    width : float or array of shape (n,), default 0.08
    halo : bool, default False
        Whether a rim in the page's colour sets them off from what lies beneath.
    units : array of shape (n, 2), optional
        The units that each line joins. With it, a click can reach `Layer.cut`.
    """

    _ROWS: ClassVar = {"starts": 2, "ends": 2, "units": 2}
    _SIZES: ClassVar = ("width",)

    starts: ArrayLike
    ends: ArrayLike
    _: KW_ONLY
    width: ArrayLike = 0.08
    halo: bool = False
    units: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Polylines(Mark):
    """Lines through several points each, with round joins.

    Parameters
    ----------
    paths : list of arrays of shape (k, 2)
    width : float or array of shape (n,), default 0.08
    halo : bool, default False
        Whether a rim in the page's colour sets them off from what lies beneath.
    """

    _SIZES: ClassVar = ("width",)

    paths: Sequence[ArrayLike] | Floats
    _: KW_ONLY
    width: ArrayLike = 0.08
    halo: bool = False

    def _check(self) -> None:
        self._keep("paths", arrays.outlines)


@dataclass(frozen=True, eq=False)
class Points(Mark):
    """Discs.

    Parameters
    ----------
    positions : array of shape (n, 2)
    radius : float or array of shape (n,), default 0.15
    edge : colour, optional
        The colour of an outline.
    edge_width : float, default 0.04
    """

    _ROWS: ClassVar = {"positions": 2}
    _SIZES: ClassVar = ("radius",)

    positions: ArrayLike
    _: KW_ONLY
    radius: ArrayLike = 0.15
    edge: str | None = None
    edge_width: float = 0.04

    def _check(self) -> None:
        self._keep("edge", color_name)


@dataclass(frozen=True, eq=False)
class Wedges(Mark):
    """Pie slices.

    Parameters
    ----------
    positions : array of shape (n, 2)
        The centres of the pies.
    turns : array of shape (n, 2)
        Where each slice starts and ends, from 0 to 1, clockwise from the top.
    radius : float or array of shape (n,), default 0.42
    """

    _ROWS: ClassVar = {"positions": 2, "turns": 2}
    _SIZES: ClassVar = ("radius",)

    positions: ArrayLike
    turns: ArrayLike
    _: KW_ONLY
    radius: ArrayLike = 0.42


@dataclass(frozen=True, eq=False)
class Bars(Mark):
    """Rectangles.

    Parameters
    ----------
    boxes : array of shape (n, 4)
        The x and y of a corner, the width and the height.
    """

    _ROWS: ClassVar = {"boxes": 4}

    boxes: ArrayLike


@dataclass(frozen=True, eq=False)
class Polygons(Mark):
    """Filled shapes.

    Parameters
    ----------
    paths : list of arrays of shape (k, 2)
        The outlines. A stretch that winds backwards cuts a hole.
    """

    paths: Sequence[ArrayLike] | Floats

    def _check(self) -> None:
        self._keep("paths", arrays.outlines)


@dataclass(frozen=True, eq=False)
class Images(Mark):
    """Small pictures of one size, each with its first row at the top.

    Pictures too large to send to the browser whole are reduced there.

    Parameters
    ----------
    positions : array of shape (n, 2)
        The pictures' middles.
    pixels : array of shape (n, height, width) or (n, height, width, 3)
        Values for the `scale`; or without a scale, red, green and blue, as bytes or as floats
        from 0 to 1. NaN is left blank.
    size : float or (width, height), default 0.84
        One number is the longer side of a picture whose pixels are square.
    """

    _ROWS: ClassVar = {"positions": 2}
    _SCALED: ClassVar = "pixels"

    positions: ArrayLike
    pixels: ArrayLike
    _: KW_ONLY
    size: float | tuple[float, float] = 0.84

    def _check(self) -> None:
        self._keep("pixels", arrays.pictures, scaled=self.scale is not None)
        sides = np.array(np.shape(self.pixels)[2:0:-1])
        self._keep("size", _box, proportions=sides / sides.max())


@dataclass(frozen=True, eq=False)
class Texts(Mark):
    """Plain text, which lies above the other marks of all layers.

    Parameters
    ----------
    positions : array of shape (n, 2)
    texts : list of str
    size : float, optional
        The font's height. By default it is the legend's at any zoom, and a text that would
        collide with an earlier one is left out.
    align : {"left", "center", "right"}, default "center"
    halo : bool, default True
        Whether a rim in the page's colour sets the letters off from what lies beneath.
    fit : float or (width, height), optional
        A box round each position, in place of `size`. Each text is then a list with an entry on
        each line, of which the box shows as many as are readable, and more as you zoom. A line
        that is too long may reach out of its box, but not into an earlier text.
    rest : int or array of shape (n,), optional
        With `fit`, has the entries that do not fit counted, as in "+3 more". It is the number of
        further entries that each text does not even hold, which may be 0.
    """

    _ROWS: ClassVar = {"positions": 2}
    _SIZES: ClassVar = ("rest",)

    positions: ArrayLike
    texts: Sequence[str]
    _: KW_ONLY
    size: float | None = None
    align: Literal["left", "center", "right"] = "center"
    halo: bool = True
    fit: float | tuple[float, float] | None = None
    rest: ArrayLike | None = None
    on_top: bool = True

    def _check(self) -> None:
        one_of("Texts.align", self.align, ["left", "center", "right"])
        self._keep("texts", lambda _, texts: [str(text) for text in texts])
        self._keep("fit", _box)
        if self.fit is not None and self.size is not None:
            raise ValueError("Texts takes a size or a box to fit, not both.")


def _box(what: str, size: Any, proportions: ArrayLike = (1, 1)) -> tuple[float, float]:
    """Return a width and a height, of which one number gives both."""
    if np.shape(size) not in ((), (2,)):
        raise ValueError(f"{what} must be one number or (width, height), not {size!r}.")
    width, height = size if np.ndim(size) else np.multiply(size, proportions)
    return positive(what, width), positive(what, height)
