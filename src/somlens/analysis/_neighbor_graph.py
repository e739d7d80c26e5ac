"""The graph of rows that are close in feature space, and the tears in the map that it shows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from somlens._core import Lattice, Som, cached, geometry, placement_of
from somlens._search.metrics import paired, pairwise
from somlens._utils.arrays import Bools, Floats, Ints, blocks
from somlens._utils.checks import count, positive, require_memory
from somlens._utils.progress import track
from somlens._utils.sparse_rows import SparseRows, Values, subset

from ._rows import filled_rows, rows_with_values
from ._unit_sets import takes_map

DEFAULT_K, WIDEST_K = 3, 25
"""One search for the widest serves every smaller k, so that a slider only filters."""

_MOST_ROWS = 10_000  # every pair of them is measured
_ROWS_FOR_RADII = 1000  # their half a million distances settle a quantile
_RADIUS_QUANTILES = (0.02, 0.1)
_MOST_KEPT_PAIRS = 6_000_000  # a little over the tenth of all pairs that the widest radius joins
_BLOCK = 2**22  # distances at a time, or 32 MB

_LONGEST_INTACT = 2  # steps; rows of one neighbourhood often land this far apart
_DETOUR = 2.0  # a way twice as long as the direct one has left the region of its ends
_PROBES = np.arange(1, 6) / 6  # where the way between two units is sampled
_TEAR_BLOCK = 2**18  # numbers at a time, few enough to stay in the processor's cache


@dataclass(frozen=True)
class Edges:
    """Pairs of units, the lower one first, and the number of row pairs that join each."""

    first: Ints
    second: Ints
    weights: Ints


@dataclass(frozen=True)
class _RankedPairs:
    """Pairs of rows in the order in which a growing k or radius joins them."""

    levels: Floats
    """The rank or the distance at which each pair is joined, ascending."""
    edge: Ints
    """The place in `codes` of each pair's two units."""
    codes: Ints
    """Each distinct pair of units, as lower · M + higher."""

    @classmethod
    def of(cls, codes: Ints, levels: Floats) -> "_RankedPairs":
        order = np.argsort(levels)
        distinct, edge = np.unique(codes[order], return_inverse=True)
        return cls(levels[order], edge.astype(np.int32), distinct)

    def below(self, level: float) -> tuple[Ints, Ints]:
        """Return the codes of the units that are joined below a level, and their weights."""
        weights = np.bincount(self.edge[: np.searchsorted(self.levels, level)])
        joined = np.flatnonzero(weights)
        return self.codes[joined], weights[joined]


@takes_map
def neighbor_graph(
    som: Som, *, k: int | None = None, radius: float | None = None
) -> sparse.csr_array:
    """Return the symmetric sparse (M, M) counts of neighbouring rows between different units.

    Two rows are neighbours if either is among the other's `k` nearest, or if their distance is
    less than `radius` (Pölzlbauer 2008, eq 3.2 to 3.4). Of equally near rows the earlier comes
    first. A missing value is taken from the row's best unit. Beyond 10,000 rows, the graph is
    that of a seeded sample of 10,000.

    Parameters
    ----------
    som : Som
        A map with rows.
    k : int, optional
        The default, if there is no `radius` either, is 3.
    radius : float, optional
        In the scaled space, by the map's metric.

    Returns
    -------
    scipy.sparse.csr_array, shape (M, M)
        The number of joined pairs with a row on each of two units. The diagonal is zero.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 3), [[0.0], [5.0], [10.0]]).with_data([[1.0], [4.0], [9.0]])
    >>> neighbor_graph(som, radius=4).toarray().tolist()
    [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    """
    edges, size = neighbor_edges(som, k=k, radius=radius), som.lattice.size
    upper = sparse.csr_array((edges.weights, (edges.first, edges.second)), shape=(size, size))
    return upper + upper.T


def neighbor_edges(som: Som, *, k: int | None = None, radius: float | None = None) -> Edges:
    """Return `neighbor_graph` as a list of edges."""
    if k is not None and radius is not None:
        raise ValueError("Give k or radius, not both.")
    if radius is None:
        k, rows = DEFAULT_K if k is None else count("k", k), len(graph_rows(som))
        if k >= rows:
            fix = f"Use k={rows - 1:,} or less." if rows > 1 else "It needs at least two rows."
            raise ValueError(
                f"k={k:,} must be less than the graph's number of rows, {rows:,}. {fix}"
            )
        codes, weights = _nearest(som, min(max(k, WIDEST_K), rows - 1)).below(k)
    else:
        radius = positive("radius", radius)
        search = _within_widest(som) if radius <= useful_radii(som)[1] else None
        codes, weights = _count_within(som, radius) if search is None else search.below(radius)
    return Edges(*np.divmod(codes, som.lattice.size), weights)


@cached
def graph_rows(som: Som) -> Ints:
    """Return the positions of the rows that take part: those with a value, or a sample of them."""
    return rows_with_values(som, _MOST_ROWS)


@cached
def useful_radii(som: Som) -> tuple[float, float]:
    """Return a good radius and a generous one: the 2% and 10% quantiles of distances above 0."""
    values = _values_of(som, rows_with_values(som, _ROWS_FOR_RADII))
    distances = np.triu(pairwise(values, values, som.metric), 1) if len(values) else np.zeros(0)
    if not distances.any():
        return 1.0, 2.0
    # A radius is exclusive, and on discrete data a quantile is itself a common distance.
    good, generous = np.quantile(distances[distances > 0], _RADIUS_QUANTILES) * (1 + 1e-9)
    return float(good), float(generous)


