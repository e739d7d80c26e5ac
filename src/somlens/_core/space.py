"""The way from a user's rows to the space that the codebook lives in, and back."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from somlens._tables.coding import Coding
from somlens._tables.missing import without_codes
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.checks import require_memory
from somlens._utils.sparse_rows import SparseRows, Values
from somlens._utils.threads import fold

_BLOCK = 2**17  # cells, which fit in a core's cache


class Extent(NamedTuple):
    """What each feature was like in training, in original units."""

    low: Floats
    high: Floats
    std: Floats
    floor: Floats
    """Below this, a classic code such as -9999 counts as missing."""

    def select(self, kept: Any) -> "Extent":
        """Keep some features."""
        return Extent(*(part[kept] for part in self))


@dataclass(frozen=True, eq=False)
class FeatureSpace:
    """A coding of columns followed by a scaling: scaled = (bend(original) − center) / spread.

    `bend` changes nothing, unless a feature is on a log scale. Weights are part of `spread`.
    """

    coding: Coding
    center: Floats
    spread: Floats
    knee: Floats | None = None
    """Above 0 for a feature on a log scale, which is bent to asinh(original / knee)."""
    extent: Extent | None = None
    scales: tuple[str | None, ...] = ()
    """The name of each feature's scale, where that is known."""
    weights: Floats | None = None

    @classmethod
    def unscaled(cls, coding: Coding) -> "FeatureSpace":
        """Use the coded features as they are."""
        size = len(coding.feature_names)
        return cls(coding, np.zeros(size), np.ones(size))

    @property
    def is_scaled(self) -> bool:
        """Whether the codebook's units differ from the original ones."""
        return bool(self.knee is not None or self.center.any() or (self.spread != 1).any())

    def scale(self, original: Floats) -> Floats:
        """Take (..., D) values from original units to the codebook's."""
        scaled: Floats = np.subtract(bend(self.knee, original), self.center, order="C")
        scaled /= self.spread
        return scaled

    def scale_rows(self, original: Values) -> Values:
        """Do as `scale`, with no copy where nothing changes: single precision then stays."""
        if isinstance(original, SparseRows):
            bent = bend(self.knee, original)
            return bent.scaled(self.center, self.spread) if self.is_scaled else original
        if not self.is_scaled:
            return np.ascontiguousarray(original)
        return self.scale(original)

    def unscale_cells(self, scaled: Floats, features: Any) -> Floats:
        """Do as `unscale`, for values that each belong to one of `features`."""
        original: Floats = scaled * self.spread[features] + self.center[features]
        if self.knee is not None:
            logged = (knee := self.knee[features]) > 0
            original[..., logged] = knee[logged] * np.sinh(original[..., logged])
        return original

    def unscale(self, scaled: Floats) -> Floats:
        """Take (..., D) values from the codebook's units to the original ones."""
        return self.unscale_cells(scaled, slice(None))

    def originals(self, frame: pd.DataFrame, *, skip: Collection[Any] = ()) -> Floats:
        """Return a user's rows as features in original units, NaN where missing."""
        require_room(len(frame), len(self.center))
        values = self.coding.encode(frame, skip=skip)
        return values if self.extent is None else without_codes(values, self.extent.floor)

    def encode(self, frame: pd.DataFrame, *, skip: Collection[Any] = ()) -> Floats:
        """Code and scale a user's rows; the columns in `skip` are not features."""
        return np.asarray(self.scale_rows(self.originals(frame, skip=skip)))

    def select(self, indices: Sequence[int]) -> "FeatureSpace":
        """Keep the features at these positions."""
        kept = list(indices)
        return FeatureSpace(
            self.coding.select(kept),
            self.center[kept],
            self.spread[kept],
            None if self.knee is None else self.knee[kept],
            None if self.extent is None else self.extent.select(kept),
            tuple(self.scales[at] for at in kept) if self.scales else (),
            None if self.weights is None else self.weights[kept],
        )


def bend(knee: Floats | None, original: Any) -> Any:
    """Put the features with a knee on a scale that is linear below it and logarithmic beyond."""
    if knee is None:
        return original
    if isinstance(original, SparseRows):
        return original.mapped(lambda cells, features: bend(knee[features], cells))
    bent, logged = np.array(original, dtype=float), knee > 0
    bent[..., logged] = np.arcsinh(bent[..., logged] / knee[logged])
    return bent


def require_room(rows: int, features: int) -> None:
    """Refuse rows whose scaled copy would not fit in memory."""
    require_memory(
        8 * rows * features,
        f"Scaling {rows:,} rows of {features:,} features",
        "Pass them as a memory-mapped array or a Dask collection, which are read out-of-core.",
    )


class Moments(NamedTuple):
    """Each feature's count, extremes, mean and standard deviation, over the values present."""

    rows: int
    """The number of rows with any value."""
    counts: Ints
    low: Floats
    high: Floats
    mean: Floats
    std: Floats

    @classmethod
    def of(cls, values: Values) -> "Moments":
        """Describe one or more rows. A feature with no value has NaN extremes and a mean of 0."""
        if isinstance(values, SparseRows):
            return cls._of_sparse(values)
        pieces = blocks(len(values), _BLOCK // values.shape[1])
        return fold(lambda at: cls._of_block(values[at]), pieces, cls.merge)

    @classmethod
    def _of_sparse(cls, values: SparseRows) -> "Moments":
        rows, columns = len(values), values.matrix.tocsc()
        low, high = (
            end(axis=0).toarray().ravel() + values.offset for end in (columns.min, columns.max)
        )
        _, (mean,), (squares,) = values.moments(np.zeros(rows, np.intp), 1)
        std = np.where(high > low, np.sqrt(squares / rows), 0)
        return cls(rows, np.full(len(mean), rows), low, high, mean, std)

    @classmethod
    def _of_block(cls, values: Floats) -> "Moments":
        columns = np.array(values.T, dtype=float, order="C")
        missing = np.isnan(columns)
        counts = len(values) - np.count_nonzero(missing, axis=1)
        low, high = np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)
        # Taken as shares of their range, values of any size can be summed and squared.
        start, span = np.nan_to_num(low), np.where(high > low, high - low, 1.0)
        columns -= start[:, None]
        columns /= span[:, None]
        columns[missing] = 0
        mean = columns.sum(axis=1) / np.maximum(counts, 1)
        columns -= mean[:, None]
        columns[missing] = 0
        std = np.sqrt(np.einsum("dn,dn->d", columns, columns) / np.maximum(counts, 1))
        rows = len(values) - int(np.count_nonzero(missing.all(axis=0)))
        return cls(rows, counts, low, high, start + span * mean, span * std)

    def select(self, kept: list[int]) -> "Moments":
        """Keep some features."""
        parts: list[Any] = [part[kept] for part in self[1:]]
        return Moments(self.rows, *parts)

    def merge(self, other: "Moments") -> "Moments":
        """Describe two sets of rows together."""
        counts = self.counts + other.counts
        mine, theirs = self.counts / np.maximum(counts, 1), other.counts / np.maximum(counts, 1)
        shift = other.mean - self.mean
        within = np.hypot(self.std * np.sqrt(mine), other.std * np.sqrt(theirs))
        return Moments(
            self.rows + other.rows,
            counts,
            np.fmin(self.low, other.low),
            np.fmax(self.high, other.high),
            self.mean + shift * theirs,
            np.hypot(within, shift * np.sqrt(mine * theirs)),
        )
