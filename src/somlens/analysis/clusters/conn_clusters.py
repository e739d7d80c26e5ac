"""Clusters from CONN: coarse groups, then the three rules for the units on their boundaries."""

from collections.abc import Collection, Sequence

import numpy as np

from somlens.analysis.graphs.conn import ConnGraph, conn_graph
from somlens.core import Som, cached, placed
from somlens.support.checks import count
from somlens.support.types import Bools, Ints

from .conn_tree import conn_tree
from .trees import components, cut_tree
from .unit_sets import foremost


def conn_clusters(
    som: Som,
    *,
    n_clusters: int | None = None,
    min_strength: int | None = None,
    max_rank: int | None = None,
) -> Ints:
    """Cluster the units by CONN, and return each unit's cluster, (M,); -1 for none.

    Weak global violations are dropped, strongly joined groups are found, and each unit on a
    boundary goes to the cluster that it has the most edges to, then the strongest, then the
    best-ranked (Taşdemir and Merényi 2012, section 3.1). Every unit with rows gets a cluster.

    The paper finds the groups by eye. Here, average linkage finds them: it merges the groups A
    and B with the highest (CONN(A, B) + T/k) / (n_A·n_B), where n counts rows and T the pairs of
    rows, one in each group, that are among each other's k = min(20, √N) nearest. Groups with
    T < k²·√min(n_A, n_B) / 250 lie apart, and are merged last. Groups of a few rows merge first.

    Parameters
    ----------
    som : Som
    n_clusters : int, optional
        The default is the number of groups that lie apart. Clusters that overlap need a count.
    min_strength, max_rank : int, optional
        Split the clusters further, into what the edges within these limits hold together.

    Returns
    -------
    ndarray of int, shape (M,)
        Each unit's cluster, from 0.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 5), [[0.0], [1.0], [5.0], [9.0], [10.0]])
    >>> conn_clusters(som.with_data([[0.1], [0.4], [0.8], [9.1], [9.6], [9.9]])).tolist()
    [0, 0, -1, 1, 1]
    """
    passing = conn_graph(som).passing(min_strength, max_rank)
    edges = binding_edges(som)
    return settle_boundaries(som, coarse_clusters(som, n_clusters, edges, passing), edges)


def binding_edges(som: Som, cuts: Sequence[tuple[int, int]] = ()) -> Bools:
    """Tell for each edge whether it is neither a weak global violation nor cut."""
    graph = conn_graph(som)
    edges = ~graph.weak_global
    edges[graph.find(cuts)] = False
    return edges


def coarse_clusters(som: Som, n_clusters: int | None, edges: Bools, passing: Bools) -> Ints:
    """Cut the tree, then split its clusters where cuts, and then thresholds, have parted them.

    A unit that the thresholds leave alone is in no cluster.
    """
    tree, graph, hits = conn_tree(som), conn_graph(som), placed(som).hits
    if n_clusters is not None:
        n_clusters = count("n_clusters", n_clusters, most=max(1, len(tree.units)))
    labels, uncut = _linked_clusters(som, n_clusters or tree.suggested).copy(), binding_edges(som)
    labels = _split(labels, hits, graph.ends[uncut], graph.ends[edges], fewest_units=1)
    return _split(labels, hits, graph.ends[edges], graph.ends[edges & passing], fewest_units=2)


def settle_boundaries(som: Som, labels: Ints, edges: Bools, fixed: Collection[int] = ()) -> Ints:
    """Apply the three rules once to all but the `fixed` units, then fill in the unclustered.

    Each cluster keeps its fullest unit, as the rules would dissolve a cluster of one.
    """
    graph = conn_graph(som)
    free = np.ones(len(labels), dtype=bool)
    free[list(fixed)] = False
    movable = free & (labels >= 0)
    movable[foremost(labels, placed(som).hits)] = False
    return _spread(graph, edges, _by_rules(graph, edges, labels, movable), free)


@cached
def _linked_clusters(som: Som, n_clusters: int) -> Ints:
    tree, labels = conn_tree(som), np.full(som.lattice.size, -1)
    if len(tree.units):
        labels[tree.units] = cut_tree(tree.merges, n_clusters)
    # Units without rows join in now, as they may be all that holds a cluster together.
    return _spread(conn_graph(som), binding_edges(som), labels)


def _split(labels: Ints, hits: Ints, before: Ints, after: Ints, fewest_units: int) -> Ints:
    """Give new numbers to what breaks off; the piece with the most rows keeps the old one."""
    if len(before) == len(after):
        return labels
    whole, pieces = (
        components(len(labels), ends[labels[ends[:, 0]] == labels[ends[:, 1]]])
        for ends in (before, after)
    )
    rows, sizes = np.bincount(pieces, hits), np.bincount(pieces)
    viable = (sizes >= fewest_units) & (rows > 0)
    kept = pieces[foremost(whole, (rows + viable * rows.sum())[pieces])]
    broken = ~np.isin(pieces, kept) & (labels >= 0)
    new = np.unique(pieces[broken & viable[pieces]])
    numbers = np.full(len(rows), -1)
    numbers[new[np.argsort(-rows[new], kind="stable")]] = labels.max() + 1 + np.arange(len(new))
    return np.where(broken, numbers[pieces], labels)


def _spread(graph: ConnGraph, edges: Bools, labels: Ints, free: Bools | bool = True) -> Ints:
    """Let the units without a cluster join one by the rules, as far as the edges reach."""
    while True:
        grown = _by_rules(graph, edges, labels, free & (labels < 0))
        if (grown == labels).all():
            return grown
        labels = grown


def _by_rules(graph: ConnGraph, edges: Bools, labels: Ints, movable: Bools) -> Ints:
    """Move units to the cluster with the most, strongest, best-ranked edges; in a tie they stay."""
    units, cluster = graph.ends.ravel(), labels[graph.ends[:, ::-1].ravel()]
    ends = np.flatnonzero(edges.repeat(2) & movable[units] & (cluster >= 0))
    span = max(1, labels.max() + 1)
    codes, tie = np.unique(units[ends] * span + cluster[ends], return_inverse=True)
    unit, choice = np.divmod(codes, span)
    strength = np.bincount(tie, graph.strength[ends // 2])
    rank = np.bincount(tie, graph.rank[ends // 2])
    best = foremost(unit, np.bincount(tie), strength, -rank, choice == labels[unit])
    moved = labels.copy()
    moved[unit[best]] = choice[best]
    return moved
