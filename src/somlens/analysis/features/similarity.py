"""Which component planes look alike."""

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from somlens.analysis.clusters.trees import cut_tree
from somlens.core import Som, cached
from somlens.support.blocks import blocks
from somlens.support.checks import require_memory
from somlens.support.progress import track
from somlens.support.types import Bools, Floats, Ints

_BLOCK = 2**21
_MOST_TO_ORDER_OPTIMALLY = 300  # the optimal order takes at least cubic time


@cached
def varying(som: Som) -> Bools:
    """Tell for each feature whether it differs between units by more than rounding noise."""
    low, high = som.codebook.min(axis=0), som.codebook.max(axis=0)
    varies: Bools = high - low > 1e-12 * np.maximum(np.abs(low), np.abs(high))
    return varies


def plane_correlation(som: Som) -> Floats:
    """Return Pearson's correlation between planes, (D, D); 0 wherever a plane is constant."""
    units, size = som.codebook.shape
    require_memory(24 * size**2, f"Comparing {size:,} planes", "Call som.select_features first.")
    mean = som.codebook.mean(axis=0)
    # Dividing by the range keeps squares finite and above zero, and blanks constant planes.
    span = np.where(varying(som), np.ptp(som.codebook, axis=0), np.inf)
    products = np.zeros((size, size))
    for at in track(blocks(units, _BLOCK // size), "Comparing planes"):
        block = (som.codebook[at] - mean) / span
        products += block.T @ block
    length = np.where(varying(som), np.sqrt(products.diagonal()), 1)
    correlation: Floats = np.clip(products / length / length[:, None], -1, 1)
    return correlation


@cached
def feature_linkage(som: Som) -> Floats:
    """Return SciPy's (D − 1, 4) average linkage of the planes on 1 − |correlation|."""
    size = som.codebook.shape[1]
    if size == 1:
        return np.empty((0, 4))
    distances = squareform(1 - np.abs(plane_correlation(som)), checks=False)
    optimal = size <= _MOST_TO_ORDER_OPTIMALLY
    tree: Floats = hierarchy.linkage(distances, "average", optimal_ordering=optimal)
    return tree


def branches(tree: Floats, parts: int) -> list[Ints]:
    """Cut a linkage into `parts`, and list their leaves in order."""
    labels = cut_tree(tree, parts)
    return [np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())]


def plane_order(som: Som) -> list[str]:
    """Return the feature names, ordered so that similar and opposite planes sit together.

    The planes are clustered by average linkage on 1 − |r|, r being their correlation over the
    units (Pölzlbauer 2008, eq 4.10), and listed as the leaves of that tree. Up to 300 features,
    its branches are turned so that neighbours are most alike. Constant features come last.

    Examples
    --------
    >>> from somlens import Lattice
    >>> planes = {"up": [0, 1, 2, 3], "zigzag": [0, 1, 1, 0], "down": [9, 6, 3, 1]}
    >>> som = Som(Lattice(1, 4), np.transpose([*planes.values()]), feature_names=[*planes])
    >>> plane_order(som)
    ['zigzag', 'down', 'up']
    """
    names, tree, varies = som.feature_names, feature_linkage(som), varying(som)
    leaves = hierarchy.leaves_list(tree.copy()) if len(tree) else [0]
    return [names[leaf] for leaf in sorted(leaves, key=lambda leaf: not varies[leaf])]
