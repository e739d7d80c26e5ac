"""From scores to each row's nearest units, with NumPy."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from somlens._utils.arrays import Bools, Floats, Ints, blocks

from .metrics import to_units
from .scores import (
    BLOCK,
    SHELL,
    WIDE,
    Frame,
    Products,
    Scores,
    cosines_with_gaps,
    embedded,
    manhattan_distances,
)

DOUBT = -2
"""Stands for the best unit of a row that its scores cannot settle."""
SCANS_UP_TO = 32
"""For more ranks, partitioning beats one scan per rank."""
MOST_PAIRS = 2**21
"""So many pairs of a row and a unit may be ranked at once, as all of them can be close."""
_ROUND_WIDTH = 64  # NumPy scans a multiple of this fastest.


def most_contenders(size: int, features: int, compiled: bool) -> int:
    """Return how many contenders a row may have before it is quicker to score it again in full."""
    if compiled:
        return size // 8 + 8
    return size // 32 if features > WIDE else 0


def rank(
    scores: Scores,
    k: int,
    distances: Callable[[Ints, Ints], Floats] | None = None,
    most: float = math.inf,
) -> Ints:
    """Return the `k` nearest units for each row, or DOUBT as the first of them.

    A row's contenders are the units within its margin of the k-th lowest score. Where they are at
    `most` so many, they are compared by `distances(row, unit)`.
    """
    fill, margins, size, least_rows, widths = scores
    rows, ranks = len(margins), min(k + 1, size)
    units, lowest = np.empty((ranks, rows), np.intp), np.empty((ranks, rows), margins.dtype)
    buffer = aligned(min(max(BLOCK, least_rows * size), rows * size), margins.dtype)
    pairs, stop = [], rows
    while stop:  # From the last rows, which need the most units, in blocks that fit the cache.
        needed = size if widths is None else int(widths[(stop - 1) // SHELL])
        width = min(math.ceil(needed / _ROUND_WIDTH) * _ROUND_WIDTH, size)
        at = slice(max(stop - max(BLOCK // width, least_rows), 0), stop)
        table = buffer[: (stop - at.start) * width].reshape(-1, width)
        fill(at, table)
        _scan(table, units[:, at], lowest[:, at])
        if distances is not None:
            row, unit = _contenders(table, units[:, at], lowest[:, at], margins[at], k)
            pairs.append(np.array([row + at.start, unit])[:, np.bincount(row)[row] <= most])
        stop = at.start
    units[0, ~_are_apart(lowest, margins)] = DOUBT
    if distances is not None:
        row, unit = np.hstack(pairs)
        order = np.lexsort((unit, distances(row, unit), row))
        settled, firsts = np.unique(row[order], return_index=True)
        units[:k, settled] = unit[order][firsts + np.arange(k)[:, None]]
    return units[:k].T


def _scan(table: Floats, units: Ints, lowest: Floats) -> None:
    """Write where and what each row's lowest scores are, rank by rank. This spoils the table."""
    if len(units) > SCANS_UP_TO + 1:
        best = table.argpartition(len(units) - 1, axis=1)[:, : len(units)]
        best = np.take_along_axis(best, np.take_along_axis(table, best, 1).argsort(axis=1), 1)
        units[:], lowest[:] = best.T, np.take_along_axis(table, best, 1).T
        return
    flat, starts = table.ravel(), np.arange(0, table.size, table.shape[1])
    for place in range(len(units)):
        cells = table.argmin(axis=1, out=units[place]) + starts
        lowest[place] = flat[cells]
        flat[cells] = np.inf


def _are_apart(lowest: Floats, margins: Floats) -> Bools:
    """Say for each row whether its (ranks, N) lowest scores are surely in the right order."""
    return np.asarray((lowest[1:] - lowest[:-1] > margins).all(axis=0))


def _contenders(
    table: Floats, units: Ints, lowest: Floats, margins: Floats, k: int
) -> tuple[Ints, Ints]:
    """Return pairs of a row in doubt and one of its contenders, from a scanned table."""
    rows = np.flatnonzero(~_are_apart(lowest, margins))
    close = ~(table[rows] > (lowest[k - 1, rows] + margins[rows])[:, None])
    close[np.arange(len(rows)), units[:, rows]] = True
    row, unit = np.divmod(np.flatnonzero(close), table.shape[1])
    return rows[row], unit


def aligned(size: int, dtype: DTypeLike) -> Floats:
    """Return an empty array that starts on a cache line, where vector instructions are fastest."""
    raw = np.empty(size + 16, dtype)
    return raw[-raw.ctypes.data % 64 // raw.itemsize :][:size]


class DoubleSearch:
    """The search in double precision, for any metric and any row. It leaves nothing in doubt."""

    def __init__(self, codebook: Floats, metric: str, k: int) -> None:
        self._all, self._metric, self._k = codebook, metric, k

    def __call__(self, values: Floats) -> Ints:
        """Return the `k` nearest units for rows that each have some value."""
        pieces = blocks(len(values), MOST_PAIRS // len(self._units))
        return self._units[np.vstack([self._rank(np.asarray(values[at], float)) for at in pieces])]

    def _rank(self, rows: Floats) -> Ints:
        codebook, metric, gaps = self._codebook, self._metric, bool(np.isnan(rows).any())
        if metric == "manhattan":
            scores = manhattan_distances(rows, codebook, gaps)
        elif metric == "cosine" and gaps:
            scores = cosines_with_gaps(rows, codebook)
        else:
            terms = self._products.frame.terms(embedded(rows, metric), gaps=gaps, dtype=float)
            scores = self._products.task(terms).products()
        return rank(scores, self._k, lambda row, unit: to_units(rows, codebook, unit, metric, row))

    @cached_property
    def _units(self) -> Ints:
        """The units that can win: one with `k` equal units before it loses every tie."""
        order = np.argsort(self._all.sum(axis=1), kind="stable")
        places = np.arange(len(order))
        is_new = np.r_[True, np.diff(self._all[order], axis=0).any(axis=1)]
        copies_before = places - np.maximum.accumulate(places * is_new)
        return np.sort(order[copies_before < self._k])

    @cached_property
    def _codebook(self) -> Floats:
        return self._all[self._units]

    @cached_property
    def _products(self) -> Products:
        points = embedded(self._codebook, self._metric)
        return Products(points, Frame.of(points), self._k, float)
