"""Training's inner loops for numba, written so that the innermost are vectorised."""

from typing import Any

import numpy as np

from somlens._search.metrics import METRICS
from somlens._utils.arrays import Floats, Ints
from somlens._utils.compiling import inner_jit, jit, summing_jit

MANHATTAN, COSINE = METRICS.index("manhattan"), METRICS.index("cosine")
ONE = np.float32(1)  # A plain 1 would make numba go on in double precision.


@summing_jit
def loop_sums(rows: Floats, best: Ints, codebook: Floats, manhattan: bool, sums: Floats) -> Floats:
    """Add each row to its unit's sum, and return its distance. Gaps are passed over."""
    distances = np.empty(len(rows))
    for row in range(len(rows)):
        unit, total = best[row], 0.0
        for feature in range(rows.shape[1]):
            value = np.float64(rows[row, feature])
            present, difference = value == value, abs(value - codebook[unit, feature])
            sums[unit, feature] += value if present else 0.0
            total += difference * (1.0 if manhattan else difference) if present else 0.0
        distances[row] = total
    return distances if manhattan else np.sqrt(distances)


@jit
def loop_steps(planes: Floats, shares: Floats, block: Any) -> float:
    """Do as `online.array_steps`, by the same operations in the same order, for the same map."""
    rows, pull, metric, beta, gamma, tiny = block
    height, width = (pull.shape[1] + 1) // 2, (pull.shape[2] + 1) // 2
    squares, near = np.empty_like(shares), np.empty_like(shares)
    bits, features = squares.view(np.int32), np.empty(len(planes), np.intp)
    # Each kernel falls with distance, so a row of units is pulled only if its nearest one is.
    reach = np.count_nonzero(pull[0, height:, width - 1])
    if pull[0, -1, width - 1]:  # On a torus the farthest row is near.
        reach = height
    total = 0.0
    for values in rows:
        count = 0
        for feature in range(len(planes)):
            features[count] = feature
            count += not np.isnan(values[feature])
        present = features[:count]
        squares[:] = 0
        if metric == COSINE:
            _cosine(planes, values, present, squares, near, tiny)
        else:
            _minkowski(planes, values, present, squares, metric == MANHATTAN)
        winner = _first_lowest(bits)
        total += squares[winner]
        if beta:
            for unit in range(len(shares)):
                squares[unit] += gamma * shares[unit]
                shares[unit] *= ONE - beta
            winner = _first_lowest(bits)
            shares[winner] += beta
        # The weights of the rows within reach are laid end to end, as their units are.
        row, col = divmod(winner, width)
        top, bottom = max(row - reach, 0), min(row + reach + 1, height)
        for other in range(top, bottom):
            source = pull[row % 2, height - 1 - row + other, width - 1 - col :]
            target = near[(other - top) * width :]
            for unit in range(width):
                target[unit] = source[unit]
        for feature in present:
            value, band = values[feature], planes[feature, top * width : bottom * width]
            for unit in range(len(band)):
                band[unit] += (value - band[unit]) * near[unit]
    return total


@inner_jit
def _first_lowest(bits: Ints) -> int:
    """Floats that are not negative order as their bits do, and only integer minima vectorise."""
    lowest = bits[0]
    for unit in range(len(bits)):
        lowest = min(lowest, bits[unit])
    first = last = np.int32(len(bits) - 1)
    for unit in range(len(bits)):
        first = min(first, np.int32(unit) if bits[unit] == lowest else last)
    return int(first)


@inner_jit
def _minkowski(
    planes: Floats, values: Floats, present: Ints, squares: Floats, manhattan: bool
) -> None:
    for feature in present:
        value, plane = values[feature], planes[feature]
        for unit in range(len(squares)):
            difference = value - plane[unit]
            squares[unit] += abs(difference) if manhattan else difference * difference
    if manhattan:
        squares *= squares


@inner_jit
def _cosine(
    planes: Floats, values: Floats, present: Ints, squares: Floats, lengths: Floats, tiny: float
) -> None:
    length, lengths[:] = np.float32(0), 0
    for feature in present:
        value, plane = values[feature], planes[feature]
        length += value * value
        for unit in range(len(squares)):
            squares[unit] += plane[unit] * value
            lengths[unit] += plane[unit] * plane[unit]
    for unit in range(len(squares)):
        distance = ONE - squares[unit] / np.sqrt(lengths[unit] * length + tiny)
        squares[unit] = distance * distance
