"""Statistics of each feature that can be gathered part by part."""

from typing import Any, NamedTuple

import numpy as np

from somlens.support.blocks import blocks
from somlens.support.types import Floats, Ints

from .threads import fold

_BLOCK = 2**17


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
    def of(cls, values: Floats) -> "Moments":
        """Describe one or more rows. A feature with no value has NaN extremes and a mean of 0."""
        pieces = blocks(len(values), _BLOCK // values.shape[1])
        return fold(lambda at: cls._of_block(values[at]), pieces, cls.merge)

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
