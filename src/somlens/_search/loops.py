"""`ranking.rank` for one or two ranks, and the sparse product, as loops for numba.

numba vectorises only simple loops by itself. So the file starts with a few operations on vectors,
which LLVM turns into the instructions of whichever processor it runs on, and keeps in registers.
They are in this file because numba's cache notices a change only in a function's own.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, register_model

from somlens._utils.arrays import Floats, Ints
from somlens._utils.compiling import ANY_ORDER, inner_jit, jit

from .ranking import DOUBT, aligned
from .scores import EPS, SHELL, SINGLE_EPS, UNDERFLOW, Task

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 32 if "+avx512f" in _FEATURES else 16
"""The length of a vector: so much that four running sums fill half the registers at most."""
TILE = 4 * LANES
"""So many units are scored at once for a sparse row."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Vector(types.Type):  # type: ignore[misc]
    pass


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Any) -> None:
        super().__init__(manager, vector, _VECTOR)


_vector = _Vector("somlens_vector")


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an operation from a function of LLVM's builder and the arguments; arrays are flat."""

    def define(build: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(
                    signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True
                )
            ]
            return build(builder, *values)

        def typed(_: Any, *kinds: Any) -> Any:
            return result(types.StarArgTuple.from_types(kinds)), generate

        typed.__name__ = build.__name__
        return intrinsic(typed)

    return define


def _address(builder: Any, array: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(array, [start]), _VECTOR.as_pointer())


@_operation(_vector)
def load(builder: Any, array: Any, start: Any) -> Any:
    """Return array[start : start + LANES]."""
    return builder.load(_address(builder, array, start), align=4)


@_operation(types.none)
def store(builder: Any, array: Any, start: Any, vector: Any) -> None:
    """Set array[start : start + LANES]."""
    builder.store(vector, _address(builder, array, start), align=4)


@_operation(_vector)
def spread(builder: Any, number: Any, index: Any = None) -> Any:
    """Return a single-precision number, or an array's at an index, in every lane."""
    if index is not None:
        number = builder.load(builder.gep(number, [index]))
    first = ir.IntType(32)(0)
    vector = builder.insert_element(_VECTOR(ir.Undefined), number, first)
    return builder.shuffle_vector(vector, vector, ir.VectorType(first.type, LANES)(None))


@_operation(_vector)
def add(builder: Any, first: Any, second: Any) -> Any:
    """Return the sums, in one instruction with a product where the processor has that."""
    return builder.fadd(first, second, flags=["contract"])


@_operation(_vector)
def multiply(builder: Any, first: Any, second: Any) -> Any:
    """Return the products."""
    return builder.fmul(first, second, flags=["contract"])


@_operation(_vector)
def lower(builder: Any, first: Any, second: Any) -> Any:
    """Return the minima."""
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


