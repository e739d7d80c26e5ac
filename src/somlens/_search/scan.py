"""Finding each row's lowest scores with NumPy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from somlens._utils.arrays import Bools, Floats, Ints

from .products import BLOCK

DOUBT = -2
"""Stands for the best unit of a row that single precision cannot settle."""
SHELL = 32
"""So many rows in a row are scored against the same units."""
LEAST_ROWS = 128
"""With fewer, a product spends its time reading the codebook."""
SCANS_UP_TO = 32
"""For more ranks, partitioning beats one scan per rank."""

CROWD, ARRAY_CROWD = 8, 32
"""A row for which over one unit in so many contends is quicker to score again in full, with
compiled loops and with NumPy."""
WIDE = 128
"""With more features, NumPy gains from listing a row's contenders."""

_LANES = 64  # NumPy scans a multiple of this fastest.


class Task(NamedTuple):
    """Rows to rank in single precision, by the product `terms @ weights.T`."""

    terms: Floats
    weights: Floats
    margins: Floats
    """For each row, by how much a score must be higher for its unit to be surely farther."""
    widths: Ints
    """For each shell of rows, how many of the first units can win; it never falls."""
    full_terms: Floats
    full_weights: Floats
    """The product over all features, of which the first may be a projection."""
    floors: Floats
    """What is left of the margins if the full product is added up without rounding."""


def rank_arrays(task: Task, units: Ints) -> tuple[Ints, Ints]:
    """Write each row's best units into the (N, k) array, or DOUBT as the first of them.

    Returns pairs of a row and a unit: the contenders of those wide rows in doubt that have few.
    """
    (rows, k), size = units.shape, len(task.weights)
    widths = np.minimum(-(-task.widths // _LANES) * _LANES, size).tolist()
    ranks, terms = min(k + 1, size), task.terms.shape[1]
    columns, lowest = np.empty((ranks, rows), np.intp), np.empty((ranks, rows), np.float32)
    weights = task.weights.T if terms > WIDE else np.ascontiguousarray(task.weights.T)
    least, pairs = min(terms, 2 * LEAST_ROWS) // SHELL + 1, [np.empty((2, 0), np.intp)]
    buffer = aligned(min(max(BLOCK, least * SHELL * size), rows * size), np.float32)
    end = len(widths)
    while end:
        width = widths[end - 1]
        start = max(end - max(BLOCK // (width * SHELL), least), 0)
        at, end = slice(start * SHELL, min(end * SHELL, rows)), start
        table = buffer[: (at.stop - at.start) * width].reshape(-1, width)
        np.matmul(task.terms[at], weights[:, :width], out=table)
        scan(table, columns[:, at], lowest[:, at])
        if task.full_terms.shape[1] > WIDE:
            row, unit = contenders(table, columns[:, at], lowest[:, at], task.margins[at], k)
            is_few = np.bincount(row)[row] <= width // ARRAY_CROWD
            pairs.append(np.array([row + at.start, unit])[:, is_few])
    columns[0, ~are_apart(lowest, task.margins)] = DOUBT
    units[:] = columns[:k].T
    row, unit = np.hstack(pairs)
    return row, unit


def contenders(
    table: Floats, columns: Ints, lowest: Floats, margins: Floats, k: int
) -> tuple[Ints, Ints]:
    """Return pairs of a row in doubt and a unit within its margin of the k-th best, once scanned."""
    rows = np.flatnonzero(~are_apart(lowest, margins))
    close = ~(table[rows] > (lowest[k - 1, rows] + margins[rows])[:, None])
    close[np.arange(len(rows)), columns[:, rows]] = True
    row, unit = np.divmod(np.flatnonzero(close), table.shape[1])
    return rows[row], unit


def best_pairs(row: Ints, unit: Ints, distances: Floats, k: int) -> tuple[Ints, Ints]:
    """Given pairs of a row and a unit, return the distinct rows and the `k` nearest for each."""
    order = np.lexsort((unit, distances, row))
    rows, firsts = np.unique(row[order], return_index=True)
    return rows, unit[order][firsts[:, None] + np.arange(k)]


def scan(table: Floats, columns: Ints, lowest: Floats) -> None:
    """Write where and what each row's lowest scores are, rank by rank. This spoils the table."""
    if len(columns) > SCANS_UP_TO + 1:
        best = table.argpartition(len(columns) - 1, axis=1)[:, : len(columns)]
        best = np.take_along_axis(best, np.take_along_axis(table, best, 1).argsort(axis=1), 1)
        columns[:], lowest[:] = best.T, np.take_along_axis(table, best, 1).T
        return
    flat, starts = table.ravel(), np.arange(0, table.size, table.shape[1])
    for rank in range(len(columns)):
        cells = table.argmin(axis=1, out=columns[rank]) + starts
        lowest[rank] = flat[cells]
        flat[cells] = np.inf


def are_apart(lowest: Floats, margins: Floats | float) -> Bools:
    """Say for each row whether its (ranks, N) lowest scores are surely in the right order."""
    return np.asarray((lowest[1:] - lowest[:-1] > margins).all(axis=0))


def aligned(size: int, dtype: DTypeLike) -> Floats:
    """Return an empty array that starts on a cache line, where vector instructions are fastest."""
    raw = np.empty(size + 16, dtype)
    return raw[-raw.ctypes.data % 64 // raw.itemsize :][:size]
