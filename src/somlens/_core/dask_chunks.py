"""Dask arrays and frames as chunks, worked on by whatever scheduler is active."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise
from operator import attrgetter
from typing import Any, TypeVar

import dask
import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from somlens._tables.inputs import has_own_index, take_labels
from somlens._tables.shaped import Heading
from somlens._utils.arrays import blocks, gathered, is_dask
from somlens._utils.checks import warn
from somlens._utils.progress import Progress

from .chunks import LABELS, Chunks

R = TypeVar("R")

_FAN_IN = 8  # results that one task combines, and so holds at once
_SHUFFLE = re.compile("shuffle|hash-?join", re.IGNORECASE)


def dask_chunks(data: Any, labels: Any, heading: Heading) -> Chunks:
    """Return the chunks of a Dask array, frame or series."""
    if _is_frame(data):
        return _FrameChunks(data.to_frame() if data.ndim == 1 else data.copy(), labels)
    if not data.ndim:
        raise ValueError("A Dask array of rows must have the shape (rows, features), not ().")
    array = _sized(data[:, None] if data.ndim == 1 else data).rechunk({1: -1})
    # pandas cannot pick rows in another byte order.
    return _ArrayChunks(array.astype(array.dtype.newbyteorder("=")), labels, heading)


class _DaskChunks(Chunks):
    """Nothing is persisted here, so every pass computes the partitions anew."""

    def _cut(self, pieces: Any, lengths: Any, labels: Any, heading: Heading) -> None:
        """Make delayed chunks of these pieces. `labels` are in the rows' order, or None."""
        bounds = list(pairwise(np.cumsum([0, *lengths]).tolist()))
        if is_dask(labels):
            own = list(labels.to_delayed())
        else:
            own = [None if labels is None else dask.delayed(labels.array[a:b]) for a, b in bounds]
        make, put_heading = dask.delayed(_chunk), _shared(heading.put_on)
        self._chunks = [
            (make(piece, piece_labels, start, stop, put_heading), start)
            for piece, piece_labels, (start, stop) in zip(pieces, own, bounds, strict=True)
            if stop > start
        ]

    def fold(
        self,
        function: Callable[[pd.DataFrame, int], R],
        combine: Callable[[R, R], R],
        progress: Progress = False,
    ) -> R:
        shared, call = _shared(function), dask.delayed(_call)
        results = [call(chunk, shared, start) for chunk, start in self._chunks]
        merge = dask.delayed(partial(reduce, combine))
        while len(results) > 1:
            results = [merge(results[group]) for group in blocks(len(results), _FAN_IN)]
        total: R = results[0].compute()
        return total

    def _map(self, frame: Any, function: Callable[[pd.DataFrame], Any]) -> Any:
        """Answer with `map_partitions`, so that Dask joins answers and rows partition by partition.

        It would join any other collection by index, which often repeats.
        """
        meta = function(self.sample.iloc[:1]).iloc[:0]
        meta = _with_open_categories(meta, frame) if meta.ndim == 2 else meta
        shared = _shared(partial(_answer, function, meta))
        return frame.map_partitions(_call, shared, meta=meta, enforce_metadata=False)


class _ArrayChunks(_DaskChunks):
    def __init__(self, array: Any, labels: Any, heading: Heading) -> None:
        self._array, self._heading, self._labels = array, heading, None
        rows = replace(heading, columns=None).put_on(pd.DataFrame(index=pd.RangeIndex(len(array))))
        _doubt_order(labels)
        if is_dask(labels) and not _is_frame(labels):
            self._labels, labels = _cut_like(_sized(labels), array), None
        elif is_dask(labels) or is_list_like(labels):
            own: Any = take_labels(rows, gathered(labels))[0]
            self._labels, labels = own, own.name
        super().__init__(len(array), array.shape[1] + rows.shape[1], labels)
        self._cut(array.to_delayed().ravel(), array.chunks[0], self._labels, heading)

    def table(self, function: Callable[[pd.DataFrame], Any]) -> Any:
        frame, labels = self.whole(), self._labels
        if labels is not None:
            own = labels if is_dask(labels) else _looked_up(labels, frame.index.to_series())
            frame = frame.assign(**{LABELS: own})
        return self._map(frame, function)

    def whole(self) -> Any:
        # This frame's index counts the rows.
        frame = self._array.to_dask_dataframe()
        if self._heading.columns is None and self._heading.extras is None:
            return frame
        put_heading = partial(_put_heading, self._heading)
        meta = put_heading(pd.DataFrame(np.empty((0, frame.shape[1]), self._array.dtype)))
        return frame.map_partitions(_call, _shared(put_heading), meta=meta, enforce_metadata=False)

    def relabelled(self, labels: Any) -> Chunks:
        return _ArrayChunks(self._array, labels, self._heading)


class _FrameChunks(_DaskChunks):
    def __init__(self, frame: Any, labels: Any) -> None:
        self._frame, self._labelled, self._by_position = frame, frame, None
        if _share_partitions(frame, labels):
            self._labelled, labels = frame.assign(**{LABELS: labels}), labels.name
        elif is_dask(labels) or is_list_like(labels):
            own, is_by_index = _matched(frame, labels)
            if is_by_index:
                self._labelled = frame.assign(**{LABELS: _looked_up(own, frame.index.to_series())})
            else:
                _doubt_order(frame, labels)
                self._by_position = own.reset_index(drop=True)
            labels = own.name
        # Dask fuses partitions to suit each question, so these very pieces must be measured.
        pieces = self._labelled.to_delayed()
        lengths = dask.compute(*map(dask.delayed(len), pieces))
        super().__init__(sum(lengths), frame.shape[1], labels)
        self._cut(pieces, lengths, self._by_position, Heading())

    def table(self, function: Callable[[pd.DataFrame], Any]) -> Any:
        frame = self._labelled
        if self._by_position is not None:
            # A running count stays right when Dask fuses or skips partitions; their numbers do not.
            positions = frame.map_partitions(_ones, meta=(None, np.int64)).cumsum() - 1
            frame = frame.assign(**{LABELS: _looked_up(self._by_position, positions)})
        return self._map(frame, function)

    def whole(self) -> Any:
        return self._frame.copy()

    def relabelled(self, labels: Any) -> Chunks:
        return _FrameChunks(self._frame, labels)


