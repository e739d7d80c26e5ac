"""The search in double precision, for any metric and any row. It leaves nothing in doubt."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from somlens._utils.arrays import Bools, Floats, Ints, blocks

from .metrics import paired, unit_length
from .products import BLOCK, EPS, Frame, Products, middle_of
from .scan import LEAST_ROWS, aligned, are_apart, best_pairs, scan


class Scores(NamedTuple):
    """Numbers that order the units as their distances from a row do, up to rounding."""

    fill: Callable[[slice, Floats], object]
    """Write the scores of some of the rows into an (n, M) array."""
    margins: Floats | float
    """For each row, by how much a score must be higher for its unit to be surely farther."""


def is_product(metric: str, gaps: bool) -> bool:
    """Say whether units rank as by Euclidean distances between `embedded` vectors."""
    return metric == "euclidean" or (metric == "cosine" and not gaps)


def embedded(vectors: Floats, metric: str) -> Floats:
    """Return the vectors; for the cosine, placed so that half their squared distance is it."""
    if metric != "cosine":
        return vectors
    return np.column_stack([unit_length(np.asarray(vectors, float)), ~vectors.any(axis=1)])


def euclidean(rows: Floats, products: Products, gaps: bool, k: int) -> Scores:
    """Score by ‖m‖² − 2x·m."""
    terms = products.frame.terms(rows, float, gaps=gaps)
    weights = products.weights(terms).T
    return Scores(
        lambda at, out: np.matmul(terms.matrix[at], weights, out=out), products.margins(terms, k)
    )


def cosine_with_gaps(rows: Floats, codebook: Floats) -> Scores:
    """Score by −cos over each row's own features, which changes the prototypes' lengths too."""
    present = ~np.isnan(rows)
    directions, squares = unit_length(np.where(present, rows, 0)), np.square(codebook).T
    is_zero = np.count_nonzero(directions, axis=1, keepdims=True) == 0

    def fill(at: slice, out: Floats) -> None:
        lengths = np.sqrt(present[at] @ squares)
        np.matmul(-directions[at], codebook.T, out=out)
        np.divide(out, lengths, out=out, where=lengths > 0)
        out -= is_zero[at] & (lengths == 0)

    return Scores(fill, 8 * (rows.shape[1] + 6) * EPS)


def manhattan(rows: Floats, codebook: Floats, gaps: bool) -> Scores:
    """Score by the distance itself. A gap is filled in, and its term taken off again."""
    from scipy.spatial.distance import cdist

    missing, middle = np.isnan(rows), middle_of(codebook)
    filled, surplus = np.where(missing, middle, rows), np.abs(codebook - middle).T

    def fill(at: slice, out: Floats) -> None:
        cdist(filled[at], codebook, "cityblock", out=out)
        if gaps:
            out -= missing[at] @ surplus

    largest = np.abs(filled - middle).sum(axis=1) + surplus.sum(axis=0).max()
    return Scores(fill, 8 * (rows.shape[1] + 2) * EPS * largest)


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

    def _scores(self, rows: Floats, gaps: bool) -> Scores:
        if is_product(self._metric, gaps):
            points = embedded(rows, self._metric)
            return euclidean(points, self._products, gaps, self._k)
        if self._metric == "cosine":
            return cosine_with_gaps(rows, self._codebook)
        return manhattan(rows, self._codebook, gaps)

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
        return best_pairs(row, unit, distances, self._k)

    @cached_property
    def _products(self) -> Products:
        points = embedded(self._codebook, self._metric)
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
