"""What the backgrounds share: a value per unit on a colour scale, whose ends can be set."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from traitlets import Tuple

from somlens.layers.base.layer import Layer, SettingError
from somlens.marks import Cells, ColorScale, Drawing, Swatch
from somlens.marks.scale import Format, Limits, usual_range


class Surface(Layer):
    """A background whose colour scale can be fixed, so that several maps share it."""

    background = True

    limits = Tuple(
        default_value=None,
        allow_none=True,
        help="The (low, high) ends of the colour scale; an end that is None is the lowest or "
        "highest value. By default the scale spans the values, except for a few wild ones.",
    ).tag(control=False)

    def _checked(self, name: str, value: Any) -> Any:
        if name != "limits" or value is None:
            return super()._checked(name, value)
        ends = list(value) if isinstance(value, tuple | list | np.ndarray) else []
        given = [end for end in ends if end is not None]
        is_finite = all(isinstance(end, Real) and math.isfinite(end) for end in given)
        if len(ends) != 2 or not is_finite or (len(given) == 2 and given[0] >= given[1]):
            raise SettingError(
                f"{type(self).__name__}.limits must be two numbers (low, high), the lower first, "
                f"not {value!r}. An end that is None follows the values."
            )
        return tuple(None if end is None else float(end) for end in ends)


def surface_scale(
    values: ArrayLike,
    label: str,
    palette: str = "relief",
    *,
    limits: Any = None,
    format: Format = "number",
) -> ColorScale:
    """Return the scale between `limits`, or else one that a few wild values do not stretch."""
    ends: Limits | None = limits
    if ends is None and format == "number":
        ends = usual_range(values, centred=palette == "diverging")
    return ColorScale.fit(values, label, palette, limits=ends, format=format)


def surface(
    values: ArrayLike,
    label: str,
    palette: str = "relief",
    *,
    limits: Any = None,
    format: Format = "number",
    empty: str = "no rows",
    note: str = "",
) -> Drawing:
    """Colour the cells by `values`. NaN looks empty, and the legend calls it `empty`."""
    scale = surface_scale(values, label, palette, limits=limits, format=format)
    gaps = np.isnan(np.asarray(values, dtype=float)).any()
    return Drawing([Cells(values=values, scale=scale)], [Swatch(empty, "empty")] * int(gaps), note)
