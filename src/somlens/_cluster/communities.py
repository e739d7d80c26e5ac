"""Communities in a weighted graph of units, by modularity."""

import numpy as np
from scipy import sparse

from somlens._utils.arrays import Ints

_MOST_SWEEPS = 20  # It has nearly always settled after five.


def summed(links: sparse.csr_array, groups: Ints) -> sparse.csr_array:
    """Return the links between groups of nodes, with those inside a group on the diagonal."""
    members = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
    return sparse.csr_array(members @ links @ members.T)


def louvain(links: sparse.csr_array, resolution: float) -> Ints:
    """Return each node's community, from 0 (Blondel et al. 2008). The result needs no seed."""
    groups = np.arange(links.shape[0])
    while True:
        size = groups.max() + 1
        joined = settled(summed(links, groups), np.arange(size), resolution, may_empty=True)
        if joined.max() + 1 == size:
            return groups
        groups = settled(links, joined[groups], resolution, may_empty=True)


def settled(
    links: sparse.csr_array, groups: Ints, resolution: float, *, may_empty: bool = False
) -> Ints:
    """Move one node at a time to the group where it adds the most modularity, until none moves."""
    degrees = links.sum(axis=1)
    # Lists are several times as fast as arrays, one number at a time.
    rows, group_of, volumes = links.tolil(), groups.tolist(), np.bincount(groups, degrees).tolist()
    pull = (resolution * degrees / degrees.sum()).tolist()
    order = np.random.default_rng(0).permutation(len(groups))
    nodes = [*zip(order.tolist(), degrees[order].tolist(), strict=True)]
    for _ in range(_MOST_SWEEPS):
        before = group_of.copy()
        for node, degree in nodes:
            own = group_of[node]
            if volumes[own] == degree and not may_empty:
                continue
            volumes[own] -= degree
            shared = {own: 0.0}
            for other, weight in zip(rows.rows[node], rows.data[node], strict=True):
                if other != node:
                    shared[group_of[other]] = shared.get(group_of[other], 0) + weight
            gains = {
                group: weight - pull[node] * volumes[group] for group, weight in shared.items()
            }
            group_of[node] = best = max(gains, key=gains.__getitem__)
            volumes[best] += degree
        if group_of == before:
            break
    return np.unique(group_of, return_inverse=True)[1]
