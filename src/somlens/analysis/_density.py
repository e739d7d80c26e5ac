"""How many rows fall on each unit, and how densely they lie around it."""

import numpy as np
import pandas as pd

from somlens._core import Som, cached, labelled, placement_of
from somlens._search.metrics import pairwise
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import count, one_of, positive, require_memory
from somlens._utils.sparse_rows import SparseRows, Values, subset

from ._rows import ranked_blocks, row_blocks, rows_with_values
from ._u_matrix import u_matrix
from ._unit_sets import takes_map

WEIGHTINGS = ("rank", "reciprocal", "flat")
PARETO_PERCENTILE = 20.0  # Ultsch's choice, after the 80/20 rule
_RADIUS_ROWS = 2_000  # their two million distances settle a percentile


@takes_map
def hits(som: Som) -> Ints:
    """Return the number of rows on each unit: those whose best-matching unit it is.

    Parameters
    ----------
    som : Som
        A map with rows.

    Returns
    -------
    array of shape (M,)
    """
    return placement_of(som).hits.copy()


@takes_map
def class_hits(som: Som) -> pd.DataFrame:
    """Return the hits by class.

    Parameters
    ----------
    som : Som
        A map whose rows have labels.

    Returns
    -------
    DataFrame
        A row for each unit, and a column for each class.
    """
    placement = labelled(som)
    counts = placement.class_hits.toarray()
    return pd.DataFrame(counts, columns=placement.classes).rename_axis("unit")


@takes_map
def smoothed_hits(
    som: Som, *, spread: int, weighting: str = "rank", max_rows: int | None = None
) -> Floats:
    """Return the smoothed data histogram: each row votes for its `spread` best units.

    With spread s, the k-th best unit gets s − k + 1 ("rank"), 1/k ("reciprocal") or 1 ("flat"),
    scaled so that a row's votes sum to 1. A spread of 1 gives the hits (Pampalk, Rauber and
    Merkl 2002; Pölzlbauer 2008, eq 2.19 to 2.21).

    Parameters
    ----------
    som : Som
        A map with rows.
    spread : int
        From 1 to the number of units.
    weighting : {"rank", "reciprocal", "flat"}, default "rank"
    max_rows : int, optional
        For a spread above 2, estimate from a seeded sample of this many rows.

    Returns
    -------
    array of shape (M,)

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 3), [[0.0], [1.0], [2.0]]).with_data([[0.1], [0.2], [0.9]])
    >>> smoothed_hits(som, spread=2).round(2)
    array([1.67, 1.33, 0.  ])
    """
    placement, size = placement_of(som), som.lattice.size
    spread = count("spread", spread, most=size)
    ranks = np.arange(1.0, spread + 1)
    choices = {"rank": ranks[::-1], "reciprocal": 1 / ranks, "flat": np.ones(spread)}
    votes = choices[one_of("weighting", weighting, WEIGHTINGS)]
    if spread <= 2:
        counts = np.array([placement.hits, placement.pairs.sum(axis=0)], dtype=float)
    else:
        # Searching deeper than asked lets a slider move on without a new search.
        depth = next((depth for depth in (8, 32, 128) if depth >= spread), spread)
        counts = _hits_by_rank(som, min(depth, size), max_rows)
    smoothed: Floats = votes / votes.sum() @ counts[:spread]
    return smoothed


@cached
def _hits_by_rank(som: Som, depth: int, max_rows: int | None) -> Floats:
    """Return (depth, M): the number of rows whose k-th best unit each unit is."""
    size, rows = som.lattice.size, rows_with_values(som, max_rows)
    require_memory(8 * depth * size, f"A spread of {depth:,}", "Choose a smaller spread.")
    counts = np.zeros((depth, size))
    for _, units in ranked_blocks(som, rows, depth, "Smoothing hits"):
        np.add.at(counts.ravel(), (units + size * np.arange(depth)).ravel(), 1.0)
    counts *= _rows_for_each(som, rows)
    return counts


def _rows_for_each(som: Som, sample: Ints) -> float:
    """Return how many of the map's rows one row of a sample stands for."""
    return float(placement_of(som).hits.sum() / max(len(sample), 1))


@takes_map
def p_matrix(
    som: Som, *, percentile: float = PARETO_PERCENTILE, max_rows: int | None = None
) -> Ints:
    """Return the number of rows closer to each prototype than the Pareto radius.

    The radius is a percentile of the distances between rows, taken from a seeded sample of 2,000
    if there are more (Ultsch 2003; Pölzlbauer 2008, eq 2.22). High values are dense regions.

    Parameters
    ----------
    som : Som
        A map with rows.
    percentile : float, default 20
        Above 0 and at most 100. A smaller one shows finer detail.
    max_rows : int, optional
        Estimate the counts from a seeded sample of this many rows.

    Returns
    -------
    array of shape (M,)

    Examples
    --------
    >>> from somlens import Lattice
    >>> p_matrix(Som(Lattice(1, 3), [[0.5], [5], [9]]).with_data([[0], [1], [3], [9]]))
    array([2, 0, 1])
    """
    return _rows_within(som, pareto_radius(som, percentile), max_rows).copy()


