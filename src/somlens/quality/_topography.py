"""The lattice's neighbourhoods against the data's: the topographic product and function."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from somlens._core import Som, cached, compact_codebook, geometry, placement_of
from somlens._search.metrics import pairwise
from somlens._utils.arrays import Floats, Ints, as_graph, blocks
from somlens._utils.checks import count
from somlens._utils.progress import track
from somlens.analysis._unit_sets import takes_map

from ._errors import Measure, path_lengths, sample_note

_BLOCK = 2**19  # pairs of units at a time, of which several tables are made
_TIE = 1e-12  # Distances that differ by less than this share differ only by rounding.


@takes_map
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
    som : Som
    max_units : int, optional
        The work grows with the square of the units. Given this, the figure is the mean over a
        seeded sample of units, and `per_unit` is NaN on the others.

    Returns
    -------
    Measure
        `per_unit` holds each unit's own value.

    Examples
    --------
    >>> from somlens import Lattice
    >>> bent = Som(Lattice(1, 4), [[0, 0], [0, 2], [1, 2], [1, 0]])
    >>> topographic_product(bent).value < 0
    True
    """
    size = som.lattice.size
    used = size if max_units is None else min(size, count("max_units", max_units))
    values = _products(som, used)
    value, note = float(np.nanmean(values)), sample_note(used, size)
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
    for at in track(blocks(used, _BLOCK // size), "Topographic product"):
        values[units[at]] = np.log(np.multiply(*_ratios(som, units[at]))) @ weights
    return values


@cached
def product_curves(som: Som, used: int) -> Floats:
    """Return P₁(k), P₂(k) and P₃(k), (3, M − 1), as geometric means over so many of the units."""
    size = som.lattice.size
    units, logs = np.random.default_rng(0).permutation(size)[:used], np.zeros((2, size - 1))
    for at in blocks(used if size > 1 else 0, _BLOCK // size):
        logs += np.log(_ratios(som, units[at])).sum(axis=1) / used
    logs = logs.cumsum(axis=1) / np.arange(1, size)
    return np.exp([*logs, logs.mean(axis=0)])


def _ratios(som: Som, units: Ints) -> tuple[Floats, Floats]:
    """Return the two factors of Qₗ for some units, each (units, M − 1)."""
    size = som.lattice.size
    codebook = compact_codebook(som)
    feature = pairwise(codebook[units], codebook, som.metric)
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
    return ratios, np.sqrt(ring_of_a / ring_of_b)


class Mismatch:
    """The pairs that are neighbours on only one of lattice and CONN graph, in both orders."""

    def __init__(self, som: Som, *, diagonals: bool = False) -> None:
        from scipy.sparse.csgraph import connected_components

        pairs = placement_of(som).pairs
        self.graph = as_graph((pairs + pairs.T).astype(bool).astype(float))
        difference = self.graph - som.lattice.adjacency(diagonals=diagonals)
        self.only_conn: sparse.coo_array = (difference > 0).tocoo()
        self.only_lattice: sparse.coo_array = (difference < 0).tocoo()
        self.components = int(connected_components(self.graph, directed=False)[0])

    @property
    def note(self) -> str:
        """A warning if the CONN graph is in pieces."""
        if self.components == 1:
            return ""
        return (
            f"The CONN graph is disconnected ({self.components:,} pieces), "
            "so gaps between clusters and units without rows count as faults."
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TopographicFunction(Measure):
    """The topographic function at 0, with the whole `curve`, indexed by k."""

    curve: pd.Series
    components: int
    """The number of pieces that the CONN graph falls into; 1 if it is connected."""


@takes_map
def topographic_function(som: Som, *, diagonals: bool = False) -> TopographicFunction:
    """Return the topographic function: 0 throughout if the map keeps every neighbourhood.

    Two units are CONN neighbours if they are the two best units of some row. For k > 0, Φ(k) is
    the mean number per unit of CONN neighbours more than k lattice steps away. For k < 0 it is
    that of lattice neighbours more than |k| CONN steps away, and Φ(0) = Φ(1) + Φ(−1)
    (Villmann, Der, Herrmann and Martinetz 1997).

    Parameters
    ----------
    som : Som
        A map with rows.
    diagonals : bool
        Count corner neighbours as adjacent on a rectangular grid.

    Returns
    -------
    Measure
        `value` is Φ(0), and `per_unit` each unit's own count. `curve` is a Series of Φ by k, out
        to where it no longer changes. `components` counts the pieces of the CONN graph: lattice
        neighbours in different pieces count at every negative k, and `note` then says so.

    Examples
    --------
    >>> from somlens import Lattice
    >>> folded = Som(Lattice(1, 3), [[0], [10], [3]]).with_data([[1], [7]])
    >>> topographic_function(folded).curve.round(2).to_dict()
    {-2: 0.0, -1: 0.67, 0: 1.33, 1: 0.67, 2: 0.0}
    """
    size, mismatch = som.lattice.size, Mismatch(som, diagonals=diagonals)
    far, unlinked = mismatch.only_conn, sparse.triu(mismatch.only_lattice)
    ahead = _beyond(geometry.steps(som.lattice, far.row, far.col, diagonals=diagonals)) / size
    behind = 2 * _beyond(path_lengths(mismatch.graph, unlinked.row, unlinked.col)) / size
    steps = pd.RangeIndex(-len(behind), len(ahead) + 1, name="k")
    curve = pd.Series(np.r_[behind[::-1], ahead[0] + behind[0], ahead], steps, name="Φ")
    counts = np.bincount(np.r_[far.row, mismatch.only_lattice.row], minlength=size).astype(float)
    return TopographicFunction(
        "Topographic function",
        float(curve.loc[0]),
        counts,
        counts.copy(),
        note=mismatch.note,
        curve=curve,
        components=mismatch.components,
    )


def _beyond(steps: Floats | Ints) -> Ints:
    """Count the steps that exceed k, for k from 1 to the largest finite step."""
    finite = steps[np.isfinite(steps)].astype(np.intp)
    within: Ints = np.cumsum(np.bincount(finite, minlength=2))[1:]
    return len(steps) - within
