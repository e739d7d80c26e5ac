"""One pass over rows in memory: each row's best unit, and what every unit wins."""

from operator import add
from typing import NamedTuple

import numpy as np
from scipy import sparse

from somlens._search import Finder
from somlens._search.metrics import to_units
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.threads import fold, serial_blas

_PIECE_VALUES = 2**20
_ROWS_PER_UNIT = 4  # A piece needs enough rows to be worth its large result.


class Tally(NamedTuple):
    """What the rows that each unit wins add up to."""

    sums: Floats
    counts: Floats
    """(M, D), or (M, 1) if no value is missing."""
    distance: float
    rows: int

    @property
    def error(self) -> float:
        """The mean distance from a row to its best unit, to the digits that numba shares."""
        return float(f"{self.distance / self.rows:.11e}")

    def merge(self, other: "Tally") -> "Tally":
        """Add the tally of other rows."""
        return Tally(*map(add, self, other))


class PreparedRows:
    """Rows prepared for about so many passes over codebooks of one size.

    They may be in single precision, and give the results of the same numbers in double. Rows with
    no value are dropped.
    """

    def __init__(self, values: Floats, units: int, metric: str, *, passes: int = 10) -> None:
        self._missing = None
        if np.isnan(values.min(initial=0)):
            missing = np.isnan(values)
            usable = ~missing.all(axis=1)
            values = values if usable.all() else values[usable]
            self._missing = sparse.csr_array(missing[usable])
        self._values, self._metric, self._passes = np.ascontiguousarray(values), metric, passes
        step = max(_PIECE_VALUES // values.shape[1], _ROWS_PER_UNIT * units)
        self._pieces = blocks(len(values), step) or [slice(0, 0)]
        self._finder: Finder | None = None

    def tally(self, codebook: Floats) -> Tally:
        """Add up the rows that each unit wins, in the rows' own order."""
        if self._finder is None:
            self._finder = Finder(self._values, codebook, self._metric, passes=self._passes)
        best, codebook = self._finder(codebook)[:, 0], np.ascontiguousarray(codebook)
        compiled = self._finder.compiled and self._metric == "euclidean"
        add_up = self._add_in_loops if compiled else self._add_arrays
        with serial_blas(self._finder.seconds):
            sums, distance = fold(
                lambda at: add_up(self._values[at], best[at], codebook),
                self._pieces,
                lambda first, second: (first[0] + second[0], first[1] + second[1]),
            )
        counts = np.bincount(best, minlength=len(codebook)).astype(float)[:, None]
        if self._missing is not None:
            counts = counts - (_wins(best, len(codebook)) @ self._missing).toarray()
        return Tally(sums, counts, distance, len(best))

    def _add_arrays(self, rows: Floats, best: Ints, codebook: Floats) -> tuple[Floats, float]:
        filled = rows if self._missing is None else np.where(np.isnan(rows), 0, rows)
        distances = to_units(rows, codebook, best, self._metric)
        return _wins(best, len(codebook)) @ filled, float(distances.sum())

    def _add_in_loops(self, rows: Floats, best: Ints, codebook: Floats) -> tuple[Floats, float]:
        from .compiled import loop_sums

        sums, squares = np.zeros_like(codebook), np.empty(len(rows))
        loop_sums(rows, best, codebook, sums, squares)
        return sums, float(np.sqrt(squares).sum())


def _wins(best: Ints, units: int) -> sparse.csc_array:
    """Return (M, N), with a 1 where a unit wins a row."""
    entries = np.ones(len(best)), best, np.arange(len(best) + 1)
    return sparse.csc_array(entries, shape=(units, len(best)))
