"""Small pictures and name tags on the units: their sizes and their limits."""

import math
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from somlens._core import Lattice, geometry
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import counted
from somlens.marks import Mark, Segments, Swatch, Texts

MOST_ITEMS = 12_000
_FULL_RADIUS = 0.46
_SMALLEST_RADIUS = 0.06

_PLATE = 1.65
_OUTLINE = 0.14
"""A plate's height and the width of its outline, relative to the text's height."""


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


def text_width(text: str) -> float:
    """Estimate a text's width relative to its height, generously, as the font is not known."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if letter in "mwMW@%…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    if letter in " fijlrtI.,:;'|!()[]-":
        return 0.38
    return 0.74 if letter.isupper() else 0.63


def name_tags(
    lattice: Lattice, places: Floats, names: Sequence[str], colors: Sequence[str]
) -> list[Mark]:
    """Put names on outlined plates within the map, leaving out any that would cover an earlier."""
    size = text_size(lattice)
    # A plate is a line with round ends, and matplotlib drops one that is shorter than a pixel.
    lengths = size * np.maximum([text_width(name) - 0.7 for name in names], 0.3)
    halves = np.column_stack([lengths, np.zeros(len(names))]) / 2
    reach = halves + size * (_PLATE / 2 + _OUTLINE)
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    middle = (low + high) / 2
    places = np.clip(places, np.minimum(low + reach, middle), np.maximum(high - reach, middle))
    kept: list[int] = []
    for tag in range(len(names)):
        if (np.abs(places[kept] - places[tag]) >= reach[kept] + reach[tag]).any(axis=1).all():
            kept.append(tag)
    if not kept:
        return []
    ends = (places - halves)[kept], (places + halves)[kept]
    return [
        Segments(*ends, width=size * (_PLATE + 2 * _OUTLINE), color=[colors[i] for i in kept]),
        Segments(*ends, width=size * _PLATE, color="paper"),
        Texts(places[kept], [names[i] for i in kept], size=size, halo=False),
    ]
