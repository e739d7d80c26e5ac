"""The one way from a user's data to `Rows`, for training and for new rows alike."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from somlens._tables.inputs import as_frame, ordered_like
from somlens._tables.missing import Missing
from somlens._tables.shaped import Form, flatten
from somlens._utils.arrays import is_dask

from .chunks import MappedParts, Part, Parts
from .out_of_core import streamed_rows
from .rows import Rows
from .space import FeatureSpace


class Intake:
    """A user's data, opened: whole if it is in memory, and else as parts that are read on demand.

    `like` is the form that shaped rows must have.
    """

    def __init__(self, data: Any, labels: Any, missing: Missing, like: Form | None = None) -> None:
        flat, heading = flatten(data, like)
        self.form = heading.form
        self.parts: Parts | None = None
        if is_dask(flat):
            from .dask_chunks import DaskParts

            self.parts = DaskParts(flat, labels, heading)
        elif isinstance(flat, np.memmap):
            self.parts = MappedParts(flat, labels, heading)
        if self.parts is None:
            frame = heading.put_on(as_frame(flat, missing.words))
            shown = Part(frame, labels, np.arange(len(frame)))
        else:
            shown = self.parts.complete_sample
        self.frame = shown.frame
        """All the rows, or a sample that shows every class and category."""
        self.classes, self.skip = shown.classes()

    def originals(self, space: FeatureSpace, known: pd.Index | None = None) -> Rows:
        """Return the rows' features in original units, with classes ordered as any `known` are."""
        labels = ordered_like(self.classes, known)
        values_of = partial(space.originals, skip=self.skip)
        if self.parts is None:
            return Rows(self.frame, values_of(self.frame), labels)
        return streamed_rows(self.parts, values_of, labels)
