"""The way from a user's rows to the space that the codebook lives in, and back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from somlens.support.checks import one_of, require_memory
from somlens.support.types import Floats
from somlens.tables import Coding

from .moments import Moments

SCALES = ("zscore", "range", None)


@dataclass(frozen=True, eq=False)
class FeatureSpace:
    """A coding of columns followed by a scaling: scaled = (original − center) / spread."""

    coding: Coding
    center: Floats
    spread: Floats

    @classmethod
    def unscaled(cls, coding: Coding) -> "FeatureSpace":
        """Use the coded features as they are."""
        size = len(coding.feature_names)
        return cls(coding, np.zeros(size), np.ones(size))

    @classmethod
    def fit(cls, coding: Coding, moments: Moments, scale: str | None) -> "FeatureSpace":
        """Learn the scaling from the moments of coded rows. A constant feature is only shifted."""
        if one_of("scale", scale, SCALES) is None:
            return cls.unscaled(coding)
        low, high = moments.low, moments.high
        center, spread = (moments.mean, moments.std) if scale == "zscore" else (low, high - low)
        return cls(coding, np.where(high > low, center, low), np.where(high > low, spread, 1.0))

    def scale(self, original: Floats) -> Floats:
        """Take (..., D) values from original units to the codebook's."""
        scaled: Floats = np.subtract(original, self.center, order="C")
        scaled /= self.spread
        return scaled

    def unscale(self, scaled: Floats) -> Floats:
        """Take (..., D) values from the codebook's units to the original ones."""
        return scaled * self.spread + self.center

    def encode(self, frame: pd.DataFrame, *, skip: Collection[Any] = ()) -> Floats:
        """Code and scale a user's rows; the columns in `skip` are not features."""
        require_room(len(frame), len(self.center))
        return self.scale(self.coding.encode(frame, skip=skip))

    def select(self, indices: Sequence[int]) -> "FeatureSpace":
        """Keep the features at these positions."""
        kept = list(indices)
        return FeatureSpace(self.coding.select(kept), self.center[kept], self.spread[kept])


def require_room(rows: int, features: int) -> None:
    """Refuse rows whose scaled copy would not fit in memory."""
    require_memory(
        8 * rows * features,
        f"Scaling {rows:,} rows of {features:,} features",
        "Pass them as a memory-mapped array or a Dask collection, which are read in parts.",
    )
