"""Sets of units, clusters of them, and trees of their merges."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from somlens._core import Som, has_rows, history_of, placement_of, require_som
from somlens._utils.arrays import Floats, Ints, as_graph

P = ParamSpec("P")
R = TypeVar("R")


@runtime_checkable
class Clustered(Protocol):
    """A `Clustering`, as the floors beneath it know it."""

    @property
    def som(self) -> Som:
        """The map."""

    @property
    def units(self) -> Ints:
        """Each unit's cluster."""

    def _attachment(self) -> dict[str, Any]:
        """Return what it adds to its map's file."""


def map_of(source: Som | Clustered, user: str) -> Som:
    """Return a map as it is, or a clustering's map. `user` is named in the error."""
    som = source if isinstance(source, Som) or not isinstance(source, Clustered) else source.som
    require_som(som, user)
    return som


def takes_map(
    function: Callable[Concatenate[Som, P], R],
) -> Callable[Concatenate[Som | Clustered, P], R]:
    """Let a public function take a clustering for its map, and explain anything else."""

    @functools.wraps(function)
    def checked(som: Som | Clustered, *args: P.args, **options: P.kwargs) -> R:
        return function(map_of(som, function.__name__), *args, **options)

    return cast(Callable[Concatenate[Som | Clustered, P], R], checked)


def is_same_map(som: Som, other: Som) -> bool:
    """Tell whether two maps have the same prototypes, whatever their rows."""
    return som.lattice == other.lattice and np.array_equal(som.codebook, other.codebook)


def is_epoch_of(som: Som, other: Som) -> bool:
    """Tell whether two maps are moments of one training, under the same rows."""
    rows, others = (placement_of(each).rows if has_rows(each) else None for each in (som, other))
    history = history_of(som)
    return history is not None and history is history_of(other) and rows is others


def shares_units(som: Som, other: Som) -> bool:
    """Tell whether a unit of one map stands for the same unit of the other."""
    return som is other or is_same_map(som, other) or is_epoch_of(som, other)


def labels_on(som: Som, clusters: ArrayLike | Clustered) -> Ints:
    """Return a cluster number per unit, given those numbers or a clustering of this map."""
    if not isinstance(clusters, Clustered):
        return checked_labels(clusters, som.lattice.size)
    # A map of some of the features keeps every row on its unit.
    is_part = has_rows(som) and placement_of(som).ranking.codebook is clusters.som.codebook
    if not (is_part or shares_units(som, clusters.som)):
        raise ValueError(
            "This clustering belongs to another map. Open it with somlens.explore(clustering), or "
            "carry its names to this map with somlens.cluster(som, like=clustering)."
        )
    return clusters.units.copy()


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
