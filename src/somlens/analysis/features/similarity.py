"""Which component planes look alike."""

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from somlens.analysis.clusters.trees import cut_tree
from somlens.analysis.rows.sampling import filled_rows, rows_with_values
from somlens.core import Som, cached
from somlens.support.blocks import blocks
from somlens.support.checks import require_memory
from somlens.support.progress import track
from somlens.support.types import Bools, Floats, Ints

_BLOCK = 2**21
_MOST_ROWS = 20_000
_MOST_TO_ORDER_OPTIMALLY = 300  # the optimal order takes at least cubic time


@cached
def varying(som: Som) -> Bools:
    """Tell for each feature whether it differs between units by more than rounding noise."""
    return _varies(som.codebook)


def _varies(values: Floats) -> Bools:
    low, high = values.min(axis=0), values.max(axis=0)
    varies: Bools = high - low > 1e-12 * np.maximum(np.abs(low), np.abs(high))
    return varies


def plane_correlation(som: Som) -> Floats:
    """Return Pearson's correlation between planes, (D, D); 0 wherever a plane is constant."""
    return _correlation(som.codebook)


def _correlation(values: Floats) -> Floats:
    size = values.shape[1]
    require_memory(24 * size**2, f"Comparing {size:,} planes", "Call som.select_features first.")
    mean, varies = values.mean(axis=0), _varies(values)
    # Dividing by the range keeps squares finite and above zero, and blanks constant planes.
    span = np.where(varies, np.ptp(values, axis=0), np.inf)
    products = np.zeros((size, size))
    for at in track(blocks(len(values), _BLOCK // size), "Comparing planes"):
        block = (values[at] - mean) / span
        products += block.T @ block
    length = np.where(varies, np.sqrt(products.diagonal()), 1)
    correlation: Floats = np.clip(products / length / length[:, None], -1, 1)
    return correlation


@cached
def feature_linkage(som: Som, method: str = "average", source: str = "planes") -> Floats:
    """Return SciPy's (D − 1, 4) linkage of the features, by the correlation r of planes or rows.

    The distance is 1 − |r|. For Ward's method it is √(2 − 2r), that between the standardized
    columns themselves, so opposite features lie far apart (Pölzlbauer 2008, figures 2.20, 2.21).
    """
    size = som.codebook.shape[1]
    if size == 1:
        return np.empty((0, 4))
    values = som.codebook
    if source == "rows":
        values = filled_rows(som, rows_with_values(som, _MOST_ROWS))
    r = _correlation(values)
    distances = squareform(np.sqrt(2 - 2 * r) if method == "ward" else 1 - np.abs(r), checks=False)
    optimal = size <= _MOST_TO_ORDER_OPTIMALLY
    tree: Floats = hierarchy.linkage(distances, method, optimal_ordering=optimal)
    return tree


def plane_places(planes: Floats, rows: int, cols: int) -> Ints:
    """Give each of the (M, n) planes its own cell of a grid, the alike or opposite ones close.

    Classical scaling of √(1 − r²) places them, and the nearest free cells take them.
    """
    from scipy.optimize import linear_sum_assignment

    filled = np.where(np.isnan(planes), np.nan_to_num(pd.DataFrame(planes).mean()), planes)
    likeness = np.square(_correlation(filled))
    likeness += likeness.mean() - likeness.mean(axis=0) - likeness.mean(axis=1, keepdims=True)
    points = np.zeros((len(likeness), 2))
    points[:, : len(likeness)] = np.linalg.eigh(likeness).eigenvectors[:, :-3:-1]
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    cells = np.column_stack(np.divmod(np.arange(rows * cols), cols))[:, ::-1]
    costs = np.square(points[:, None] * [cols - 1, rows - 1] - cells).sum(axis=2)
    return np.asarray(linear_sum_assignment(costs)[1])


def branches(tree: Floats, parts: int) -> list[Ints]:
    """Cut a linkage into `parts`, and list their leaves in order."""
    labels = cut_tree(tree, parts)
    return [np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())]


def plane_order(som: Som) -> list[str]:
    """Return the feature names, ordered so that similar and opposite planes sit together.

    The planes are clustered by average linkage on 1 − |r|, r being their correlation over the
    units (Pölzlbauer 2008, eq 4.10), and listed as the leaves of that tree. Up to 300 features,
    its branches are turned so that neighbours are most alike. Constant features come last.

    Parameters
    ----------
    som : Som

    Returns
    -------
    list of str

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
