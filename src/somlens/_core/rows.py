"""A user's rows: the one way in, for training and for new rows alike."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from somlens._tables.coding import Coding
from somlens._tables.inputs import as_frame, ordered_like, take_labels
from somlens._tables.missing import Missing, is_classic
from somlens._tables.shaped import Form, flatten
from somlens._tables.sparse_columns import SparseColumns, split_sparse
from somlens._utils.arrays import Floats, Ints, is_dask
from somlens._utils.progress import Progress
from somlens._utils.sparse_rows import SparseRows, Values, subset

from .chunks import Chunks, MappedChunks, examples_in, sample_positions, split_labels
from .space import FeatureSpace

R = TypeVar("R")

_LARGEST_SPARSE = 1e100  # Dense rows are described in a way that cannot overflow; sparse ones not.


def read_rows(data: Any, labels: Any, missing: Missing, like: Form | None = None) -> "Rows":
    """Open a user's data. The rows have no features until they are `coded`.

    `like` is the form that shaped rows must have.
    """
    if isinstance(data, Rows):  # A map's own rows, to be trained on again.
        if data.chunks is not None:
            return _sampled(data.chunks.relabelled(labels), data.form)
        classes, skip = take_labels(data.frame, labels)
        return replace(data, labels=classes, skip=skip)
    if split := split_sparse(data):
        columns, others = split
        classes, skip = take_labels(data if isinstance(data, pd.DataFrame) else others, labels)
        return Rows(others, _no_values(others), classes, skip=skip, sparse=columns)
    flat, heading = flatten(data, like)
    if is_dask(flat):
        from .dask_chunks import dask_chunks

        return _sampled(dask_chunks(flat, labels, heading), heading.form)
    if isinstance(flat, np.memmap):
        return _sampled(MappedChunks(flat, labels, heading), heading.form)
    frame = heading.put_on(as_frame(flat, missing.words))
    classes, skip = take_labels(frame, labels)
    return Rows(frame, _no_values(frame), classes, skip=skip, form=heading.form)


def _no_values(frame: pd.DataFrame) -> Floats:
    return np.empty((len(frame), 0))


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows as the user gave them, and as the map sees them.

    Of out-of-core data, `frame`, `values` and `labels` hold a sample. The methods cover every row.
    """

    frame: pd.DataFrame
    """All columns, but for any that are `sparse`."""
    values: Values
    """(N, D), NaN where missing; single precision if the given rows are, and are not scaled."""
    labels: pd.Series | None = None
    """Categorical, indexed like the frame."""
    notice: str = ""
    """What was done to the table on the way in."""
    skip: Collection[Any] = ()
    """The columns that cannot be features, as they hold the labels or describe the rows."""
    form: Form | None = None
    """The shape that the rows had before they were flattened."""
    sparse: SparseColumns | None = None
    """The columns of a large sparse table, as they were given."""
    chunks: Chunks | None = None
    """The source of out-of-core data."""
    values_of: Callable[[pd.DataFrame], Floats] = _no_values
    """What makes the `values` of a chunk."""

    @property
    def is_chunked(self) -> bool:
        """Whether the data is out-of-core."""
        return self.chunks is not None

    @property
    def is_sparse(self) -> bool:
        """Whether the data is held sparse."""
        return self.sparse is not None

    @property
    def count(self) -> int:
        """The number of rows, those with no value included."""
        return len(self.frame) if self.chunks is None else self.chunks.length

    @property
    def overview(self) -> pd.DataFrame:
        """The rows to judge the columns by: all, or a sample that shows every category."""
        if self.sparse is not None:
            sample = sample_positions(self.count, len(self.sparse.names))
            shown = np.union1d(sample, examples_in(None, self.frame))
            return self.sparse.dense_table(self.frame, shown, float)
        if self.chunks is None:
            return self.frame
        return split_labels(None, self.chunks.overview)[0]

    # Other features or labels for the same rows

    def coded(self, space: FeatureSpace, known: pd.Index | None = None) -> "Rows":
        """Give the rows their features in original units, and order classes as any `known` are."""
        labels = ordered_like(self.labels, known)
        if self.sparse is not None:
            if (values := self._sparse_features(self.sparse, space.coding)) is not None:
                return replace(self, values=values, labels=labels)
            frame = self.sparse.dense_table(self.frame, slice(None))
            return replace(self, frame=frame, sparse=None).coded(space, known)
        values_of = partial(space.originals, skip=self.skip)
        return replace(self, values=values_of(self.frame), values_of=values_of, labels=labels)

    def _sparse_features(self, columns: SparseColumns, coding: Coding) -> SparseRows | None:
        """Return the features if they are sparse columns as they stand, with no missing value."""
        missing = coding.missing
        if coding.categories or coding.orders or missing.everywhere or missing.by_column:
            return None
        places = coding.find(columns.dense_table(self.frame, slice(1), float), self.skip)
        if not np.isin(places, columns.places).all():
            return None
        kept, matrix = np.searchsorted(columns.places, places), columns.matrix
        if not np.array_equal(kept, np.arange(matrix.shape[1])):
            matrix = matrix[:, kept].sorted_indices()
        matrix = matrix.astype(float, copy=False)
        if not (np.abs(matrix.data) < _LARGEST_SPARSE).all() or is_classic(matrix.data).any():
            return None
        return SparseRows(matrix, np.zeros(len(kept)))

    def mapped(self, function: Callable[[Any], Any]) -> "Rows":
        """Return the same rows with other values, each made from its own row."""
        values_of = partial(_then, self.values_of, function)
        return replace(self, values=function(self.values), values_of=values_of)

    def selected(self, features: Sequence[int]) -> "Rows":
        """Keep some features."""
        return self.mapped(partial(subset, features=list(features)))

    def relabelled(self, labels: Any, known: pd.Index | None) -> "Rows":
        """Return the same rows with other labels, ordered as any `known` classes are."""
        if self.chunks is None:
            return replace(self, labels=ordered_like(take_labels(self.frame, labels)[0], known))
        other = _sampled(self.chunks.relabelled(labels), self.form)
        values, classes = self.values_of(other.frame), ordered_like(other.labels, known)
        return replace(self, frame=other.frame, values=values, labels=classes, chunks=other.chunks)

    # Questions to every row

    def fold(
        self,
        question: Callable[["Rows"], R],
        combine: Callable[[R, R], R],
        progress: Progress = False,
    ) -> R:
        """Ask a question of every row, a chunk at a time, and combine the answers."""
        if self.chunks is None:
            return question(self)
        return self.chunks.fold(self._of_chunk(self.chunks, question), combine, progress)

    def ask(self, question: Callable[["Rows"], Any]) -> Any:
        """Stack the frame or series that `question` makes of each chunk, lazily for Dask data."""
        if self.chunks is None:
            return question(self)
        return self.chunks.table(self._of_chunk(self.chunks, question))

    def _of_chunk(self, chunks: Chunks, question: Callable[["Rows"], R]) -> Callable[..., R]:
        """Return `question` as a function of a chunk, which is small enough to send to a worker."""
        classes = None if self.labels is None else self.labels.cat.categories
        read = partial(_in_chunk, chunks.label_name, classes, self.skip, self.values_of)
        return partial(_then, read, question)

    def whole(self) -> Any:
        """Return the rows as they were given."""
        return self.table() if self.chunks is None else self.chunks.whole()

    def table(self, positions: Ints | slice = slice(None)) -> pd.DataFrame:
        """Return a copy of some of the rows in memory, as they were given."""
        if self.sparse is None:
            return self.frame.iloc[positions].copy()
        return self.sparse.table(self.frame, positions)

    def sample(self) -> Floats:
        """Return the values of a seeded sample, the same whether or not the rows are in memory."""
        width = self.frame.shape[1] if self.sparse is None else len(self.sparse.names)
        return self.values[sample_positions(len(self.frame), width)].astype(float, copy=False)

    def take(self, positions: Ints) -> Floats:
        """Return the values of the rows at these positions."""
        if self.chunks is None:
            return self.values[positions].astype(float, copy=False)
        distinct, order = np.unique(positions, return_inverse=True)
        return self.values_of(split_labels(None, self.chunks.take(distinct))[0])[order]


def _sampled(chunks: Chunks, form: Form | None) -> Rows:
    """Return out-of-core rows. Their labels know every class, also those outside the sample."""
    labels, skip = take_labels(*split_labels(chunks.label_name, chunks.overview))
    classes = None if labels is None else labels.cat.categories
    sample = _in_chunk(chunks.label_name, classes, skip, _no_values, chunks.sample)
    return replace(sample, form=form, chunks=chunks)


def _in_chunk(
    label_name: Any,
    classes: pd.Index | None,
    skip: Collection[Any],
    values_of: Callable[[pd.DataFrame], Floats],
    chunk: pd.DataFrame,
) -> Rows:
    frame, given = split_labels(label_name, chunk)
    labels = None if classes is None else take_labels(frame, given)[0]
    labels = None if labels is None else labels.cat.set_categories(classes)
    return Rows(frame, values_of(frame), labels, skip=skip)


def _then(first: Callable[[Any], Any], second: Callable[[Any], R], argument: Any, *_: Any) -> R:
    """Compose two functions. Unlike a lambda, a `partial` of this can be pickled."""
    return second(first(argument))
