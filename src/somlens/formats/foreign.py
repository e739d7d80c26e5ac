"""A map as another program describes it, and the `Som` that it becomes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from somlens.core import FeatureSpace, Lattice, Som, assemble
from somlens.support.alerts import warn
from somlens.support.cells import unique_names
from somlens.support.types import Floats
from somlens.tables import Coding

_METRICS = {"euc|l2": "euclidean", "^man|manhattan|l1|norm-1$": "manhattan", "cos": "cosine"}


@dataclass(frozen=True, eq=False)
class Foreign:
    """The parts of another program's map."""

    codebook: Floats
    """(rows, cols, D)."""
    space: FeatureSpace | None = None
    grid: str = "rect"
    wrap: str = "none"
    metric: str = "euclidean"
    """In the program's own words."""
    shifted: str | None = "odd"
    """The hex rows that lie half a unit to the right, counting from 0; None if not known."""

    def build(self) -> Som:
        """Return the map, with every unit beside the same units as before."""
        rows, cols, size = self.codebook.shape
        lattice = Lattice(rows, cols, grid=self.grid, wrap=self.wrap)
        # Mirroring turns even rows to the right into odd rows to the right, on a torus too.
        mirror = self.grid == "hex" and self.shifted == "even"
        codebook = self.codebook[:, ::-1] if mirror else self.codebook
        som = assemble(lattice, codebook, self.space or space_for(size), _metric(self.metric))
        if self.grid == "hex" and self.shifted is None and _even_rows_fit_better(som):
            warn(
                "The file does not say which hex rows are shifted right. Odd ones were assumed, "
                "but the prototypes fit better with even ones, as somoclu draws them. Pass "
                "shifted='even' or shifted='odd'."
            )
        return som


def space_for(size: int, names: Sequence[Any] | None = None, *scaling: Any) -> FeatureSpace:
    """Return numeric features, perhaps with a center and a spread.

    The user's own table may well name them otherwise, so it can be matched by position.
    """
    names = None if names is None else unique_names(map(str, names))
    coding = replace(Coding.numeric(size, names), named=False)
    return FeatureSpace(coding, *scaling) if scaling else FeatureSpace.unscaled(coding)


def _metric(words: str) -> str:
    for pattern, metric in _METRICS.items():
        if re.search(pattern, words, re.IGNORECASE):
            return metric
    warn(
        f"The map was trained with the distance {words!r}, which somlens lacks. The Euclidean one "
        "is used, so best units may differ. metric= chooses another."
    )
    return "euclidean"


def _even_rows_fit_better(som: Som) -> bool:
    """Compare the diagonal neighbours that only one of the two layouts has."""
    units = som.codebook.reshape(som.lattice.rows, som.lattice.cols, -1)
    with np.errstate(over="ignore", invalid="ignore"):
        left = np.abs(units[:-1, 1:] - units[1:, :-1]).sum(axis=(1, 2))
        right = np.abs(units[:-1, :-1] - units[1:, 1:]).sum(axis=(1, 2))
        odd, even = left[::2].sum() + right[1::2].sum(), right[::2].sum() + left[1::2].sum()
    return bool(even < 0.95 * odd)
