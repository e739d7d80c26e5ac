"""The measures that follow from each row's two best-matching units."""

from dataclasses import KW_ONLY, dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from somlens._core import Som, cached, geometry, placement_of
from somlens._core.space import Moments
from somlens._search.metrics import to_units, unit_length
from somlens._utils.arrays import Floats, Ints, as_graph, blocks
from somlens._utils.checks import count
from somlens._utils.progress import track
from somlens._utils.sparse_rows import SparseRows
from somlens._utils.words import figure
from somlens.analysis._rows import at_most
from somlens.analysis._u_matrix import edge_lengths
from somlens.analysis._unit_sets import takes_map

_PATH_BLOCK = 2**21  # path lengths that one search returns, or 16 MB
_WIDENING = 4  # Each round of the search then costs more than all before it.
_BLOCK = 2**18  # numbers at a time, of which several copies are made


@dataclass(frozen=True, eq=False, repr=False)
class Measure:
    """One figure for a map, and where on the map it comes from.

    `float(measure)` and `f"{measure:.2f}"` give the figure.

    Parameters
    ----------
    name : str
    value : float
        The map's figure.
    per_unit : array of shape (M,)
        The sum over each unit's own rows. A measure that is defined on units gives their values.
    per_unit_mean : array of shape (M,)
        That sum per row, NaN on a unit without rows. A measure that is defined on units repeats
        `per_unit` here.
    note : str
        What a reader of the figure should know, such as rows that were left out.
    """

    name: str
    value: float
    per_unit: Floats
    per_unit_mean: Floats
    _: KW_ONLY
    note: str = ""

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def __repr__(self) -> str:
        note = f". {self.note}" if self.note else ""
        return f"<{self.name}: {figure(self.value)}{note}>"


def sample_note(used: int, units: int) -> str:
    """Say so if a figure comes from only some of the units."""
    return f"Estimated from {used:,} of {units:,} units." if used < units else ""


def per_row(sums: Floats | Ints, hits: Ints | Floats) -> Floats:
    """Divide each unit's sum by its rows; NaN where it has none."""
    means: Floats = np.divide(sums, hits, out=np.full(len(sums), np.nan), where=hits > 0)
    return means


def mean_over_rows(name: str, sums: Floats | Ints, hits: Ints) -> Measure:
    """Build the measure whose figure is the mean over all rows of what `sums` adds up by unit."""
    value = sums.sum() / hits.sum() if hits.any() else np.nan
    return Measure(name, float(value), sums.astype(float), per_row(sums, hits))


