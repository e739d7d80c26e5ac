"""What a chart is made of."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from somlens._utils.arrays import Floats, Ints
from somlens.marks import Swatch


@dataclass(frozen=True, eq=False)
class Line:
    """A line through (n, 2) points, broken at each NaN. Sizes are in pixels."""

    points: Floats
    color: str = "ink"
    _: KW_ONLY
    width: float = 1.0
    opacity: float = 1.0
    filled: bool = False
    """Whether the points are the outline of an area."""


@dataclass(frozen=True, eq=False)
class Dots:
    """Dots at (n, 2) points, with one colour and opacity, or one each."""

    points: Floats
    color: str | Sequence[str] = "ink"
    _: KW_ONLY
    radius: float = 3.0
    opacity: ArrayLike = 1.0
    features: Sequence[str] = ()
    """The feature that a click on each dot stands for."""


@dataclass(frozen=True, eq=False)
class Chart:
    """Series from bottom to top on two linear axes. Ticks are automatic unless they are given."""

    title: str
    series: Sequence[Line | Dots]
    _: KW_ONLY
    x_label: str = ""
    y_label: str = ""
    x_ticks: Mapping[float, str] | None = None
    y_ticks: Mapping[float, str] | None = None
    x_reversed: bool = False
    height: int = 270
    """In pixels."""
    legend: Sequence[Swatch] = ()
    note: str = ""
    units_in: Callable[[Floats, Floats], Ints] | None = None
    """Given a brush's lower and upper corner, the units that it selects."""


def strokes(paths: ArrayLike) -> Floats:
    """Join (n, k, 2) paths into one line that breaks between them."""
    points = np.asarray(paths, dtype=float)
    if not points.size:
        return np.empty((0, 2))
    return np.pad(points, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
