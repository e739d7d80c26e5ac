"""The choice of a strategy for some rows, and the search that follows it.

Three things are decided, each in one place, and none of them changes a winner:

- Rows that are searched many times, and that form compact groups, are scored only against the
  units near their group (`_pruning`).
- Other rows are scored against all units: along the codebook's leading directions if a sample of
  them shows that to be less work (`_projection`), and else along all features.
- The scores are scanned by compiled loops once those are worth loading (`_loops`), and else by
  NumPy (`_scan`).

What single precision leaves in doubt, or cannot score, goes to `_double`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.checks import require_memory
from somlens._utils.compiling import worth_compiling
from somlens._utils.progress import Progress
from somlens._utils.sparse_rows import SparseRows, Values
from somlens._utils.threads import in_parallel, serial_blas

from .double import DoubleSearch, embedded, is_product
from .products import BLOCK, Frame, Products, Terms
from .projection import Projection, cheapest_projection, worth_trying
from .pruning import Group, clearances, grouped
from .scan import DOUBT, SCANS_UP_TO, SHELL, Task, rank_arrays
from .sparse import SparseFinder

F = TypeVar("F", bound=Callable[..., Any])

# One thread's piece of work is quick to interrupt, and needs little memory.
_PIECE_ROWS, _PIECE_VALUES, _PIECE_WORK = 2**14, 2**20, 2**32
# Below these sizes, grouping the rows costs more than it saves.
_GROUPED_UNITS, _GROUPED_ROWS = 256, 8192
_SAMPLE_ROWS = 48


# A score that overflows leaves its row in doubt, and so does no harm.
def _quietly(function: F) -> F:
    return np.errstate(over="ignore", invalid="ignore")(function)


def nearest(
    values: Values, codebook: Floats, metric: str, *, k: int = 1, progress: Progress = False
) -> Ints:
    """Return each row's `k` nearest units, (N, k), nearest first; -1 for a row with no value.

    Distances are those of `metrics.paired`, in double precision. Ties go to the lower unit.
    """
    task = f"Ranking {k:,} units for each of {len(values):,} rows"
    require_memory(8 * len(values) * k, task, "Ask for fewer units, or pass the rows in parts.")
    return finder_for(values, codebook, metric, k=k)(codebook, progress)


def finder_for(
    values: Values, like: Floats, metric: str, *, k: int = 1, passes: int = 1
) -> "Finder | SparseFinder":
    """Prepare rows for about `passes` searches, in codebooks like this one."""
    if isinstance(values, SparseRows) and metric != "manhattan":
        return SparseFinder(values, len(like), metric, k, passes)
    # Manhattan distances read sparse rows in dense blocks, which must not be kept between passes.
    return Finder(values, like, metric, k=k, passes=1 if isinstance(values, SparseRows) else passes)


class _Batch(NamedTuple):
    """Rows that all have gaps or all have none, with their terms if a product can score them."""

    rows: Ints
    gaps: bool
    terms: Terms | None


class Finder:
    """Rows prepared for `nearest`, to be searched about `passes` times.

    Any codebook of the size of `like` gets the right answer, and those near it a quick one.
    """

    @_quietly
    def __init__(
        self, values: Values, like: Floats, metric: str, *, k: int = 1, passes: int = 1
    ) -> None:
        self._values, self._metric, self._k = values, metric, k
        self._frame = Frame.of(embedded(np.asarray(like, dtype=float), metric))
        size, features = like.shape
        step = min(_PIECE_ROWS, _PIECE_VALUES // features, _PIECE_WORK // like.size)
        self._step = max(step, SHELL)
        seconds = 1e-9 * passes * len(values) * (100 + size / 4 + like.size / 50)
        self.seconds = seconds / passes
        """About how long NumPy takes over one search."""
        self.compiled = k <= 2 and metric != "manhattan" and worth_compiling("search", seconds)
        """Whether the rows are scanned by compiled loops."""

        self._groups: list[Group] = []
        loose = np.arange(len(values))
        if passes > 1 and k == 1 and metric == "euclidean" and size >= _GROUPED_UNITS:
            has_gap = np.isnan(values @ np.ones(features, values.dtype))
            if len(values) - has_gap.sum() >= _GROUPED_ROWS:
                self._groups = grouped(values, loose[~has_gap], self._step)
                loose = loose[has_gap] if self._groups else loose
        self._ranks = worth_trying(len(loose), size, features) if metric != "manhattan" else []
        self._sample = self._batches(loose[:: len(loose) // _SAMPLE_ROWS]) if self._ranks else []
        self._pieces = [loose[at] for at in blocks(len(loose), self._step)]
        self._kept = in_parallel(self._batches, self._pieces) if passes > 1 else None

    @_quietly
    def __call__(self, codebook: Floats, progress: Progress = False) -> Ints:
        """Return each row's `k` nearest units of this codebook."""
        codebook = np.asarray(codebook, dtype=float)
        units = np.full((len(self._values), self._k), -1)
        double = DoubleSearch(codebook, self._metric, self._k)
        with serial_blas(self.seconds):
            if self._groups:
                self._search_groups(codebook, units)
            if self._pieces:
                self._search_loose(codebook, units, double, progress)
            doubtful = np.flatnonzero(units[:, 0] == DOUBT)

            @_quietly
            def settle(at: slice) -> None:
                rows = self._values[doubtful[at]]
                units[doubtful[at]] = double(rows, gaps=bool(np.isnan(rows).any()))

            in_parallel(settle, blocks(len(doubtful), self._step // 4))
        return units

    @_quietly
    def _batches(self, positions: Ints) -> list[_Batch]:
        """Prepare the rows at these rising positions. Those with no value are left out."""
        first, last = positions[0], positions[-1] + 1
        rows = self._values[slice(first, last) if last - first == len(positions) else positions]
        kinds = [(positions, rows, False)]
        if (missing := np.isnan(rows)).any():
            absent = missing.sum(axis=1)
            choices = (absent == 0, False), ((absent > 0) & (absent < rows.shape[1]), True)
            kinds = [(positions[it], rows[it], gaps) for it, gaps in choices if it.any()]
        return [_Batch(at, gaps, self._terms(rows, gaps)) for at, rows, gaps in kinds]

    def _terms(self, rows: Floats, gaps: bool) -> Terms | None:
        if self._k > SCANS_UP_TO or not is_product(self._metric, gaps):
            return None
        return self._frame.terms(embedded(rows, self._metric), np.float32, gaps=gaps)

    def _search_loose(
        self, codebook: Floats, units: Ints, double: DoubleSearch, progress: Progress
    ) -> None:
        products = Products(embedded(codebook, self._metric), self._frame, np.float32)
        projection = self._projection(products)

        @_quietly
        def search(piece: int) -> None:
            batches = self._kept[piece] if self._kept else self._batches(self._pieces[piece])
            for rows, gaps, terms in batches:
                if terms is None:
                    units[rows] = double(self._values[rows], gaps)
                    continue
                task = self._task(terms, products)
                shorter = projection.shorten(task, terms) if projection and not gaps else task
                units[rows], (row, unit) = self._rank(shorter)
                if len(row):
                    settled, best = double.among(self._values, rows[row], unit)
                    units[settled] = best

        in_parallel(search, range(len(self._pieces)), "Placing rows", progress)

    def _projection(self, products: Products) -> Projection | None:
        for _, gaps, terms in self._sample:
            if terms is not None and not gaps:
                return cheapest_projection(products, terms, self._ranks, self._k, self.compiled)
        return None

    def _search_groups(self, codebook: Floats, units: Ints) -> None:
        @_quietly
        def search(work: tuple[Group, Floats]) -> None:
            group, bounds = work
            near, widths = group.contenders(bounds)
            products = Products(codebook.take(near, axis=0), group.frame, np.float32)
            best = self._rank(self._task(group.terms, products)._replace(widths=widths))[0][:, 0]
            units[group.rows, 0] = np.where(best == DOUBT, DOUBT, near.take(best, mode="clip"))

        for at in blocks(len(self._groups), 8 * BLOCK // len(codebook)):
            centres = np.array([group.frame.origin for group in self._groups[at]])
            work = zip(self._groups[at], clearances(centres, codebook), strict=True)
            in_parallel(search, list(work))

    def _task(self, terms: Terms, products: Products) -> Task:
        weights = products.weights(terms)
        widths = np.full(-(-len(terms.matrix) // SHELL), len(weights))
        margins, floors = products.margins(terms, self._k), products.margins(terms, self._k, 0)
        return Task(terms.matrix, weights, margins, widths, terms.matrix, weights, floors)

    def _rank(self, task: Task) -> tuple[Ints, tuple[Ints, Ints]]:
        """Return the best units, and any contenders that are left to compare."""
        units = np.empty((len(task.terms), self._k), np.intp)
        if not self.compiled:
            return units, rank_arrays(task, units)
        from .loops import rank_loops

        rank_loops(task, units)
        return units, (units[:0, 0], units[:0, 0])
