"""Where metro lines run: side by side on shared stretches, and round at the corners.

Each straight run of a line keeps one track, so a line bends only at its stations. Two runs that
overlap are ordered by the side to which their lines part. That order holds for their whole common
stretch, round corners too.
"""

import graphlib
import itertools
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from somlens._core import Lattice, geometry
from somlens._utils.arrays import Bools, Floats, Ints
from somlens.analysis._metro import headings, next_units

_Run: TypeAlias = tuple[int, int]
"""A line, and the station at which one of its straight runs starts."""
_Step: TypeAlias = tuple[int, int]
"""A line, and one of its steps from unit to unit."""

_BEND = np.linspace(0, 1, 9)[:, None]
_BEZIER = np.hstack(
    [(1 - _BEND) ** 3, 3 * _BEND * (1 - _BEND) ** 2, 3 * _BEND**2 * (1 - _BEND), _BEND**3]
)
_SAME_PLACE = 1e-6


@dataclass(frozen=True)
class _Walk:
    """A line as single steps: the unit that each leaves, its heading, and its run."""

    units: list[int]
    ways: list[int]
    runs: list[int]
    segment_runs: list[int]


def _walk(lattice: Lattice, stations: Ints) -> _Walk:
    steps, beyond = headings(lattice), next_units(lattice)
    lengths = np.linalg.norm(steps, axis=1)
    along = geometry.offsets(lattice, stations[:-1], stations[1:]) @ (steps.T / lengths)
    walk, unit, run = _Walk([], [], [], []), int(stations[0]), 0
    for segment, way in enumerate(along.argmax(axis=1).tolist()):
        moves = round(along[segment, way] / lengths[way])
        if moves and walk.ways[-1:] != [way]:
            run = segment
        for _ in range(moves):
            walk.units.append(unit)
            unit = beyond.item(unit, way)
        walk.ways.extend([way] * moves)
        walk.runs.extend([run] * moves)
        walk.segment_runs.append(run)
    walk.units.append(unit)
    return walk


class _Network:
    """Which runs overlap, and which of two belongs on the right."""

    def __init__(self, lattice: Lattice, lines: Sequence[Ints]) -> None:
        self.walks = [_walk(lattice, stations) for stations in lines]
        self.half = len(headings(lattice)) // 2
        on_edge: dict[tuple[int, int], list[tuple[_Run, _Step]]] = defaultdict(list)
        for line, walk in enumerate(self.walks):
            for step, (way, run) in enumerate(zip(walk.ways, walk.runs, strict=True)):
                edge = walk.units[step + (way >= self.half)], way % self.half
                on_edge[edge].append(((line, run), (line, step)))
        self.overlaps = {
            (one, other): (first, second)
            for sharing in on_edge.values()
            if len(sharing) > 1
            for (one, first), (other, second) in itertools.combinations(sharing, 2)
            if one != other
        }

    def _parting(self, first: _Step, second: _Step, ahead: int) -> int:
        """Follow two lines ahead or back until they part: 1 if the first keeps to its right.

        It is −1 for its left, and 0 if either ends or doubles back before they part.
        """
        (one, i), (other, j) = ((self.walks[line].ways, step) for line, step in (first, second))
        also = ahead if one[i] == other[j] else -ahead
        while 0 <= i + ahead < len(one) and 0 <= j + also < len(other):
            turns = [
                (after - before + self.half) % (2 * self.half) - self.half
                for before, after in ((one[i], one[i + ahead]), (other[j], other[j + also]))
            ]
            if -self.half in turns:
                break
            if turns[0] != turns[1]:
                return ahead if turns[0] > turns[1] else -ahead
            i, j = i + ahead, j + also
        return 0

    def to_the_left(self, by_number: set[frozenset[int]]) -> dict[_Run, list[_Run]]:
        """List the runs left of each run, as seen along the first half of the headings."""
        left: dict[_Run, list[_Run]] = defaultdict(list)
        for (one, other), (first, second) in self.overlaps.items():
            side = 1
            if frozenset((one[0], other[0])) not in by_number:
                side = self._parting(first, second, 1) or self._parting(first, second, -1) or 1
            forwards = self.walks[first[0]].ways[first[1]] < self.half
            right_run, left_run = (one, other) if (side > 0) == forwards else (other, one)
            left[right_run].append(left_run)
        return left


