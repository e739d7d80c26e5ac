"""The measures that follow from each row's two best units."""

import numpy as np
from scipy import sparse

from somlens.analysis.rows.sampling import at_most
from somlens.analysis.surfaces.u_matrix import edge_lengths
from somlens.core import Som, cached, geometry, placed
from somlens.support.checks import count
from somlens.support.graphs import as_graph
from somlens.support.types import Floats, Ints

from ._paths import path_lengths
from .measure import Measure, mean_over_rows, per_row, sample_note


def quantization_error(som: Som) -> Measure:
    """Return the mean distance from a row to its best unit's prototype, in the scaled space.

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
    placement = placed(som)
    return mean_over_rows("Quantization error", placement.distance_sums, placement.hits)


def violations(som: Som, *, diagonals: bool = False) -> tuple[Ints, Ints, Ints]:
    """Return the best and second-best units that are not adjacent, and each such pair's rows."""
    pairs = placed(som).pairs.tocoo()
    apart = geometry.steps(som.lattice, pairs.row, pairs.col, diagonals=diagonals) > 1
    return pairs.row[apart], pairs.col[apart], pairs.data[apart]


def topographic_error(som: Som, *, diagonals: bool = False) -> Measure:
    """Return the share of rows whose best and second-best units are not adjacent.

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
    return mean_over_rows("Topographic error", counts, placed(som).hits)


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
    placement = placed(som)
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
    size, pairs = som.lattice.size, placed(som).pairs.tocoo()
    occupied, sums = np.flatnonzero(placed(som).hits), np.zeros(size)
    sums[np.setdiff1d(occupied, at_most(occupied, used or None))] = np.nan
    graph = _lattice_graph(som, diagonals)
    wanted = ~np.isnan(sums[pairs.row])
    starts, ends, rows = pairs.row[wanted], pairs.col[wanted], pairs.data[wanted]
    return sums + np.bincount(starts, rows * path_lengths(graph, starts, ends), size)


def intrinsic_ways(som: Som, rows: Ints, *, diagonals: bool = False) -> list[Ints]:
    """Return for each of these rows the units on the shortest chain between its two best."""
    from scipy.sparse.csgraph import dijkstra

    ways = []
    for best, second in placed(som).ranked(2)[rows][:, [0, -1]].tolist():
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
