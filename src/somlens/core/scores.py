"""Quick stand-ins for the distances from rows to units, each with a bound on its rounding."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from somlens.support.types import Floats

from .metrics import unit_length

_EPS = float(np.finfo(float).eps)


class Scores(NamedTuple):
    """Numbers that order the units as their distances from a row do, up to rounding."""

    fill: Callable[[slice, Floats], object]
    """Write the scores of some of the rows into an (n, M) array."""
    margin: Callable[[Floats], Floats | float]
    """For (k, N) scores, by how much a score must be higher for its unit to be surely farther."""
    dtype: Any = np.float64


def middle_of(points: Floats) -> Floats:
    """Return the median of a few of the points: unlike the mean, no outlier draws it away."""
    few = points[:: len(points) // 32 | 1]
    middle: Floats = np.sort(few, axis=0)[len(few) // 2]
    return middle


def zoom_for(extent: float) -> float:
    """Return the power of two that brings an extent near 1, as single precision needs."""
    return math.ldexp(1.0, -max(math.frexp(extent)[1], -1000))


def product_weights(points: Floats, dtype: Any) -> Floats:
    """Return the (D + 1, M) matrix that takes a row [x, 1] to the scores ‖m‖² − 2x·m."""
    weights = np.empty((points.shape[1] + 1, len(points)), dtype)
    np.multiply(points.T, -2, out=weights[:-1])
    weights[-1] = np.einsum("md,md->m", points, points)
    return weights


def product_margin(squares: Floats, longest: float, terms: int, scores: Floats) -> Floats:
    """Return the margin of product scores, given the rows' ‖x‖² and the largest ‖m‖².

    A score is off by at most (terms + 4)·eps/2 of 2‖x‖‖m‖ + ‖m‖², and two scores are compared.
    Since ‖m‖ ≤ ‖x‖ + distance, that sum is also below 8‖x‖² + 3·score, however far other units
    lie. The distance that a score stands in for has its own rounding, in double precision.
    """
    info, nearby = np.finfo(squares.dtype), 8 * squares + 3 * scores
    size = np.minimum(nearby, 2 * np.sqrt(squares) * math.sqrt(longest) + longest)
    margin: Floats = (terms + 6) * (info.eps * size + _EPS * nearby) + info.tiny / info.eps
    return margin


class Products:
    """Euclidean scores as one matrix product, around the points' middle."""

    def __init__(self, points: Floats, dtype: Any) -> None:
        self._origin, self._dtype = middle_of(points), dtype
        self._points = points - self._origin
        self._zoom = zoom_for(np.abs(self._points).max())
        self._points *= self._zoom
        self._weights = product_weights(self._points, dtype)

    @cached_property
    def _weights_by_feature(self) -> Floats:
        return np.vstack([self._weights[:-1], np.square(self._points).T], dtype=self._dtype)

    def __call__(self, rows: Floats, gaps: bool) -> Scores:
        features = rows.shape[1]
        weights = self._weights_by_feature if gaps else self._weights
        terms = np.ones((len(rows), len(weights)), self._dtype)
        centred = terms[:, :features]
        np.multiply(rows - self._origin, self._zoom, out=centred)
        if gaps:
            missing = np.isnan(rows)
            centred[missing] = terms[:, features:][missing] = 0
        squares, longest = np.einsum("nd,nd->n", centred, centred), self._weights[-1].max()
        margin = partial(product_margin, squares, float(longest), len(weights))
        return Scores(lambda at, out: np.matmul(terms[at], weights, out=out), margin, self._dtype)


def on_sphere(vectors: Floats) -> Floats:
    """Place vectors so that half their squared Euclidean distance is their cosine distance."""
    return np.column_stack([unit_length(vectors), ~vectors.any(axis=1)])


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

    return Scores(fill, lambda _: 8 * (rows.shape[1] + 6) * _EPS)


def manhattan(rows: Floats, codebook: Floats, gaps: bool) -> Scores:
    """Score by the distance itself. A gap is filled in, and its term taken off again."""
    from scipy.spatial.distance import cdist

    error = 4 * (rows.shape[1] + 2) * _EPS
    if not gaps:
        return Scores(
            lambda at, out: cdist(rows[at], codebook, "cityblock", out=out),
            lambda scores: error * scores,
        )
    missing, middle = np.isnan(rows), middle_of(codebook)
    filled, surplus = np.where(missing, middle, rows), np.abs(codebook - middle).T

    def fill(at: slice, out: Floats) -> None:
        cdist(filled[at], codebook, "cityblock", out=out)
        out -= missing[at] @ surplus

    taken_off = missing @ surplus.max(axis=1)
    return Scores(fill, lambda scores: error * (scores + 2 * taken_off))
