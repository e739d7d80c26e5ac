"""The inner loop of sample-by-sample training, compiled if numba is installed.

Both forms do the same single-precision operations in the same order, so they give the same map.
"""

from typing import NamedTuple

import numpy as np

from somlens._search.metrics import METRICS
from somlens._utils.arrays import Floats

MANHATTAN, COSINE = METRICS.index("manhattan"), METRICS.index("cosine")
ONE, TINY = np.float32(1), np.float32(1e-30)


class Stage(NamedTuple):
    """Some steps that share a neighbourhood and rates. The arrays are single precision."""

    rows: Floats
    pull: Floats
    """α·h for each offset, laid out as `geometry.offset_table` is."""
    metric: int
    """The position in METRICS."""
    beta: np.float32
    gamma: np.float32


def array_steps(planes: Floats, shares: Floats, stage: Stage) -> float:
    """Present each row in turn, changing the (D, M) `planes` and the units' `shares` of wins.

    Returns the sum of the rows' squared distances to their nearest units.
    """
    height, width = (stage.pull.shape[1] + 1) // 2, (stage.pull.shape[2] + 1) // 2
    total = 0.0
    for values, present in zip(stage.rows, ~np.isnan(stage.rows), strict=True):
        kept = slice(None) if present.all() else present
        vector, known = values[kept, None], planes[kept]
        difference = vector - known
        if stage.metric == COSINE:
            lengths = np.square(known).sum(axis=0) * np.square(vector).cumsum()[-1]
            squares = np.square(ONE - (known * vector).sum(axis=0) / np.sqrt(lengths + TINY))
        elif stage.metric == MANHATTAN:
            squares = np.square(np.abs(difference).sum(axis=0))
        else:
            squares = np.square(difference).sum(axis=0)
        winner = squares.argmin()
        total += float(squares[winner])
        if stage.beta:
            winner = (squares + stage.gamma * shares).argmin()
            shares *= ONE - stage.beta
            shares[winner] += stage.beta
        row, col = divmod(int(winner), width)
        top, left = height - 1 - row, width - 1 - col
        difference *= stage.pull[row % 2, top : top + height, left : left + width].ravel()
        planes[kept] += difference
    return total
