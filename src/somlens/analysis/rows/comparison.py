"""Some rows against all others, feature by feature in the map's own order, for drawing them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from somlens.analysis.clusters.describe import sides
from somlens.analysis.clusters.group_moments import GroupMoments
from somlens.core import Som, space_of
from somlens.support.types import Floats, Ints

_MOST_EXAMPLES = 12


@dataclass(frozen=True, eq=False)
class Comparison:
    """The chosen side and then the rest, in original units."""

    basis: str
    """What is compared: "rows", or "prototypes" if a side has no rows."""
    sizes: tuple[int, int]
    means: Floats
    stds: Floats
    picks: Ints
    """The positions of a few of the chosen, evenly spaced from the first to the last."""
    picked: Floats

    def examples(self, most: int) -> Floats:
        """Return the values of at most so many of the picks."""
        return self.picked[_spread(len(self.picked), most)]


def compare(
    som: Som, units: ArrayLike | Iterable[int] | None = None, *, rows: ArrayLike | None = None
) -> Comparison:
    """Compare the rows on `units`, or exactly `rows`, with the rest, as `describe` does."""
    basis, values, side = sides(som, units, rows)
    moments, chosen = GroupMoments.of(values, side, 2, space_of(som)), np.flatnonzero(side == 0)
    picks = chosen[_spread(len(chosen), _MOST_EXAMPLES)]
    picked = space_of(som).unscale(np.asarray(values[picks], dtype=float))
    sizes = len(chosen), int(np.sum(side == 1))
    return Comparison(basis, sizes, moments.means, standard_deviations(moments), picks, picked)


def standard_deviations(moments: GroupMoments) -> Floats:
    """Return each group's sample standard deviations; NaN for fewer than two values."""
    counts = moments.counts
    return np.sqrt(moments.squares / np.where(counts > 1, counts - 1, np.nan))


def _spread(size: int, most: int) -> Ints:
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)
