"""The capsules around the places where several metro lines stop."""

import cmath
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from somlens.analysis.metro.stations import separation
from somlens.core import Lattice, geometry
from somlens.support.types import Floats, Ints

_RADIUS = 1.15
_DIRECTIONS = np.exp(1j * np.radians(np.arange(0, 180, 15)))
_SHORTEST = 1e-3  # so that a round capsule still has a direction
_HALF_TURN = np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 13))


@dataclass(frozen=True)
class Interchanges:
    """Capsules, each all that lies within its radius of a segment."""

    segments: Floats
    radii: Floats
    of_stop: Ints
    """(lines, stations): the capsule that covers each stop, or -1."""


def capsule_outline(segment: Floats, radius: float) -> Floats:
    """Return the outline of all that lies within `radius` of a (2, 2) segment."""
    first, last = complex(*segment[0]), complex(*segment[1])
    cap = cmath.rect(radius, cmath.phase(last - first)) * _HALF_TURN
    outline: Floats = np.concatenate([last + cap, first - cap]).view(float).reshape(-1, 2)
    return outline


def interchanges(lattice: Lattice, stations: Floats, stops: Floats, width: float) -> Interchanges:
    """Cover the drawn `stops` of lines that meet at their (lines, n, 2) `stations`."""
    lines, size, _ = stations.shape
    stations, stops = stations.reshape(-1, 2), stops.reshape(-1, 2)
    owner = np.repeat(np.arange(lines), size)
    # On a large map lines are nearly a unit wide, and stops on adjacent units would overlap.
    together = separation(lattice, stations[:, None], stations) < 2 * width
    _, place = connected_components(together, directed=False)
    shared = np.unique(place[(together & (owner[:, None] != owner)).any(axis=1)])

    segments, radii = np.empty((len(shared), 2, 2)), np.empty(len(shared))
    of_stop = np.full(len(stops), -1)
    for capsule, covered in enumerate(place == shared[:, None]):
        first = stops[covered][0]
        segment, spread = _thinnest_capsule(geometry.shortest(lattice, stops[covered] - first))
        segments[capsule], radii[capsule] = first + segment, _RADIUS * width + 0.7 * spread
        of_stop[covered] = capsule
    return Interchanges(segments, radii, of_stop.reshape(lines, size))


def _thinnest_capsule(points: Floats) -> tuple[Floats, float]:
    """Return the axis of the thinnest strip round some points, and half the strip's width."""
    turned = (points @ [1, 1j]) / _DIRECTIONS[:, None]
    best = np.ptp(turned.imag, axis=1).argmin()
    along, across = turned[best].real, turned[best].imag
    spread = float(np.ptp(across)) / 2
    half = max(np.ptp(along) / 2 - 0.5 * spread, _SHORTEST)
    centre = (along.min() + along.max()) / 2 + 1j * (across.min() + spread)
    ends = (centre + np.array([-half, half])) * _DIRECTIONS[best]
    return np.column_stack([ends.real, ends.imag]), spread
