"""Places for the dots and arrowheads of metro lines, where they hide as little as possible."""

from collections.abc import Sequence

import numpy as np

from somlens.analysis.metro.stations import separation
from somlens.core import Lattice, geometry
from somlens.support.types import Bools, Floats

from .routes import Route

_MOVES = np.arange(0, 6.1, 0.5)
"""How far an end may move on. This and the gaps below are in line widths."""
_END_GAP, _TRACK_GAP, _HUB_GAP = 2.3, 1.4, 2.5
_OVERHANG = 0.25


def end_moves(lattice: Lattice, routes: Sequence[Route], at_hub: Bools, width: float) -> Floats:
    """Return how far the low and the high end of each line move on outwards, (lines, 2).

    An end steps clear of the ends before it, of other lines, and of its interchange.
    """
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    open_axes = geometry.periods(lattice) == 0
    dots = [route.dots(width) for route in routes]
    busy, owners = np.vstack(dots), np.repeat(np.arange(len(dots)), list(map(len, dots)))
    moves, taken = np.zeros(at_hub.shape), np.empty((0, 2))
    for line, route in enumerate(routes):
        for end, (stop, way) in enumerate(zip(route.stops[[0, -1]], route.outwards, strict=True)):
            places = stop + width * np.outer(_MOVES, way)
            beyond = np.maximum(low - places, places - high) + 1.3 * width - _OVERHANG
            cost = (
                _MOVES
                + 20 * _overlap(lattice, places, taken, _END_GAP * width)
                + 3 * _overlap(lattice, places, busy[owners != line], _TRACK_GAP * width)
                + 5 * at_hub[line, end] * (_MOVES < _HUB_GAP)
                + 100 * np.maximum(beyond, 0) @ open_axes / width
            )
            best = cost.argmin()
            moves[line, end], taken = width * _MOVES[best], np.vstack([taken, places[best]])
    return moves


def _overlap(lattice: Lattice, places: Floats, others: Floats, gap: float) -> Floats:
    shares: Floats = np.maximum(1 - separation(lattice, places[:, None], others) / gap, 0).sum(1)
    return shares
