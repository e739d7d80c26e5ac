"""The sums over all pairs of units as loops for numba, for large Euclidean maps of few features."""

import numpy as np

from somlens._utils.arrays import Floats, Ints
from somlens._utils.compiling import summing_jit


@summing_jit
def add_row(
    planes: Floats, row: int, starts: Ints, places: Ints, shares: Floats, totals: Floats
) -> None:
    """Add the distances from one lattice row's units to all others into (places, cols) totals.

    `planes` is the codebook as (rows, features, cols). The next three are a sparse matrix by
    column: each offset's places in the totals, and its share in each.
    """
    rows, features, cols = planes.shape
    apart = np.empty(cols, planes.dtype)
    for other in range(rows):
        for shift in range(1 - cols, cols):
            first, size = max(0, -shift), cols - abs(shift)
            apart[:size] = 0
            for feature in range(features):
                own, far = planes[row, feature, first:], planes[other, feature, first + shift :]
                for col in range(size):
                    apart[col] += (own[col] - far[col]) * (own[col] - far[col])
            for col in range(size):
                apart[col] = np.sqrt(apart[col])
            offset = (rows - 1 - row + other) * (2 * cols - 1) + cols - 1 + shift
            for entry in range(starts[offset], starts[offset + 1]):
                total, share = totals[places[entry], first:], shares[entry]
                for col in range(size):
                    total[col] += share * apart[col]
