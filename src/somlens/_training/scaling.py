"""Learning the scaling of each feature, and weighing the features."""

from collections.abc import Mapping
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
from somlens._tables.shaped import aligned, is_xarray
from somlens._utils.arrays import Floats
from somlens._utils.checks import listing, one_of

from .plan import Default
from .screening import moments_of

SCALES = ("zscore", "range", "robust", "log", "shared", None)

_LARGEST = 1e140  # Sums of squares of larger values can overflow.
_QUARTILES_APART = 1.349  # standard deviations, in a normal distribution

_ROUNDING = 1e-6  # The cosine of 90° is a little negative in single precision.
_LEAST = 1e-12
"""What a weight of 0 becomes. It moves no row, and its feature still gets prototypes."""


def check_scale(scale: Any) -> None:
    """Refuse a scale that is not known."""
    for name in scale.values() if isinstance(scale, Mapping) else [scale]:
        one_of("scale", name, SCALES)


def scales_of(coding: Coding, scale: Any) -> NDArray[Any]:
    """Return the name of each feature's scale."""
    usual = "zscore" if coding.form is None else "shared"
    if not isinstance(scale, Mapping):
        scale = usual if isinstance(scale, Default) else scale
        return np.full(len(coding.features), scale, dtype=object)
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
    is_raw = np.equal(scales, None)  # type: ignore[call-overload]
    uses = {name: (scales == name) & ~is_text for name in SCALES if name}
    _refuse_giants(coding, np.maximum(-moments.low, moments.high) * is_raw)
    knee = None
    if uses["log"].any():
        knee = np.zeros(len(scales))
        knee[uses["log"]] = _knees(rows.sample()[:, uses["log"]], moments.low[uses["log"]])
        moments = moments_of(rows.mapped(partial(bend, knee)))
    low, high, std = moments.low, moments.high, moments.std
    center = np.where(uses["range"], low, moments.mean)
    spread = np.where(uses["range"], high - low, std)
    if (robust := uses["robust"]).any():
        sample = pd.DataFrame(rows.sample()[:, robust], dtype=float)
        first, median, third = sample.quantile([0.25, 0.5, 0.75]).to_numpy()
        center[robust] = np.where(np.isnan(median), center[robust], median)
        spread[robust] = np.where(third > first, (third - first) / _QUARTILES_APART, std[robust])
    center, spread = np.where(high > low, center, low), np.where(high > low, spread, 1.0)
    if (shared := uses["shared"]).any():
        center[shared], spread[shared] = 0.0, _shared_spread(std[shared], exact=bool(shared.all()))
    if is_text.any():
        # As 0 and 1, all of a column's categories together have a variance of less than 1.
        typical = (std / spread)[~is_text & ~is_raw & (high > low)]
        spread[is_text] = 1 / min(np.sqrt(np.mean(typical**2)), 1) if typical.size else 1
    center[is_raw], spread[is_raw] = 0, 1
    return FeatureSpace(coding, center, spread, knee, extent)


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


def _shared_spread(std: Floats, *, exact: bool) -> float:
    """Return the features' root mean square deviation.

    Where nothing else is to be matched, the nearest power of two serves as well, and dividing by
    it rounds nothing.
    """
    if not std.any():
        return 1.0
    spread = std.max() * np.sqrt(np.mean(np.square(std / std.max())))
    return float(2.0 ** np.round(np.log2(spread)) if exact else spread)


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
    return replace(space, spread=space.spread / np.sqrt(np.maximum(factors, _LEAST * most)))


def _factors(coding: Coding, weights: Any) -> Floats:
    form = coding.form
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
    return np.array([given.get(it.name, given.get(it.column, 1.0)) for it in coding.features])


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
