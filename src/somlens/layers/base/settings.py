"""Checking the values that a layer's settings are given."""

import math
from typing import Any

import numpy as np
from traitlets import Enum, HasTraits, TraitError

from somlens.support.checks import unknown


class SettingError(TraitError, ValueError):
    """A value that a setting cannot take."""


def checked_setting(layer: HasTraits, name: str, value: Any) -> Any:
    """Return a value in the form that a trait takes, or say in plain words what is wrong."""
    trait, setting = getattr(type(layer), name), f"{type(layer).__name__}.{name}"
    if forms := _forms(value):
        value = next((form for form in forms if _takes(layer, trait, form)), forms[-1])
    if value is None and trait.allow_none:
        return value
    if isinstance(trait, Enum) and not _takes(layer, trait, value):
        raise SettingError(unknown(setting, value, trait.values or ()))
    if hasattr(trait, "min") and isinstance(value, int | float):
        low, high = trait.min, getattr(trait, "max", None)
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        if not (low <= value <= high and math.isfinite(value)):
            span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            sign = "a positive number, " if low > 0 else ""
            raise SettingError(f"{setting} must be {sign}{span}, not {value!r}. {trait.help}")
    return value


def _forms(value: Any) -> list[Any]:
    """Return the forms in which a trait might take an array or a series, the best first."""
    if isinstance(value, np.generic | np.ndarray):
        return [value, value.tolist()] if value.ndim else [value.tolist()]
    if hasattr(type(value), "to_list"):
        return [value.to_list(), value, np.asarray(value), value.to_list()]
    return []


def _takes(layer: HasTraits, trait: Any, value: Any) -> bool:
    try:
        if hasattr(trait, "validate"):
            trait.validate(layer, value)
    except (TraitError, ValueError):  # An array that is compared with a choice raises ValueError.
        return False
    return True


def is_default(layer: HasTraits, name: str) -> bool:
    """Tell whether a setting has its default value, also if it holds arrays."""
    try:
        return bool(getattr(layer, name) == layer.trait_defaults(name))
    except ValueError:
        return False
