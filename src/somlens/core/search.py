"""The nearest-unit search: as fast as single precision, with the winners of double precision.

Units are ranked by a matrix product in cache-sized blocks. A row whose ranking is within that
product's rounding is ranked again in double precision, and if still in doubt by plain distances.
So the result depends neither on the blocks, nor on the threads, nor on the BLAS library.
"""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from somlens.support.blocks import blocks
from somlens.support.checks import require_memory
from somlens.support.progress import Progress
from somlens.support.types import Bools, Floats, Ints

from .metrics import paired
from .scores import Products, Scores, cosine_with_gaps, manhattan, on_sphere
from .threads import in_parallel

BLOCK = 3 * 2**15
"""How many scores stay in a core's own cache."""
SINGLE_UP_TO = 512
"""With more features, single precision leaves too many rows in doubt."""

_LEAST_ROWS = 32  # with fewer, a product spends its time reading the codebook
_PIECE_ROWS, _PIECE_WORK = 4096, 2**31
_SCANS_UP_TO = 32  # for more ranks, partitioning beats one scan per rank


def nearest(
    values: Floats, codebook: Floats, metric: str, *, k: int = 1, progress: Progress = False
) -> Ints:
    """Return each row's `k` nearest units, (N, k), nearest first; -1 for a row with no value.

    Distances are those of `metrics.paired`. Ties go to the lower unit.
    """
    task = f"Ranking {k:,} units for each of {len(values):,} rows"
    require_memory(8 * len(values) * k, task, "Ask for fewer units, or pass the rows in parts.")
    search, units = Search(codebook, metric), np.empty((len(values), k), dtype=np.intp)

    def place(piece: slice) -> None:
        units[piece] = search(values[piece], k)

    in_parallel(place, blocks(len(values), piece_rows(codebook.size)), "Placing rows", progress)
    return units


def piece_rows(codebook_size: int) -> int:
    """Return how many rows one thread should take at a time, to stay quick to interrupt."""
    return min(max(_PIECE_WORK // codebook_size, _LEAST_ROWS), _PIECE_ROWS)


class Search:
    """A codebook prepared for `nearest`, to be called on moderate pieces from any thread."""

    def __init__(self, codebook: Floats, metric: str, *, single: bool = True) -> None:
        self._single = single and codebook.shape[1] <= SINGLE_UP_TO
        self._codebook, self._metric = np.asarray(codebook, dtype=float), metric
        self._products: dict[type, Products] = {}

    def __call__(self, values: Floats, k: int = 1) -> Ints:
        rows = np.asarray(values, dtype=float)
        missing = np.isnan(rows)
        # A score that overflows leaves its row in doubt, and so does no harm.
        with np.errstate(over="ignore", invalid="ignore"):
            if not missing.any():
                return self._rank(rows, k, gaps=False)
            units = np.full((len(rows), k), -1)
            absent = missing.sum(axis=1)
            partial = (absent > 0) & (absent < rows.shape[1])
            for chosen, gaps in (absent == 0, False), (partial, True):
                units[chosen] = self._rank(rows[chosen], k, gaps)
            return units

    def _rank(self, rows: Floats, k: int, gaps: bool) -> Ints:
        is_product = self._metric == "euclidean" or (self._metric == "cosine" and not gaps)
        single = self._single and is_product and k <= _SCANS_UP_TO
        units = np.empty((len(rows), k), dtype=np.intp)
        doubtful = np.arange(len(rows))
        for dtype in (np.float32, np.float64) if single else (np.float64,):
            if not len(rows):
                return units
            scores = self._scores(rows, gaps, dtype)
            units[doubtful], lowest = _lowest(scores, len(rows), len(self._codebook), k)
            unsure = ~(np.diff(lowest, axis=0) > scores.margin(lowest[:k])).all(axis=0)
            doubtful, rows = doubtful[unsure], rows[unsure]
        for block in blocks(len(rows), BLOCK // len(self._codebook)):
            units[doubtful[block]] = self._settle(rows[block], k, gaps)
        return units

    def _scores(self, rows: Floats, gaps: bool, dtype: type) -> Scores:
        if self._metric == "manhattan":
            return manhattan(rows, self._codebook, gaps)
        if self._metric == "cosine" and gaps:
            return cosine_with_gaps(rows, self._codebook)
        embed = on_sphere if self._metric == "cosine" else np.asarray
        if dtype not in self._products:
            self._products[dtype] = Products(embed(self._codebook), dtype)
        return self._products[dtype](embed(rows), gaps)

    def _settle(self, rows: Floats, k: int, gaps: bool) -> Ints:
        """Rank by plain distances, among the units whose scores leave them a chance."""
        scores = self._scores(rows, gaps, np.float64)
        table = np.empty((len(rows), len(self._codebook)))
        scores.fill(slice(None), table)
        last = np.partition(table, k - 1, axis=1)[:, k - 1]
        limits = (last + scores.margin(last))[:, None]
        contends: Bools = ~(table > limits) & (self._earlier_copies < k)
        row, unit = np.nonzero(contends)
        distances = np.empty(len(row))
        for at in blocks(len(row), BLOCK // rows.shape[1]):
            distances[at] = paired(rows[row[at]], self._codebook[unit[at]], self._metric)
        firsts = np.searchsorted(row, np.arange(len(rows)))
        ranked: Ints = unit[np.lexsort((distances, row))][firsts[:, None] + np.arange(k)]
        return ranked

    @cached_property
    def _earlier_copies(self) -> Ints:
        """How many lower units are known to equal each unit, and so to win every tie with it."""
        order = np.argsort(self._codebook.sum(axis=1), kind="stable")
        places = np.arange(len(order))
        is_new = np.r_[True, np.diff(self._codebook[order], axis=0).any(axis=1)]
        copies = np.empty_like(order)
        copies[order] = places - np.maximum.accumulate(places * is_new)
        return copies


def _lowest(scores: Scores, rows: int, size: int, k: int) -> tuple[Ints, Floats]:
    """Return the (N, k) best units, and the (k + 1, N) lowest scores; infinity past the last."""
    dtype = scores.dtype
    units, lowest = np.empty((k + 1, rows), np.intp), np.full((k + 1, rows), np.inf, dtype)
    step, ranks = min(rows, max(BLOCK // size, _LEAST_ROWS)), min(k + 1, size)
    buffer = aligned(step * size, dtype).reshape(step, size)
    for block in blocks(rows, step):
        table = buffer[: block.stop - block.start]
        scores.fill(block, table)
        if k <= _SCANS_UP_TO:
            scan(table, units[:ranks, block], lowest[:ranks, block])
        else:
            best = table.argpartition(ranks - 1, axis=1)[:, :ranks]
            best = np.take_along_axis(best, np.take_along_axis(table, best, 1).argsort(axis=1), 1)
            units[:ranks, block] = best.T
            lowest[:ranks, block] = np.take_along_axis(table, best, 1).T
    return units[:k].T, lowest


def aligned(size: int, dtype: DTypeLike) -> Floats:
    """Return an empty array that starts on a cache line, where vector instructions are fastest."""
    raw = np.empty(size + 16, dtype)
    return raw[-raw.ctypes.data % 64 // raw.itemsize :][:size]


def scan(table: Floats, columns: Ints, lowest: Floats) -> None:
    """Write where and what each row's lowest scores are, rank by rank. This spoils the table."""
    flat, starts = table.ravel(), np.arange(0, table.size, table.shape[1])
    for rank in range(len(columns)):
        cells = table.argmin(axis=1, out=columns[rank]) + starts
        lowest[rank] = flat[cells]
        flat[cells] = np.inf
