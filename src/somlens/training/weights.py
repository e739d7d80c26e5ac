"""The option `weights`, as one factor for each feature."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from somlens.core import FeatureSpace, Form
from somlens.support.checks import listing
from somlens.support.types import Floats
from somlens.tables import Coding
from somlens.tables.shaped import aligned, is_xarray

from .scaling import trained_columns

_ROUNDING = 1e-6  # The cosine of 90° is a little negative in single precision.
_LEAST = 1e-12
"""What a weight of 0 becomes. It moves no row, and its feature still gets prototypes."""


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
