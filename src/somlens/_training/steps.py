"""The inner loop of online training, in NumPy. `compiled.loop_steps` is the same loop for numba.

Both forms do the same single-precision operations in the same order, so they give the same map.
"""

from typing import NamedTuple

import numpy as np

from somlens._search.metrics import METRICS
from somlens._utils.arrays import Floats

MANHATTAN, COSINE = METRICS.index("manhattan"), METRICS.index("cosine")
ONE, TINY = np.float32(1), np.float32(1e-30)


class StepBlock(NamedTuple):
    """Some steps that share a neighbourhood and rates. The arrays are single precision."""

    rows: Floats
    pull: Floats
    """α·h for each offset, laid out as `geometry.offset_table` is."""
    metric: int
    """The position in METRICS."""
    beta: np.float32
    """How fast the conscience forgets a unit's wins; 0 for no conscience."""
    gamma: np.float32
    """The conscience's handicap, in squared distance for each share of the wins."""


def array_steps(planes: Floats, shares: Floats, block: StepBlock) -> float:
    """Present each row in turn, changing the (D, M) `planes` and the units' `shares` of wins.

    Returns the sum of the rows' squared distances to their nearest units.
    """
    height, width = (block.pull.shape[1] + 1) // 2, (block.pull.shape[2] + 1) // 2
    total = 0.0
    for values, present in zip(block.rows, ~np.isnan(block.rows), strict=True):
        kept = slice(None) if present.all() else present
        vector, known = values[kept, None], planes[kept]
        difference = vector - known
        if block.metric == COSINE:
            lengths = np.square(known).sum(axis=0) * np.square(vector).cumsum()[-1]
            squares = np.square(ONE - (known * vector).sum(axis=0) / np.sqrt(lengths + TINY))
        elif block.metric == MANHATTAN:
            squares = np.square(np.abs(difference).sum(axis=0))
        else:
            squares = np.square(difference).sum(axis=0)
        winner = squares.argmin()
        total += float(squares[winner])
        if block.beta:  # The conscience: units that often win count as farther away.
            winner = (squares + block.gamma * shares).argmin()
            shares *= ONE - block.beta
            shares[winner] += block.beta
        # m += α·h·(x − m), through the window of `pull` that is centred on the winner.
        row, col = divmod(int(winner), width)
        top, left = height - 1 - row, width - 1 - col
        difference *= block.pull[row % 2, top : top + height, left : left + width].ravel()
        planes[kept] += difference
    return total
