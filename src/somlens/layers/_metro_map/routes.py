"""A metro line as it is drawn: on its track, with round corners."""

import math
from dataclasses import dataclass

import numpy as np

from somlens.support.types import Floats

_BEND = np.linspace(0, 1, 9)[:, None]
_BEZIER = np.hstack(
    [(1 - _BEND) ** 3, 3 * _BEND * (1 - _BEND) ** 2, 3 * _BEND**2 * (1 - _BEND), _BEND**3]
)
_SAME_PLACE = 1e-6


@dataclass(frozen=True)
class Route:
    """A drawn line. On a wrapped map it runs on past the seams."""

    path: Floats
    stops: Floats
    """Where each station lies on the path."""
    outwards: Floats
    """(2, 2): the directions in which it would go on beyond its low and its high end."""

    def dots(self, spacing: float) -> Floats:
        """Return evenly spaced points along the path, and twice the stops, which matter more."""
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(self.path, axis=0), axis=1)))
        wanted = np.arange(0, along[-1], spacing)
        dots = np.column_stack([np.interp(wanted, along, axis) for axis in self.path.T])
        return np.vstack([dots, self.stops, self.stops])


def route(stations: Floats, offsets: Floats, radius: float) -> Route:
    """Lay a line through its stations, each segment `offsets` to the right, and round it off."""
    # Points are complex here, so that a product with 1j turns a direction to its right.
    places = stations @ [1, 1j]
    moves = np.diff(places)
    moving = np.abs(moves) > _SAME_PLACE
    if not moving.any():
        return Route(stations[:2], stations, np.array([(-1.0, 0.0), (1.0, 0.0)]))
    lengths = np.abs(moves[moving])
    ways, shifts, corners = moves[moving] / lengths, offsets[moving], places[1:][moving]

    pieces = [places[:1] + 1j * ways[0] * shifts[0]]
    for index in range(len(ways) - 1):
        (before, after), (inward, outward) = ways[index : index + 2], shifts[index : index + 2]
        room = lengths[index : index + 2].min()
        pieces.append(corners[index] + _bend(before, after, inward, outward, room, radius))
    pieces.append(corners[-1:] + 1j * ways[-1] * shifts[-1])
    stops = np.array([piece[len(piece) // 2] for piece in pieces])[np.append(0, np.cumsum(moving))]
    return Route(_pairs(np.concatenate(pieces)), _pairs(stops), _pairs(ways[[0, -1]] * [-1, 1]))


def _pairs(points: Floats) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


def _bend(
    before: complex, after: complex, inward: float, outward: float, room: float, radius: float
) -> Floats:
    """Return the curve from one track to the next, around a station at 0."""
    arrive, leave = 1j * before * inward, 1j * after * outward
    turn = float(np.angle(after / before))
    if abs(turn) < _SAME_PLACE:
        return np.array([arrive])
    most = 0.48 * room
    if math.pi - abs(turn) < _SAME_PLACE:
        back = lead = min(most, abs(arrive - leave) / 4)
        pull = 2 / 3 * abs(arrive - leave)
    else:
        # The tracks meet this far beyond the station on the first, and along the second.
        meet = (inward * math.cos(turn) - outward) / math.sin(turn)
        onward = (inward - outward * math.cos(turn)) / math.sin(turn)
        # Outer tracks bend more widely, which keeps a bundle's curves parallel.
        wide = max(radius / 3, radius - math.copysign(1, turn) * (inward + outward) / 2)
        cut = min(wide * math.tan(abs(turn) / 2), 1.2 * radius)
        cut = max(min(cut, most + meet, most - onward), 0.2 * radius)
        back, lead = min(cut - meet, most), min(cut + onward, most)
        pull = cut * (2 / 3 - 0.11 * (2 * turn / math.pi) ** 2 * (abs(turn) <= math.pi / 2))
    start, end = arrive - back * before, leave + lead * after
    curve: Floats = _BEZIER @ [start, start + pull * before, end - pull * after, end]
    return curve
