"""Scores: numbers that order the units as their distances from a row do, up to a known margin.

The Euclidean score is ‖m‖² − 2x·m, one matrix product. The cosine's is that of unit vectors.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from somlens._utils.arrays import Floats, Ints, blocks

from .metrics import unit_length

EPS, SINGLE_EPS = float(np.finfo(float).eps), float(np.finfo(np.float32).eps)
UNDERFLOW = float(np.finfo(np.float32).tiny) / SINGLE_EPS
"""More than a single-precision score can lose to numbers that are too small for it."""
LONGEST = 1e15
"""The products of longer vectors may overflow in single precision."""
BLOCK = 3 * 2**15
"""So many numbers stay in a core's own cache."""
SHELL = 32
"""So many consecutive rows are scored against the same units."""
WIDE = 128
"""With more features, a product costs far more than the scan of its scores."""

overflow_is_doubt = np.errstate(over="ignore", invalid="ignore")
"""A decorator: a score that overflows leaves its row in doubt, and so needs no warning."""


class Scores(NamedTuple):
    """The scores of some rows, to be computed a block at a time."""

    fill: Callable[[slice, Floats], object]
    """Write the scores of a block of the rows into a table with a column for each unit."""
    margins: Floats
    """For each row, by how much a score must be higher for its unit to be surely farther. The
    scores have the same precision."""
    size: int
    """The number of units."""
    least_rows: int = 128
    """A block of fewer rows spends its time reading the codebook."""
    widths: Ints | None = None
    """As in `Task`, if some units cannot win."""


class Terms(NamedTuple):
    """The rows' side of a product."""

    matrix: Floats
    """[x, 1] for each row; with gaps [x, present, 1], where a gap is 0 in both."""
    lengths: Floats
    gaps: bool


class Task(NamedTuple):
    """Scores as the arrays that they are made of, which compiled loops can read."""

    terms: Floats
    weights: Floats
    """A row for each unit, which ends in the unit's constant."""
    margins: Floats
    widths: Ints
    """For each shell of rows, how many of the first units can win. It rises to all of them."""
    lengths: Floats
    full_terms: Floats
    full_weights: Floats
    """The terms and weights of all features, of which the first two may be a projection."""

    @classmethod
    def of(cls, terms: Terms, weights: Floats, margins: Floats) -> "Task":
        """Score every unit, along all features."""
        widths = np.full(math.ceil(len(margins) / SHELL), len(weights))
        return cls(terms.matrix, weights, margins, widths, terms.lengths, terms.matrix, weights)

    def products(self) -> Scores:
        """Return the scores `terms @ weights.T`."""
        (size, count), weights = self.weights.shape, self.weights.T
        if count <= WIDE:  # With few terms, BLAS gains more from this than the copy costs.
            weights = np.ascontiguousarray(weights)

        def fill(at: slice, out: Floats) -> None:
            np.matmul(self.terms[at], weights[:, : out.shape[1]], out=out)

        return Scores(fill, self.margins, size, min(count + SHELL, 2 * WIDE), self.widths)


def embedded(vectors: Floats, metric: str) -> Floats:
    """Return the vectors; for the cosine, placed so that half their squared distance is it."""
    if metric != "cosine":
        return vectors
    return np.column_stack([unit_length(np.asarray(vectors, float)), ~vectors.any(axis=1)])


