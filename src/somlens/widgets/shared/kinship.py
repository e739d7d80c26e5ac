"""Telling which maps, and which clusters, are the same ones."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from somlens.analysis.clusters.conn_clusters import binding_edges
from somlens.analysis.clusters.trees import components
from somlens.analysis.graphs.conn import conn_graph
from somlens.clustering import Clustering, chosen_names
from somlens.core import Som, has_rows, history_of, placed
from somlens.support.types import Ints


def is_same_map(som: Som, other: Som) -> bool:
    """Tell whether two maps have the same prototypes, whatever their rows."""
    return som.lattice == other.lattice and np.array_equal(som.codebook, other.codebook)


def is_epoch_of(som: Som, other: Som) -> bool:
    """Tell whether two maps are moments of one training, under the same rows."""
    rows, other_rows = (placed(it).rows if has_rows(it) else None for it in (som, other))
    history = history_of(som)
    return history is not None and history is history_of(other) and rows is other_rows


def with_names_of(named: Clustering | None, clustering: Clustering) -> Clustering:
    """Pass each name that a user gave to the cluster that is much the same, if there is one.

    Two clusters are much the same if they share over two thirds of the units that either has.
    """
    if named is None:
        return clustering
    for number, name in chosen_names(named).items():
        inside = named.units == number
        heir = int(np.bincount(clustering.units[inside] + 1).argmax()) - 1
        other = clustering.units == heir
        if heir >= 0 and 3 * np.sum(inside & other) > 2 * np.sum(inside | other):
            # Another cluster may have this very name by default.
            with suppress(ValueError):
                clustering = clustering.rename({heir: name})
    return clustering


def broken_off(som: Som, labels: Ints, cuts: Sequence[tuple[int, int]]) -> Ints:
    """Return the units that the last cut parts from their cluster: the side with fewer rows."""
    ends = list(cuts[-1])
    if not has_rows(som) or labels[ends[0]] < 0:
        return np.arange(0)

    def sides(made: Sequence[tuple[int, int]]) -> list[Ints]:
        pairs = conn_graph(som).ends[binding_edges(som, made)]
        pieces = components(len(labels), pairs[labels[pairs[:, 0]] == labels[pairs[:, 1]]])
        return [np.flatnonzero(pieces == it) for it in np.unique(pieces[ends])]

    if len(sides(cuts[:-1])) > 1 or len(parts := sides(cuts)) == 1:
        return np.arange(0)
    return min(parts, key=lambda units: int(placed(som).hits[units].sum()))
