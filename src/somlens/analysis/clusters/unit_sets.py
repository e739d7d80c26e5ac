"""Sets of units and clusters of them: argument checks, and picking one unit from each."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from somlens.support.types import Ints


def checked_units(units: ArrayLike | Iterable[int], size: int) -> Ints:
    """Return distinct unit indices, given indices or a mask over all `size` units."""
    given = np.atleast_1d(list(units) if isinstance(units, Iterable) else np.asarray(units))
    if given.dtype == bool and given.shape == (size,):
        return np.flatnonzero(given)
    if given.size and (given.ndim > 1 or given.dtype.kind not in "iu"):
        raise ValueError(
            f"units must be whole numbers (row * cols + col) or a mask of {size:,} booleans, "
            f"not {given.dtype} values of shape {given.shape}."
        )
    outside = given[(given < 0) | (given >= size)]
    if outside.size:
        raise ValueError(f"There is no unit {outside[0]}: this map has units 0 to {size - 1:,}.")
    return np.unique(given).astype(np.intp)


def checked_labels(labels: ArrayLike, size: int) -> Ints:
    """Return a copy of a cluster number for each of `size` units."""
    given = np.asarray(labels)
    if given.shape != (size,) or given.dtype.kind not in "iu" or given.min() < -1:
        raise ValueError(
            f"unit_labels must hold a cluster number for each of the {size:,} units, or -1 for "
            f"none, as unit_clusters returns. It has {given.dtype} values of shape {given.shape}."
        )
    return given.astype(np.intp)


def foremost(groups: Ints, *scores: ArrayLike) -> Ints:
    """Return the place of the highest score in each group, the groups in rising order.

    Later scores break ties, and then the first place wins.
    """
    order = np.lexsort([-np.arange(len(groups)), *map(np.asarray, scores[::-1]), groups])
    return order[np.diff(groups[order], append=np.inf) > 0]
