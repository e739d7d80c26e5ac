"""Distances in feature space, in double precision."""

import numpy as np
from scipy import sparse

from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.sparse_rows import SparseRows, Values

METRICS = ("euclidean", "manhattan", "cosine")

_BLOCK = 2**15  # So many numbers stay in a core's own cache, with their temporary copies.
_SPARSE_ROWS = 2**11  # About as much, at the usual hundred stored values a row.
_CANCELLED = 1e-6  # A difference that is this share of its terms has lost six of sixteen digits.


def unit_length(vectors: Floats) -> Floats:
    """Scale each vector to length 1; a zero vector stays zero."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    scaled: Floats = vectors / np.where(length > 0, length, 1)
    return scaled


def paired(rows: Floats, prototypes: Floats, metric: str) -> Floats:
    """Return the distances between matching vectors, over the features that `rows` has.

    The leading axes broadcast. The cosine distance is 1 − cos, and 0 between two zero vectors.
    """
    rows = np.asarray(rows, dtype=float)
    distance = _paired_whole(rows, prototypes, metric)
    if np.isnan(distance).any() or (metric == "cosine" and np.isnan(rows).any()):
        missing = np.isnan(rows)
        return _paired_whole(np.where(missing, 0, rows), np.where(missing, 0, prototypes), metric)
    return distance


def _paired_whole(rows: Floats, prototypes: Floats, metric: str) -> Floats:
    distance: Floats
    if metric == "cosine":
        rows, prototypes = unit_length(rows), unit_length(prototypes)
        one_is_zero = rows.any(axis=-1) != prototypes.any(axis=-1)
        distance = np.where(one_is_zero, 1.0, np.square(rows - prototypes).sum(axis=-1) / 2)
    elif metric == "manhattan":
        distance = np.abs(rows - prototypes).sum(axis=-1)
    else:
        difference = rows - prototypes
        distance = np.sqrt(np.einsum("...d,...d->...", difference, difference))
    return distance


def to_units(
    rows: Values, codebook: Floats, units: Ints, metric: str, which: Ints | None = None
) -> Floats:
    """Return the `paired` distance from each row, or each of `rows[which]`, to its unit."""
    if isinstance(rows, SparseRows) and metric != "manhattan":
        positions = np.arange(len(rows)) if which is None else which
        return SparseDistances(rows, codebook, metric)(positions, units)
    distances = np.empty(len(units))
    for at in blocks(len(units), _BLOCK // rows.shape[1]):
        some = rows[at if which is None else which[at]]
        distances[at] = paired(some, codebook.take(units[at], axis=0), metric)
    return distances


class SparseDistances:
    """Euclidean or cosine distances from sparse rows to units, by their lengths and products."""

    def __init__(self, rows: SparseRows, codebook: Floats, metric: str) -> None:
        self._rows, self._codebook, self._metric = rows, np.ascontiguousarray(codebook), metric
        self.squares = np.einsum("md,md->m", codebook, codebook)
        self.shifts = codebook @ rows.offset
        """Each prototype's product with the rows' offset."""

    def __call__(self, row: Ints, unit: Ints) -> Floats:
        """Return the `paired` distance for each pair of a row and a unit, to about ten digits."""
        distances = np.empty(len(row))
        for at in blocks(len(row), _SPARSE_ROWS):
            distances[at] = self._by_products(row[at], unit[at])
        lost = np.flatnonzero(np.isnan(distances))
        for at in blocks(len(lost), 8 * _BLOCK // self._rows.shape[1]):
            pair = self._rows[row[lost[at]]], self._codebook[unit[lost[at]]]
            distances[lost[at]] = paired(*pair, self._metric)
        return distances

    def _by_products(self, row: Ints, unit: Ints) -> Floats:
        """Return the distances, or NaN where rounding would show in them."""
        matrix, offset = self._rows.matrix[row], self._rows.offset
        cells = np.repeat(unit * len(offset), np.diff(matrix.indptr)) + matrix.indices
        parts = matrix.data * self._codebook.take(cells), matrix.indices, matrix.indptr
        products = sparse.csr_array(parts, matrix.shape).sum(axis=1) + self.shifts[unit]
        own, other = self._rows.squares[row], self.squares[unit]
        size = np.abs(own) + offset @ offset
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._metric == "euclidean":
                squares = own + other - 2 * products
                return np.where(squares >= _CANCELLED * (size + other), np.sqrt(squares), np.nan)
            distances = 1 - products / np.sqrt(own) / np.sqrt(other)
            distances[(own * distances < _CANCELLED * size) | np.isinf(distances)] = np.nan
        return np.asarray(np.where(size == 0, other > 0, distances))


def pairwise(first: Values, second: Values, metric: str) -> Floats:
    """Return the distance from each of `first` to each of `second`; neither may hold NaN."""
    if isinstance(first, SparseRows) and metric != "manhattan":
        return _pairwise_sparse(first, second, metric)
    first, second = np.asarray(first), np.asarray(second)
    distance: Floats
    if metric == "cosine":
        distance = np.square(pairwise(unit_length(first), unit_length(second), "euclidean")) / 2
        distance[first.any(axis=1, keepdims=True) != second.any(axis=1)] = 1.0
    elif metric == "manhattan" or first.size * len(second) < 2**22:
        # This rounds less than a product, which pays only for much work.
        from scipy.spatial.distance import cdist

        distance = cdist(first, second, "cityblock" if metric == "manhattan" else metric)
    else:
        first, second = first - second[0], second - second[0]
        squares = np.square(first).sum(axis=1)[:, None], np.square(second).sum(axis=1)
        distance = first @ (-2 * second).T
        distance += squares[0]
        distance += squares[1]
        # Cancellation leaves noise where two vectors are equal.
        distance[distance < 1e-13 * squares[0]] = 0
        np.sqrt(distance, out=distance)
    return distance


def _pairwise_sparse(first: SparseRows, second: Values, metric: str) -> Floats:
    if isinstance(second, SparseRows):
        products, other = (first.matrix @ second.matrix.T).toarray(), second.squares
        products += (first.matrix @ second.offset)[:, None] + second @ first.offset
    else:
        products, other = first @ second.T, np.einsum("md,md->m", second, second)
    own = first.squares[:, None]
    noise = 1e-13 * (own + first.offset @ first.offset)  # left where two vectors are equal
    squares = own + other - 2 * products
    distance: Floats
    if metric == "euclidean":
        distance = np.sqrt(squares.clip(min=0))
    else:
        lengths = np.sqrt(own.clip(min=0) * other.clip(min=0))
        distance = 1 - np.divide(products, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    return np.where(squares <= noise, 0, distance.clip(min=0))
