"""Double-precision stand-ins for the distances of each metric, with bounds on their rounding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from somlens.core.metrics import unit_length
from somlens.support.types import Floats

from ._products import EPS, Products, middle_of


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
