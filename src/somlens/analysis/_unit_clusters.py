"""Clusters of the prototypes."""

import math
import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from somlens._core import Som, cached, compact_codebook, placement_of
from somlens._search import nearest
from somlens._search.metrics import paired, pairwise
from somlens._utils.arrays import Floats, Ints, blocks, is_dask
from somlens._utils.checks import count, one_of
from somlens._utils.progress import track

from ._unit_sets import Clustered, cut_tree, labels_on, map_of, takes_map, tree_from_pairs

LINKAGES = ("ward", "average", "complete", "single")
METHODS = (*LINKAGES, "kmeans")
MOST_LINKED = 5000
"""The most units whose distances are all held at once."""

# A legend lists 24 clusters. A dip at the last count shows only if a few more are scored.
_MOST_SUGGESTED, _LOOKED_BEYOND = 24, 4
_BLOCK = 256  # So many units' distances to 5,000 others take 10 MB.


@takes_map
def unit_clusters(
    som: Som, *, n_clusters: int | None = None, method: str = "ward", skip_empty: bool = False
) -> Ints:
    """Cluster the prototypes, and return each unit's cluster, (M,) (Pölzlbauer 2008, 2.3.2).

    Parameters
    ----------
    som : Som
    n_clusters : int, optional
        The default is the count from 2 to √M, and at most 24, where `davies_bouldin` dips most.
    method : {"ward", "average", "complete", "single", "kmeans"}
        Ward and k-means are Euclidean; the other linkages use the map's metric. k-means starts
        from Ward's clusters, so it needs no seed. Past 5,000 units, a fixed sample of that many
        is linked, and each other unit goes with the nearest of them.
    skip_empty : bool
        Leave out the units without rows, which get -1.

    Returns
    -------
    ndarray of int, shape (M,)
        Each unit's cluster, from 0.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 5), [[0.0], [1.0], [2.0], [10.0], [11.0]])
    >>> unit_clusters(som).tolist()
    [0, 0, 0, 1, 1]
    """
    one_of("method", method, METHODS)
    if n_clusters is None:
        n_clusters = suggested_count(som, method, bool(skip_empty))
    n_clusters = count("n_clusters", n_clusters, most=len(clustered_units(som, skip_empty)))
    return _clusters(som, n_clusters, method, bool(skip_empty)).copy()


def davies_bouldin(som: Som | Clustered, unit_labels: ArrayLike | Clustered | None = None) -> float:
    """Return the Davies-Bouldin index of a clustering of the prototypes; lower is better.

    It is the mean over clusters i of max over j ≠ i of (sᵢ + sⱼ) / ‖cᵢ − cⱼ‖, where c is a
    cluster's centroid and s its prototypes' mean Euclidean distance to it (Pölzlbauer 2008,
    eq 2.26). Units labelled -1 are left out. Fewer than two clusters give NaN, and two with one
    centroid give infinity.

    Parameters
    ----------
    som : Som or Clustering
    unit_labels : array of shape (M,) or Clustering, optional
        A cluster for each unit, or -1 for none, as from `unit_clusters` or `conn_clusters`. It
        can be left out after a Clustering.

    Returns
    -------
    float

    Examples
    --------
    >>> from somlens import Lattice
    >>> davies_bouldin(Som(Lattice(1, 4), [[0.0], [2.0], [10.0], [12.0]]), [0, 0, 1, 1])
    0.2
    """
    som, labels = _map_and_labels(som, unit_labels, "davies_bouldin")
    units = np.flatnonzero(labels >= 0)
    numbers, cluster = np.unique(labels[units], return_inverse=True)
    if len(numbers) < 2:
        return math.nan
    codebook = compact_codebook(som)
    centroids = _centroids(codebook, units, cluster)
    radii = [
        paired(codebook[units[part]], centroids[cluster[part]], "euclidean")
        for part in blocks(len(units), _BLOCK)
    ]
    scatter = np.bincount(cluster, np.concatenate(radii)) / np.bincount(cluster)
    worst = []
    for part in blocks(len(numbers), _BLOCK):
        apart = pairwise(centroids[part], centroids, "euclidean")
        ratios = np.full_like(apart, np.inf)
        np.divide(scatter[part, None] + scatter, apart, out=ratios, where=apart > 0)
        np.fill_diagonal(ratios[:, part], 0)
        worst.append(ratios.max(axis=1))
    return float(np.concatenate(worst).mean())


def row_clusters(
    som: Som | Clustered, unit_labels: ArrayLike | Clustered | None = None
) -> pd.Series:
    """Return the cluster of each row's best-matching unit, indexed like the data; -1 for none.

    Parameters
    ----------
    som : Som or Clustering
    unit_labels : array of shape (M,) or Clustering, optional
        A cluster for each unit, or -1 for none, as from `unit_clusters` or `conn_clusters`. It
        can be left out after a Clustering.

    Returns
    -------
    Series
        A lazy one for Dask data.
    """
    som, labels = _map_and_labels(som, unit_labels, "row_clusters")
    # Unit -1 finds the appended -1.
    labels = np.append(labels, -1)
    units = som.assignments["unit"]

    def look_up(units: pd.Series) -> pd.Series:
        return pd.Series(labels[units.to_numpy()], units.index, name="cluster")

    return (
        units.map_partitions(look_up, meta=("cluster", int)) if is_dask(units) else look_up(units)
    )


