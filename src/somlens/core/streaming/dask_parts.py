"""Dask arrays and frames as parts, worked on by whatever scheduler is active."""

from collections.abc import Callable
from functools import partial, reduce
from itertools import pairwise
from typing import Any, TypeVar

import dask
import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from somlens.support.blocks import blocks
from somlens.support.lazy import is_dask
from somlens.support.progress import Progress
from somlens.tables import take_labels

from .parts import Part, Parts

R = TypeVar("R")

_FAN_IN = 8


class DaskParts(Parts):
    """A Dask collection. Nothing is persisted here, so every pass computes the partitions anew."""

    def __init__(self, data: Any, labels: Any) -> None:
        self._data, pieces, lengths = _partitions(data)
        super().__init__(sum(lengths), self._data.shape[1])
        starts = np.cumsum([0, *lengths]).tolist()
        name = getattr(labels, "name", None) if hasattr(labels, "index") else None
        make = dask.delayed(_part)
        self._parts = [
            make(frame, piece, name, start, stop)
            for frame, piece, (start, stop) in zip(
                pieces,
                _label_pieces(labels, starts),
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
        data = self._data
        return data.copy() if hasattr(data, "columns") else data.to_dask_dataframe()

    def _map(self, function: Callable[[Part], Any]) -> list[Any]:
        # As a task of its own, the function and its codebook go to each worker once.
        shared, call = dask.delayed(function, traverse=False), dask.delayed(_call)
        return [call(shared, part) for part in self._parts]


def _call(function: Callable[[Part], R], part: Part) -> R:
    return function(part)


def _part(frame: Any, labels: Any, name: Any, start: int, stop: int) -> Part:
    if len(frame) != stop - start:
        raise ValueError(
            f"A partition had {stop - start:,} rows and now has {len(frame):,}. The data must be "
            "the same each time it is computed: persist it, or give its random steps a seed."
        )
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(frame, pd.RangeIndex(start, stop), copy=False)
    if is_list_like(labels):
        labels = pd.Series(labels, name=name).infer_objects().set_axis(frame.index)
    return Part(frame, labels, np.arange(start, stop))


def _partitions(data: Any) -> tuple[Any, list[Any], list[int]]:
    """Return the data as a table of whole rows, its delayed partitions, and their lengths."""
    if hasattr(data, "map_partitions"):
        frame = data.to_frame() if data.ndim == 1 else data.copy()
        return (
            frame,
            frame.to_delayed(),
            [int(length) for length in frame.map_partitions(len).compute()],
        )
    if data.ndim not in (1, 2):
        raise ValueError(
            f"A Dask array of rows must have the shape (rows, features), not {data.shape}."
        )
    array = _sized(data[:, None] if data.ndim == 1 else data).rechunk({1: -1})
    return array, list(array.to_delayed().ravel()), list(array.chunks[0])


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