def middle_of(points: Floats) -> Floats:
    """Return the median of about 32 of the points: unlike the mean, no outlier draws it away."""
    few = points[:: len(points) // 32 | 1]
    middle: Floats = np.sort(few, axis=0)[len(few) // 2]
    return middle


class Frame(NamedTuple):
    """A shift and a zoom that bring points near 0 and 1, where rounding does least harm."""

    origin: Floats
    zoom: float

    @classmethod
    def around(cls, origin: Floats, extent: float) -> "Frame":
        """Zoom by a power of two, which rounds nothing."""
        return cls(origin, math.ldexp(1.0, -max(math.frexp(extent)[1], -1000)))

    @classmethod
    def of(cls, points: Floats) -> "Frame":
        """Return a frame that suits these points."""
        origin = middle_of(points)
        return cls.around(origin, np.abs(points - origin).max())

    def apply(self, points: Floats) -> Floats:
        """Return the points within this frame, in double precision."""
        moved = points - self.origin
        moved *= self.zoom
        return moved

    def terms(self, rows: Floats, *, gaps: bool = False, dtype: Any = np.float32) -> Terms:
        """Prepare rows to be scored."""
        features = rows.shape[1]
        matrix = np.ones((len(rows), (2 * features if gaps else features) + 1), dtype)
        lengths = np.empty(len(rows), dtype)
        for at in blocks(len(rows), BLOCK // 4 // features):
            points = self.apply(rows[at])
            if gaps:
                matrix[at, features:-1] = present = ~np.isnan(points)
                points = np.where(present, points, 0)
            matrix[at, :features] = points
            lengths[at] = np.sqrt(np.einsum("nd,nd->n", points, points))
        return Terms(matrix, lengths, gaps)


class Products:
    """A codebook's side of the Euclidean scores, for a ranking of `k` units."""

    def __init__(self, codebook: Floats, frame: Frame, k: int, dtype: Any = np.float32) -> None:
        self.frame, self.points, self.k, self._dtype = frame, frame.apply(codebook), k, dtype
        self.squares = np.einsum("md,md->m", self.points, self.points)
        self._lengths = np.sqrt(np.sort(self.squares))

    def task(self, terms: Terms) -> Task:
        """Return the scores of some rows."""
        return Task.of(terms, self._by_feature if terms.gaps else self._whole, self.margins(terms))

    @cached_property
    def _whole(self) -> Floats:
        return np.hstack([-2 * self.points, self.squares[:, None]], dtype=self._dtype)

    @cached_property
    def _by_feature(self) -> Floats:
        parts = -2 * self.points, np.square(self.points), np.zeros((len(self.points), 1))
        return np.hstack(parts, dtype=self._dtype)

    def margins(self, terms: Terms, roundings: float | None = None) -> Floats:
        """Return by how much a score must exceed one of the `k` lowest to be surely higher.

        A score is off by at most (terms + 4)·eps/2 of 2‖x‖‖m‖ + ‖m‖², and two are compared. Far
        units do not count in this, as none beyond 2‖x‖ + the k-th shortest ‖m‖ is among the best.
        The distance that a score stands for has its own rounding, in double precision.
        """
        info, count = np.finfo(self._dtype), terms.matrix.shape[1] + 6
        longest, twice = float(self._lengths[-1]), 2 * terms.lengths
        if not longest < LONGEST:
            return np.full_like(twice, np.inf)
        reach = np.minimum(twice + float(self._lengths[self.k - 1]), longest)
        twice += reach
        reach *= (roundings or count) * float(info.eps)
        margins: Floats = twice * (reach + count * EPS * twice) + info.tiny / info.eps
        return margins


class Maxima:
    """A codebook's side of the Manhattan scores Σ max(x, m) − ½ Σ m, for complete rows.

    As |x − m| = 2·max(x, m) − x − m, a feature takes one maximum and one sum. In compiled loops
    that is about as quick as a product. NumPy has no such operation.
    """

    def __init__(self, codebook: Floats, frame: Frame, k: int) -> None:
        points, self._k = frame.apply(codebook), k
        self._weights = np.hstack([points, points.sum(axis=1)[:, None] / -2], dtype=np.float32)
        self._lengths = np.sort(np.abs(points).sum(axis=1))

    def task(self, terms: Terms) -> Task:
        """Return the scores of some rows. Their margins are as in `Products`, in the 1-norm."""
        count, longest = terms.matrix.shape[1], float(self._lengths[-1])
        own = math.sqrt(count) * terms.lengths  # no less than ‖x‖₁
        reach = np.minimum(2 * own + float(self._lengths[self._k - 1]), longest)
        slack = UNDERFLOW if longest < LONGEST else math.inf
        return Task.of(terms, self._weights, (count + 6) * SINGLE_EPS * (own + 1.5 * reach) + slack)


def manhattan_distances(rows: Floats, codebook: Floats, gaps: bool) -> Scores:
    """Score by the distance itself. A gap is filled in, and its term taken off again."""
    from scipy.spatial.distance import cdist

    missing, middle = np.isnan(rows), middle_of(codebook)
    filled, surplus = np.where(missing, middle, rows), np.abs(codebook - middle).T

    def fill(at: slice, out: Floats) -> None:
        cdist(filled[at], codebook, "cityblock", out=out)
        if gaps:
            out -= missing[at] @ surplus

    largest = np.abs(filled - middle).sum(axis=1) + surplus.sum(axis=0).max()
    return Scores(fill, 8 * (rows.shape[1] + 2) * EPS * largest, len(codebook))


def cosines_with_gaps(rows: Floats, codebook: Floats) -> Scores:
    """Score by −cos over each row's own features, which changes the prototypes' lengths too."""
    present = ~np.isnan(rows)
    directions, squares = unit_length(np.where(present, rows, 0)), np.square(codebook).T
    is_zero = np.count_nonzero(directions, axis=1, keepdims=True) == 0

    def fill(at: slice, out: Floats) -> None:
        lengths = np.sqrt(present[at] @ squares)
        np.matmul(-directions[at], codebook.T, out=out)
        np.divide(out, lengths, out=out, where=lengths > 0)
        out -= is_zero[at] & (lengths == 0)

    return Scores(fill, np.full(len(rows), 8 * (rows.shape[1] + 6) * EPS), len(codebook))
