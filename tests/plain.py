"""Plain, slow readings of distances and rankings, for checking surfaces and measures against."""

import math

import numpy as np
import pytest

from tests.helpers import plain_distance

on_every_metric = pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])


def feature_distance(first, second, metric="euclidean"):
    """Return the distance over the features that both vectors have; NaN if they share none."""
    pairs = [(a, b) for a, b in zip(first, second, strict=True) if not math.isnan(a + b)]
    if not pairs:
        return math.nan
    if metric == "manhattan":
        return sum(abs(a - b) for a, b in pairs)
    first, second = zip(*pairs, strict=True)
    if metric == "cosine":
        return 1 - sum(a * b for a, b in pairs) / math.hypot(*first) / math.hypot(*second)
    return math.dist(first, second)


def prototype_distance(som, first, second):
    return feature_distance(som.codebook[first], som.codebook[second], som.metric)


def adjacent(lattice, unit, *, diagonals=False):
    reach = 1.5 if diagonals and lattice.grid == "rect" else 1.01
    return [it for it in range(lattice.size) if 0 < plain_distance(lattice, unit, it) < reach]


def rankings(som):
    """Yield each row that has a value, with all units from the nearest to the farthest."""
    for row in som.data.to_numpy(dtype=float):
        if not np.isnan(row).all():
            distances = [feature_distance(row, unit, som.metric) for unit in som.codebook]
            yield row, sorted(range(len(distances)), key=distances.__getitem__)


def shortest_paths(size, lengths):
    """Return Floyd and Warshall's table for a dict of edge lengths."""
    table = np.where(np.eye(size), 0, np.inf)
    for (first, second), length in lengths.items():
        table[first, second] = table[second, first] = length
    for via in range(size):
        table = np.minimum(table, table[:, [via]] + table[via])
    return table


def with_gaps(som):
    """Return the map with one value missing from every third row, and a row with none at all."""
    data = som.data.to_numpy(dtype=float, copy=True)
    rows = np.arange(0, len(data), 3)
    data[rows, rows // 3 % data.shape[1]] = np.nan
    data[1] = np.nan
    return som.with_data(data, labels=som.labels.to_numpy())
