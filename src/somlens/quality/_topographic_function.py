"""The topographic function: the lattice's neighbourhoods against those of the rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from somlens.core import Som, geometry, placed
from somlens.support.graphs import as_graph
from somlens.support.types import Floats, Ints

from ._paths import path_lengths
from .measure import Measure


class Mismatch:
    """The pairs that are neighbours on only one of lattice and CONN graph, in both orders."""

    def __init__(self, som: Som, *, diagonals: bool = False) -> None:
        from scipy.sparse.csgraph import connected_components

        pairs = placed(som).pairs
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
