"""What all marks share: colours, a count of items that all arrays agree on, and their checks."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from somlens._core import Lattice
from somlens._utils.checks import positive

from . import _arrays as arrays
from ._colors import Color, checked_colors
from ._scale import ColorScale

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

    color: Color = "ink"
    scale: ColorScale | None = None
    values: ArrayLike | None = None
    opacity: float = 1.0
    key: str = ""
    on_top: bool = False
    on_units: ArrayLike | None = None
    min_cell: float = 24.0

    def __init_subclass__(cls) -> None:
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
        object.__setattr__(self, "_grid", np.shape(self.values) if self.values is not None else ())
        for name, width in self._ROWS.items():
            self._keep(name, arrays.rows, width=width)
        for name in self._SIZES:
            self._keep(name, _each)
        self._keep("values", lambda what, it: arrays.numbers(what, it).ravel())
        self._keep("color", checked_colors)
        self._keep("on_units", lambda what, it: arrays.numbers(what, it).ravel().astype(np.intp))
        self._keep("min_cell", positive)
        self._check()
        lengths = _lengths(self)
        items = next(iter(lengths.values()), 0)
        for name, length in lengths.items():
            arrays.require_count(f"{kind}.{name}", length, items)

    def _check(self) -> None:
        """Check the fields that only this kind of mark has."""

    def _keep(self, name: str, convert: Callable[..., Any], **options: Any) -> None:
        """Replace a field that is set by its checked form."""
        if (value := getattr(self, name)) is not None:
            checked = convert(f"{type(self).__name__}.{name}", value, **options)
            object.__setattr__(self, name, checked)


def _each(what: str, value: Any) -> Any:
    found = arrays.numbers(what, value).ravel()
    return found if np.ndim(value) else float(found[0])


def per_item(mark: Mark) -> dict[str, Any]:
    """Return the fields that have an entry for each item, the mark's own shapes first."""
    names = [name for name in (*mark._ROWS, *_LISTS) if getattr(mark, name, None) is not None]
    names += [name for name in mark._SIZES if np.size(getattr(mark, name)) != 1]
    # Cells have no shapes of their own to count, so a lone value is a mistake there.
    names += ["values"] * (np.asarray(mark.values).size != 1 or not names)
    names += ["color"] * (not isinstance(mark.color, str) and len(mark.color) != 1)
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
            arrays.require_count(f"{kind}.{name}", length, lattice.size, "units")
    elif mark.on_units is not None and not np.isin(mark.on_units, range(lattice.size)).all():
        raise ValueError(f"{kind}.on_units must be unit indices from 0 to {lattice.size - 1:,}.")
