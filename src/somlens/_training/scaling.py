"""Learning the scaling of each feature, and weighing the features."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from somlens._core import FeatureSpace, Form, Rows
from somlens._core.space import Extent, Moments, bend
from somlens._tables.coding import Coding
from somlens._tables.roles import named_columns
from somlens._tables.shaped import aligned, is_xarray, unstacked
from somlens._utils.arrays import Bools, Floats
from somlens._utils.checks import listing

from .screening import QUARTILES_APART, moments_of

_LARGEST = 1e140  # Sums of squares of larger values can overflow.

_ROUNDING = 1e-6  # The cosine of 90° is a little negative in single precision.
_LEAST = 1e-12
"""What a weight of 0 becomes. It moves no row, and its feature still gets prototypes."""


def _zscore(rows: Rows, moments: Moments, chosen: Bools) -> tuple[Any, Any]:
    return moments.mean[chosen], moments.std[chosen]


def _range(rows: Rows, moments: Moments, chosen: Bools) -> tuple[Any, Any]:
    return moments.low[chosen], (moments.high - moments.low)[chosen]


def _robust(rows: Rows, moments: Moments, chosen: Bools) -> tuple[Any, Any]:
    """Go by the median and the quartiles, or by the deviation where the quartiles coincide."""
    mean, std = _zscore(rows, moments, chosen)
    sample = pd.DataFrame(rows.sample()[:, chosen], dtype=float)
    first, median, third = sample.quantile([0.25, 0.5, 0.75]).to_numpy()
    spread = np.where(third > first, (third - first) / QUARTILES_APART, std)
    return np.where(np.isnan(median), mean, median), spread


def _shared(rows: Rows, moments: Moments, chosen: Bools) -> tuple[Any, Any]:
    """Divide by the features' root mean square deviation.

    Where nothing else is to be matched, the nearest power of two serves as well, and dividing by
    it rounds nothing.
    """
    if not (std := moments.std[chosen]).any():
        return 0, 1
    spread = std.max() * np.sqrt(np.mean(np.square(std / std.max())))
    return 0, 2.0 ** np.round(np.log2(spread)) if chosen.all() else spread


SCALES: dict[str | None, Callable[[Rows, Moments, Bools], tuple[Any, Any]]] = {
    "zscore": _zscore,
    "range": _range,
    "robust": _robust,
    "log": _zscore,  # of the logarithms, which `fit_space` takes first
    "shared": _shared,
    None: lambda rows, moments, chosen: (0, 1),
}
"""Each scaling returns the centre and the spread of the features that are `chosen` for it.

An entry here is all that a new one needs: `train`, the map's file and the explorer follow.
"""

FOR_SKEW = ("robust", "log")
"""The scalings under which a skewed column deserves no remark."""


def scales_of(coding: Coding, scale: Any) -> NDArray[Any]:
    """Return the name of each feature's scale. Columns that a dict omits get the usual one."""
    if not isinstance(scale, Mapping):
        return np.full(len(coding.features), scale, dtype=object)
    usual = "zscore" if coding.form is None else "shared"
    given = dict(zip(trained_columns("scale", scale, coding), scale.values(), strict=True))
    return np.array([given.get(feature.column, usual) for feature in coding.features], dtype=object)


def trained_columns(option: str, given: Any, coding: Coding) -> list[str]:
    """Return the columns that an option names, all of which must be features."""
    known = dict.fromkeys(name for layout in (coding.columns, *coding.layouts) for name in layout)
    names = named_columns(option, list(given), known)
    if idle := [name for name in names if name not in coding.columns]:
        raise ValueError(
            f"{option} names {listing(idle)}, which the map is not trained on. Take it out of "
            f"{option}, or name it in features."
        )
    return names


def fit_space(
    rows: Rows, coding: Coding, moments: Moments, extent: Extent, scales: NDArray[Any]
) -> FeatureSpace:
    """Learn the scaling from rows in original units. A constant feature is only shifted."""
    is_text = np.array([feature.category is not None for feature in coding.features])
    is_raw = np.array([name is None for name in scales])
    _refuse_giants(coding, np.maximum(-moments.low, moments.high) * is_raw)
    knee = None
    if (logged := (scales == "log") & ~is_text).any():
        knee = np.zeros(len(scales))
        knee[logged] = _knees(rows.sample()[:, logged], moments.low[logged])
        moments = moments_of(rows.mapped(partial(bend, knee)))
    center, spread = np.where(is_raw, 0, moments.mean), np.ones(len(scales))
    for name, scaling in SCALES.items():
        if (chosen := (scales == name) & ~is_text).any():
            center[chosen], spread[chosen] = scaling(rows, moments, chosen)
    spread[spread == 0] = 1
    # As 0 and 1, all of a column's categories together have a variance of less than 1. They shrink
    # further if the numbers have less, as on the scale "range".
    typical = (moments.std / spread)[~is_text & ~is_raw & (moments.high > moments.low)]
    if is_text.any() and typical.size:
        spread[is_text & ~is_raw] = 1 / min(np.sqrt(np.mean(typical**2)), 1)
    return FeatureSpace(coding, center, spread, knee, extent, tuple(scales))


