"""One call that finds a map's clusters."""

from somlens._core import Som, require_som
from somlens._utils.checks import one_of

from .clustering import Clustering
from .finding import METHODS, find_clusters

__all__ = ["METHODS", "cluster"]


def cluster(som: Som, n_clusters: int | None = None, *, method: str = "auto") -> Clustering:
    """Find the clusters of a map's rows, and name each by what sets it apart.

    Parameters
    ----------
    som : Som
    n_clusters : int, optional
        By default the number that suits the rows best, which is 1 if they have no clusters.
    method : {"auto", "conn", "field", "ward", "average", "complete", "single", "kmeans"}
        "auto" suits both shapes that gaps part and groups that overlap. The others are
        `analysis.conn_clusters`, `analysis.field_basins` and `analysis.unit_clusters`.

    Returns
    -------
    Clustering
        Every unit has a cluster, and the largest is number 0. Its `how` says which way was
        taken, and its `other_counts` offers other good numbers of clusters.

    Examples
    --------
    >>> import numpy as np, somlens
    >>> rows = np.random.default_rng(0).normal(size=(300, 2))
    >>> rows[:100] += 8
    >>> cluster(somlens.train(rows)).summary()["size"].tolist()
    [200, 100]
    """
    require_som(som, "cluster")
    found = find_clusters(som, n_clusters, one_of("method", method, METHODS))
    return Clustering(som, found.units, how=found.how, other_counts=found.other_counts)