def _map_and_labels(
    source: Som | Clustered, unit_labels: ArrayLike | Clustered | None, user: str
) -> tuple[Som, Ints]:
    som = map_of(source, user)
    if unit_labels is not None:
        return som, labels_on(som, unit_labels)
    if isinstance(source, Som):
        raise TypeError(f"{user} needs clusters: pass unit_labels, or somlens.cluster(som).")
    return som, source.units


def clustered_units(som: Som, skip_empty: bool) -> Ints:
    """Return the units that take part."""
    return np.flatnonzero(placement_of(som).hits) if skip_empty else np.arange(som.lattice.size)


@cached
def suggested_count(som: Som, method: str, skip_empty: bool) -> int:
    """Return the number of clusters at the deepest dip of the Davies-Bouldin index.

    On a smooth codebook the index drifts down as clusters shrink, so its lowest value often lies
    at the end of the range. A dip is instead measured against the highest index that follows it.
    """
    size = len(clustered_units(som, skip_empty))
    most = min(max(2, math.isqrt(size)), _MOST_SUGGESTED)
    counts = range(2, min(most + _LOOKED_BEYOND, size) + 1)
    indices = {
        n_clusters: davies_bouldin(som, _clusters(som, n_clusters, method, skip_empty))
        for n_clusters in track(counts, "Choosing the number of clusters")
    }
    finite = {n_clusters: index for n_clusters, index in indices.items() if math.isfinite(index)}

    def depth(n_clusters: int) -> tuple[float, float]:
        index, rim = finite[n_clusters], max(finite[n] for n in finite if n >= n_clusters)
        return rim / index if index else math.inf, -index

    return max((n for n in finite if n <= most), key=depth, default=1)


def unit_linkage(som: Som, method: str = "ward", *, skip_empty: bool = False) -> Floats:
    """Return SciPy's linkage matrix over `clustered_units`; it is cached, and read-only."""
    return _linkage(som, one_of("linkage", method, LINKAGES), skip_empty)


@cached
def _linkage(som: Som, method: str, skip_empty: bool) -> Floats:
    vectors = compact_codebook(som)[clustered_units(som, skip_empty)]
    metric = "euclidean" if method == "ward" else som.metric
    if len(vectors) <= MOST_LINKED:
        return link(vectors, method, metric)
    sample = np.random.default_rng(0).choice(len(vectors), MOST_LINKED, replace=False)
    tree = link(vectors[sample], method, metric)
    hosts = sample[nearest(vectors, vectors[sample], metric)[:, 0]]
    # Any leaf beneath a node can stand for it.
    leaf, children = sample.tolist(), tree[:, :2].astype(np.intp)
    for child in children[:, 0]:
        leaf.append(leaf[child])
    pairs = np.vstack([np.column_stack([np.arange(len(vectors)), hosts]), np.array(leaf)[children]])
    return tree_from_pairs(len(vectors), pairs, np.r_[np.zeros(len(vectors)), tree[:, 2]])


def link(vectors: Floats, method: str, metric: str) -> Floats:
    """Return the linkage matrix of some vectors."""
    from scipy.cluster.hierarchy import linkage

    if len(vectors) < 2:
        return np.empty((0, 4))
    condensed, filled = np.empty(math.comb(len(vectors), 2)), 0
    for part in track(blocks(len(vectors), _BLOCK), "Linking the prototypes"):
        distances = pairwise(vectors[part], vectors[part.start :], metric)
        upper = distances[~np.tri(*distances.shape, dtype=np.bool_)]
        condensed[filled : filled + len(upper)] = upper
        filled += len(upper)
    return np.asarray(linkage(condensed, method))


@cached
def _clusters(som: Som, n_clusters: int, method: str, skip_empty: bool) -> Ints:
    units = clustered_units(som, skip_empty)
    tree = _linkage(som, "ward" if method == "kmeans" else method, skip_empty)
    cluster = cut_tree(tree, n_clusters)
    if method == "kmeans":
        codebook = compact_codebook(som)
        cluster = _k_means(codebook[units], _centroids(codebook, units, cluster))
    labels = np.full(som.lattice.size, -1)
    labels[units] = cluster
    return labels


def _k_means(vectors: Floats, start: Floats) -> Ints:
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings():
        # Equal prototypes cannot be parted, and then there are simply fewer clusters.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return np.asarray(KMeans(len(start), init=start, n_init=1, tol=0).fit(vectors).labels_)


def _centroids(codebook: Floats, units: Ints, cluster: Ints) -> Floats:
    sizes = np.bincount(cluster)
    members = sparse.csr_array((np.ones(len(units)), (cluster, units)), (len(sizes), len(codebook)))
    return np.asarray(members @ codebook / sizes[:, None])
