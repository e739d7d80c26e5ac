"""Where rows fall on a map: their best-matching units, and the totals of each unit."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import add, methodcaller
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from somlens._search import nearest
from somlens._search.metrics import to_units
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import require_memory
from somlens._utils.progress import Progress
from somlens._utils.sparse_rows import SparseRows

from .chunks import LostChunks
from .rows import Rows

R = TypeVar("R")


class _Lazy(Generic[R]):
    """As `functools.cached_property`, which in Python 3.11 holds one lock for all instances.

    A placement waits for those of its chunks, in other threads, so that lock would never be freed.
    """

    def __init__(self, compute: Callable[[Any], R]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> R:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value


class Placement:
    """Rows placed on a codebook. Everything is computed on first use, and must not be changed.

    The totals (`hits`, `distance_sums`, `pairs`, `class_hits`) always count every row. The arrays
    with an entry per row describe `rows`, which of out-of-core data is a sample. The methods named
    `all_...`, and `rows_on`, cover every row, lazily where the data is Dask's.
    """

    def __init__(
        self, rows: Rows, codebook: Floats, metric: str, progress: Progress = "auto"
    ) -> None:
        self.rows, self.codebook, self.metric, self.progress = rows, codebook, metric, progress
        self.parent: Placement | None = None
        """The placement that this one keeps some features of."""
        self._features: list[int] | None = None
        """Which of the parent's features those are."""

    @property
    def ranking(self) -> "Placement":
        """The placement whose features decide the rows' units."""
        return self.parent or self

    @property
    def sample_note(self) -> str:
        """A sentence for pictures of single rows if `rows` is only a sample, else empty."""
        if (shown := len(self.rows.frame)) == self.rows.count:
            return ""
        return f"From a random sample of {shown:,} of the {self.rows.count:,} rows."

    @property
    def classes(self) -> pd.Index:
        """The distinct labels. A class's position here fixes its colour."""
        return pd.Index([]) if self.rows.labels is None else self.rows.labels.cat.categories

    # An entry for each row in memory

    def search(self, k: int) -> Ints:
        """Return the (N, k) best-matching units of each row; -1 for a row with no value."""
        whole = self.ranking
        return nearest(whole.rows.values, whole.codebook, self.metric, k=k, progress=self.progress)

    @_Lazy
    def best_two(self) -> Ints:
        """Each row's best and second-best unit; only the best on a map of one unit."""
        return self.parent.best_two if self.parent else self.search(min(2, len(self.codebook)))

    @property
    def units(self) -> Ints:
        """Each row's best-matching unit."""
        return self.best_two[:, 0]

    @_Lazy
    def distances(self) -> Floats:
        """Each row's distance to its unit; NaN for a row with no value."""
        distances = to_units(self.rows.values, self.codebook, self.units, self.metric)
        distances[self.units < 0] = np.nan
        return distances

    # Totals of all rows

    @_Lazy
    def hits(self) -> Ints:
        """The number of rows on each unit."""
        if self.rows.is_chunked:
            return self.ranking._totals.hits
        return np.bincount(self.units[self.units >= 0], minlength=len(self.codebook))

    @_Lazy
    def distance_sums(self) -> Floats:
        """The summed distance of each unit's rows to it."""
        if self.rows.is_chunked:
            return self._totals.distance_sums
        known = self.units >= 0
        sums = np.bincount(self.units[known], self.distances[known], len(self.codebook))
        return sums.astype(float)

    @_Lazy
    def pairs(self) -> sparse.csr_array:
        """(M, M): the number of rows with best unit i and second-best unit j."""
        if self.rows.is_chunked:
            return self.ranking._totals.pairs
        size = len(self.codebook)
        second = self.best_two[:, 1] if size > 1 else np.full(len(self.units), -1)
        return _cross_count(self.units, second, (size, size))

    @_Lazy
    def class_hits(self) -> sparse.csr_array:
        """(M, classes): the number of rows of each class on each unit."""
        if self.rows.is_chunked:
            return self.ranking._totals.class_hits
        labels = self.rows.labels
        codes = np.full(len(self.units), -1) if labels is None else labels.cat.codes.to_numpy()
        return _cross_count(self.units, codes, (len(self.codebook), len(self.classes)))

    def count_empty(self) -> int:
        """Count the rows with no value."""
        if self.rows.is_chunked:
            return self.rows.count - int(self.hits.sum())
        if isinstance(values := self.rows.values, SparseRows):
            return 0
        return int(np.isnan(values[np.isnan(values[:, 0])]).all(axis=1).sum())

    def settle(self, progress: Progress = "auto") -> None:
        """Compute now whatever depends on a file or a cluster that may be gone later."""
        if self.rows.is_chunked:
            self._totals = self.ranking.rows.fold(self._placed(_Totals.of), _Totals.merge, progress)

    @_Lazy
    def _totals(self) -> "_Totals":
        """All totals of out-of-core rows, from one pass."""
        return self.fold(_Totals.of, _Totals.merge)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle loses the source of out-of-core rows, so it must hold their totals."""
        has_source = self.rows.is_chunked and not isinstance(self.rows.chunks, LostChunks)
        return vars(self) | ({"_totals": self._totals} if has_source else {})

    # Questions to every row

    def fold(self, question: Callable[["Placement"], R], combine: Callable[[R, R], R]) -> R:
        """Ask a question of every row, a chunk at a time, and combine the answers."""
        if not self.rows.is_chunked:
            return question(self)
        return self.ranking.rows.fold(self._placed(question), combine, self.progress)

    def ask(self, question: Callable[["Placement"], Any]) -> Any:
        """Stack the frame or series that `question` makes of each chunk, lazily for Dask data.

        A chunk's rows and units are computed together, so they match however Dask orders the rows.
        """
        if not self.rows.is_chunked:
            return question(self)
        return self.ranking.rows.ask(self._placed(question))

    def _placed(self, question: Callable[["Placement"], R]) -> Callable[[Rows], R]:
        return partial(_ask_chunk, self.ranking.codebook, self.metric, self._features, question)

    def all_ranked(self, k: int) -> Ints:
        """Return each row's `k` best-matching units, nearest first."""
        if not self.rows.is_chunked:
            # Every picture needs the best two, but new rows' units are often all that is asked.
            is_known = k <= 2 and "best_two" in vars(self)
            return self.best_two[:, :k].copy() if is_known else self.search(k)
        task = f"The best-matching units of {self.rows.count:,} rows"
        fix = "som.assignments gives them lazily for Dask data."
        require_memory(16 * self.rows.count * k, task, fix)  # for the chunks' answers, and for all
        return np.concatenate(self.fold(partial(_listed_ranks, k), add))

    def all_assignments(self, cols: int) -> Any:
        """Return each row's unit, its place on a lattice `cols` wide, and the distance to it."""
        if self.rows.is_chunked:
            return self.ask(methodcaller("all_assignments", cols))
        row, col = np.where(self.units >= 0, np.divmod(self.units, cols), -1)
        columns = {"unit": self.units, "row": row, "col": col, "distance": self.distances}
        return pd.DataFrame(columns, index=self.rows.frame.index)

    def rows_on(self, units: Sequence[int]) -> Any:
        """Return the user's own rows whose unit is one of `units`."""
        if self.rows.is_chunked:
            return self.ask(methodcaller("rows_on", list(units)))
        return self.rows.table(np.flatnonzero(np.isin(self.units, units)))

    # The same rows on the same units

    def select(self, features: Sequence[int]) -> "Placement":
        """Keep some features, and leave every row on its unit."""
        rows, codebook = self.rows.selected(features), self.codebook[:, features]
        part = Placement(rows, codebook, self.metric, self.progress)
        part.parent, own = self.ranking, self._features
        part._features = list(features) if own is None else [own[at] for at in features]
        return part

    def relabelled(self, labels: Any) -> "Placement":
        """Give the rows other labels, and leave every row on its unit."""
        if self.parent is not None and self._features is not None:
            return self.parent.relabelled(labels).select(self._features)
        other = Placement(self.rows.relabelled(labels, self.classes), self.codebook, self.metric)
        other.parent = self.parent
        return other


class _Totals(NamedTuple):
    hits: Ints
    distance_sums: Floats
    pairs: sparse.csr_array
    class_hits: sparse.csr_array

    @classmethod
    def of(cls, placement: Placement) -> "_Totals":
        return cls(*(getattr(placement, name) for name in cls._fields))

    def merge(self, other: "_Totals") -> "_Totals":
        return _Totals(*map(add, self, other))


def _ask_chunk(
    codebook: Floats,
    metric: str,
    features: list[int] | None,
    question: Callable[[Placement], R],
    rows: Rows,
) -> R:
    placement = Placement(rows, codebook, metric, progress=False)
    return question(placement if features is None else placement.select(features))


def _listed_ranks(k: int, placement: Placement) -> list[Ints]:
    return [placement.search(k)]


def _cross_count(first: Ints, second: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    known = (first >= 0) & (second >= 0)
    ones = np.ones(np.count_nonzero(known), dtype=np.int64)
    return sparse.csr_array((ones, (first[known], second[known])), shape=shape)
