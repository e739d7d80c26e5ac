"""The choice of a way to search some rows, and the search that follows it.

Rows are scored in single precision: in groups if they are searched many times and form any, else
along a projection if a sample shows that to be less work, and else against every unit. What that
leaves in doubt, or cannot score, goes to `DoubleSearch`.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.checks import require_memory
from somlens._utils.compiling import worth_compiling
from somlens._utils.progress import Progress
from somlens._utils.sparse_rows import SparseRows, Values
from somlens._utils.threads import in_parallel, serial_blas

from .metrics import to_units
from .ranking import DOUBT, SCANS_UP_TO, DoubleSearch, most_contenders, rank
from .scores import BLOCK, SHELL, Frame, Maxima, Products, Task, Terms, embedded, overflow_is_doubt
from .shortcuts import (
    LEAST_GROUPED_UNITS,
    Group,
    Projection,
    cheapest_projection,
    clearances,
    grouped,
    ranks_worth_trying,
)
from .sparse import SparseFinder

# One thread's piece of work is quick to interrupt, and needs little memory.
_PIECE_ROWS, _PIECE_VALUES, _PIECE_WORK = 2**14, 2**20, 2**32
_SAMPLE_ROWS = 48  # enough to tell whether a projection leaves few contenders


def nearest(
    values: Values, codebook: Floats, metric: str, *, k: int = 1, progress: Progress = False
) -> Ints:
    """Return each row's `k` nearest units, (N, k), nearest first; -1 for a row with no value.

    Distances are those of `metrics.paired`, in double precision. Ties go to the lower unit.
    """
    task = f"Ranking {k:,} units for each of {len(values):,} rows"
    require_memory(8 * len(values) * k, task, "Ask for fewer units, or pass the rows in chunks.")
    return finder_for(values, codebook, metric, k=k)(codebook, progress)


def finder_for(
    values: Values, like: Floats, metric: str, *, k: int = 1, passes: int = 1
) -> "Finder | SparseFinder":
    """Prepare rows for about `passes` calls like `nearest`.

    Any codebook of the size of `like` gets the right answer, and those near it a quick one.
    """
    if isinstance(values, SparseRows) and metric != "manhattan":
        return SparseFinder(values, len(like), metric, k, passes)
    # Manhattan distances read sparse rows in dense blocks, which must not be kept between passes.
    return Finder(values, like, metric, k, 1 if isinstance(values, SparseRows) else passes)


class _Batch(NamedTuple):
    """Rows that all have gaps or all have none, with their terms if single precision suits them."""

    rows: Ints
    terms: Terms | None


class Finder:
    """Dense rows, prepared to be searched."""

    @overflow_is_doubt
    def __init__(self, values: Values, like: Floats, metric: str, k: int, passes: int) -> None:
        self._values, self._metric, self._k = values, metric, k
        self._frame = Frame.of(embedded(np.asarray(like, dtype=float), metric))
        size, features = like.shape
        step = min(_PIECE_ROWS, _PIECE_VALUES // features, _PIECE_WORK // like.size)
        self._step = max(step, SHELL)
        # A row takes 100 ns, ¼ ns for each unit, and this for each number in the codebook.
        per_number = 0.5 if metric == "manhattan" else 0.02
        self.seconds = 1e-9 * len(values) * (100 + size / 4 + like.size * per_number)
        """About how long NumPy takes over one search."""
        self.compiled = k <= 2 and worth_compiling("search", passes * self.seconds)
        """Whether the rows are scored by compiled loops."""

        self._groups: list[Group] = []
        loose = np.arange(len(values))
        prunes = metric != "cosine" and self._is_single(gaps=False)
        if prunes and passes > 1 and k == 1 and size >= LEAST_GROUPED_UNITS:
            has_gap = np.isnan(values @ np.ones(features, values.dtype))
            self._groups = grouped(np.asarray(values), loose[~has_gap], metric, self._step)
            loose = loose[has_gap] if self._groups else loose
        self._pieces = [loose[at] for at in blocks(len(loose), self._step)]
        self._kept = in_parallel(self._batches, self._pieces) if passes > 1 else None

        ranks = [] if metric == "manhattan" else ranks_worth_trying(len(loose), size, features)
        sample = self._batches(loose[:: len(loose) // _SAMPLE_ROWS]) if ranks else []
        self._sample = next((terms for _, terms in sample if terms and not terms.gaps), None)
        self._ranks = ranks

    def _is_single(self, gaps: bool) -> bool:
        """Tell whether such rows have scores in single precision."""
        if self._metric == "manhattan":
            return self.compiled and not gaps
        return self._k <= SCANS_UP_TO and not (gaps and self._metric == "cosine")

    def _batches(self, positions: Ints) -> list[_Batch]:
        """Prepare the rows at these rising positions. Those with no value are left out."""

        def batch(at: Ints, rows: Floats, gaps: bool) -> _Batch:
            if not self._is_single(gaps):
                return _Batch(at, None)
            return _Batch(at, self._frame.terms(embedded(rows, self._metric), gaps=gaps))

        first, last = positions[0], positions[-1] + 1
        rows = self._values[slice(first, last) if last - first == len(positions) else positions]
        if not (missing := np.isnan(rows)).any():
            return [batch(positions, rows, False)]
        absent = missing.sum(axis=1)
        kinds = (absent == 0, False), ((absent > 0) & (absent < rows.shape[1]), True)
        return [batch(positions[some], rows[some], gaps) for some, gaps in kinds if some.any()]

    @overflow_is_doubt
    def __call__(self, codebook: Floats, progress: Progress = False) -> Ints:
        """Return each row's `k` nearest units of this codebook."""
        codebook = np.asarray(codebook, dtype=float)
        units = np.full((len(self._values), self._k), -1)
        double = DoubleSearch(codebook, self._metric, self._k)

        def settle(rows: Ints) -> None:
            units[rows] = double(self._values[rows])

        with serial_blas(self.seconds):
            self._search_groups(codebook, units)
            if self._pieces:
                self._search_loose(codebook, units, settle, progress)
            doubtful = np.flatnonzero(units[:, 0] == DOUBT)
            in_parallel(settle, [doubtful[at] for at in blocks(len(doubtful), self._step // 4)])
        return units

    def _search_groups(self, codebook: Floats, units: Ints) -> None:
        def search(work: tuple[Group, Floats]) -> None:
            group, bounds = work
            near, widths = group.contenders(bounds)
            task = self._scorer(codebook.take(near, axis=0), group.frame).task(group.terms)
            best = self._rank(task._replace(widths=widths))[:, 0]
            units[group.rows, 0] = np.where(best == DOUBT, DOUBT, near.take(best, mode="clip"))

        # The clearances of all groups at once could fill the memory on a very large map.
        for at in blocks(len(self._groups), 8 * BLOCK // len(codebook)):
            centres = np.array([group.frame.origin for group in self._groups[at]])
            bounds = clearances(centres, codebook, self._metric)
            in_parallel(search, list(zip(self._groups[at], bounds, strict=True)))

    def _search_loose(
        self, codebook: Floats, units: Ints, settle: Callable[[Ints], None], progress: Progress
    ) -> None:
        scorer = self._scorer(embedded(codebook, self._metric), self._frame)
        shortest: Products | Maxima | Projection = scorer
        if self._sample and isinstance(scorer, Products):
            shortest = cheapest_projection(scorer, self._sample, self._ranks, self.compiled)

        def search(piece: int) -> None:
            batches = self._kept[piece] if self._kept else self._batches(self._pieces[piece])
            for rows, terms in batches:
                if terms is None:
                    settle(rows)
                else:
                    task = (scorer if terms.gaps else shortest).task(terms)
                    units[rows] = self._rank(task, partial(distances, rows))

        def distances(rows: Ints, row: Ints, unit: Ints) -> Floats:
            return to_units(self._values, codebook, unit, self._metric, rows[row])

        in_parallel(search, range(len(self._pieces)), "Placing rows", progress)

    def _scorer(self, points: Floats, frame: Frame) -> Products | Maxima:
        return (Maxima if self._metric == "manhattan" else Products)(points, frame, self._k)

    def _rank(self, task: Task, distances: Callable[[Ints, Ints], Floats] | None = None) -> Ints:
        most = most_contenders(len(task.weights), self._values.shape[1], self.compiled)
        if self.compiled:
            from .loops import rank_in_loops

            return rank_in_loops(task, self._k, most, self._metric)
        return rank(task.products(), self._k, distances if most else None, most)
