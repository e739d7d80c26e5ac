"""Tables that are read in chunks, such as memory-mapped arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from operator import add
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like, is_object_dtype

from somlens._tables.columns import MAX_CATEGORIES, is_real
from somlens._tables.inputs import as_frame, take_labels
from somlens._tables.shaped import Heading
from somlens._utils.arrays import Ints, blocks
from somlens._utils.progress import Progress
from somlens._utils.threads import fold, in_parallel

R = TypeVar("R")


SAMPLE_ROWS = 50_000
_SAMPLE_CELLS = 2**22


_PART_CELLS = 2**20


def sample_positions(length: int, width: int) -> Ints:
    """Return the seeded sample of a table's rows, ascending."""
    size = min(SAMPLE_ROWS, max(_SAMPLE_CELLS // max(width, 1), 100))
    if length <= size:
        return np.arange(length)
    return np.sort(np.random.default_rng(0).choice(length, size, replace=False))


@dataclass(frozen=True, eq=False)
class Part:
    """Some rows of a table, in memory."""

    frame: pd.DataFrame
    labels: Any
    """None, a column's name, or a series indexed like the frame."""
    positions: Ints
    """Where the rows stand in the whole table, ascending."""

    def classes(self) -> tuple[pd.Series | None, list[Any]]:
        """Return the rows' classes, and the columns that are not features."""
        return take_labels(self.frame, self.labels)

    def take(self, rows: Ints) -> "Part":
        """Keep some rows, counted from the part's first."""
        labels = self.labels.iloc[rows] if isinstance(self.labels, pd.Series) else self.labels
        return Part(self.frame.iloc[rows], labels, self.positions[rows])

    def among(self, positions: Ints) -> "Part":
        """Keep the rows that stand at these positions in the whole table."""
        return self.take(np.flatnonzero(np.isin(self.positions, positions)))

    def examples(self) -> "Part":
        """Keep a few rows that show every class, every category, and a value of each column."""
        is_number = np.array([is_real(dtype) for dtype in self.frame.dtypes], dtype=bool)
        is_late = is_number & self.frame.iloc[:1].isna().to_numpy()[0]
        rows = [self.frame.iloc[:, is_late].notna().to_numpy().argmax(axis=0)]
        for _, column in self.frame.iloc[:, ~is_number].items():
            cells = column.map(str, na_action="ignore") if is_object_dtype(column) else column
            rows.append(np.flatnonzero(~cells.duplicated() & cells.notna())[: 2 * MAX_CATEGORIES])
        if (classes := self.classes()[0]) is not None:
            rows.append(np.flatnonzero(~classes.duplicated()))
        return self.take(np.unique(np.concatenate([[0], *rows])))


def joined(parts: Sequence[Part]) -> Part:
    """Put parts together in the table's order, each row once."""
    first = parts[0]
    frame = pd.concat([part.frame for part in parts])
    for at, dtype in enumerate(first.frame.dtypes):
        if isinstance(dtype, pd.CategoricalDtype):  # pandas drops categories that differ by part.
            frame.isetitem(at, frame.iloc[:, at].astype("category"))
    labels = first.labels
    if isinstance(labels, pd.Series):
        labels = pd.concat([part.labels for part in parts])
    positions = np.concatenate([part.positions for part in parts])
    return Part(frame, labels, positions).take(np.unique(positions, return_index=True)[1])


class Parts(ABC):
    """A table that is never held whole. Functions given to it may run in other processes."""

    def __init__(self, length: int, width: int) -> None:
        if not length:
            raise ValueError("The data is empty: it has no rows. Pass a table with rows.")
        self.length, self.width = length, width

    @abstractmethod
    def fold(
        self,
        function: Callable[[Part], R],
        combine: Callable[[R, R], R],
        progress: Progress = False,
    ) -> R:
        """Combine `function` of each part, keeping their order."""

    @abstractmethod
    def table(self, function: Callable[[Part], Any]) -> Any:
        """Stack the frame or series that `function` makes of each part, lazily if possible."""

    @abstractmethod
    def whole(self) -> Any:
        """Return the table as a frame, without reading it."""

    @abstractmethod
    def relabelled(self, labels: Any) -> "Parts":
        """Return the same table with other labels."""

    def take(self, positions: Ints) -> Part:
        """Fetch the rows at these distinct, ascending positions."""
        return joined(self.fold(partial(_listed_among, positions), add))

    @property
    def sample(self) -> Part:
        """A seeded sample of the rows, the same however they are divided into parts."""
        return self._survey[0]

    @property
    def complete_sample(self) -> Part:
        """The sample, with rows added so that no class or category is absent."""
        return joined(self._survey)

    @cached_property
    def _survey(self) -> tuple[Part, Part]:
        chosen = sample_positions(self.length, self.width)
        picks, examples = self.fold(partial(_survey_part, chosen), _merge_surveys)
        return joined(picks), examples


def _listed_among(positions: Ints, part: Part) -> list[Part]:
    return [part.among(positions)]


def _survey_part(positions: Ints, part: Part) -> tuple[list[Part], Part]:
    return [part.among(positions)], part.examples()


def _merge_surveys(
    first: tuple[list[Part], Part], second: tuple[list[Part], Part]
) -> tuple[list[Part], Part]:
    return first[0] + second[0], joined([first[1], second[1]]).examples()


class MappedParts(Parts):
    """A memory-mapped array."""

    def __init__(self, array: np.memmap[Any, Any], labels: Any, heading: Heading) -> None:
        self._array, self._heading, self._frame = array, heading, as_frame(array)
        super().__init__(len(array), self.whole().shape[1])
        self._labels = take_labels(self._frame, labels)[0] if is_list_like(labels) else labels
        self._blocks = blocks(self.length, _PART_CELLS // max(self.width, 1))

    def fold(
        self,
        function: Callable[[Part], R],
        combine: Callable[[R, R], R],
        progress: Progress = False,
    ) -> R:
        task = "Reading rows"
        return fold(lambda at: function(self._part(at)), self._blocks, combine, task, progress)

    def table(self, function: Callable[[Part], Any]) -> Any:
        task = "Reading rows"
        pieces = in_parallel(lambda at: function(self._part(at)), self._blocks, task, "auto")
        return pd.concat(pieces)

    def whole(self) -> Any:
        return self._heading.put_on(self._frame.copy(deep=False))

    def relabelled(self, labels: Any) -> Parts:
        return MappedParts(self._array, labels, self._heading)

    def take(self, positions: Ints) -> Part:
        return self._part(positions)

    def _part(self, rows: slice | Ints) -> Part:
        labels = self._labels.iloc[rows] if isinstance(self._labels, pd.Series) else self._labels
        positions = np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
        if self._array.dtype.isnative:
            frame = self._frame.iloc[rows]
        else:  # pandas cannot pick rows in another byte order.
            frame = as_frame(np.asarray(self._array[rows])).set_axis(positions)
        return Part(self._heading.put_on(frame, rows), labels, positions)
