"""The shapes that the canvas and matplotlib both know how to draw.

Positions, widths and radii are in lattice units, x to the right and y down, so a picture is the
same at any size. A colour or a size is one value, or one per item. Later items lie on top.
A mark checks what it is given when it is made, and keeps it as arrays.
"""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from somlens._core import Lattice
from somlens._utils.arrays import Floats
from somlens._utils.checks import one_of, positive

from ._colors import Color, checked_colors, color_name
from ._scale import ColorScale, as_numbers

_HEADING = "Parameters\n----------\n"
_LISTS = ("paths", "texts", "pixels", "on_units")


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    """What all marks share.

    Parameters
    ----------
    color : colour or list of colours, default "ink"
        One for all items, or one for each, in any form that matplotlib takes, or as RGBA bytes.
        The single colours "ink", "paper", "muted" and "empty" follow the page's theme.
    scale : ColorScale, optional
        With `values`, colours the items instead of `color`, and adds a colour bar.
    values : array of shape (n,), optional
        One number per item; NaN looks empty.
    opacity : float, default 1.0
    key : str, default ""
        Marks and legend entries with the same key light up together under the pointer.
    on_top : bool
        Whether the mark lies above the other marks of all layers. By default only texts do; set
        it on the plate under a text.
    on_units : array of shape (n,), optional
        The unit in whose cell each item is drawn. While cells are narrower than `min_cell`, only
        the items of evenly spaced units are shown, enlarged, and more appear as you zoom.
    min_cell : float, default 24.0
        With `on_units`, the width in pixels of the smallest cell in which the items can be read.
    """

    _ROWS: ClassVar[dict[str, int]] = {}
    """The fields with a row for each item, and the length of those rows."""
    _SIZES: ClassVar[tuple[str, ...]] = ()
    """The fields with one number for all items, or one for each."""
    _SCALED: ClassVar[str] = "values"
    """The field that `scale` colours."""

    color: Color = "ink"
    scale: ColorScale | None = None
    values: ArrayLike | None = None
    opacity: float = 1.0
    key: str = ""
    on_top: bool = False
    on_units: ArrayLike | None = None
    min_cell: float = 24.0

    def __init_subclass__(cls) -> None:
        # Each mark's help lists the shared parameters too, as its signature does.
        own = inspect.cleandoc(cls.__doc__ or "")
        shared = inspect.cleandoc(Mark.__doc__ or "").partition(_HEADING)[2]
        cls.__doc__ = f"{own}\n{shared}" if _HEADING in own else f"{own}\n\n{_HEADING}{shared}"

    def __post_init__(self) -> None:
        kind = type(self).__name__
        if not isinstance(self.scale, ColorScale | None):
            raise TypeError(f"{kind}.scale must be a marks.ColorScale, not {self.scale!r}.")
        if self._SCALED == "values" and (self.values is None) != (self.scale is None):
            raise ValueError(
                f"{kind} was given only one of values and scale. "
                "Pass both, as in values=v, scale=ColorScale.fit(v, label)."
            )
        # The values are flattened next, and `check_on` needs their shape to spot a transposed grid.
        object.__setattr__(self, "_grid", np.shape(self.values) if self.values is not None else ())
        for name, width in self._ROWS.items():
            self._keep(name, _rows, width=width)
        for name in self._SIZES:
            self._keep(name, _each)
        self._keep("values", lambda what, given: as_numbers(what, given).ravel())
        self._keep("color", checked_colors)
        self._keep("on_units", lambda what, given: as_numbers(what, given).ravel().astype(np.intp))
        self._keep("min_cell", positive)
        self._check()
        lengths = _lengths(self)
        items = next(iter(lengths.values()), 0)
        for name, length in lengths.items():
            _require_count(f"{kind}.{name}", length, items)

    def _check(self) -> None:
        """Check the fields that only this kind of mark has."""

    def _keep(self, name: str, convert: Callable[..., Any], **options: Any) -> None:
        """Replace a field that is set by its checked form."""
        if (value := getattr(self, name)) is not None:
            checked = convert(f"{type(self).__name__}.{name}", value, **options)
            object.__setattr__(self, name, checked)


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
        self._keep("paths", _paths)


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
        self._keep("paths", _paths)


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
        self._keep("pixels", _pixels, scaled=self.scale is not None)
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