@_operation(_vector)
def higher(builder: Any, first: Any, second: Any) -> Any:
    """Return the maxima."""
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@_operation(types.int64)
def at_most(builder: Any, first: Any, second: Any) -> Any:
    """Return a bit for each lane, set where first ≤ second."""
    bits = builder.bitcast(builder.fcmp_ordered("<=", first, second), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


@_operation(types.int64)
def first_lane(builder: Any, bits: Any) -> Any:
    """Return the position of the lowest bit that is set."""
    return builder.cttz(bits, ir.IntType(1)(1))


def rank_in_loops(task: Task, k: int, most: int, metric: str) -> Ints:
    """Return the `k` nearest units for each row, or DOUBT as the first of them.

    A tile of rows lies across the lanes, and is scored against a quad of four units at a time. If
    a row has several contenders, and at `most` so many, their full scores are added up in double
    precision, which leaves only the rounding of the terms themselves.
    """
    size, terms = task.weights.shape
    units = np.empty((len(task.terms), k), np.intp)
    tile, limits = aligned(terms * LANES, np.float32), aligned(LANES, np.float32)
    table = aligned((size + 3) // 4 * 5 * LANES, np.float32)
    # numba compiles a form for None and one for True, so the inner loop has no branch.
    _rank(task, True if metric == "manhattan" else None, most, units, tile, limits, table)
    return units


@jit
def _rank(
    task: Task, maxima: Any, most: int, units: Ints, tile: Floats, limits: Floats, table: Floats
) -> None:
    terms, weights, margins, widths, lengths, full_terms, full_weights = task
    rows, k = units.shape
    found, counts = np.empty((most + 1, LANES), np.intp), np.empty(LANES, np.intp)
    lists = np.empty((3, len(weights) + 4), np.int64)
    for start in range(0, rows, LANES):
        for lane in range(LANES):
            row = min(start + lane, rows - 1)
            limits[lane], counts[lane] = margins[row], 0
            for term in range(terms.shape[1] - 1):
                tile[np.uintp(term * LANES + lane)] = terms[np.uintp(row), np.uintp(term)]
        width = widths[start // SHELL]
        _score(tile, weights, maxima, width, k, table, limits)
        _gather(table, width, limits, lists, found, counts)
        for lane in range(min(LANES, rows - start)):
            row, count = start + lane, counts[lane]
            if not (k <= count <= most and margins[row] < np.inf):
                units[row, 0] = DOUBT
            elif count == 1:
                units[row, 0] = found[0, lane]
            else:
                contenders = found[:count, lane]
                _compare(
                    full_terms[row], lengths[row], full_weights, maxima, contenders, units[row]
                )


@inner_jit
def _plus(total: Any, row_term: Any, weight: Any, maxima: Any) -> Any:
    if maxima is None:
        return add(total, multiply(row_term, weight))
    return add(total, higher(row_term, weight))


@inner_jit
def _score(
    tile: Floats, weights: Floats, maxima: Any, width: int, k: int, table: Floats, limits: Floats
) -> None:
    """Fill the table with a quad's four scores and then their lowest, and so on.

    The margins in `limits` are raised by a score that `k` units reach.
    """
    terms = weights.shape[1]
    lowest = second = spread(np.float32(np.inf))
    for unit in range(0, width, 4):
        a, b = unit * terms, min(unit + 1, width - 1) * terms
        c, d = min(unit + 2, width - 1) * terms, min(unit + 3, width - 1) * terms
        sum_a, sum_b = spread(weights, a + terms - 1), spread(weights, b + terms - 1)
        sum_c, sum_d = spread(weights, c + terms - 1), spread(weights, d + terms - 1)
        for term in range(terms - 1):
            x = load(tile, term * LANES)
            sum_a = _plus(sum_a, x, spread(weights, a + term), maxima)
            sum_b = _plus(sum_b, x, spread(weights, b + term), maxima)
            sum_c = _plus(sum_c, x, spread(weights, c + term), maxima)
            sum_d = _plus(sum_d, x, spread(weights, d + term), maxima)
        at, low = unit // 4 * 5 * LANES, lower(lower(sum_a, sum_b), lower(sum_c, sum_d))
        store(table, at, sum_a)
        store(table, at + LANES, sum_b)
        store(table, at + 2 * LANES, sum_c)
        store(table, at + 3 * LANES, sum_d)
        store(table, at + 4 * LANES, low)
        second, lowest = lower(second, higher(lowest, low)), lower(lowest, low)
    store(limits, 0, add(lowest if k == 1 else second, load(limits, 0)))


@inner_jit
def _gather(
    table: Floats, width: int, limits: Floats, lists: Ints, found: Ints, counts: Ints
) -> None:
    """List for each lane the units whose scores are within its limit, as far as there is room.

    No processor can predict which those are. So the quads, and then the units, are sifted without
    a branch: each is written to a list, which grows only if some lane wants it.
    """
    limit, room = load(limits, 0), len(found) - 1
    quads = listed = 0
    for quad in range((width + 3) // 4):
        lists[0, np.uintp(quads)] = quad
        quads += at_most(load(table, (5 * quad + 4) * LANES), limit) != 0
    for place in range(quads):
        quad = lists[0, place]
        for member in range(4):
            unit, lanes = (
                4 * quad + member,
                at_most(load(table, (5 * quad + member) * LANES), limit),
            )
            lists[1, np.uintp(listed)], lists[2, np.uintp(listed)] = unit, lanes
            listed += (lanes != 0) & (unit < width)
    for place in range(listed):
        unit, lanes = lists[1, place], lists[2, place]
        while lanes:
            lane = np.uintp(first_lane(lanes))
            found[np.uintp(min(counts[lane], room)), lane] = unit
            counts[lane] += 1
            lanes &= lanes - 1


@partial(inner_jit, fastmath=ANY_ORDER)
def _compare(
    terms: Floats, length: float, weights: Floats, maxima: Any, contenders: Ints, ranked: Ints
) -> None:
    """Write a row's best one or two contenders into `ranked`, or DOUBT if they are too close."""
    best = second = 0
    lowest = middle = highest = np.inf
    largest, last = 0.0, len(terms) - 1
    for unit in contenders:
        score = np.float64(weights[unit, last])
        size = abs(score)
        for term in range(last):
            x, weight = np.float64(terms[term]), np.float64(weights[unit, term])
            part = x * weight if maxima is None else max(x, weight)
            score += part
            size += abs(part)
        largest = max(largest, size)
        if score < lowest:
            best, second, lowest, middle, highest = unit, best, score, lowest, middle
        elif score < middle:
            second, middle, highest = unit, score, middle
        else:
            highest = min(highest, score)
    # Two scores have the rounding of their terms. The distances that they stand for have their
    # own, in double precision, which also grows with the part that all units share.
    shared = np.float64(length) * (length if maxima is None else last)
    margin = 2.02 * SINGLE_EPS * largest + 8 * (last + 6) * EPS * (shared + largest) + UNDERFLOW
    is_sure = middle - lowest > margin and (len(ranked) == 1 or highest - middle > margin)
    ranked[-1] = second
    ranked[0] = best if is_sure else DOUBT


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
            sum_a = sum_b = sum_c = sum_d = spread(np.float32(0))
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
