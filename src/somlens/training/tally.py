"""One pass over rows in memory: each row's best unit, and what every unit wins."""

from operator import add
from typing import NamedTuple

import numpy as np
from scipy import sparse

from somlens.core.metrics import paired
from somlens.core.search import SINGLE_UP_TO, Search, piece_rows
from somlens.core.threads import in_parallel
from somlens.support.blocks import blocks
from somlens.support.types import Floats, Ints

from .pruning import Group, grouped, search_groups

# Below these sizes, grouping the rows costs more than it saves.
_LEAST_UNITS, _LEAST_ROWS = 256, 8192


class Tally(NamedTuple):
    """What the rows that each unit wins add up to."""

    sums: Floats
    counts: Floats
    """(M, D), or (M, 1) if no value is missing."""
    distance: float
    rows: int

    @property
    def error(self) -> float:
        """The mean distance from a row to its best unit."""
        return self.distance / self.rows

    def merge(self, other: "Tally") -> "Tally":
        """Add the tally of other rows."""
        return Tally(*map(add, self, other))


class PreparedRows:
    """Rows prepared for passes over codebooks of one size. Rows with no value are dropped."""

    def __init__(self, values: Floats, units: int, metric: str) -> None:
        missing = np.isnan(values)
        self._missing, has_gap = None, np.zeros(len(values), dtype=bool)
        self._values = self._filled = values
        if missing.any():
            usable = ~missing.all(axis=1)
            self._values, missing = values if usable.all() else values[usable], missing[usable]
            self._filled, has_gap = np.where(missing, 0, self._values), missing.sum(axis=1) > 0
            self._missing = sparse.csr_array(missing)
        self._metric, complete = metric, np.flatnonzero(~has_gap)
        self._step = piece_rows(units * values.shape[1])
        pays = units >= _LEAST_UNITS and len(complete) >= _LEAST_ROWS
        self._groups: list[Group] = []
        self._loose = np.arange(len(self._values))
        if pays and metric == "euclidean" and values.shape[1] <= SINGLE_UP_TO:
            self._groups = grouped(self._values, complete, 4 * self._step)
            self._loose = np.flatnonzero(has_gap)

    def winners(self, codebook: Floats) -> tuple[Ints, float]:
        """Return the best unit of each row, and the summed distances to them."""
        best = np.empty(len(self._values), np.intp)

        def place(rows: Ints, single: bool) -> float:
            search = Search(codebook, self._metric, single=single)

            def place_piece(at: slice) -> float:
                values = self._values.take(rows[at], axis=0)
                units = best[rows[at]] = search(values)[:, 0]
                return float(paired(values, codebook.take(units, axis=0), self._metric).sum())

            return sum(in_parallel(place_piece, blocks(len(rows), self._step)))

        distance = place(self._loose, single=True)
        if self._groups:
            sure_distance, doubtful = search_groups(self._groups, codebook, best)
            distance += sure_distance + place(doubtful, single=False)
        return best, distance

    def tally(self, codebook: Floats) -> Tally:
        """Add up the rows that each unit wins, in the rows' own order."""
        best, distance = self.winners(codebook)
        entries = np.ones(len(best)), best, np.arange(len(best) + 1)
        wins = sparse.csc_array(entries, shape=(len(codebook), len(best)))
        counts = np.bincount(best, minlength=len(codebook)).astype(float)[:, None]
        if self._missing is not None:
            counts = counts - (wins @ self._missing).toarray()
        return Tally(wins @ self._filled, counts, distance, len(best))
