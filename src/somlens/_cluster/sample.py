"""The rows by which clusters are judged, and the graph of their nearest neighbours.

Whole numbers, categories, repeated rows and filled-in values leave gaps by their nature. These are
closed first, so that a gap which remains says something about the table.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse, spatial

from somlens._core import Som, cached, placement_of, space_of
from somlens._search.metrics import unit_length
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.sparse_rows import SparseRows, subset
from somlens.analysis._rows import leading_components, rows_with_values

SEED = 718_281_828  # Not 0: tables made from that seed would be correlated with the noise.
MOST_ROWS = 5000  # The work grows with their square. A cluster of 1% still has 50 of them.
_MOST_NEIGHBORS = 30  # More would blur narrow gaps.
_MOST_TREE_FEATURES = 8  # Beyond this, a k-d tree is slower than measuring all pairs.


@dataclass(frozen=True, eq=False)
class Sample:
    """Some rows without artificial gaps, each with its unit and its nearest other rows."""

    values: Floats
    units: Ints
    points: Floats
    """The leading principal components of `values`, in which distances are measured."""
    neighbors: Ints
    """(N, k): the positions of each row's k nearest other rows, where k = min(30, √N)."""

    @classmethod
    def of(cls, values: Floats, units: Ints) -> "Sample":
        """Find the neighbours of at least two rows."""
        root = math.isqrt(len(values))
        points = values - values.mean(axis=0)
        # With more directions than this, some direction would separate any two sets of rows.
        if points.shape[1] > max(2, root):
            points = points @ np.linalg.eigh(points.T @ points).eigenvectors[:, -max(2, root) :]
        return cls(values, units, points, _nearest_others(points, min(_MOST_NEIGHBORS, root)))

    def graph(self) -> sparse.csr_array:
        """Return the symmetric (N, N) matrix of links, with 2 where both rows chose each other."""
        size, k = self.neighbors.shape
        starts = np.arange(0, size * k + 1, k)
        chosen = sparse.csr_array((np.ones(size * k), self.neighbors.ravel(), starts), (size, size))
        return chosen + chosen.T


@cached
def sample_of(som: Som) -> Sample | None:
    """Return a seeded sample of the map's rows, or None if fewer than two rows lie on the map."""
    rng, placement = np.random.default_rng(SEED), placement_of(som)
    rows = rows_with_values(som, MOST_ROWS)
    if len(rows) < 2:
        return None
    values, units = subset(placement.rows.values, rows), placement.units[rows]
    if isinstance(values, SparseRows):
        columns = list(leading_components(_directions(values, som.metric)).T[:, :, None])
    else:
        columns = [values[:, features].astype(float) for features in _features_by_column(som)]

    kept = _without_copies(columns)
    if len(kept) < 2:
        kept = np.arange(2)
    smooth = np.hstack([_smoothed(column[kept], rng) for column in columns])
    if som.metric == "cosine" and not isinstance(values, SparseRows):
        smooth = unit_length(smooth)
    return Sample.of(leading_components(smooth), units[kept])


def _directions(rows: SparseRows, metric: str) -> SparseRows:
    """Under the cosine distance, give the rows one length."""
    if metric != "cosine":
        return rows
    shrink = sparse.diags_array(1 / np.sqrt(np.maximum(rows.squares, np.finfo(float).tiny)))
    return SparseRows(sparse.csr_array(shrink @ rows.matrix), rows.offset)


def _features_by_column(som: Som) -> list[list[int]]:
    features: dict[str, list[int]] = {}
    for position, feature in enumerate(space_of(som).coding.features):
        features.setdefault(feature.column, []).append(position)
    return list(features.values())


def _without_copies(columns: list[Floats]) -> Ints:
    """Return the positions of all rows but the copies, which would be each other's only neighbours.

    Equal rows are no copies if their values are so common that chance alone repeats them.
    """
    # A random mixture of a column's features tells its values apart.
    rng = np.random.default_rng(SEED)
    keys = [np.nan_to_num(column, nan=math.pi) @ rng.random(column.shape[1]) for column in columns]
    size = len(keys[0])
    log_expected = np.full(size, math.log(size))
    for key in keys:
        _, levels, counts = np.unique(key, return_inverse=True, return_counts=True)
        log_expected += np.log(counts[levels] / size)
    first = np.unique(np.column_stack(keys), axis=0, return_index=True)[1]
    return np.union1d(first, np.flatnonzero(log_expected >= 0))


def _smoothed(column: Floats, rng: np.random.Generator) -> Floats:
    """Return the features of one column, with noise that closes the gaps between its values."""
    # The prototype's value would pile rows up, so a gap gets the value of a random other row.
    is_known = ~np.isnan(column).any(axis=1)
    if not is_known.any() or (column[is_known] == column[is_known][0]).all():
        return np.zeros((len(column), 1))
    column[~is_known] = rng.choice(column[is_known], np.count_nonzero(~is_known))
    if column.shape[1] == 1:
        return _dithered(column[:, 0], rng)[:, None]
    if column.shape[1] == 2:
        return _dithered(column @ [1, -1] / math.sqrt(2), rng)[:, None]

    # One-hot features become a Gaussian whose largest coordinate is the row's category.
    noise = rng.normal(size=column.shape)
    rows, own, top = np.arange(len(column)), (column - column.min(0)).argmax(1), noise.argmax(1)
    noise[rows, top], noise[rows, own] = noise[rows, own], noise[rows, top]
    noise -= noise.mean(axis=1, keepdims=True)
    return noise * math.sqrt(column.var(axis=0).sum() / noise.var(axis=0).sum())


def _dithered(values: Floats, rng: np.random.Generator) -> Floats:
    """Spread equal values evenly, half-way to the next value on either side."""
    levels, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(levels) in (1, len(values)):
        return values
    middles = (levels[1:] + levels[:-1]) / 2
    edges = np.r_[2 * levels[0] - middles[0], middles, 2 * levels[-1] - middles[-1]]
    spread = np.where(counts[level] > 1, rng.uniform(edges[level], edges[level + 1]), values)
    # The noise must not give the column more weight. A rare flag would gain the most.
    before, after = values - values.mean(), spread - spread.mean()
    return np.asarray(values.mean() + after * np.abs(before).mean() / np.abs(after).mean())


def _nearest_others(points: Floats, k: int) -> Ints:
    """Return the positions of each point's `k` nearest other points."""
    if points.shape[1] <= _MOST_TREE_FEATURES:
        return np.asarray(spatial.KDTree(points).query(points, k + 1)[1][:, 1:])
    halves, found = np.square(points).sum(axis=1) / 2, []
    for block in blocks(len(points), 256):
        scores = halves - points[block] @ points.T
        np.fill_diagonal(scores[:, block], np.inf)
        found.append(np.argpartition(scores, k - 1, axis=1)[:, :k].copy())
    return np.concatenate(found)
