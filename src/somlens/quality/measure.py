"""What a quality measure gives back."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from somlens.support.types import Floats, Ints
from somlens.support.words import figure


@dataclass(frozen=True, eq=False, repr=False)
class Measure:
    """One figure for a map, and where on the map it comes from.

    `float(measure)` and `f"{measure:.2f}"` give the figure.

    Parameters
    ----------
    name : str
    value : float
        The map's figure.
    per_unit : array of shape (M,)
        The sum over each unit's own rows. A measure that is defined on units gives their values.
    per_unit_mean : array of shape (M,)
        That sum per row, NaN on a unit without rows. A measure that is defined on units repeats
        `per_unit` here.
    note : str
        What a reader of the figure should know, such as rows that were left out.
    """

    name: str
    value: float
    per_unit: Floats
    per_unit_mean: Floats
    _: KW_ONLY
    note: str = ""

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else repr(self)

    def __repr__(self) -> str:
        note = f". {self.note}" if self.note else ""
        return f"<{self.name}: {figure(self.value)}{note}>"


def sample_note(used: int, units: int) -> str:
    """Say so if a figure comes from only some of the units."""
    return f"Estimated from {used:,} of {units:,} units." if used < units else ""


def per_row(sums: Floats | Ints, hits: Ints | Floats) -> Floats:
    """Divide each unit's sum by its rows; NaN where it has none."""
    means: Floats = np.divide(sums, hits, out=np.full(len(sums), np.nan), where=hits > 0)
    return means


def mean_over_rows(name: str, sums: Floats | Ints, hits: Ints) -> Measure:
    """Build the measure whose figure is the mean over all rows of what `sums` adds up by unit."""
    value = sums.sum() / hits.sum() if hits.any() else np.nan
    return Measure(name, float(value), sums.astype(float), per_row(sums, hits))
