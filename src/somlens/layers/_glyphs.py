"""Small pictures and name tags on the units: their sizes and their limits."""

import math
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from somlens._core import Lattice, Som, geometry, has_labels, placement_of
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import counted
from somlens.marks import Mark, Polygons, Swatch, Texts, Wedges
from somlens.marks._colors import ink_on

MOST_ITEMS = 12_000  # more are specks, and slow the canvas
_SMALLEST_RADIUS, _FULL_RADIUS = 0.06, 0.46  # still seen, and just short of touching

# In heights of the text.
_LEADING, _PADDING = 1.15, np.array([0.4, 0.25])


def class_count(som: Som) -> int:
    """Return the number of classes, whose colours other things must keep clear of."""
    return len(placement_of(som).classes) if has_labels(som) else 0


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


def boxes_of(mark: Mark) -> Floats:
    """Return the (n, 4) left, top, right and bottom of boxes on a mark's texts, pies or lines."""
    if isinstance(mark, Texts):
        sizes = [mark.fit or tag_size(text.split("\n")) * (mark.size or 0) for text in mark.texts]
        box = np.array(sizes, dtype=float).reshape(-1, 2)
        corners = mark.positions - box * [{"left": 0, "center": 0.5, "right": 1}[mark.align], 0.5]
        return np.hstack([corners, corners + box])
    if isinstance(mark, Wedges):
        centres, radius = np.asarray(mark.positions), np.reshape(mark.radius, (-1, 1))
        return np.hstack([centres - radius, centres + radius])
    paths = [np.asarray(path) for path in getattr(mark, "paths", ())]
    steps = [np.linspace(path[:-1], path[1:], 12).reshape(-1, 2) for path in paths]
    points, reach = np.vstack([np.empty((0, 2)), *steps]), 2 * np.max(getattr(mark, "width", 0))
    return np.hstack([points - reach, points + reach])


def tag_size(lines: Sequence[str]) -> Floats:
    """Return the width and height of a name tag, in heights of its text."""
    return np.asarray(2 * _PADDING + [max(map(text_width, lines)), _LEADING * len(lines)])


def name_tag(
    place: Floats,
    lines: Sequence[str],
    size: float,
    color: str,
    key: str = "",
    *,
    is_outlined: bool = False,
) -> list[Mark]:
    """Write lines of text on a rounded plate, which is filled or outlined with a colour."""
    half, radius = tag_size(lines) * size / 2, (0.4 if is_outlined else 0.75) * size
    angles = np.linspace(0, np.pi / 2, 6) + np.pi / 2 * np.arange(4)[:, None]
    arcs = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    centres = place + np.sign(arcs.sum(axis=1, keepdims=True)) * np.maximum(half - radius, 0)
    rim, plate = ((centres + (radius + by * size) * arcs).reshape(-1, 2) for by in (0.1, -0.08))
    edge, fill, ink = (color, "paper", "ink") if is_outlined else ("paper", color, ink_on(color))
    drops = _LEADING * size * (np.arange(len(lines)) - (len(lines) - 1) / 2)
    return [
        Polygons([rim], color=edge, key=key, on_top=True),
        Polygons([plate], color=fill, key=key, on_top=True),
        Texts(place + np.outer(drops, [0, 1]), lines, size=size, color=ink, halo=False, key=key),
    ]


def name_tags(
    lattice: Lattice, places: Floats, names: Sequence[str], colors: Sequence[str]
) -> list[Mark]:
    """Put name tags within the map, leaving out any that would cover an earlier one."""
    size = text_size(lattice)
    reach = np.array([tag_size([name]) for name in names]).reshape(-1, 2) * size / 2
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    middle = (low + high) / 2
    places = np.clip(places, np.minimum(low + reach, middle), np.maximum(high - reach, middle))
    kept: list[int] = []
    for tag in range(len(names)):
        if (np.abs(places[kept] - places[tag]) >= reach[kept] + reach[tag]).any(axis=1).all():
            kept.append(tag)
    return [mark for at in kept for mark in name_tag(places[at], [names[at]], size, colors[at])]
