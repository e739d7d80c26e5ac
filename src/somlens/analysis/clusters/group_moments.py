"""The counts, means and spreads of groups of rows, in the user's units."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from somlens.core import FeatureSpace
from somlens.support.blocks import blocks
from somlens.support.progress import track
from somlens.support.types import Floats, Ints

ROUNDING = 1e-12
_BLOCK = 2**18


class GroupMoments(NamedTuple):
    """Arrays of shape (groups, features), over the values present. No value gives a NaN mean."""

    counts: Floats
    means: Floats
    squares: Floats
    """The summed squared deviations from the mean."""

    @classmethod
    def of(
        cls, values: Floats, groups: Ints, size: int, space: FeatureSpace | None = None
    ) -> "GroupMoments":
        """Describe groups 0 to `size` − 1 of the rows, after undoing the scaling of `space`."""

        def pieces() -> Iterator[tuple[sparse.csc_array, Ints, Floats]]:
            for at in track(blocks(len(values), _BLOCK // values.shape[1]), "Comparing the rows"):
                block, own = np.asarray(values[at], dtype=float), groups[at]
                if own.min() < 0:
                    block, own = block[own >= 0], own[own >= 0]
                entries = np.ones(len(own)), own, np.arange(len(own) + 1)
                members = sparse.csc_array(entries, (size, len(own)))
                yield members, own, block if space is None else space.unscale(block)

        counts, sums, squares = np.zeros((3, size, values.shape[1]))
        for members, _, block in pieces():
            present = np.isfinite(block)
            counts += members @ present
            sums += members @ np.where(present, block, 0)
        means = sums / np.where(counts > 0, counts, np.nan)
        for members, own, block in pieces():
            squares += members @ np.where(np.isfinite(block), np.square(block - means[own]), 0)
        if space is not None:
            # Undoing the scaling leaves a mean of 0 as 1e-16.
            means[np.abs(means) < ROUNDING * np.abs(space.center)] = 0
        return cls(counts, means, squares)

    @classmethod
    def of_codes(cls, codes: Ints, categories: int, groups: Ints, size: int) -> "GroupMoments":
        """Describe a text column as `of` would describe its one-of-N coding."""
        known = (codes >= 0) & (groups >= 0)
        cells = np.bincount(groups[known] * categories + codes[known], minlength=size * categories)
        table = cells.reshape(size, categories).astype(float)
        counts = table.sum(axis=1, keepdims=True).repeat(categories, axis=1)
        shares = table / np.where(counts > 0, counts, np.nan)
        return cls(counts, shares, np.nan_to_num(table * (1 - shares)))

    @classmethod
    def side_by_side(cls, parts: Sequence["GroupMoments"]) -> "GroupMoments":
        """Join the features of several descriptions of the same groups."""
        return cls(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))

    def against_rest(self, group: int) -> "GroupMoments":
        """Return two groups: this one, and all the others as one."""
        counts, means, squares = (np.delete(array, group, axis=0) for array in self)
        count = counts.sum(axis=0)
        mean = np.nansum(counts * means, axis=0) / np.where(count > 0, count, np.nan)
        square = squares.sum(axis=0) + np.nansum(counts * np.square(means - mean), axis=0)
        pairs = zip(self, (count, mean, square), strict=True)
        return GroupMoments(*(np.array([own[group], rest]) for own, rest in pairs))

    @property
    def noise(self) -> Floats:
        """How far rounding alone can move each feature's mean."""
        return np.asarray(ROUNDING * np.fmax.reduce(np.abs(self.means), axis=0))

    @property
    def difference(self) -> Floats:
        """The first group's means less the second's; 0 where rounding could explain it."""
        difference = self.means[0] - self.means[1]
        return np.where(np.abs(difference) <= self.noise, 0, difference)
