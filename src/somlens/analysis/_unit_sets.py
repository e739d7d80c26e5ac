"""Sets of units, clusters of them, and trees of their merges."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from somlens._utils.arrays import Floats, Ints, as_graph


def checked_units(units: ArrayLike | Iterable[int], size: int) -> Ints:
    """Return distinct unit indices, given indices or a mask over all `size` units."""
    given = np.atleast_1d(list(units) if isinstance(units, Iterable) else np.asarray(units))
    if given.dtype == bool and given.shape == (size,):
        return np.flatnonzero(given)
    if given.size and (given.ndim > 1 or given.dtype.kind not in "iu"):
        raise ValueError(
            f"units must be whole numbers (row * cols + col) or a mask of {size:,} booleans, "
            f"not {given.dtype} values of shape {given.shape}."
        )
    outside = given[(given < 0) | (given >= size)]
    if outside.size:
        raise ValueError(f"There is no unit {outside[0]}: this map has units 0 to {size - 1:,}.")
    return np.unique(given).astype(np.intp)


def checked_labels(labels: ArrayLike, size: int) -> Ints:
    """Return a copy of a cluster number for each of `size` units."""
    given = np.asarray(labels)
    if given.shape != (size,) or given.dtype.kind not in "iu" or given.min() < -1:
        raise ValueError(
            f"unit_labels must hold a cluster number for each of the {size:,} units, or -1 for "
            f"none, as unit_clusters returns. It has {given.dtype} values of shape {given.shape}."
        )
    return given.astype(np.intp)


def foremost(groups: Ints, *scores: ArrayLike) -> Ints:
    """Return the place of the highest score in each group, the groups in rising order.

    Later scores break ties, and then the first place wins.
    """
    order = np.lexsort([-np.arange(len(groups)), *map(np.asarray, scores[::-1]), groups])
    return order[np.diff(groups[order], append=np.inf) > 0]


def components(size: int, pairs: Ints) -> Ints:
    """Return the connected part, from 0, of each of `size` nodes that (n, 2) `pairs` join."""
    from scipy.sparse.csgraph import connected_components

    graph = as_graph(sparse.coo_array((np.ones(len(pairs)), pairs.T), (size, size)))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.intp)


def tree_from_pairs(size: int, pairs: ArrayLike, heights: ArrayLike) -> Floats:
    """Return the linkage matrix that joins the clusters of each pair of leaves in turn.

    A pair that is already in one cluster is passed over.
    """
    parent, leaves = list(range(size)), [1] * size

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    merges = []
    for pair, height in zip(np.asarray(pairs).tolist(), np.asarray(heights).tolist(), strict=True):
        first, second = sorted(map(root, pair))
        if first != second:
            parent[first] = parent[second] = len(parent)
            parent.append(len(parent))
            leaves.append(leaves[first] + leaves[second])
            merges.append((first, second, height, leaves[-1]))
    return np.array(merges, dtype=float).reshape(-1, 4)


def cut_tree(tree: Floats, n_clusters: int) -> Ints:
    """Undo the last `n_clusters` − 1 merges, and return each leaf's cluster.

    The larger part of a split keeps its number and the smaller takes the next one, so that one
    more cluster changes the colour of as few units as it can.
    """
    size, kept = len(tree) + 1, len(tree) + 1 - n_clusters
    children = tree[:, :2].astype(np.intp)
    leaves = np.concatenate([np.ones(size), tree[:, 3]])
    numbers = np.zeros(len(leaves), dtype=np.intp)
    for number, merge in enumerate(range(size - 2, kept - 1, -1), start=1):
        larger, smaller = sorted(children[merge], key=lambda node: -leaves[node])
        numbers[larger], numbers[smaller] = numbers[size + merge], number
    top = np.arange(len(leaves))
    top[children[:kept]] = size + np.arange(kept)[:, None]
    while (top != top[top]).any():
        top = top[top]
    return numbers[top[:size]]
