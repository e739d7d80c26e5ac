"""Euclidean scores ‖m‖² − 2x·m as one matrix product, with a bound on its rounding."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from somlens._utils.arrays import Floats, blocks

EPS = float(np.finfo(float).eps)
BLOCK = 3 * 2**15
"""How many numbers stay in a core's own cache."""


def middle_of(points: Floats) -> Floats:
    """Return the median of a few of the points: unlike the mean, no outlier draws it away."""
    few = points[:: len(points) // 32 | 1]
    middle: Floats = np.sort(few, axis=0)[len(few) // 2]
    return middle


class Terms(NamedTuple):
    """The rows' side of the product."""

    matrix: Floats
    """A row [x, 1] for each; with gaps [x, present], where a gap is 0 in both."""
    lengths: Floats
    gaps: bool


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

    def place(self, points: Floats) -> Floats:
        """Return the points within this frame, in double precision."""
        placed = points - self.origin
        placed *= self.zoom
        return placed

    def terms(self, rows: Floats, dtype: Any, *, gaps: bool = False) -> Terms:
        """Prepare rows for the product."""
        features = rows.shape[1]
        matrix = np.empty((len(rows), 2 * features if gaps else features + 1), dtype)
        lengths = np.empty(len(rows), dtype)
        for at in blocks(len(rows), BLOCK // 4 // features):
            placed = self.place(rows[at])
            present = ~np.isnan(placed) if gaps else True
            placed = np.where(present, placed, 0) if gaps else placed
            matrix[at, :features], matrix[at, features:] = placed, present
            lengths[at] = np.sqrt(np.einsum("nd,nd->n", placed, placed))
        return Terms(matrix, lengths, gaps)


class Products:
    """The units' side of the product."""

    def __init__(self, points: Floats, frame: Frame, dtype: Any) -> None:
        self.frame, self.points, self._dtype = frame, frame.place(points), dtype
        self.squares = np.einsum("md,md->m", self.points, self.points)
        self._lengths = np.sqrt(np.sort(self.squares))

    def weights(self, terms: Terms) -> Floats:
        """Return a row for each unit, whose product with a row's terms is its score."""
        return self._by_feature if terms.gaps else self._whole

    @cached_property
    def _whole(self) -> Floats:
        return weights_of(self.points, self.squares[:, None], self._dtype)

    @cached_property
    def _by_feature(self) -> Floats:
        return weights_of(self.points, np.square(self.points), self._dtype)

    def margins(self, terms: Terms, k: int, roundings: float | None = None) -> Floats:
        """Return by how much a score must exceed one of the `k` lowest to be surely higher.

        A score is off by at most (terms + 4)·eps/2 of 2‖x‖‖m‖ + ‖m‖², and two are compared. Far
        units do not count in this, as none beyond 2‖x‖ + the k-th shortest ‖m‖ is among the best.
        The distance that a score stands for has its own rounding, in double precision.
        """
        info, count = np.finfo(self._dtype), terms.matrix.shape[1] + 6
        longest, twice = float(self._lengths[-1]), 2 * terms.lengths
        if not longest < 1e15:  # The product may overflow.
            return np.full_like(twice, np.inf)
        reach = np.minimum(twice + float(self._lengths[k - 1]), longest)
        twice += reach
        reach *= (count if roundings is None else roundings) * float(info.eps)
        margins: Floats = twice * (reach + count * EPS * twice) + info.tiny / info.eps
        return margins


def weights_of(points: Floats, squares: Floats, dtype: Any) -> Floats:
    """Return the rows [−2m, squares]."""
    features = points.shape[1]
    weights = np.empty((len(points), features + squares.shape[1]), dtype)
    np.multiply(points, -2, out=weights[:, :features])
    weights[:, features:] = squares
    return weights
