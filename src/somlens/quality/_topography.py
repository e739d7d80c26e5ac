"""How well the lattice's order matches that of the feature space."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from somlens.core import Som, cached, geometry, placed
from somlens.core.metrics import pairwise
from somlens.support.checks import count
from somlens.support.progress import track
from somlens.support.types import Floats, Ints

from ._measure import Measure
from ._paths import path_lengths

_BLOCK = 2**19
_TIE = 1e-12


def topographic_product(som: Som, *, max_units: int | None = None) -> Measure:
    """Return the topographic product: near 0 if the lattice has the prototypes' dimension.

    For unit j, let aₗ be its l-th nearest unit on the lattice and bₗ its l-th nearest in feature
    space, where ties in one space are broken by the distance in the other. With d_F the distance
    between prototypes and d_O that on the lattice,

        Qₗ = d_F(j, aₗ) / d_F(j, bₗ) · d_O(j, aₗ) / d_O(j, bₗ).

    A unit's value is the mean over k of (Σ_{l≤k} log Qₗ) / 2k, and the map's is the mean over the
    units (Bauer and Pawelzik 1992). A negative value says that the lattice has too few
    dimensions, a positive one too many. No rows are needed.

    Parameters
    ----------
    max_units : int, optional
        The work grows with the square of the units. Given this, the figure is the mean over a
        seeded sample of units, and `per_unit` is NaN on the others.
    """
    size = som.lattice.size
    used = size if max_units is None else min(size, count("max_units", max_units))
    values = _products(som, used)
    note = f"Estimated from {used:,} of {size:,} units." if used < size else ""
    value = float(np.nanmean(values))
    return Measure("Topographic product", value, values.copy(), values.copy(), note=note)


@cached
def _products(som: Som, used: int) -> Floats:
    size = som.lattice.size
    if size == 1:
        return np.zeros(1)
    units = np.random.default_rng(0).permutation(size)[:used]
    # log Qₗ is part of every inner sum from k = l on, which gives it one weight in all.
    weights = np.cumsum(1 / (2 * np.arange(size - 1, 0, -1)))[::-1] / (size - 1)
    values = np.full(size, np.nan)
    step = max(1, _BLOCK // size)
    for start in track(range(0, used, step), "Topographic product"):
        block = units[start : start + step]
        values[block] = _log_ratios(som, block) @ weights
    return values


def _log_ratios(som: Som, units: Ints) -> Floats:
    """Return log Qₗ for some units, (units, M − 1)."""
    size = som.lattice.size
    feature = pairwise(som.codebook[units], som.codebook, som.metric)
    feature[np.arange(len(units)), units] = -1  # ahead of any twin, so that it can be cut off
    order = np.argsort(feature, axis=1)[:, 1:]
    feature = np.take_along_axis(feature, order, axis=1)
    # 4·d² is a whole number on both grids. So lattice ties are exact, and sorting one integer
    # key does the work of a much slower sort by two keys.
    offsets = geometry.offsets(som.lattice, units[:, None], order)
    ring = np.rint(4 * np.einsum("...a,...a->...", offsets, offsets)).astype(np.int64)
    tie_group = np.cumsum(np.diff(feature, axis=1, prepend=0) > _TIE * feature, axis=1)
    rings = ring.max() + 1
    ring_of_b = np.sort(tie_group * rings + ring, axis=1) % rings
    ring_of_a, place_of_a = np.divmod(np.sort(ring * size + np.arange(size - 1), axis=1), size)

    # A twin at distance 0 has no logarithm: it counts as the nearest distinct prototype.
    distinct = feature > _TIE * feature[:, -1:]
    nearest = np.take_along_axis(np.where(distinct, feature, 1), distinct.argmax(1)[:, None], 1)
    feature = np.where(distinct, feature, nearest)
    ratios = np.take_along_axis(feature, place_of_a, axis=1) / feature
    logs: Floats = np.log(ratios * np.sqrt(ring_of_a / ring_of_b))
    return logs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TopographicFunction(Measure):
    """The topographic function at 0, with the whole `curve`, indexed by k."""

    curve: pd.Series
    components: int
    """The number of pieces that the CONN graph falls into; 1 if it is connected."""


def topographic_function(som: Som, *, diagonals: bool = False) -> TopographicFunction:
    """Return the topographic function: 0 throughout if the map keeps every neighbourhood.

    Two units are CONN neighbours if they are the two best units of some row. For k > 0, Φ(k) is
    the mean number per unit of CONN neighbours more than k lattice steps away. For k < 0 it is
    that of lattice neighbours more than |k| CONN steps away, and Φ(0) = Φ(1) + Φ(−1)
    (Villmann, Der, Herrmann and Martinetz 1997). `diagonals` makes a corner move one step on a
    rectangular grid.

    Returns
    -------
    Measure
        `value` is Φ(0), and `per_unit` each unit's own count. `curve` is a Series of Φ by k, out
        to where it no longer changes. `components` counts the pieces of the CONN graph: lattice
        neighbours in different pieces count at every negative k, and `note` then says so.
    """
    from scipy.sparse.csgraph import connected_components

    size, pairs = som.lattice.size, placed(som).pairs
    graph = (pairs + pairs.T).astype(bool).astype(float).tocsr()
    joined = graph.tocoo()
    lattice_steps = geometry.steps(som.lattice, joined.row, joined.col, diagonals=diagonals)
    first, second = geometry.edges(som.lattice, diagonals=diagonals)
    conn_steps = np.ones(len(first))
    apart = ~np.isin(first * size + second, joined.row.astype(np.intp) * size + joined.col)
    conn_steps[apart] = path_lengths(graph, first[apart], second[apart])

    ahead, behind = _beyond(lattice_steps) / size, 2 * _beyond(conn_steps) / size
    steps = pd.RangeIndex(-len(behind), len(ahead) + 1, name="k")
    curve = pd.Series(np.r_[behind[::-1], ahead[0] + behind[0], ahead], steps, name="Φ")
    faulty = np.r_[joined.row[lattice_steps > 1], first[apart], second[apart]]
    counts = np.bincount(faulty, minlength=size).astype(float)
    components = int(connected_components(graph, directed=False)[0])
    note = (
        f"The CONN graph is disconnected ({components:,} pieces), "
        "so gaps between clusters and units without rows count as faults."
    )
    return TopographicFunction(
        "Topographic function",
        float(curve.loc[0]),
        counts,
        counts.copy(),
        note=note if components > 1 else "",
        curve=curve,
        components=components,
    )


def _beyond(steps: Floats | Ints) -> Ints:
    """Count the steps that exceed k, for k from 1 to the largest finite step."""
    finite = steps[np.isfinite(steps)].astype(np.intp)
    within: Ints = np.cumsum(np.bincount(finite, minlength=2))[1:]
    return len(steps) - within
