"""Dask arrays and frames as parts, worked on by whatever scheduler is active."""

import re
from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from operator import attrgetter
from typing import Any, TypeVar

import dask
import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from somlens._tables.inputs import take_labels
from somlens._tables.shaped import Heading
from somlens._utils.arrays import blocks, is_dask
from somlens._utils.checks import warn
from somlens._utils.progress import Progress

from .chunks import Part, Parts

R = TypeVar("R")

_FAN_IN = 8
_LABELS = "labels of somlens"
"""The column in which labels travel with their rows."""
_SHUFFLE = re.compile("shuffle|hash-?join", re.IGNORECASE)


class DaskParts(Parts):
    """A Dask collection. Nothing is persisted here, so every pass computes the partitions anew."""

    def __init__(self, data: Any, labels: Any, heading: Heading) -> None:
        self._data, self._heading = _as_table(data), heading
        name = getattr(labels, "name", None) if hasattr(labels, "index") else None
        if travel_along := _share_partitions(self._data, labels):
            pieces, lengths = _partitions(self._data.assign(**{_LABELS: labels}))
        else:
            pieces, lengths = _partitions(self._data)
            _doubt_order(self._data, labels)
        extras = 0 if heading.extras is None else heading.extras.shape[1]
        super().__init__(sum(lengths), self._data.shape[1] + extras)
        starts = np.cumsum([0, *lengths]).tolist()
        make, shared = dask.delayed(_part), dask.delayed(heading.put_on, traverse=False)
        self._parts = [
            make(frame, piece, name, start, stop, shared)
            for frame, piece, (start, stop) in zip(
                pieces,
                _label_pieces(_LABELS if travel_along else labels, starts),
                pairwise(starts),
                strict=True,
            )
            if stop > start
        ]

    def fold(
        self,
        function: Callable[[Part], R],
        combine: Callable[[R, R], R],
        progress: Progress = False,
    ) -> R:
        results, merge = self._map(function), dask.delayed(partial(reduce, combine))
        while len(results) > 1:
            results = [merge(results[group]) for group in blocks(len(results), _FAN_IN)]
        total: R = results[0].compute()
        return total

    def table(self, function: Callable[[Part], Any]) -> Any:
        import dask.dataframe as dd

        meta = function(self.sample.take(np.arange(1))).iloc[:0]
        return dd.from_delayed(self._map(function), meta=meta, verify_meta=False)

    def whole(self) -> Any:
        if hasattr(self._data, "columns"):
            return self._data.copy()
        is_plain = self._heading.columns is None and self._heading.extras is None
        return self._data.to_dask_dataframe() if is_plain else self.table(attrgetter("frame"))

    def relabelled(self, labels: Any) -> Parts:
        return DaskParts(self._data, labels, self._heading)

    def _map(self, function: Callable[[Part], Any]) -> list[Any]:
        # As a task of its own, the function and its codebook go to each worker once.
        shared, call = dask.delayed(function, traverse=False), dask.delayed(_call)
        return [call(shared, part) for part in self._parts]


def _call(function: Callable[[Part], R], part: Part) -> R:
    return function(part)


def _part(frame: Any, labels: Any, name: Any, start: int, stop: int, put_heading: Any) -> Part:
    if len(frame) != stop - start:
        raise ValueError(
            f"A partition had {stop - start:,} rows and now has {len(frame):,}. The data must be "
            "the same each time it is computed: persist it, or give its random steps a seed."
        )
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(frame, pd.RangeIndex(start, stop), copy=False)
    frame = put_heading(frame, slice(start, stop))
    if isinstance(labels, str) and labels == _LABELS:
        frame, labels = frame.drop(columns=_LABELS), frame[_LABELS].array
    if is_list_like(labels):
        labels = pd.Series(labels, name=name).infer_objects().set_axis(frame.index)
    return Part(frame, labels, np.arange(start, stop))


def _as_table(data: Any) -> Any:
    """Return a frame, or an array whose chunks hold whole rows."""
    if hasattr(data, "map_partitions"):
        return data.to_frame() if data.ndim == 1 else data.copy()
    if not data.ndim:
        raise ValueError("A Dask array of rows must have the shape (rows, features), not ().")
    return _sized(data[:, None] if data.ndim == 1 else data).rechunk({1: -1})


def _partitions(table: Any) -> tuple[list[Any], list[int]]:
    """Return the delayed partitions and their lengths."""
    if not hasattr(table, "map_partitions"):
        return list(table.to_delayed().ravel()), list(table.chunks[0])
    # Dask fuses partitions to suit each question, so these very pieces must be measured.
    pieces = table.to_delayed()
    return pieces, list(dask.compute(*map(dask.delayed(len), pieces)))


def _share_partitions(table: Any, labels: Any) -> bool:
    """Tell whether the labels are a series made from the same partitions as the rows."""
    if not all(hasattr(type(it), "map_partitions") for it in (table, labels)) or labels.ndim != 1:
        return False
    from dask.dataframe.dask_expr._expr import are_co_aligned

    return bool(are_co_aligned(table.expr, labels.expr))


def _doubt_order(table: Any, labels: Any) -> None:
    """Warn of labels that are matched by position with rows that have no fixed order."""
    if not (is_dask(labels) or is_list_like(labels)):
        return
    graphs = [it.__dask_graph__() for it in (table, labels) if is_dask(it)]
    if any(_SHUFFLE.search(str(key)) for graph in graphs for key in graph):
        warn(
            "The labels are matched to the rows by position, but after a merge or a shuffle Dask "
            "may order the rows differently each time, and so give them other rows' labels. Make "
            "the labels a column of the data and pass its name, or persist both together."
        )


def _sized(array: Any) -> Any:
    return array.copy().compute_chunk_sizes() if np.isnan(array.shape).any() else array


def _label_pieces(labels: Any, starts: list[int]) -> list[Any]:
    """Cut the labels by position to match the partitions; a column's name serves them all."""
    if not is_dask(labels):
        if not is_list_like(labels):
            return [labels] * (len(starts) - 1)
        classes: Any = take_labels(pd.DataFrame(index=pd.RangeIndex(starts[-1])), labels)[0]
        return [dask.delayed(classes.array[start:stop]) for start, stop in pairwise(starts)]
    if hasattr(labels, "to_dask_array"):
        labels = labels.astype(object).to_dask_array()
    array = _sized(labels)
    if array.shape != (starts[-1],):
        raise ValueError(
            f"labels must hold one value for each of {starts[-1]:,} rows, but its shape is "
            f"{array.shape}. Pass one label per row, or the name of one column."
        )
    return list(array.rechunk((tuple(np.diff(starts).tolist()),)).to_delayed())
