"""A user's rows, and where they fall on a map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from somlens._search import nearest
from somlens._search.metrics import paired
from somlens._tables.inputs import ordered_like, take_labels
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.progress import Progress

from .chunks import sample_positions

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows as the user gave them, and as the map sees them.

    For data beyond memory, a subclass holds a sample here. The methods cover every row.
    """

    frame: pd.DataFrame
    values: Floats
    """(N, D) in the codebook's space, NaN where missing; single precision if unscaled rows are."""
    labels: pd.Series | None = None
    """Categorical, indexed like the frame."""
    notice: str = ""
    """What was done to the table on the way in."""

    @property
    def count(self) -> int:
        """The number of rows, those with no value included."""
        return len(self.values)

    def sample(self) -> Floats:
        """Return the values of a seeded sample, the same whether or not the rows are in memory."""
        return self.values[sample_positions(*self.frame.shape)].astype(float, copy=False)

    def fold(
        self,
        question: Callable[["Rows"], R],
        combine: Callable[[R, R], R],
        progress: Progress = False,
    ) -> R:
        """Ask a question of every row, a part at a time, and combine the answers."""
        return question(self)

    def take(self, positions: Ints) -> Floats:
        """Return the values of the rows at these positions."""
        return self.values[positions].astype(float, copy=False)

    def mapped(self, function: Callable[[Floats], Floats]) -> "Rows":
        """Return the same rows with other values, each made from its own row."""
        return replace(self, values=function(self.values))

    def selected(self, features: Sequence[int]) -> "Rows":
        """Keep some features."""
        return self.mapped(partial(np.take, indices=features, axis=1))

    def relabelled(self, labels: Any, known: pd.Index | None) -> "Rows":
        """Return the same rows with other labels, ordered as any `known` classes are."""
        return replace(self, labels=ordered_like(take_labels(self.frame, labels)[0], known))

    def nearest(self, codebook: Floats, metric: str, k: int) -> Ints:
        """Return every row's `k` nearest units."""
        return nearest(self.values, codebook, metric, k=k, progress="auto")

    def place(self, codebook: Floats, metric: str) -> "Placement":
        """Put the rows on a codebook."""
        return Placement(self, codebook, metric)


class Placement:
    """Rows placed on a codebook. Everything is computed on first use, and must not be changed.

    The totals (`hits`, `distance_sums`, `pairs`, `class_hits`) always count every row. The arrays
    with an entry per row describe `rows`, which for data beyond memory is a sample. The
    methods named `all_...`, and `rows_on`, cover every row, lazily where the data is Dask's.
    """

    progress: Progress = "auto"

    def __init__(
        self, rows: Rows, codebook: Floats, metric: str, parent: "Placement | None" = None
    ) -> None:
        self.rows, self.codebook, self.metric = rows, codebook, metric
        self.parent = parent
        """The placement that this one keeps some features of."""

    @property
    def ranking(self) -> "Placement":
        """The placement whose features decide the rows' units."""
        return self if self.parent is None else self.parent.ranking

    @property
    def sample_note(self) -> str:
        """A sentence for pictures of single rows if `rows` is only a sample, else empty."""
        return ""

    def ranked(self, k: int) -> Ints:
        """Return the (N, k) best units of each row; -1 for a row with no value."""
        if k <= 2:
            return self._best_two[:, :k]
        if self.parent is not None:
            return self.parent.ranked(k)
        return self._search(k)

    def _search(self, k: int) -> Ints:
        return nearest(self.rows.values, self.codebook, self.metric, k=k, progress=self.progress)

    @cached_property
    def _best_two(self) -> Ints:
        if self.parent is not None:
            return self.parent._best_two
        return self._search(min(2, len(self.codebook)))

    @property
    def units(self) -> Ints:
        """Each row's best unit."""
        return self._best_two[:, 0]

    @cached_property
    def distances(self) -> Floats:
        """Each row's distance to its best unit; NaN for a row with no value."""
        distances = np.empty(len(self.units))
        for block in blocks(len(distances), 2**18 // self.codebook.shape[1]):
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

    @property
    def row_count(self) -> int:
        """The number of rows, those with no value included."""
        return self.rows.count

    def settle(self, progress: Progress = "auto") -> None:
        """Compute now whatever depends on a file or a cluster that may be gone later."""

    def count_empty(self) -> int:
        """Count the rows with no value."""
        values = self.rows.values
        return int(np.isnan(values[np.isnan(values[:, 0])]).all(axis=1).sum())

    def fold(self, question: Callable[["Placement"], R], combine: Callable[[R, R], R]) -> R:
        """Ask a question of every row, a part at a time, and combine the answers."""
        return question(self)

    def ask(self, question: Callable[["Placement"], Any]) -> Any:
        """Stack the frame or series that `question` makes of each part, lazily for Dask data.

        A part's rows and units are computed together, so they match however Dask orders the rows.
        """
        return question(self)

    def all_rows(self) -> Any:
        """Return the rows as they were given."""
        return self.rows.frame.copy()

    def all_labels(self) -> Any:
        """Return each row's class, or None."""
        return None if self.rows.labels is None else self.rows.labels.copy()

    def all_ranked(self, k: int) -> Ints:
        """Return each row's `k` best units."""
        return self.ranked(k).copy()

    def all_assignments(self, cols: int) -> Any:
        """Return each row's unit, its place on a lattice `cols` wide, and the distance to it."""
        row, col = np.where(self.units >= 0, np.divmod(self.units, cols), -1)
        columns = {"unit": self.units, "row": row, "col": col, "distance": self.distances}
        return pd.DataFrame(columns, index=self.rows.frame.index)

    def rows_on(self, units: Sequence[int]) -> Any:
        """Return the user's own rows whose best unit is one of `units`."""
        return self.rows.frame[np.isin(self.units, units)]

    def select(self, features: Sequence[int]) -> "Placement":
        """Keep some features, and leave every row on its unit."""
        rows, codebook = self.rows.selected(features), self.codebook[:, features]
        return Placement(rows, codebook, self.metric, parent=self)

    def relabelled(self, labels: Any) -> "Placement":
        """Give the rows other labels, and leave every row on its unit."""
        rows = self.rows.relabelled(labels, self.classes)
        return Placement(rows, self.codebook, self.metric, self.parent)


def _cross_count(first: Ints, second: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    known = (first >= 0) & (second >= 0)
    ones = np.ones(np.count_nonzero(known), dtype=np.int64)
    return sparse.csr_array((ones, (first[known], second[known])), shape=shape)
