"""Checking what a mark is given, once, and turning it into the arrays that the painters expect."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from somlens._utils.arrays import Floats


def numbers(what: str, value: Any) -> Floats:
    """Return floats, with NaN for whatever is masked or missing."""
    try:
        if np.ma.isMaskedArray(value):
            return np.asarray(np.ma.filled(value.astype(float), np.nan))
        found = np.asarray(value)
        if found.dtype == object:
            found = np.where(pd.isna(found), np.nan, found)
        return found.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be an array of numbers ({error}).") from None


def rows(what: str, value: Any, width: int = 2) -> Floats:
    """Return an (n, width) array. A flat list and a grid of such rows are taken too."""
    found = numbers(what, value)
    is_flat = sum(side > 1 for side in found.shape) <= 1
    if found.size % width == 0 and (is_flat or not found.size or found.shape[-1] == width):
        return found.reshape(-1, width)
    turned = " It looks transposed: pass its .T." if found.shape[:1] == (width,) else ""
    raise ValueError(f"{what} must have the shape (n, {width}), not {found.shape}.{turned}")


def outlines(what: str, value: Any) -> Floats | list[Floats]:
    """Return a (k, 2) array for each path."""
    if isinstance(value, np.ndarray) and value.shape[2:] == (2,):
        return numbers(what, value)
    if not isinstance(value, Iterable):
        raise TypeError(f"{what} must be a list of (k, 2) arrays, not {value!r}.")
    paths = list(value)
    if len(paths) > 1 and all(np.shape(path) == (2,) for path in paths):
        raise ValueError(f"{what} is a list of paths, but holds points. For one path, pass [path].")
    return [rows(f"Each of {what}", path) for path in paths]


def pictures(what: str, value: Any, *, scaled: bool) -> NDArray[Any]:
    """Return (n, h, w) values for a colour scale, or else (n, h, w, 3) shares from 0 to 1."""
    is_bytes = not scaled and np.asarray(value).dtype == np.uint8
    found = numbers(what, value) / 255 if is_bytes else numbers(what, value)
    if found.shape[3:] != (() if scaled else (3,)) or found.ndim < 3 or 0 in found.shape[1:]:
        raise ValueError(
            f"{what} must be (n, height, width) with a scale, or (n, height, width, 3) of red, "
            f"green and blue without one, not {found.shape} with{'' if scaled else 'out'} a scale."
        )
    # A prototype may overshoot a little, but hundreds are bytes that were turned into floats.
    if not scaled and (found > 2).any():
        raise ValueError(f"{what} must be bytes, or floats from 0 to 1. Divide them by 255.")
    return found


def require_count(what: str, found: int, items: int, noun: str = "items") -> None:
    """Refuse anything but one entry for each item."""
    if found != items:
        raise ValueError(f"{what} has {found:,}, not one for each of the {items:,} {noun}.")