@takes_map
def u_star_matrix(
    som: Som,
    *,
    diagonals: bool = False,
    percentile: float = PARETO_PERCENTILE,
    max_rows: int | None = None,
) -> Floats:
    """Return the U-matrix, flattened where rows are dense and raised where they are sparse.

    U* = U·((P − mean P) / (mean P − max P) + 1), with P the P-matrix; if P is flat, U* = U
    (Ultsch 2003; Pölzlbauer 2008, eq 2.23).

    Parameters
    ----------
    som : Som
        A map with rows.
    diagonals : bool, default False
        Count eight neighbours instead of four on a rectangular grid.
    percentile : float, default 20
        The percentile of the distances between rows that is the P-matrix's radius.
    max_rows : int, optional
        Estimate the P-matrix from a seeded sample of this many rows.

    Returns
    -------
    array of shape (M,)

    Examples
    --------
    >>> from somlens import Lattice
    >>> u_star_matrix(Som(Lattice(1, 3), [[0.5], [5], [9]]).with_data([[0], [1], [3], [9]]))
    array([0. , 8.5, 4. ])
    """
    density = p_matrix(som, percentile=percentile, max_rows=max_rows)
    heights, below_peak = u_matrix(som, diagonals=diagonals), density.max() - density
    return heights * (below_peak / below_peak.mean()) if below_peak.any() else heights


def pareto_radius(som: Som, percentile: float = PARETO_PERCENTILE) -> float:
    """Return a percentile of the distances between rows, but not 0 unless all rows are equal."""
    if positive("percentile", percentile) > 100:
        raise ValueError(f"percentile must be above 0 and at most 100, not {percentile!r}.")
    distances = _row_distances(som)
    apart = distances[distances > 0]
    return float(max(np.percentile(distances, percentile), apart.min())) if apart.size else 0.0


@cached
def _row_distances(som: Som) -> Floats:
    values = subset(placement_of(som).rows.values, rows_with_values(som, _RADIUS_ROWS))
    positions = np.arange(len(values))
    found: list[Floats] = [np.empty(0)]
    for block in row_blocks(positions, max(len(values), 1), "Distances between rows"):
        later = subset(values, slice(block[0], None))
        distances = _distances(subset(values, block), later, som.metric)
        found.append(distances[(block[:, None] < positions[block[0] :]) & ~np.isnan(distances)])
    return np.concatenate(found)


@cached
def _rows_within(som: Som, radius: float, max_rows: int | None) -> Ints:
    values, rows = placement_of(som).rows.values, rows_with_values(som, max_rows)
    counts = np.zeros(som.lattice.size, dtype=np.int64)
    # Each call to `pairwise` prepares the whole codebook, so it must get enough rows to pay.
    width = max(
        min(som.lattice.size, 2**13), 0 if isinstance(values, SparseRows) else values.shape[1]
    )
    for block in row_blocks(rows, width, "P-matrix"):
        distances = _distances(subset(values, block), som.codebook, som.metric)
        counts += np.count_nonzero(distances < radius, axis=0)
    estimates: Ints = np.rint(counts * _rows_for_each(som, rows)).astype(np.int64)
    return estimates


def _distances(first: Values, second: Values, metric: str) -> Floats:
    """Return all distances over the features that both vectors have; NaN if they share none."""
    if isinstance(first, SparseRows) or isinstance(second, SparseRows):  # these hold no NaN
        return pairwise(first, second, metric)
    has_first, has_second = ~np.isnan(first), ~np.isnan(second)
    if has_first.all() and has_second.all():
        return pairwise(first, second, metric)
    if metric == "euclidean":  # Centring keeps the squares below from cancelling.
        centre = np.nansum(second, axis=0) / np.maximum(has_second.sum(axis=0), 1)
        first, second = first - centre, second - centre
    first, second = np.where(has_first, first, 0), np.where(has_second, second, 0)
    distance: Floats
    if metric == "manhattan":
        # A gap filled with 0 adds the other side's magnitude, which is taken off again.
        filled = pairwise(first, second, metric)
        distance = filled - np.abs(first) @ ~has_second.T - ~has_first @ np.abs(second).T
        distance[distance < 1e-13 * filled] = 0
    else:
        # Each side's squared length, over the features that the other side has.
        products = first @ second.T
        left, right = np.square(first) @ has_second.T, has_first @ np.square(second).T
        if metric == "cosine":
            lengths, both_zero = np.sqrt(left * right), (left + right == 0).astype(float)
            distance = 1 - np.divide(products, lengths, out=both_zero, where=lengths > 0)
            distance[distance < 1e-14] = 0
        else:
            squares = left + right - 2 * products
            distance = np.sqrt(np.where(squares > 1e-13 * left, squares, 0))
    distance[has_first.astype(np.float32) @ has_second.T == 0] = np.nan
    return distance