def _shared(value: Any) -> Any:
    """As a task of its own, a function and its codebook go to each worker once."""
    return dask.delayed(value, traverse=False)


def _call(chunk: Any, function: Callable[..., R], *arguments: Any) -> R:
    return function(chunk, *arguments)


def _answer(function: Callable[[pd.DataFrame], Any], empty: Any, chunk: pd.DataFrame) -> Any:
    return function(chunk) if len(chunk) else empty


def _with_open_categories(meta: pd.DataFrame, frame: Any) -> pd.DataFrame:
    """Declare no categories where the frame declares none, as the sample may not know them all."""
    from dask.dataframe.utils import clear_known_categories

    typed = frame.select_dtypes("category").columns.intersection(meta.columns)
    unknown = [name for name in typed if not frame[name].cat.known]
    return clear_known_categories(meta, unknown, index=False)


def _ones(chunk: pd.DataFrame) -> pd.Series:
    return pd.Series(1, chunk.index, dtype=np.int64)


def _put_heading(heading: Heading, chunk: pd.DataFrame) -> pd.DataFrame:
    return heading.put_on(chunk, chunk.index.to_numpy())


def _chunk(piece: Any, labels: Any, start: int, stop: int, put_heading: Any) -> pd.DataFrame:
    if len(piece) != stop - start:
        raise ValueError(
            f"A partition had {stop - start:,} rows and now has {len(piece):,}. The data must be "
            "the same each time it is computed: persist it, or give its random steps a seed."
        )
    if not isinstance(piece, pd.DataFrame):
        piece = pd.DataFrame(piece, pd.RangeIndex(start, stop), copy=False)
    frame = put_heading(piece, slice(start, stop)).copy(deep=False)
    if labels is not None:
        frame[LABELS] = labels
    return frame


def _is_frame(data: Any) -> bool:
    return hasattr(type(data), "map_partitions")


def _sized(array: Any) -> Any:
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


def _cut_like(labels: Any, array: Any) -> Any:
    if labels.shape != array.shape[:1]:
        raise ValueError(
            f"labels must hold one value for each of {len(array):,} rows, but its shape is "
            f"{labels.shape}. Pass one label per row, or the name of one column."
        )
    return labels.rechunk(array.chunks[:1])


def _share_partitions(frame: Any, labels: Any) -> bool:
    """Tell whether the labels are a series made from the same partitions as the rows."""
    if not _is_frame(labels) or labels.ndim != 1:
        return False
    from dask.dataframe.dask_expr._expr import are_co_aligned

    return bool(are_co_aligned(frame.expr, labels.expr))


def _matched(frame: Any, labels: Any) -> tuple[pd.Series, bool]:
    """Match labels with a frame's rows as for pandas, and tell whether its index can find them."""
    indexes = dask.compute(*map(dask.delayed(attrgetter("index")), frame.to_delayed()))
    index, labels = indexes[0].append(list(indexes[1:])), gathered(labels)
    is_indexed = has_own_index(labels)
    # After read_csv or reset_index, each partition counts its own rows. That names no row.
    restarts = not (frame.known_divisions or index.is_unique) and all(
        part.dtype.kind == "i" and part.is_monotonic_increasing for part in indexes
    )
    if restarts and isinstance(labels, pd.Series | pd.DataFrame):
        labels = labels.reset_index(drop=True) if labels.index.equals(index) else labels
        index = pd.RangeIndex(len(index))
    rows = pd.DataFrame({"row": np.zeros(len(index), bool)}, index)
    return take_labels(rows, labels)[0], is_indexed and not restarts and index.is_unique


def _looked_up(labels: pd.Series, keys: Any) -> Any:
    """Return the labels that a Dask series of keys finds in their index."""
    meta = (None, labels.dtype)
    return keys.map_partitions(_call, _shared(partial(_look_up, labels)), meta=meta)


def _look_up(labels: pd.Series, keys: pd.Series) -> pd.Series:
    return pd.Series(labels.reindex(keys).array, keys.index)


def _was_sorted(frame: Any) -> bool:
    """Tell whether `from_pandas` changed the order of the rows that it was given."""
    from dask.dataframe.dask_expr.io import FromPandas

    sources = frame.expr.find_operations(FromPandas)
    return any(it.sort and not it.operand("frame").index.is_monotonic_increasing for it in sources)


def _doubt_order(*collections: Any) -> None:
    """Warn of labels that are matched by position with rows that Dask puts in another order."""
    if any(map(_was_sorted, filter(_is_frame, collections))):
        warn(
            "The labels are matched to the rows by position, but from_pandas has sorted the rows "
            "by their index. Make the labels a column of the data and pass its name, or pass "
            "sort=False to from_pandas."
        )
    graphs = [data.__dask_graph__() for data in collections if is_dask(data)]
    if any(_SHUFFLE.search(str(key)) for graph in graphs for key in graph):
        warn(
            "The labels are matched to the rows by position, but after a merge or a shuffle Dask "
            "may order the rows differently each time, and so give them other rows' labels. Make "
            "the labels a column of the data and pass its name, or persist both together."
        )
