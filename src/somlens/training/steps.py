"""The inner loop of sample-by-sample training, compiled if numba is installed.

Both forms do the same single-precision operations in the same order, so they give the same map.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from somlens.core.metrics import METRICS
from somlens.support.types import Floats

_MANHATTAN, _COSINE = METRICS.index("manhattan"), METRICS.index("cosine")
_ZERO, _ONE, _TINY = np.float32(0), np.float32(1), np.float32(1e-30)


class Stage(NamedTuple):
    """Some steps that share a neighbourhood and rates. The arrays are single precision."""

    rows: Floats
    pull: Floats
    """α·h for each offset, laid out as `offset_distances` is."""
    metric: int
    """The position in METRICS."""
    beta: np.float32
    gamma: np.float32


def stepper() -> Callable[[Floats, Floats, Stage], float]:
    """Return the fastest form of `array_steps` that is available."""
    try:
        import numba  # noqa: F401
    except ImportError:
        return array_steps
    return _compiled()


@functools.cache
def _compiled() -> Callable[[Floats, Floats, Stage], float]:
    import numba

    jit = functools.partial(numba.njit, loop_steps, nogil=True, error_model="numpy")
    steps: Callable[[Floats, Floats, Stage], float]
    try:
        steps = jit(cache=True)
    except RuntimeError:  # Nowhere to keep the compiled code, as on a read-only system.
        steps = jit()
    return steps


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
        if stage.metric == _COSINE:
            lengths = np.square(known).sum(axis=0) * np.square(vector).cumsum()[-1]
            squares = np.square(_ONE - (known * vector).sum(axis=0) / np.sqrt(lengths + _TINY))
        elif stage.metric == _MANHATTAN:
            squares = np.square(np.abs(difference).sum(axis=0))
        else:
            squares = np.square(difference).sum(axis=0)
        winner = squares.argmin()
        total += float(squares[winner])
        if stage.beta:
            winner = (squares + stage.gamma * shares).argmin()
            shares *= _ONE - stage.beta
            shares[winner] += stage.beta
        row, col = divmod(int(winner), width)
        top, left = height - 1 - row, width - 1 - col
        difference *= stage.pull[row % 2, top : top + height, left : left + width].ravel()
        planes[kept] += difference
    return total


def loop_steps(planes: Floats, shares: Floats, stage: Stage) -> float:
    """`array_steps` as plain loops, for numba."""
    rows, pull, metric, beta, gamma = stage
    height, width = (pull.shape[1] + 1) // 2, (pull.shape[2] + 1) // 2
    features, size = planes.shape
    squares, lengths, near = np.empty_like(shares), np.empty_like(shares), np.empty_like(shares)
    total = 0.0
    for values in rows:
        squares[:] = 0
        lengths[:] = 0
        length = _ZERO
        for feature in range(features):
            value, plane = values[feature], planes[feature]
            if np.isnan(value):
                continue
            if metric == _COSINE:
                length += value * value
                for unit in range(size):
                    squares[unit] += plane[unit] * value
                    lengths[unit] += plane[unit] * plane[unit]
            elif metric == _MANHATTAN:
                for unit in range(size):
                    squares[unit] += abs(value - plane[unit])
            else:
                for unit in range(size):
                    squares[unit] += (value - plane[unit]) * (value - plane[unit])
        if metric == _COSINE:
            for unit in range(size):
                squares[unit] = _ONE - squares[unit] / np.sqrt(lengths[unit] * length + _TINY)
        if metric in (_COSINE, _MANHATTAN):
            squares *= squares
        winner = squares.argmin()
        total += squares[winner]
        if beta:
            for unit in range(size):
                squares[unit] += gamma * shares[unit]
                shares[unit] *= _ONE - beta
            winner = squares.argmin()
            shares[winner] += beta
        row, col = divmod(winner, width)
        for other in range(height):
            source = pull[row % 2, height - 1 - row + other, width - 1 - col :]
            target = near[other * width :]
            for unit in range(width):
                target[unit] = source[unit]
        for feature in range(features):
            value, plane = values[feature], planes[feature]
            if not np.isnan(value):
                for unit in range(size):
                    plane[unit] += (value - plane[unit]) * near[unit]
    return total
