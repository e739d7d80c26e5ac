"""The rows to train on, coded and scaled, whether they are in memory or read in parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import add
from typing import Any

import numpy as np

from somlens.core import FeatureSpace, Rows
from somlens.core.moments import Moments
from somlens.core.notices import announce, label_phrases
from somlens.core.space import require_room
from somlens.core.streaming.opening import as_parts
from somlens.core.streaming.parts import Part, Parts
from somlens.core.streaming.streamed_rows import streamed_rows
from somlens.core.threads import fold
from somlens.support.blocks import blocks
from somlens.support.progress import Progress
from somlens.support.types import Floats, Ints
from somlens.tables import Coding, as_frame, fit_coding, take_labels

from .tally import PreparedRows, Tally

_PIECE = 2**17
_LARGEST = 1e140  # Sums of squares of larger values can overflow.


class Source(ABC):
    """What training asks of its rows. All values are in the codebook's space."""

    rows: Rows

    def __init__(self, coding: Coding, moments: Moments, scale: str | None, length: int) -> None:
        if moments.rows < 2:
            found = "only one row" if moments.rows else "no row"
            raise ValueError(
                f"The data has {found} with a value, and a map needs at least 2 rows. "
                "Pass a table with one row per sample and one column per feature."
            )
        # An empty column that the coding kept has no extremes.
        self.moments = moments._replace(
            low=np.nan_to_num(moments.low), high=np.nan_to_num(moments.high)
        )
        extent = np.maximum(-self.moments.low, self.moments.high)
        if scale is None and extent.max() > _LARGEST:
            raise ValueError(
                f"Feature {coding.feature_names[extent.argmax()]!r} reaches {extent.max():.1e}, "
                "too large to measure distances with. Pass scale='zscore', or rescale it."
            )
        self.space, self._length = FeatureSpace.fit(coding, self.moments, scale), length
        self.mean = self.space.scale(moments.mean)

    def __len__(self) -> int:
        return self._length

    @abstractmethod
    def sum(self, function: Callable[[Floats], Floats]) -> Floats:
        """Add up `function` of the rows, taken in pieces."""

    @abstractmethod
    def take(self, positions: Ints) -> Floats:
        """Return the rows at these positions."""

    @abstractmethod
    def tally(self, codebook: Floats, metric: str) -> Tally:
        """Add up the rows that each unit wins."""


def read(data: Any, labels: Any, scale: str | None, progress: Progress) -> Source:
    """Choose the features of the data, learn their scaling, and say what was done."""
    parts = as_parts(data, labels)
    if parts is None:
        return InMemory(data, labels, scale)
    return InParts(parts, scale, False if callable(progress) else progress)


class InMemory(Source):
    """Rows that are scaled once and kept."""

    def __init__(self, data: Any, labels: Any, scale: str | None) -> None:
        frame = as_frame(data)
        classes, skip = take_labels(frame, labels)
        coding, phrases = fit_coding(frame, skip=skip)
        require_room(len(frame), len(coding.feature_names))
        coded = coding.encode(frame, skip=skip)
        moments = Moments.of(coded)
        super().__init__(coding, moments, scale, len(coded))
        notice = announce([*phrases, *label_phrases(classes)], len(coded) - moments.rows)
        self.rows = Rows(frame, self.space.scale(coded), classes, notice)
        self._prepared: PreparedRows | None = None

    def sum(self, function: Callable[[Floats], Floats]) -> Floats:
        # A piece of a wide table needs enough rows to be worth its large result.
        pieces = blocks(len(self), max(_PIECE // len(self.mean), 256))
        return fold(lambda at: function(self.rows.values[at]), pieces, add)

    def take(self, positions: Ints) -> Floats:
        return self.rows.values[positions]

    def tally(self, codebook: Floats, metric: str) -> Tally:
        self._prepared = self._prepared or PreparedRows(self.rows.values, len(codebook), metric)
        return self._prepared.tally(codebook)


class InParts(Source):
    """Rows that are read and scaled again on every pass."""

    def __init__(self, parts: Parts, scale: str | None, progress: Progress) -> None:
        self._parts, complete_sample = parts, parts.complete_sample
        self._skip = complete_sample.classes()[1]
        coding, phrases = fit_coding(complete_sample.frame, skip=self._skip)
        describe = partial(_on_values, Moments.of, FeatureSpace.unscaled(coding), self._skip)
        moments = parts.fold(describe, Moments.merge, progress)
        super().__init__(coding, moments, scale, parts.length)
        notice = announce(phrases, parts.length - moments.rows)
        self.rows = replace(streamed_rows(parts, self.space), notice=notice)

    def sum(self, function: Callable[[Floats], Floats]) -> Floats:
        on_part = partial(_on_values, function, self.space, self._skip)
        total: Floats = self._parts.fold(on_part, add)
        return total

    def take(self, positions: Ints) -> Floats:
        distinct, order = np.unique(positions, return_inverse=True)
        return self.space.encode(self._parts.take(distinct).frame, skip=self._skip)[order]

    def tally(self, codebook: Floats, metric: str) -> Tally:
        count = partial(_tally, codebook, metric)
        return self._parts.fold(partial(_on_values, count, self.space, self._skip), Tally.merge)


def _on_values(
    function: Callable[[Floats], Any], space: FeatureSpace, skip: list[Any], part: Part
) -> Any:
    return function(space.encode(part.frame, skip=skip))


def _tally(codebook: Floats, metric: str, values: Floats) -> Tally:
    return PreparedRows(values, len(codebook), metric).tally(codebook)
