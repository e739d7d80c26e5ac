"""The names of metro lines, and free places for them at the lines' ends."""

from collections.abc import Sequence

import numpy as np

from somlens.analysis.metro.lines import MetroLine
from somlens.analysis.metro.stations import onto_map
from somlens.core import Lattice, geometry
from somlens.support.types import Floats
from somlens.support.words import short, some_names

from .routes import Route

_LONGEST_NAME = 20
_AROUND = np.array([(1, 0), (-1, 0), *((x, y) for y in (-1, 1) for x in (0, -0.5, 0.5, -1, 1))])


def _rising(line: MetroLine) -> list[str]:
    opposed = set(line.opposed)
    return [name for name in line.features if name not in opposed]


def full_name(line: MetroLine) -> str:
    """Name a line for the legend."""
    opposed = f"; opposed: {some_names(line.opposed)}" if line.opposed else ""
    return some_names(_rising(line)) + opposed


def short_name(line: MetroLine) -> str:
    """Name a line for the map: in full if that is short, or after its first rising feature."""
    rising = [" ".join(name.split()) for name in _rising(line)]
    signed = rising + [f"−{' '.join(name.split())}" for name in line.opposed]
    if len(whole := ", ".join(signed)) <= _LONGEST_NAME:
        return whole
    more = f" +{len(line.features) - 1:,}" if len(line.features) > 1 else ""
    return short(rising[0], _LONGEST_NAME) + more


def name_places(
    lattice: Lattice, routes: Sequence[Route], halves: Floats, tips: Floats, gap: float
) -> Floats:
    """Return the centres of boxes of (n, 2) half sizes `halves`, each close to one of `tips`.

    A box takes the place round its tip that hides the least of the lines and the earlier boxes.
    """
    busy = onto_map(lattice, np.vstack([tips, *(_dots(route, gap) for route in routes)]))
    weights = np.where(np.arange(len(busy)) < len(tips), 8.0, 1.0)
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    centres = np.empty((len(routes), 2))
    for index, (route, half, tip) in enumerate(zip(routes, halves, tips, strict=True)):
        rings = [tip + _AROUND * (half + gap + extra * half[1]) for extra in (0, 1.2, 2.4)]
        places = np.clip(np.vstack(rings), np.minimum(low + half, (low + high) / 2), None)
        places = np.minimum(places, np.maximum(high - half, (low + high) / 2))
        near = (np.abs(busy - tip) < 2 * half + 2 * gap + 2.4 * half[1]).all(axis=1)
        hidden = _inside(places, busy[near], half + 0.6 * gap) @ weights[near]
        crowded = _inside(places, centres[:index], half + halves[:index] + gap / 4).sum(axis=1)
        away = np.linalg.norm(np.maximum(np.abs(places - tip) - half, 0), axis=1) / gap
        ahead = (places - tip) @ route.heading / np.linalg.norm(half + gap)
        centres[index] = places[np.argmin(hidden + 100 * crowded + 2 * away - 0.5 * ahead)]
    return centres


def _inside(places: Floats, points: Floats, half: Floats) -> Floats:
    across, down = (
        np.abs(places[:, [axis]] - points[:, axis]) < half[..., axis] for axis in (0, 1)
    )
    inside: Floats = (across & down).astype(float)
    return inside


def _dots(route: Route, spacing: float) -> Floats:
    """Return evenly spaced points along a route, and its stops, which matter more."""
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(route.path, axis=0), axis=1)))
    wanted = np.arange(0, along[-1], spacing)
    dots = np.column_stack([np.interp(wanted, along, axis) for axis in route.path.T])
    return np.vstack([dots, route.stops, route.stops])
