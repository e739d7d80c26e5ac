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
        joined = settled(summed(links, groups), np.arange(size), resolution)
        if joined.max() + 1 == size:
            return groups
        groups = settled(links, joined[groups], resolution)


def settled(links: sparse.csr_array, groups: Ints, resolution: float, keep: float = 0) -> Ints:
    """Move one node at a time to the group where it adds the most modularity, until none moves.

    No group falls below the share `keep` of its links.
    """
    degrees = links.sum(axis=1)
    groups, volumes = groups.copy(), np.bincount(groups, degrees)
    least, pull = keep * volumes, resolution * degrees / degrees.sum()
    # Each node heads its own list of neighbours with no weight, so that in a tie it stays.
    nodes = []
    for node in np.random.default_rng(0).permutation(len(groups)).tolist():
        row = slice(*links.indptr[node : node + 2])
        others = np.append(node, links.indices[row])
        nodes.append((node, others, np.append(0, links.data[row]) * (others != node)))
    for _ in range(_MOST_SWEEPS):
        before = groups.copy()
        for node, others, weights in nodes:
            if volumes[groups[node]] - degrees[node] < least[groups[node]]:
                continue
            volumes[groups[node]] -= degrees[node]
            near = groups[others]
            gains = np.bincount(near, weights)[near] - pull[node] * volumes[near]
            groups[node] = near[gains.argmax()]
            volumes[groups[node]] += degrees[node]
        if np.array_equal(groups, before):
            break
    return np.unique(groups, return_inverse=True)[1]
