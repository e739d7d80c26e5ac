"""The nearest-unit search."""

import numpy as np

from somlens.support.types import Floats, Ints

from .metrics import paired, pairwise

_BLOCK = 2**18


def nearest(values: Floats, codebook: Floats, metric: str, *, k: int = 1) -> Ints:
    """Return each row's `k` nearest units, (N, k), nearest first; -1 for a row with no value.

    Ties go to the lower unit.
    """
    units = np.empty((len(values), k), dtype=np.intp)
    step = max(1, _BLOCK // len(codebook))
    for start in range(0, len(values), step):
        block = values[start : start + step]
        if np.isnan(block).any():
            scores = paired(block[:, None], codebook, metric)
        else:
            scores = pairwise(block, codebook, metric)
        for rank in range(k):
            best = units[start : start + step, rank] = scores.argmin(axis=1)
            scores[np.arange(len(block)), best] = np.inf
    units[np.isnan(values).all(axis=1)] = -1
    return units
