"""A user's rows, and where they fall on a map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from somlens.support.types import Floats, Ints

from .metrics import paired
from .search import nearest


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows as the user gave them, and as the map sees them."""

    frame: pd.DataFrame
    values: Floats
    """(N, D) in the codebook's space, NaN where missing."""
    labels: pd.Series | None = None
    """Categorical, indexed like the frame."""
    notice: str = ""
    """What was done to the table on the way in."""


class Placement:
    """Rows placed on a codebook. Everything is computed on first use, and must not be changed.

    The totals (`hits`, `distance_sums`, `pairs`, `class_hits`) always count every row. The arrays
    with an entry per row describe `rows`, which for data beyond memory is a sample.
    """

    def __init__(
        self, rows: Rows, codebook: Floats, metric: str, parent: "Placement | None" = None
    ) -> None:
        self.rows, self.codebook, self.metric = rows, codebook, metric
        self._parent = parent

    @property
    def sample_note(self) -> str:
        """A sentence for pictures of single rows if `rows` is only a sample, else empty."""
        return ""

    def ranked(self, k: int) -> Ints:
        """Return the (N, k) best units of each row; -1 for a row with no value."""
        if k <= 2:
            return self._best_two[:, :k]
        if self._parent is not None:
            return self._parent.ranked(k)
        return nearest(self.rows.values, self.codebook, self.metric, k=k)

    @cached_property
    def _best_two(self) -> Ints:
        if self._parent is not None:
            return self._parent._best_two
        return nearest(self.rows.values, self.codebook, self.metric, k=min(2, len(self.codebook)))

    @property
    def units(self) -> Ints:
        """Each row's best unit."""
        return self._best_two[:, 0]

    @cached_property
    def distances(self) -> Floats:
        """Each row's distance to its best unit; NaN for a row with no value."""
        distances = np.empty(len(self.units))
        step = max(1, 2**18 // self.codebook.shape[1])
        for start in range(0, len(distances), step):
            block = slice(start, start + step)
            prototypes = self.codebook[self.units[block]]
            distances[block] = paired(self.rows.values[block], prototypes, self.metric)
        distances[self.units < 0] = np.nan
        return distances

    @cached_property
    def hits(self) -> Ints:
        """The number of rows on each unit."""
        return np.bincount(self.units[self.units >= 0], minlength=len(self.codebook))

    @cached_property
    def distance_sums(self) -> Floats:
        """The summed distance of each unit's rows to it."""
        known = self.units >= 0
        sums = np.bincount(self.units[known], self.distances[known], len(self.codebook))
        return sums.astype(float)

    @cached_property
    def pairs(self) -> sparse.csr_array:
        """(M, M): the number of rows with best unit i and second-best unit j."""
        size = len(self.codebook)
        second = self._best_two[:, 1] if size > 1 else np.full(len(self.units), -1)
        return _cross_count(self.units, second, (size, size))

    @property
    def classes(self) -> pd.Index:
        """The distinct labels. A class's position here fixes its colour."""
        return pd.Index([]) if self.rows.labels is None else self.rows.labels.cat.categories

    @cached_property
    def class_hits(self) -> sparse.csr_array:
        """(M, classes): the number of rows of each class on each unit."""
        labels = self.rows.labels
        codes = np.full(len(self.units), -1) if labels is None else labels.cat.codes.to_numpy()
        return _cross_count(self.units, codes, (len(self.codebook), len(self.classes)))

    def rows_on(self, units: Sequence[int]) -> pd.DataFrame:
        """Return the user's own rows whose best unit is one of `units`."""
        return self.rows.frame[np.isin(self.units, units)]

    def select(self, features: Sequence[int]) -> "Placement":
        """Keep some features, and leave every row on its unit."""
        rows = replace(self.rows, values=self.rows.values[:, features])
        return Placement(rows, self.codebook[:, features], self.metric, parent=self)


def _cross_count(first: Ints, second: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    known = (first >= 0) & (second >= 0)
    ones = np.ones(np.count_nonzero(known), dtype=np.int64)
    return sparse.csr_array((ones, (first[known], second[known])), shape=shape)