def _each(what: str, value: Any) -> Any:
    found = as_numbers(what, value).ravel()
    return found if np.ndim(value) else float(found[0])


def per_item(mark: Mark) -> dict[str, Any]:
    """Return the fields that have an entry for each item, the mark's own shapes first."""
    names = [name for name in (*mark._ROWS, *_LISTS) if getattr(mark, name, None) is not None]
    names += [name for name in mark._SIZES if np.size(getattr(mark, name)) != 1]
    # Cells have no shapes of their own to count, so a lone value is a mistake there.
    if np.asarray(mark.values).size != 1 or not names:
        names.append("values")
    if not isinstance(mark.color, str) and len(mark.color) != 1:
        names.append("color")
    return {name: getattr(mark, name) for name in names if getattr(mark, name) is not None}


def _lengths(mark: Mark) -> dict[str, int]:
    return {name: len(entries) for name, entries in per_item(mark).items()}


def check_on(mark: Mark, lattice: Lattice) -> None:
    """Make the checks that need the lattice."""
    kind, shape = type(mark).__name__, (lattice.rows, lattice.cols)
    placed = ("positions", "starts", "paths", "boxes")
    if all(getattr(mark, name, None) is None for name in placed):
        if mark.on_units is not None:
            raise ValueError(f"{kind} without positions cannot take on_units.")
        grid = getattr(mark, "_grid", ())
        if grid == shape[::-1] != shape and 1 not in shape:
            raise ValueError(f"{kind}.values is {grid}, but the lattice is {shape}. Pass its .T.")
        for name, length in _lengths(mark).items():
            _require_count(f"{kind}.{name}", length, lattice.size, "units")
    elif mark.on_units is not None and not np.isin(mark.on_units, range(lattice.size)).all():
        raise ValueError(f"{kind}.on_units must be unit indices from 0 to {lattice.size - 1:,}.")


def _rows(what: str, value: Any, width: int = 2) -> Floats:
    """Return an (n, width) array. A flat list and a grid of such rows are taken too."""
    found = as_numbers(what, value)
    is_flat = sum(side > 1 for side in found.shape) <= 1
    if found.size % width == 0 and (is_flat or not found.size or found.shape[-1] == width):
        return found.reshape(-1, width)
    turned = " It looks transposed: pass its .T." if found.shape[:1] == (width,) else ""
    raise ValueError(f"{what} must have the shape (n, {width}), not {found.shape}.{turned}")


def _paths(what: str, value: Any) -> Floats | list[Floats]:
    """Return a (k, 2) array for each path."""
    if isinstance(value, np.ndarray) and value.shape[2:] == (2,):
        return as_numbers(what, value)
    if not isinstance(value, Iterable):
        raise TypeError(f"{what} must be a list of (k, 2) arrays, not {value!r}.")
    paths = list(value)
    if len(paths) > 1 and all(np.shape(path) == (2,) for path in paths):
        raise ValueError(f"{what} is a list of paths, but holds points. For one path, pass [path].")
    return [_rows(f"Each of {what}", path) for path in paths]


def _pixels(what: str, value: Any, *, scaled: bool) -> NDArray[Any]:
    """Return (n, h, w) values for a colour scale, or else (n, h, w, 3) shares from 0 to 1."""
    is_bytes = not scaled and np.asarray(value).dtype == np.uint8
    found = as_numbers(what, value) / 255 if is_bytes else as_numbers(what, value)
    if found.shape[3:] != (() if scaled else (3,)) or found.ndim < 3 or 0 in found.shape[1:]:
        given = "with" if scaled else "without"
        raise ValueError(
            f"{what} must be (n, height, width) with a scale, or (n, height, width, 3) of red, "
            f"green and blue without one, not {found.shape} {given} a scale."
        )
    # A prototype may overshoot a little, but hundreds are bytes that were turned into floats.
    if not scaled and (found > 2).any():
        raise ValueError(f"{what} must be bytes, or floats from 0 to 1. Divide them by 255.")
    return found


def _require_count(what: str, found: int, items: int, noun: str = "items") -> None:
    """Refuse anything but one entry for each item."""
    if found != items:
        raise ValueError(f"{what} has {found:,}, not one for each of the {items:,} {noun}.")
