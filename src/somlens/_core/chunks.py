"""Out-of-core tables, which are read a chunk at a time; here the memory-mapped array."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from operator import add
from typing import Any, NoReturn, TypeVar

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

SAMPLE_ROWS = 50_000  # enough to leave 20 rows on each unit of the largest default map
_SAMPLE_CELLS = 2**22  # 32 MB of a wide table
_CHUNK_CELLS = 2**20  # 8 MB, of which each thread holds a few copies

LABELS = "labels of somlens"
"""The column in which labels travel with their rows, if they are not a column already."""


def sample_positions(length: int, width: int) -> Ints:
    """Return the seeded sample of a table's rows, ascending."""
    size = min(SAMPLE_ROWS, max(_SAMPLE_CELLS // max(width, 1), 100))
    if length <= size:
        return np.arange(length)
    return np.sort(np.random.default_rng(0).choice(length, size, replace=False))


def split_labels(name: Any, chunk: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    """Return a chunk's rows as the user gave them, and its labels as `take_labels` takes them."""
    if LABELS not in chunk.columns:
        return chunk, name
    frame = chunk.copy(deep=False)
    labels = frame.pop(LABELS).infer_objects().rename(name)
    frame.columns = frame.columns.infer_objects()
    return frame, labels


class Chunks(ABC):
    """A table that is never held whole. Each chunk is a frame that holds its own labels.

    Functions that are given to it may run in other processes.
    """

    def __init__(self, length: int, width: int, label_name: Any) -> None:
        if not length:
            raise ValueError("The data is empty: it has no rows. Pass a table with rows.")
        self.length, self.width, self.label_name = length, width, label_name

    @abstractmethod
    def fold(
        self,
        function: Callable[[pd.DataFrame, int], R],
        combine: Callable[[R, R], R],
        progress: Progress = False,
    ) -> R:
        """Combine `function` of each chunk and its first row's position, keeping their order."""

    @abstractmethod
    def table(self, function: Callable[[pd.DataFrame], Any]) -> Any:
        """Stack the frame or series that `function` makes of each chunk, lazily if possible."""

    @abstractmethod
    def whole(self) -> Any:
        """Return the table as a frame, without reading it."""

    @abstractmethod
    def relabelled(self, labels: Any) -> "Chunks":
        """Return the same table with other labels."""

    def take(self, positions: Ints) -> pd.DataFrame:
        """Fetch the rows at these distinct, ascending positions."""
        return _joined(self.fold(partial(_picked, positions), add))

    @property
    def sample(self) -> pd.DataFrame:
        """A seeded sample of the rows, the same however they are divided into chunks."""
        return self._survey[0]

    @property
    def overview(self) -> pd.DataFrame:
        """The sample, with rows added so that no class or category is absent."""
        return _joined(self._survey)

    @cached_property
    def _survey(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        chosen = sample_positions(self.length, self.width)
        picks, examples = self.fold(
            partial(_surveyed, self.label_name, chosen), partial(_merged, self.label_name)
        )
        return _joined(picks), examples

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the source out of a pickle, which would read a whole file or need a cluster."""
        return LostChunks, (self.length, self.width, self.label_name)


class LostChunks(Chunks):
    """What a pickled map keeps of its source."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError(
            "This needs every row, and a pickled map keeps only the totals and a sample of "
            "out-of-core data. Call som.with_data(data) first."
        )

    fold = table = whole = relabelled = _refuse


_Survey = tuple[list[pd.DataFrame], pd.DataFrame]
"""The pieces of the sample, and examples from the other rows."""


def _among(positions: Ints, chunk: pd.DataFrame, start: int) -> Ints:
    first, last = np.searchsorted(positions, [start, start + len(chunk)])
    return positions[first:last] - start


def _picked(positions: Ints, chunk: pd.DataFrame, start: int) -> list[pd.DataFrame]:
    return [chunk.iloc[_among(positions, chunk, start)]]


def _surveyed(label_name: Any, positions: Ints, chunk: pd.DataFrame, start: int) -> _Survey:
    sampled = _among(positions, chunk, start)
    return [chunk.iloc[sampled]], chunk.iloc[np.setdiff1d(examples_in(label_name, chunk), sampled)]


def _merged(label_name: Any, first: _Survey, second: _Survey) -> _Survey:
    both = _joined([first[1], second[1]])
    return first[0] + second[0], both.iloc[examples_in(label_name, both)]


def examples_in(label_name: Any, chunk: pd.DataFrame) -> Ints:
    """Return a few rows that show every class, every category, and a value of each column."""
    if not len(chunk):
        return np.arange(0)
    frame, labels = split_labels(label_name, chunk)
    is_number = np.array([is_real(dtype) for dtype in frame.dtypes], dtype=bool)
    is_late = is_number & frame.iloc[:1].isna().to_numpy(bool)[0]
    rows = [frame.iloc[:, is_late].notna().to_numpy(bool).argmax(axis=0)]
    for _, column in frame.iloc[:, ~is_number].items():
        cells = column.map(str, na_action="ignore") if is_object_dtype(column) else column
        rows.append(np.flatnonzero(~cells.duplicated() & cells.notna())[: 2 * MAX_CATEGORIES])
    if (classes := take_labels(frame, labels)[0]) is not None:
        rows.append(np.flatnonzero(~classes.duplicated()))
    return np.unique(np.concatenate([[0], *rows]))


def _joined(chunks: Sequence[pd.DataFrame]) -> pd.DataFrame:
    frame = pd.concat([chunk for chunk in chunks if len(chunk)] or chunks[:1])
    for at, dtype in enumerate(chunks[0].dtypes):
        if isinstance(dtype, pd.CategoricalDtype):  # pandas drops categories that differ by chunk.
            frame.isetitem(at, frame.iloc[:, at].astype("category"))
    return frame


class MappedChunks(Chunks):
    """A memory-mapped array."""

    def __init__(self, array: np.memmap[Any, Any], labels: Any, heading: Heading) -> None:
        self._array, self._heading, self._frame = array, heading, as_frame(array)
        whole = self.whole()
        self._labels = take_labels(whole, labels)[0] if is_list_like(labels) else None
        name = labels if self._labels is None else self._labels.name
        super().__init__(len(whole), whole.shape[1], name)
        self._blocks = blocks(self.length, _CHUNK_CELLS // max(self.width, 1))

    def fold(
        self,
        function: Callable[[pd.DataFrame, int], R],
        combine: Callable[[R, R], R],
        progress: Progress = False,
    ) -> R:
        def answer(block: slice) -> R:
            return function(self.take(block), block.start)

        return fold(answer, self._blocks, combine, "Reading rows", progress)

    def table(self, function: Callable[[pd.DataFrame], Any]) -> Any:
        def answer(block: slice) -> Any:
            return function(self.take(block))

        return pd.concat(in_parallel(answer, self._blocks, "Reading rows", "auto"))

    def whole(self) -> Any:
        return self._heading.put_on(self._frame.copy(deep=False))

    def relabelled(self, labels: Any) -> Chunks:
        return MappedChunks(self._array, labels, self._heading)

    def take(self, positions: slice | Ints) -> pd.DataFrame:
        if self._array.dtype.isnative:
            frame = self._frame.iloc[positions]
        else:  # pandas cannot pick rows in another byte order.
            rows = as_frame(np.asarray(self._array[positions]))
            frame = rows.set_axis(self._frame.index[positions])
        frame = self._heading.put_on(frame, positions).copy(deep=False)
        if self._labels is not None:
            frame[LABELS] = self._labels.array[positions]
        return frame
