"""What the layers of small pictures on the units share: sizes, pies, and limits."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from somlens.core import Lattice, Som
from somlens.marks import Swatch, category_colors
from somlens.support.types import Floats, Ints

from ._classes import short

MOST_ITEMS = 12_000
FULL_RADIUS = 0.46
_SMALLEST_RADIUS = 0.06
_DISTINCT_COLORS = 12


def sentences(*parts: str) -> str:
    """Join the notes that are not empty."""
    return " ".join(filter(None, parts))


def counted(number: int, noun: str = "row") -> str:
    """Write a number with its noun."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def largest(weights: Ints, most: int = MOST_ITEMS) -> Ints:
    """Return the positions of the `most` largest weights, from the lightest to the heaviest."""
    return np.argsort(weights, kind="stable")[-most:]


def radii(amounts: ArrayLike, full: float) -> Floats:
    """Return radii for discs whose area shows an amount, and that fill a cell at `full`."""
    return np.maximum(FULL_RADIUS * np.sqrt(np.asarray(amounts) / (full or 1)), _SMALLEST_RADIUS)


def size_legend(counts: Ints, color: str = "ink") -> list[Swatch]:
    """Return legend entries for the smallest and the largest of the discs that count rows."""
    ends = sorted({int(counts.min()), int(counts.max())}) if counts.size else []
    sizes = 1.4 * radii(ends, max(ends, default=1)) / FULL_RADIUS
    return [
        Swatch(counted(rows), color, "dot", size=max(float(size), 0.3))
        for rows, size in zip(ends, sizes, strict=True)
    ]


def pie_turns(pies: Ints, amounts: Floats | Ints) -> Floats:
    """Return where each slice starts and ends, (n, 2). The slices come sorted by their pie."""
    shares = amounts / np.bincount(pies, amounts)[pies]
    ends = np.cumsum(shares) - np.unique(pies, return_inverse=True)[1]
    return np.clip(np.column_stack([ends - shares, ends]), 0, 1)


def spaced_units(lattice: Lattice, items_each: int) -> tuple[Ints, Floats, int, str]:
    """Choose units for glyphs of several items: all, or on a large map every n-th each way.

    Returns the units, their glyphs' centres, how many cells wide a glyph may be, and a note.
    """
    for stride in itertools.count(1):
        across, down = math.ceil(lattice.cols / stride), math.ceil(lattice.rows / stride)
        if across * down * items_each <= MOST_ITEMS or across * down == 1:
            break
    rows, cols = (
        np.arange((side - 1) % stride // 2, side, stride) for side in (lattice.rows, lattice.cols)
    )
    units = (rows[:, None] * lattice.cols + cols).ravel()
    note = f"Drawn for one unit in every {stride} × {stride}." if stride > 1 else ""
    return units, lattice.positions[units], stride, note


def feature_legend(som: Som, indices: Sequence[int]) -> list[Swatch]:
    """Return an entry for each feature. Among few features, each keeps its colour when chosen."""
    names = som.feature_names
    slots = indices if len(names) <= _DISTINCT_COLORS else range(len(indices))
    colors = category_colors(max(slots) + 1)
    return [
        Swatch(short(names[i]), colors[slot], key=f"feature:{names[i]}", features=[names[i]])
        for i, slot in zip(indices, slots, strict=True)
    ]