def _refuse_giants(coding: Coding, sizes: Floats) -> None:
    if sizes.max() > _LARGEST:
        raise ValueError(
            f"Feature {coding.feature_names[sizes.argmax()]!r} reaches {sizes.max():.1e}, "
            "too large to measure distances with. Pass scale='zscore', or rescale it."
        )


def _knees(sample: Floats, low: Floats) -> Floats:
    """Return where each log scale turns linear: under all values if they are positive.

    With zeros or negatives it turns at the small values, so that 0 lies one short step from them.
    """
    sizes = pd.DataFrame(np.abs(sample), dtype=float)
    small = sizes.mask(sizes == 0).quantile(0.1).fillna(1.0).to_numpy()
    return np.where(low > 0, low / 100, small)


def weighted(space: FeatureSpace, weights: Any) -> FeatureSpace:
    """Multiply each feature's share of the squared distance by its weight."""
    if weights is None:
        return space
    factors = _factors(space.coding, weights)
    most = np.fmax.reduce(factors)
    if (bad := ~np.isfinite(factors) | (factors < -_ROUNDING * abs(most))).any():
        at = bad.argmax()
        raise ValueError(
            f"weights must be finite and not negative, but that of "
            f"{space.coding.features[at].column!r} is {factors[at]:g}."
        )
    if most <= 0:
        raise ValueError("All weights are 0. Give at least one column a weight above 0.")
    spread = space.spread / np.sqrt(np.maximum(factors, _LEAST * most))
    return replace(space, spread=spread, weights=factors)


def _factors(coding: Coding, weights: Any) -> Floats:
    form = coding.form
    weights = unstacked(weights, weights.dims) if is_xarray(weights) else weights
    if (
        is_xarray(weights)
        and form is not None
        and (form.coords or set(weights.dims) <= set(form.dims))
    ):
        weights = _by_dimension(weights, form)
    elif is_xarray(weights) and weights.ndim == 1:
        weights = weights.to_series()
    if isinstance(weights, pd.Series) and not isinstance(weights.index, pd.RangeIndex):
        weights = weights.to_dict()
    if isinstance(weights, Mapping):
        names, values = trained_columns("weights", weights, coding), _numbers([*weights.values()])
    else:
        names, values = _by_position(coding, _numbers(weights))
    if values.ndim != 1:
        raise TypeError("In a dict of weights, each column needs one number.")
    given = dict(zip(names, values.tolist(), strict=True))
    pairs = zip(coding.feature_names, coding.features, strict=True)
    return np.array([given.get(name, given.get(feature.column, 1.0)) for name, feature in pairs])


def _numbers(weights: Any) -> Floats:
    try:
        return np.asarray(weights, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(
            f"weights must be {{column: number}} or an array of numbers, not {weights!r:.80}."
        ) from None


def _by_position(coding: Coding, values: Floats) -> tuple[list[str], Floats]:
    if coding.form is not None:
        choices = [
            (coding.form.columns, coding.form.shape),
            (coding.form.columns, (len(coding.form.columns),)),
        ]
    else:
        layouts = coding.columns, *coding.layouts, coding.feature_names
        choices = [(layout, (len(layout),)) for layout in layouts]
    for names, shape in choices:
        try:
            spread = np.broadcast_to(values, (1, *shape))
        except ValueError:
            continue
        return list(names), spread.ravel()
    raise ValueError(
        f"weights has the shape {values.shape}, which does not broadcast to a row's shape, "
        f"{choices[0][1]}. Pass an array that does, or {{column: weight}}."
    )


def _by_dimension(weights: Any, form: Form) -> Any:
    """Return a DataArray's values with an axis for each of the form's dimensions."""
    if strangers := [dim for dim in weights.dims if dim not in form.dims]:
        raise ValueError(
            f"weights has the dimension {listing(strangers)}, but a row has {listing(form.dims)}."
        )
    absent = [dim for dim in form.dims if dim not in weights.dims]
    return aligned(weights, form, "weights").expand_dims(absent).transpose(*form.dims).to_numpy()
