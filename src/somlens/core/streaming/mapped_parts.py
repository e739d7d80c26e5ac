"""Memory-mapped arrays as parts."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from somlens.core.threads import fold, in_parallel
from somlens.support.blocks import blocks
from somlens.support.progress import Progress
from somlens.support.types import Ints
from somlens.tables import as_frame, take_labels
from somlens.tables.shaped import Heading

from .parts import Part, Parts

R = TypeVar("R")

_PART_CELLS = 2**20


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
