"""Finding a map's clusters in one call, and passing names from one clustering to another."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from somlens._core import Som, has_rows, placement_of, space_of
from somlens._core.notices import announce
from somlens._search import nearest
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import listing, one_of
from somlens._utils.words import counted, sentences
from somlens.analysis._differences import cluster_moments
from somlens.analysis._unit_sets import Clustered, map_of, shares_units

from .clustering import Clustering, Origin, with_origin
from .finding import METHODS, find_clusters

# Two clusters are much the same if each has more than this share of its rows in the other. Being
# over a half, it pairs them one to one, and neither half of an even split takes the name.
_MUCH_THE_SAME = 2 / 3
# In standard deviations. Two normal groups whose means are further apart make two peaks.
_FURTHEST_DRIFT = 2


def cluster(
    som: Som | Clustered,
    n_clusters: int | None = None,
    *,
    method: str = "auto",
    like: Clustering | None = None,
) -> Clustering:
    """Find the clusters of a map's rows, and name each by what sets it apart.

    Parameters
    ----------
    som : Som
    n_clusters : int, optional
        By default the number that suits the rows best, which is 1 if they have no clusters.
    method : {"auto", "conn", "field", "ward", "average", "complete", "single", "kmeans"}
        "auto" suits both well separated shapes and groups that overlap. The others are
        `analysis.conn_clusters`, `analysis.field_basins` and `analysis.unit_clusters`.
    like : Clustering, optional
        Earlier clusters, of this or another map with the same columns. Each passes its name, its
        number and so its colour to the cluster that holds the same kind of rows. A notice, which
        `how` repeats, says which are new or gone. The count is not taken from it.

    Returns
    -------
    Clustering
        Every unit has a cluster, and without `like` the largest is number 0. Its `how` says which
        way was taken, and its `other_counts` offers other good numbers of clusters.

    Examples
    --------
    >>> import numpy as np, somlens
    >>> rows = np.random.default_rng(0).normal(size=(300, 2))
    >>> rows[:100] += 8
    >>> cluster(somlens.train(rows)).summary()["size"].tolist()
    [200, 100]
    """
    som = map_of(som, "cluster")
    if not isinstance(like, Clustering | None):
        raise TypeError(
            f"like must be a Clustering, not {type(like).__name__}. "
            "Pass view.clustering, or somlens.Clustering.load(path)."
        )
    found = find_clusters(som, n_clusters, one_of("method", method, METHODS))
    origin = Origin(found.how, tuple(found.other_counts), method, found.verdict)
    clustering = with_origin(som, found.units, origin)
    return clustering if like is None else _succeeding(like, clustering)


def with_chosen_names(old: Clustering, new: Clustering) -> Clustering:
    """Pass on only the names that a user gave, and leave the numbers as they are."""
    old = old._namesake or old
    if not old._chosen:
        return new
    for heir, number in _predecessors(old, new).items():
        if number in old._chosen:
            # Another cluster may have this very name by default.
            with suppress(ValueError):
                new = new.rename({heir: old._names[number]})
    new = new.rename({})
    new._namesake = old
    return new


def with_numbers_of(old: Clustering, new: Clustering) -> Clustering:
    """Pass on the numbers, and so the colours, and the names that a user gave."""
    matched = _predecessors(old, new)
    # A new cluster must not come in the colour of one that is gone.
    strangers = [number for number in new._given if number not in matched]
    numbers = matched | {n: at for at, n in enumerate(strangers, int(old.units.max()) + 1)}
    units = np.array([numbers[number] for number in new.units.tolist()])
    return with_origin(new.som, units, new._origin, old._chosen_names)


def _succeeding(old: Clustering, new: Clustering) -> Clustering:
    """Pass on the numbers and all of the names, and say what has changed."""
    heir = with_origin(new.som, with_numbers_of(old, new).units, new._origin, old._names)
    heir._chosen &= old._chosen
    added = [name for number, name in heir._names.items() if number not in old._names]
    gone = [name for number, name in old._names.items() if number not in heir._names]
    phrases = [f"carried over {len(old.names) - len(gone)} of {counted(len(old.names), 'name')}"]
    phrases += [f"{word}: {listing(of)}" for word, of in (("new", added), ("gone", gone)) if of]
    if added or gone:
        announce(phrases, 0)
    change = "; ".join(phrases)
    heir._origin = replace(heir._origin, how=sentences(new.how, f"C{change[1:]}."))
    return heir


def _predecessors(old: Clustering, new: Clustering) -> dict[int, int]:
    """Return the old cluster of each new one that holds the same kind of rows, by number."""
    forward, backward = _destinations(old, new), _destinations(new, old)
    mutual = {heir: number for number, heir in forward.items() if backward.get(heir) == number}
    if shares_units(old.som, new.som):
        return mutual
    # Every row has a nearest cluster, however far: a new group can be paired with a lost one.
    return {heir: n for heir, n in mutual.items() if _drift(old, n, new, heir) <= _FURTHEST_DRIFT}


def _destinations(source: Clustering, target: Clustering) -> dict[int, int]:
    """Return the cluster of `target` in which most rows of each cluster of `source` would land.

    Each prototype stands for its unit's rows, so this needs no rows, and never reads any.
    """
    som = source.som
    landed = (
        target.units if shares_units(som, target.som) else target.units[_places(som, target.som)]
    )
    hits = placement_of(som).hits if has_rows(som) else np.ones(som.lattice.size)
    found = {}
    for number in source._given:
        inside = source.units == number
        totals = np.bincount(landed[inside] + 1, hits[inside] if hits[inside].any() else None)
        if totals.argmax() > 0 and totals.max() > _MUCH_THE_SAME * totals.sum():
            found[number] = int(totals.argmax()) - 1
    return found


def _places(som: Som, other: Som) -> Ints:
    """Return each prototype's best-matching unit on another map, by the features that both have."""
    if not set(som.feature_names) & set(other.feature_names):
        raise ValueError(
            f"like= needs a map with some of the same columns, but one has "
            f"{listing(som.feature_names, 3)} and the other {listing(other.feature_names, 3)}."
        )
    values = som.prototypes.reindex(columns=other.feature_names).to_numpy()
    return nearest(space_of(other).scale(values), other.codebook, other.metric)[:, 0]


def _drift(old: Clustering, number: int, new: Clustering, heir: int) -> float:
    """Return how far apart two clusters' means lie, in standard deviations along their line."""
    shared = pd.Index(new.som.feature_names).intersection(old.som.feature_names)
    pair = _moments(old, number, shared), _moments(new, heir, shared)
    counts, means, squares = np.stack(pair, axis=1)
    # Each feature counts by its spread over the new map, and a constant one not at all.
    spread = new.som.prototypes[shared].std(ddof=0).to_numpy()
    used = (spread > 1e-9 * np.abs(means[1])) & (counts > 0).all(axis=0)
    gap = (means[0] - means[1])[used] / spread[used]
    variances = squares[:, used] / counts[:, used] / spread[used] ** 2
    # In many dimensions, sampling alone sets two means well apart.
    distance = gap @ gap - np.sum(variances / counts[:, used])
    if distance <= 0:
        return 0
    along = (variances @ gap**2).max() / (gap @ gap)
    return float(np.sqrt(distance / along)) if along else np.inf


def _moments(clustering: Clustering, number: int, names: pd.Index) -> Floats:
    """Return the three `GroupMoments` of one cluster, for the features of these names."""
    numbers, _, moments = cluster_moments(clustering.som, clustering.units)
    features = pd.Index(clustering.som.feature_names).get_indexer(names)
    return np.array([part[numbers.index(number), features] for part in moments])