def _values_of(som: Som, rows: Ints) -> Values:
    values = placement_of(som).rows.values
    return values.subset(rows) if isinstance(values, SparseRows) else filled_rows(som, rows)


def _distance_blocks(som: Som) -> Iterator[tuple[Ints, Floats]]:
    """Yield some of the graph's rows at a time, with their distances to all of them."""
    distinct = values = _values_of(som, graph_rows(som))
    which = np.arange(len(values))
    if not isinstance(values, SparseRows):
        # BLAS may round equal rows differently. Measuring each once keeps them exactly tied.
        distinct, which = np.unique(values, axis=0, return_inverse=True)
    for block in track(blocks(len(values), _BLOCK // max(1, len(values))), "Neighbourhood graph"):
        rows = np.arange(block.start, block.stop)
        distances = pairwise(subset(values, rows), distinct, som.metric)
        yield rows, distances.take(which.ravel(), axis=1)


def _between_units(som: Som, first: Ints, second: Ints, levels: Floats) -> tuple[Ints, Floats]:
    """Give each pair of rows one number for its two units, and drop the pairs within a unit."""
    units = placement_of(som).units[graph_rows(som)].astype(np.int64)
    low, high = np.minimum(units[first], units[second]), np.maximum(units[first], units[second])
    return (low * som.lattice.size + high)[low < high], levels[low < high]


@cached
def _nearest(som: Som, k: int) -> _RankedPairs:
    size = len(graph_rows(som))
    require_memory(200 * size * k, f"A graph of {k:,} neighbours per row", "Use a smaller k.")
    nearest = np.empty((size, k), dtype=np.intp)
    for rows, distances in _distance_blocks(som):
        distances[np.arange(len(rows)), rows] = np.inf
        limits = np.partition(distances, k - 1, axis=1)[:, k - 1]
        for row, distance, limit in zip(rows, distances, limits, strict=True):
            close = np.flatnonzero(distance <= limit)
            nearest[row] = close[np.argsort(distance[close], kind="stable")[:k]]
    # Rank by rank, so that a pair is first met at the better of its two ranks.
    first, second = np.tile(np.arange(size), k), nearest.T.ravel()
    pairs = np.minimum(first, second) * size + np.maximum(first, second)
    _, met = np.unique(pairs, return_index=True)
    return _RankedPairs.of(
        *_between_units(som, first[met], second[met], (met // size).astype(float))
    )


def _pairs_within(som: Som, radius: float) -> Iterator[tuple[Ints, Floats]]:
    yield np.zeros(0, dtype=np.int64), np.zeros(0)  # so that no rows give no pairs
    for rows, distances in _distance_blocks(som):
        row, other = np.nonzero(np.triu(distances < radius, rows[0] + 1))
        yield _between_units(som, rows[row], other, distances[row, other])


@cached
def _within_widest(som: Som) -> _RankedPairs | None:
    """Search once for every useful radius, unless ties in the data make that too many pairs."""
    codes, distances = [], []
    for block_codes, block_distances in _pairs_within(som, useful_radii(som)[1]):
        codes.append(block_codes)
        distances.append(block_distances)
        if sum(map(len, codes)) > _MOST_KEPT_PAIRS:
            return None
    return _RankedPairs.of(np.concatenate(codes), np.concatenate(distances))


@cached
def _count_within(som: Som, radius: float) -> tuple[Ints, Ints]:
    """Count block by block, since a large radius joins nearly every pair of rows."""
    size = som.lattice.size
    total = sparse.csr_array((size, size), dtype=np.int64)
    for codes, _ in _pairs_within(som, radius):
        total += sparse.csr_array((np.ones_like(codes), np.divmod(codes, size)), (size, size))
    found = total.tocoo()
    return found.row.astype(np.int64) * size + found.col, found.data


def torn(som: Som, first: Ints, second: Ints) -> Bools:
    """Tell for pairs of units whether the map leads from one to the other through unlike ones.

    Length alone does not tell, because a dense cluster is spread over many units. A pair a, b
    more than two steps apart is torn if, for a unit m on the straight way between them,

        d(a, m) + d(m, b) > 2 (d(a, b) + 2q),

    where d is the distance between prototypes, and q the mean one from a row to its own.
    """
    lattice, placement = som.lattice, placement_of(som)
    # The cosine distance is a squared length, so that a detour by it could be a short cut.
    power = 0.5 if som.metric == "cosine" else 1
    tolerance = 2 * (placement.distance_sums.sum() / max(placement.hits.sum(), 1)) ** power

    def apart(one: Ints, other: Ints) -> Floats:
        return paired(som.codebook[one], som.codebook[other], som.metric) ** power

    found = geometry.steps(lattice, first, second, diagonals=True) > _LONGEST_INTACT
    far = np.flatnonzero(found)
    for block in blocks(len(far), _TEAR_BLOCK // som.codebook.shape[1]):
        a, b = first[far[block]], second[far[block]]
        way = geometry.offsets(lattice, a, b)
        between = (_units_at(lattice, lattice.positions[a] + share * way) for share in _PROBES)
        detour = np.max([apart(a, m) + apart(m, b) for m in between], axis=0)
        found[far[block]] = detour > _DETOUR * (apart(a, b) + tolerance)
    return found


def _units_at(lattice: Lattice, points: Floats) -> Ints:
    """Return a unit at each point: in the nearest row of units, the nearest."""
    row = np.rint(points[:, 1] / geometry.row_height(lattice)).astype(np.intp) % lattice.rows
    col = np.rint(points[:, 0] - lattice.positions[row * lattice.cols, 0]).astype(np.intp)
    col = np.clip(col, 0, lattice.cols - 1) if lattice.wrap == "none" else col % lattice.cols
    units: Ints = row * lattice.cols + col
    return units
