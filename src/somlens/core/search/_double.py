"""The search in double precision, for any metric and any row. It leaves nothing in doubt."""

from functools import cached_property

import numpy as np

from somlens.core.metrics import paired
from somlens.support.blocks import blocks
from somlens.support.types import Bools, Floats, Ints

from . import _scores
from ._products import BLOCK, Frame, Products
from ._scan import LEAST_ROWS, aligned, are_apart, scan


class DoubleSearch:
    """A codebook prepared to rank its `k` nearest units, for moderate pieces on any thread."""

    def __init__(self, codebook: Floats, metric: str, k: int) -> None:
        self._codebook, self._metric, self._k = codebook, metric, k

    def __call__(self, values: Floats, gaps: bool) -> Ints:
        """Rank by scores, and where those are too close to tell, by plain distances."""
        rows, size, k = np.asarray(values, dtype=float), len(self._codebook), self._k
        scores, ranks = self._scores(rows, gaps), min(k + 1, size)
        units, lowest = np.empty((ranks, len(rows)), np.intp), np.empty((ranks, len(rows)))
        step = min(len(rows), max(BLOCK // size, LEAST_ROWS))
        buffer = aligned(step * size, float).reshape(step, size)
        for at in blocks(len(rows), step):
            table = buffer[: at.stop - at.start]
            scores.fill(at, table)
            scan(table, units[:, at], lowest[:, at])
        doubtful = np.flatnonzero(~are_apart(lowest, scores.margins))
        limits = lowest[k - 1] + 2 * scores.margins  # Another product may round another way.
        for at in blocks(len(doubtful), step):
            units[:k, doubtful[at]] = self._settle(rows[doubtful[at]], limits[doubtful[at]], gaps).T
        return units[:k].T

    def _scores(self, rows: Floats, gaps: bool) -> _scores.Scores:
        if _scores.is_product(self._metric, gaps):
            points = _scores.embedded(rows, self._metric)
            return _scores.euclidean(points, self._products, gaps, self._k)
        if self._metric == "cosine":
            return _scores.cosine_with_gaps(rows, self._codebook)
        return _scores.manhattan(rows, self._codebook, gaps)

    def _settle(self, rows: Floats, limits: Floats, gaps: bool) -> Ints:
        """Rank by plain distances, among the units whose scores are within each row's limit."""
        table = np.empty((len(rows), len(self._codebook)))
        self._scores(rows, gaps).fill(slice(None), table)
        contends: Bools = ~(table > limits[:, None]) & (self._earlier_copies < self._k)
        row, unit = np.divmod(np.flatnonzero(contends), len(self._codebook))
        return self.among(rows, row, unit)[1]

    def among(self, values: Floats, row: Ints, unit: Ints) -> tuple[Ints, Ints]:
        """Rank pairs of a row and a unit by plain distances. Return the rows and their best."""
        distances = np.empty(len(row))
        for at in blocks(len(row), BLOCK // 4 // values.shape[1]):
            pair = values.take(row[at], axis=0), self._codebook.take(unit[at], axis=0)
            distances[at] = paired(*pair, self._metric)
        order = np.lexsort((unit, distances, row))
        rows, firsts = np.unique(row[order], return_index=True)
        return rows, unit[order][firsts[:, None] + np.arange(self._k)]

    @cached_property
    def _products(self) -> Products:
        points = _scores.embedded(self._codebook, self._metric)
        return Products(points, Frame.of(points), float)

    @cached_property
    def _earlier_copies(self) -> Ints:
        """How many lower units are known to equal each unit, and so to win every tie with it."""
        order = np.argsort(self._codebook.sum(axis=1), kind="stable")
        places = np.arange(len(order))
        is_new = np.r_[True, np.diff(self._codebook[order], axis=0).any(axis=1)]
        copies = np.empty_like(order)
        copies[order] = places - np.maximum.accumulate(places * is_new)
        return copies
