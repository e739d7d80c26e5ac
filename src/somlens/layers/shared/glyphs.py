"""What the layers of small pictures on the units share: sizes, pies, and limits."""

import math

import numpy as np
from numpy.typing import ArrayLike

from somlens.core import Lattice, geometry
from somlens.marks import Swatch
from somlens.support.types import Floats, Ints
from somlens.support.words import counted

MOST_ITEMS = 12_000
_FULL_RADIUS = 0.46
_SMALLEST_RADIUS = 0.06


def largest(weights: Ints, most: int = MOST_ITEMS) -> Ints:
    """Return the positions of the `most` largest weights, from the lightest to the heaviest."""
    return np.argsort(weights, kind="stable")[-most:]


def text_size(lattice: Lattice) -> float:
    """Return the height, in units, of text that looks like the legend's when the map is whole."""
    left, top, right, bottom = geometry.bounds(lattice)
    return max(right - left, 1.15 * (bottom - top)) / 46


def radii(amounts: ArrayLike, full: float) -> Floats:
    """Return radii for discs whose area shows an amount, and that fill a cell from `full` on."""
    exact: Floats = _FULL_RADIUS * np.sqrt(np.asarray(amounts) / (full or 1))
    return exact.clip(_SMALLEST_RADIUS, _FULL_RADIUS)


def sized_by_rows(counts: Ints, color: str) -> tuple[Floats, list[Swatch]]:
    """Return the radii of discs that count rows, and a legend of the smallest and the largest."""
    present = counts[counts > 0]
    if not present.size:
        return radii(counts, 1), []
    most, usual = int(present.max()), math.ceil(np.percentile(present, 95))
    # A few crowded units would shrink all other discs to specks.
    full = max(usual, 4) if most > 2 * max(usual, 4) else most
    legend = [
        Swatch(
            counted(rows) + (" or more" if rows == full < most else ""),
            color,
            "dot",
            size=max(1.4 * math.sqrt(rows / full), 0.3),
        )
        for rows in sorted({int(present.min()), full})
    ]
    return radii(counts, full), legend


def pie_turns(pies: Ints, amounts: Floats | Ints) -> Floats:
    """Return where each slice starts and ends, (n, 2). The slices come sorted by their pie."""
    shares = amounts / np.bincount(pies, amounts)[pies]
    ends = np.cumsum(shares) - np.unique(pies, return_inverse=True)[1]
    return np.clip(np.column_stack([ends - shares, ends]), 0, 1)
