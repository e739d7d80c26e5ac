"""Distances in feature space, in double precision."""

import numpy as np

from somlens._utils.arrays import Floats, Ints, blocks

METRICS = ("euclidean", "manhattan", "cosine")

_BLOCK = 2**15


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


def to_units(rows: Floats, codebook: Floats, units: Ints, metric: str) -> Floats:
    """Return the `paired` distance from each row to its unit, in blocks that stay in the cache."""
    distances = np.empty(len(rows))
    for at in blocks(len(rows), _BLOCK // rows.shape[1]):
        distances[at] = paired(rows[at], codebook.take(units[at], axis=0), metric)
    return distances


def pairwise(first: Floats, second: Floats, metric: str) -> Floats:
    """Return the distance from each of `first` to each of `second`; neither may hold NaN."""
    distance: Floats
    if metric == "cosine":
        distance = np.square(pairwise(unit_length(first), unit_length(second), "euclidean")) / 2
        distance[first.any(axis=1, keepdims=True) != second.any(axis=1)] = 1.0
    elif metric == "manhattan" or first.size * len(second) < 2**22:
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
