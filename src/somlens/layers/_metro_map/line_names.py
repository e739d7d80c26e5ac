"""The names of metro lines, and free places for them at the lines' ends."""

from collections.abc import Sequence

import numpy as np

from somlens.analysis.metro.lines import MetroLine, by_change
from somlens.analysis.metro.stations import onto_map
from somlens.core import Lattice, Som, geometry
from somlens.support.types import Floats
from somlens.support.words import short

from .routes import Route

_LONGEST_NAME = 20
_LONGEST_LABEL = 44
_AROUND = np.array([(1, 0), (-1, 0), *((x, y) for y in (-1, 1) for x in (0, -0.5, 0.5, -1, 1))])
_RINGS = 1.2 * np.arange(7)
"""The further distances at which a name is tried, in halves of its height."""


def signed_names(som: Som, line: MetroLine) -> list[str]:
    """List a line's features by how much they change along it; a minus marks those that fall."""
    opposed = set(line.opposed)
    return ["−" * (name in opposed) + " ".join(name.split()) for name in by_change(som, line)]


def full_name(names: Sequence[str]) -> str:
    """Name a line for the legend, after as many of its features as fit."""
    ends = np.cumsum([len(short(name)) + 2 for name in names[:_LONGEST_LABEL]])
    listed = int(np.count_nonzero(ends <= _LONGEST_LABEL + 2))
    return ", ".join(map(short, names[:listed])) + _more(len(names) - listed)


def short_name(names: Sequence[str]) -> str:
    """Name a line for the map: in full if that is short, or after its first feature."""
    if len(whole := ", ".join(names)) <= _LONGEST_NAME:
        return whole
    return short(names[0], _LONGEST_NAME) + _more(len(names) - 1)


def _more(number: int) -> str:
    return f" and {number:,} more" if number else ""


def name_places(
    lattice: Lattice, routes: Sequence[Route], halves: Floats, ends: Floats, gap: float
) -> Floats:
    """Return the centres of boxes of (n, 2) half sizes `halves`, each close to its line's tip.

    `ends` holds each line's low end and tip. A box keeps off those and the other boxes, and
    takes the place that hides the least of the lines.
    """
    busy = onto_map(lattice, np.vstack([route.dots(gap) for route in routes]))
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    choices = []
    for route, half, tip in zip(routes, halves, ends[:, 1], strict=True):
        rings = [tip + _AROUND * (half + gap + extra * half[1]) for extra in _RINGS]
        places = np.clip(np.vstack(rings), np.minimum(low + half, (low + high) / 2), None)
        places = np.minimum(places, np.maximum(high - half, (low + high) / 2))
        hidden = 1.5 * _inside(places, busy, half + 0.6 * gap).sum(axis=1)
        hidden += 100 * _inside(places, ends.reshape(-1, 2), half + 0.9 * gap).sum(axis=1)
        # Beside another line's arrowhead, a name would seem to be that line's.
        hidden += 6 * _inside(places, ends[(ends[:, 1] != tip).any(axis=1), 1], half + 2 * gap).sum(
            axis=1
        )
        away = np.linalg.norm(np.maximum(np.abs(places - tip) - half, 0), axis=1) / gap
        ahead = (places - tip) @ route.outwards[1] / np.linalg.norm(half + gap)
        choices.append((places, hidden + 3 * away - 0.5 * ahead))

    centres = np.full((len(routes), 2), np.inf)
    # In the second round, each box also knows those that were placed after it.
    for index, (places, cost) in 2 * list(enumerate(choices)):
        centres[index] = np.inf
        crowded = _inside(places, centres, halves[index] + halves + gap / 4).sum(axis=1)
        centres[index] = places[np.argmin(cost + 300 * crowded)]
    return centres


def _inside(places: Floats, points: Floats, half: Floats) -> Floats:
    across, down = (
        np.abs(places[:, [axis]] - points[:, axis]) < half[..., axis] for axis in (0, 1)
    )
    inside: Floats = (across & down).astype(float)
    return inside
