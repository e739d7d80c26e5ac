"""CONN: the graph of units that are a row's best and second-best match."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from somlens._core import Lattice, Som, cached, geometry, placement_of
from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.checks import count

from ._unit_sets import takes_map


@dataclass(frozen=True, eq=False)
class ConnGraph:
    """Each edge once, the lower unit first, and the figures that its thresholds come from."""

    ends: Ints
    """(E, 2)"""
    strength: Ints
    ranks: Ints
    """(E, 2): the edge's rank among the edges of each end."""
    length: Ints
    """In rings of the lattice."""
    means: Floats
    """μ₁, μ₂, ...: the mean strength of the edges of each rank; at least four."""
    max_degree: int
    local_radius: int

    @property
    def rank(self) -> Ints:
        """The better rank of each edge's two ends."""
        return np.minimum(self.ranks[:, 0], self.ranks[:, 1])

    @property
    def weak(self) -> Bools:
        """Whether each edge's strength is below μ₄."""
        return np.asarray(self.strength < self.means[3])

    @property
    def is_global(self) -> Bools:
        """Whether each edge is longer than crowding can explain."""
        return self.length > self.local_radius

    @property
    def weak_global(self) -> Bools:
        """Whether each edge is one that clustering ignores."""
        return self.weak & self.is_global

    @property
    def strength_bins(self) -> Ints:
        """Each edge's bin of strength, from 0 to 3; the bins step at μ₃, μ₂ and μ₁."""
        # Only well-connected units have a third rank, so the means need not fall with it.
        lows = np.r_[1, np.ceil(np.sort(self.means[:3]))]
        return np.searchsorted(lows, self.strength, side="right") - 1

    def passing(self, min_strength: int | None, max_rank: int | None) -> Bools:
        """Tell for each edge whether it is within the limits; None is no limit."""
        least = 1 if min_strength is None else count("min_strength", min_strength)
        last = self.max_degree if max_rank is None else count("max_rank", max_rank)
        return (self.strength >= least) & (self.rank <= last)

    def find(self, pairs: Sequence[tuple[int, int]]) -> Ints:
        """Return the edges between pairs of units, lower unit first, passing over the unjoined."""
        code = [2**32, 1]  # makes one number of a pair
        wanted = np.array(pairs, dtype=np.int64).reshape(-1, 2) @ code
        return np.flatnonzero(np.isin(self.ends @ code, wanted))


@dataclass(frozen=True, eq=False)
class ConnStatistics:
    """The figures from which CONNvis takes its thresholds."""

    mean_strengths: pd.Series
    """μ by rank, from rank 1 to at least 4."""
    max_degree: int
    """The number of edges of the best-connected unit."""
    local_radius: int
    """Longer edges are global violations."""
    edges: int
    local_violations: int
    global_violations: int
    weak_global_violations: int


@takes_map
def conn(som: Som) -> sparse.csr_array:
    """Return the symmetric sparse (M, M) connectivity matrix, CONN = CADJ + CADJᵀ.

    CADJ(i, j) counts the rows whose best unit is i and whose second-best is j, so the upper
    triangle of CONN sums to the number of rows (Taşdemir and Merényi 2012, eq 3).

    Parameters
    ----------
    som : Som
        A map with rows.

    Returns
    -------
    sparse array of shape (M, M)

    Examples
    --------
    >>> som = Som(Lattice(1, 3), [[0.0], [1.0], [2.0]]).with_data([[0.2], [0.7], [1.9]])
    >>> conn(som).toarray().tolist()
    [[0, 2, 0], [2, 0, 1], [0, 1, 0]]
    """
    pairs = placement_of(som).pairs
    return sparse.csr_array(pairs + pairs.T)


@takes_map
def conn_edges(som: Som) -> pd.DataFrame:
    """Return the edges of CONN, one a row (Taşdemir and Merényi 2012, section 3).

    Parameters
    ----------
    som : Som
        A map with rows.

    Returns
    -------
    DataFrame
        `first` and `second` are the units and `strength` is their CONN. Each unit ranks its edges
        by strength, ties sharing a rank: `first_rank` and `second_rank`, the better being `rank`.
        `length` counts lattice rings. `violation` is "none" for length 1, "local" up to the
        `local_radius` of `conn_statistics`, and "global" beyond. `weak` is strength < μ₄.
    """
    graph = conn_graph(som)
    kind = (graph.length > 1).astype(int) + graph.is_global
    columns = {
        "first": graph.ends[:, 0],
        "second": graph.ends[:, 1],
        "strength": graph.strength,
        "rank": graph.rank,
        "first_rank": graph.ranks[:, 0],
        "second_rank": graph.ranks[:, 1],
        "length": graph.length,
        "violation": pd.Categorical.from_codes(kind, ["none", "local", "global"], ordered=True),
        "weak": graph.weak,
    }
    return pd.DataFrame(columns, copy=True)


@takes_map
def conn_statistics(som: Som) -> ConnStatistics:
    """Return the mean strength of each rank, and the counts of edges and violations.

    μᵣ is the mean strength of the units' own rank-r edges; past the last rank, the last μ stands
    in (Taşdemir and Merényi 2012, section 3).

    Parameters
    ----------
    som : Som
        A map with rows.

    Returns
    -------
    ConnStatistics
        With `mean_strengths` (μ by rank), `max_degree`, `local_radius` (the fewest rings that hold
        `max_degree` units), `edges`, `local_violations`, `global_violations` and
        `weak_global_violations`.
    """
    graph = conn_graph(som)
    ranks = pd.RangeIndex(1, len(graph.means) + 1, name="rank")
    return ConnStatistics(
        mean_strengths=pd.Series(graph.means, ranks, name="mean_strength", copy=True),
        max_degree=graph.max_degree,
        local_radius=graph.local_radius,
        edges=len(graph.ends),
        local_violations=int(np.sum((graph.length > 1) & ~graph.is_global)),
        global_violations=int(graph.is_global.sum()),
        weak_global_violations=int(graph.weak_global.sum()),
    )


@cached
def conn_graph(som: Som) -> ConnGraph:
    """Return the edges of CONN with their ranks and lengths, sorted by their units."""
    upper = sparse.triu(conn(som), 1, format="csr").sorted_indices().tocoo()
    ends = np.column_stack([upper.row, upper.col]).astype(np.intp)
    strength = upper.data.astype(np.int64)
    units, own = ends.ravel(), strength.repeat(2)
    ranks = pd.Series(own).groupby(units).rank("dense", ascending=False).to_numpy(np.intp)
    means = np.bincount(ranks, own)[1:] / np.bincount(ranks)[1:] if len(ends) else np.zeros(1)
    max_degree = int(np.bincount(units).max(initial=0))
    return ConnGraph(
        ends,
        strength,
        ranks.reshape(-1, 2),
        geometry.steps(som.lattice, ends[:, 0], ends[:, 1], diagonals=True),
        np.pad(means, (0, max(0, 4 - len(means))), mode="edge"),
        max_degree,
        _radius_holding(som.lattice, max_degree),
    )


def _radius_holding(lattice: Lattice, others: int) -> int:
    """Count the rings that it takes to hold so many units around the middle of the map."""
    middle = lattice.rows // 2 * lattice.cols + lattice.cols // 2
    rings = geometry.steps(lattice, middle, np.arange(lattice.size), diagonals=True)
    return max(1, int(np.sort(rings)[others]))