def _slots(network: _Network) -> dict[_Run, float]:
    # Three lines' wishes can contradict each other. Those lines are then ordered by their
    # numbers, which cannot.
    by_number: set[frozenset[int]] = set()
    while True:
        left = network.to_the_left(by_number)
        try:
            order = list(graphlib.TopologicalSorter(left).static_order())
            break
        except graphlib.CycleError as error:
            pairs = itertools.pairwise(line for line, _ in error.args[1])
            by_number.update(map(frozenset, pairs))

    from_left, from_right = dict.fromkeys(order, 0), dict.fromkeys(order, 0)
    for run in order:
        from_left[run] = max((from_left[other] + 1 for other in left[run]), default=0)
    for run in reversed(order):
        for other in left[run]:
            from_right[other] = max(from_right[other], from_right[run] + 1)
    return {run: (from_left[run] - from_right[run]) / 2 for run in order}


def _make_room(lattice: Lattice, network: _Network, offsets: dict[_Run, float], gap: float) -> None:
    """Push parallel runs apart where a bundle is wider than its own row of units."""
    ends: list[dict[_Run, list[int]]] = [{} for _ in range(network.half)]
    for line, walk in enumerate(network.walks):
        for run, way in dict(zip(walk.runs, walk.ways, strict=True)).items():
            steps = bisect_left(walk.runs, run), bisect_right(walk.runs, run)
            ends[way % network.half][line, run] = [walk.units[step] for step in steps]
    for heading, parallel in zip(headings(lattice) @ [1, 1j], ends, strict=False):
        if len(parallel) < 2:
            continue
        runs = list(parallel)
        turned = lattice.positions[list(parallel.values())] @ [1, 1j] * abs(heading) / heading
        rows, (starts, stops) = turned[:, 0].imag.round(6), np.sort(turned.real).T
        beside = np.minimum(stops[:, None], stops) - np.maximum(starts[:, None], starts) > 0.01
        moved = np.array([offsets[run] for run in runs])
        order = np.lexsort((moved, rows))
        places = _spread((rows + moved)[order], beside[np.ix_(order, order)], gap) - rows[order]
        offsets.update(zip((runs[index] for index in order), places.tolist(), strict=True))


def _spread(places: Floats, beside: Bools, gap: float) -> Floats:
    """Move ordered places until those that are `beside` each other are `gap` apart."""
    # Pushing only right leaves every gap, and so does pushing only left, and so does their mean.
    right, left = places.tolist(), places.tolist()
    pairs = np.argwhere(np.triu(beside, 1)).tolist()
    for low, high in pairs:
        right[high] = max(right[high], right[low] + gap)
    for low, high in reversed(pairs):
        left[low] = min(left[low], left[high] - gap)
    spread: Floats = np.add(left, right) / 2
    return spread


def track_offsets(lattice: Lattice, lines: Sequence[Ints], *, spacing: float) -> list[Floats]:
    """Return how far each segment of each line is moved to the right of its travel.

    A line is given as the units of its stations. Tracks side by side are `spacing` apart.
    """
    network = _Network(lattice, lines)
    moved = defaultdict(float, {run: spacing * slot for run, slot in _slots(network).items()})
    if lattice.wrap == "none":
        _make_room(lattice, network, moved, spacing)
    offsets = []
    for line, walk in enumerate(network.walks):
        ways = dict(zip(walk.runs, walk.ways, strict=True))
        signs = [1 if ways.get(run, 0) < network.half else -1 for run in walk.segment_runs]
        offsets.append(np.array([moved[line, run] for run in walk.segment_runs]) * signs)
    return offsets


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


def route_of(stations: Floats, offsets: Floats, radius: float) -> Route:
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
