"""Names on small plates, which stay readable over other marks."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from somlens.core import Lattice, geometry
from somlens.marks import Mark, Segments, Texts
from somlens.support.types import Floats

from .glyphs import text_size

_PLATE = 1.65
_OUTLINE = 0.14
"""A plate's height and the width of its outline, relative to the text's height."""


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