def path_lengths(graph: sparse.csr_array, starts: Ints, ends: Ints) -> Floats:
    """Return the length of the shortest path from each start to its end; infinite if none.

    `graph` is symmetric, and a stored zero is an edge of no length. Most pairs lie close, so the
    search stops at a limit, and is repeated with a wider one only for the pairs still open.
    """
    from scipy.sparse.csgraph import connected_components, dijkstra

    graph, lengths = as_graph(graph), np.full(len(starts), np.inf)
    _, component = connected_components(graph, directed=False)
    pending = np.flatnonzero(component[starts] == component[ends])
    real = graph.data[graph.data > 0]
    limit = np.median(real) if real.size else 1.0
    while pending.size:
        limit *= _WIDENING
        sources, source = np.unique(starts[pending], return_inverse=True)
        for at in track(blocks(len(sources), _PATH_BLOCK // graph.shape[0]), "Shortest paths"):
            table = dijkstra(graph, indices=sources[at], limit=limit)
            here = (source >= at.start) & (source < at.stop)
            lengths[pending[here]] = table[source[here] - at.start, ends[pending[here]]]
        pending = pending[np.isinf(lengths[pending])]
    return lengths


@takes_map
def quantization_error(som: Som) -> Measure:
    """Return the mean distance from a row to its best-matching unit, in the scaled space.

    Rows without any value are left out (Pölzlbauer 2008, eq 2.24 and 2.25).

    Parameters
    ----------
    som : Som
        A map with rows.

    Returns
    -------
    Measure
        `per_unit` sums the distances of each unit's rows.

    Examples
    --------
    >>> from somlens import Lattice
    >>> error = quantization_error(Som(Lattice(1, 2), [[0.0], [10.0]]).with_data([[1], [2], [7]]))
    >>> error
    <Quantization error: 2>
    >>> error.per_unit, error.per_unit_mean
    (array([3., 3.]), array([1.5, 3. ]))
    """
    placement = placement_of(som)
    return mean_over_rows("Quantization error", placement.distance_sums, placement.hits)


def violations(som: Som, *, diagonals: bool = False) -> tuple[Ints, Ints, Ints]:
    """Return the best and second-best units that are not adjacent, and each such pair's rows."""
    pairs = placement_of(som).pairs.tocoo()
    apart = geometry.steps(som.lattice, pairs.row, pairs.col, diagonals=diagonals) > 1
    return pairs.row[apart], pairs.col[apart], pairs.data[apart]


@takes_map
def topographic_error(som: Som, *, diagonals: bool = False) -> Measure:
    """Return the share of rows whose two best-matching units are not adjacent.

    See Pölzlbauer 2008, eq 2.27 to 2.29.

    Parameters
    ----------
    som : Som
        A map with rows.
    diagonals : bool
        Count corner neighbours as adjacent on a rectangular grid.

    Returns
    -------
    Measure
        `per_unit` counts those rows on their best unit.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(2, 2, grid="rect"), [[0], [10], [20], [1]]).with_data([[0.4]])
    >>> topographic_error(som).value, topographic_error(som, diagonals=True).value
    (1.0, 0.0)
    """
    best, _, rows = violations(som, diagonals=diagonals)
    counts = np.bincount(best, rows, som.lattice.size)
    return mean_over_rows("Topographic error", counts, placement_of(som).hits)


@takes_map
def intrinsic_distance(
    som: Som, *, diagonals: bool = False, max_units: int | None = None
) -> Measure:
    """Return the mean length of the way from a row to its second-best unit along the map.

    The way leads from the row to its best unit's prototype, and on by the shortest chain of
    adjacent units, each move as long as the distance between the two prototypes (Kaski and Lagus
    1996; Pölzlbauer 2008, eq 2.30).

    Parameters
    ----------
    som : Som
        A map with rows.
    diagonals : bool
        Allow corner moves on a rectangular grid.
    max_units : int, optional
        Estimate the chains from the rows of a seeded sample of units; `per_unit` is NaN on the
        other units that have rows.

    Returns
    -------
    Measure
        `per_unit` sums the ways of each unit's rows.

    Examples
    --------
    >>> from somlens import Lattice
    >>> intrinsic_distance(Som(Lattice(1, 3), [[0], [10], [3]]).with_data([[1]]))
    <Intrinsic distance: 18>
    """
    placement = placement_of(som)
    occupied = np.flatnonzero(placement.hits)
    used = len(occupied) if max_units is None else min(len(occupied), count("max_units", max_units))
    paths = _path_sums(som, diagonals, used)
    known = ~np.isnan(paths)
    along = mean_over_rows("", paths[known], placement.hits[known]).value
    sums = placement.distance_sums + paths
    return Measure(
        "Intrinsic distance",
        quantization_error(som).value + along,
        sums,
        per_row(sums, placement.hits),
        note=sample_note(used, len(occupied)),
    )


@cached
def _path_sums(som: Som, diagonals: bool, used: int) -> Floats:
    """Add up the chains from `used` of the units with rows; NaN on the rest of those."""
    size, pairs = som.lattice.size, placement_of(som).pairs.tocoo()
    occupied, sums = np.flatnonzero(placement_of(som).hits), np.zeros(size)
    sums[np.setdiff1d(occupied, at_most(occupied, used or None))] = np.nan
    graph = _lattice_graph(som, diagonals)
    wanted = ~np.isnan(sums[pairs.row])
    starts, ends, rows = pairs.row[wanted], pairs.col[wanted], pairs.data[wanted]
    return sums + np.bincount(starts, rows * path_lengths(graph, starts, ends), size)


def intrinsic_ways(som: Som, rows: Ints, *, diagonals: bool = False) -> list[Ints]:
    """Return for each of these rows the units on the shortest chain between its two best."""
    from scipy.sparse.csgraph import dijkstra

    ways = []
    for best, second in placement_of(som).best_two[rows][:, [0, -1]].tolist():
        graph = as_graph(_lattice_graph(som, diagonals))
        before, way = dijkstra(graph, indices=best, return_predecessors=True)[1], [second]
        while way[-1] != best:
            way.append(before[way[-1]])
        ways.append(np.array(way[::-1]))
    return ways


@cached
def _lattice_graph(som: Som, diagonals: bool) -> sparse.csr_array:
    first, second, lengths = edge_lengths(som, diagonals=diagonals)
    # Adding the transpose instead would drop the zero-length edges between equal prototypes.
    both_ways = np.r_[first, second], np.r_[second, first]
    return sparse.csr_array((np.tile(lengths, 2), both_ways), shape=(som.lattice.size,) * 2)


@takes_map
def explained_variance(som: Som) -> Measure:
    """Return the share of the rows' variance that remains when each is replaced by its prototype.

    It is 1 − Σᵢ ‖xᵢ − mᵢ‖² / Σᵢ ‖xᵢ − x̄‖², in the scaled space and over the values present, where
    mᵢ is the prototype of row i's best unit. It is 1 for a perfect fit, and below 0 for a map that
    fits worse than the rows' mean. On a cosine map, all vectors are first scaled to length 1.

    Parameters
    ----------
    som : Som
        A map with rows.

    Returns
    -------
    Measure
        `per_unit` is what each unit's rows add to the share. Rows that do not vary give 1 if the
        map fits them exactly, and else NaN.

    Examples
    --------
    >>> from somlens import Lattice
    >>> explained_variance(Som(Lattice(1, 2), [[1], [5]]).with_data([[0], [2], [4], [6]]))
    <Explained variance: 0.8>
    """
    placement, (total, left) = placement_of(som), _squares(som)
    if total.any():
        shares = (total - left) / total.sum()
        value = float(shares.sum())
    else:
        value = np.nan if left.any() or not placement.hits.any() else 1.0
        shares = value * placement.hits / max(placement.hits.sum(), 1)
    means = per_row(shares, placement.hits)
    return Measure("Explained variance", value, shares, means, note=placement.sample_note)


@cached
def _squares(som: Som) -> tuple[Floats, Floats]:
    """Sum by unit the rows' squared distances to their mean, and to their prototypes."""
    units, values = placement_of(som).units, placement_of(som).rows.values
    rows = np.flatnonzero(units >= 0)
    if not len(rows):
        squares: Floats = np.empty((2, 0))
    elif isinstance(values, SparseRows):
        squares = _sparse_squares(som, values)
    else:
        squares = _dense_squares(som, rows)
    total, left = (np.bincount(units[rows], part, som.lattice.size) for part in squares)
    return total.astype(float), left.astype(float)


def _dense_squares(som: Som, rows: Ints) -> Floats:
    pieces = [rows[at] for at in blocks(len(rows), _BLOCK // som.codebook.shape[1])]
    mean = reduce(Moments.merge, (Moments.of(_compared(som, at)[0]) for at in pieces)).mean
    squares = [
        np.nansum(np.square([values - mean, values - prototypes]), axis=2)
        for values, prototypes in (_compared(som, at) for at in pieces)
    ]
    return np.hstack(squares)


def _sparse_squares(som: Som, values: SparseRows) -> Floats:
    units = placement_of(som).units
    if som.metric != "cosine":
        total = to_units(values, Moments.of(values).mean[None], np.zeros_like(units), "euclidean")
        return np.square([total, to_units(values, som.codebook, units, "euclidean")])
    lengths = np.sqrt(values.squares.clip(0))
    has_length = lengths > 0
    factors = np.divide(1, lengths, out=np.zeros_like(lengths), where=has_length)
    mean = factors @ values / len(values)
    total = has_length - 2 * factors * (values @ mean) + mean @ mean
    # Two directions are 2·(1 − cos) apart when squared, but a zero vector is 1 from any.
    are_directions = has_length & (np.count_nonzero(som.codebook, axis=1) > 0)[units]
    return np.array([total, placement_of(som).distances * np.where(are_directions, 2, 1)])


def _compared(som: Som, rows: Ints) -> tuple[Floats, Floats]:
    """Return some rows and their prototypes, as the map's metric sees them."""
    values = np.asarray(placement_of(som).rows.values[rows], dtype=float)
    prototypes = som.codebook[placement_of(som).units[rows]]
    if som.metric != "cosine":
        return values, prototypes
    present = ~np.isnan(values)
    directions = unit_length(np.where(present, values, 0))
    return np.where(present, directions, np.nan), unit_length(prototypes * present)
