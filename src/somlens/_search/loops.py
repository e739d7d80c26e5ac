"""`rank_arrays` for one or two ranks as loops for numba, which settle more rows than it does.

A tile of rows lies across the vector lanes, and is scored against four units at a time. The units
within a row's margin of its best are its contenders. If there are several, their full products
are added up in double precision, which leaves only the rounding of the terms themselves.
"""

from functools import partial

import numpy as np

from somlens._utils.arrays import Floats, Ints
from somlens._utils.compiling import ANY_ORDER, inner_jit, jit

from .lanes import LANES, add, at_most, first_lane, higher, load, lower, multiply, spread, store
from .scan import CROWD, DOUBT, SHELL, Task, aligned

TILE = 4 * LANES
"""So many units are scored at once for a sparse row."""
_EPS = 1.01 * float(np.finfo(np.float32).eps)


def rank_loops(task: Task, units: Ints) -> None:
    """Write each row's best units into the (N, k) array, or DOUBT as the first of them."""
    size, terms = task.weights.shape
    tile, limits = aligned(terms * LANES, np.float32), aligned(LANES, np.float32)
    table = aligned((size + 3) // 4 * 5 * LANES, np.float32)
    contenders = np.empty((size // CROWD + 8, LANES), np.int32)
    _rank(task, units, tile, table, limits, contenders, np.empty(LANES, np.intp))


@jit
def _rank(
    task: Task, units: Ints, tile: Floats, table: Floats, limits: Floats, found: Ints, counts: Ints
) -> None:
    terms, weights, margins, widths, full_terms, full_weights, floors = task
    rows, k = units.shape
    for start in range(0, rows, LANES):
        for lane in range(LANES):
            row = min(start + lane, rows - 1)
            limits[lane], counts[lane] = margins[row], 0
            for term in range(terms.shape[1]):
                tile[term * LANES + lane] = terms[row, term]
        width = widths[start // SHELL]
        _score(tile, weights, width, k, table, limits)
        _gather(table, width, limits, found, counts)
        for row in range(start, min(start + LANES, rows)):
            lane = row - start
            if not (k <= counts[lane] < len(found) and margins[row] < np.inf):
                units[row, 0] = DOUBT
            elif counts[lane] == 1:
                units[row, 0] = found[0, lane]
            else:
                best, second, gap, next_gap = _compare(
                    full_terms, row, full_weights, found, lane, counts[lane]
                )
                sure = gap > floors[row] and (k == 1 or next_gap > floors[row])
                units[row, k - 1] = second
                units[row, 0] = best if sure else DOUBT


@inner_jit
def _score(
    tile: Floats, weights: Floats, width: int, k: int, table: Floats, limits: Floats
) -> None:
    """Fill the table with four units' scores and then their lowest, and so on.

    The margins in `limits` are raised by a score that `k` units reach.
    """
    margins, terms = load(limits, 0), weights.shape[1]
    limits[0] = np.inf
    lowest = second = spread(limits, 0)
    for unit in range(0, width, 4):
        a, b = unit * terms, min(unit + 1, width - 1) * terms
        c, d = min(unit + 2, width - 1) * terms, min(unit + 3, width - 1) * terms
        x = load(tile, 0)
        sum_a, sum_b = multiply(x, spread(weights, a)), multiply(x, spread(weights, b))
        sum_c, sum_d = multiply(x, spread(weights, c)), multiply(x, spread(weights, d))
        for term in range(1, terms):
            x = load(tile, term * LANES)
            sum_a = add(sum_a, multiply(x, spread(weights, a + term)))
            sum_b = add(sum_b, multiply(x, spread(weights, b + term)))
            sum_c = add(sum_c, multiply(x, spread(weights, c + term)))
            sum_d = add(sum_d, multiply(x, spread(weights, d + term)))
        at, low = unit // 4 * 5 * LANES, lower(lower(sum_a, sum_b), lower(sum_c, sum_d))
        store(table, at, sum_a)
        store(table, at + LANES, sum_b)
        store(table, at + 2 * LANES, sum_c)
        store(table, at + 3 * LANES, sum_d)
        store(table, at + 4 * LANES, low)
        second, lowest = lower(second, higher(lowest, low)), lower(lowest, low)
    store(limits, 0, add(lowest if k == 1 else second, margins))


@inner_jit
def _gather(table: Floats, width: int, limits: Floats, found: Ints, counts: Ints) -> None:
    """List for each lane the units whose scores are within its limit, as far as there is room."""
    limit, last = load(limits, 0), len(found) - 1
    for first in range(0, width, 4):
        at = first // 4 * 5 * LANES
        if at_most(load(table, at + 4 * LANES), limit):
            for unit in range(first, min(first + 4, width)):
                lanes = at_most(load(table, at + (unit - first) * LANES), limit)
                while lanes:
                    lane = first_lane(lanes)
                    found[min(counts[lane], last), lane] = unit
                    counts[lane] += 1
                    lanes &= lanes - 1


@partial(inner_jit, fastmath=ANY_ORDER)
def _compare(
    terms: Floats, row: int, weights: Floats, found: Ints, lane: int, count: int
) -> tuple[int, int, float, float]:
    """Return a row's best two contenders, and by how much each surely leads the next."""
    best = second = 0
    lowest = middle = highest = np.inf
    largest = 0.0
    for place in range(count):
        unit, score, size = found[place, lane], 0.0, 0.0
        for term in range(terms.shape[1]):
            part = np.float64(terms[row, term]) * np.float64(weights[unit, term])
            score += part
            size += abs(part)
        largest = max(largest, size)
        if score < lowest:
            best, second, lowest, middle, highest = unit, best, score, lowest, middle
        elif score < middle:
            second, middle, highest = unit, score, middle
        else:
            highest = min(highest, score)
    margin = 2 * _EPS * largest
    return best, second, middle - lowest - margin, highest - middle - margin


@jit
def sparse_scores(
    data: Floats, indices: Ints, starts: Ints, tiles: Floats, sums: Floats, table: Floats
) -> None:
    """Add the product of CSR rows and (tiles, features, TILE) weights to the (N, M) table.

    `sums` is room for one row of a tile.
    """
    for number, tile in enumerate(tiles):
        first = number * TILE
        for row in range(len(table)):
            sums[0] = 0
            sum_a = sum_b = sum_c = sum_d = spread(sums, 0)
            for entry in range(starts[row], starts[row + 1]):
                x, at = spread(data, entry), np.intp(indices[entry]) * TILE
                sum_a = add(sum_a, multiply(x, load(tile, at)))
                sum_b = add(sum_b, multiply(x, load(tile, at + LANES)))
                sum_c = add(sum_c, multiply(x, load(tile, at + 2 * LANES)))
                sum_d = add(sum_d, multiply(x, load(tile, at + 3 * LANES)))
            store(sums, 0, sum_a)
            store(sums, LANES, sum_b)
            store(sums, 2 * LANES, sum_c)
            store(sums, 3 * LANES, sum_d)
            scores = table[row, first : first + TILE]
            for unit in range(len(scores)):
                scores[unit] += sums[unit]
