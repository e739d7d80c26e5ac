"""The nearest line that stops on units and runs along the lattice's own directions.

Dynamic programming over the stations: the least cost of a line that has reached a unit is that
unit's distance to the station, plus the least cost one station earlier among the units in line
with it. Those lie on three or four straight tracks, so a step takes time linear in the units.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from somlens.core import Lattice, cached, geometry
from somlens.core.lattice import TOLERANCE, neighbors
from somlens.support.blocks import blocks
from somlens.support.progress import track
from somlens.support.types import Floats, Ints

from .stations import separation

_BLOCK = 2**21


def headings(lattice: Lattice) -> Floats:
    """Return the six or eight steps that a snapped line can take, clockwise from the right."""
    if lattice.grid == "rect":
        return np.array(
            [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)], float
        )
    angles = np.arange(6) * np.pi / 3
    return np.column_stack([np.cos(angles), np.sin(angles)])


@cached
def next_units(lattice: Lattice) -> Ints:
    """Return the unit one step along each heading from each unit; -1 off the map."""
    beyond = neighbors(lattice, diagonals=True)
    return beyond if lattice.grid == "hex" else beyond[:, [0, 4, 1, 5, 2, 6, 3, 7]]


@dataclass(frozen=True)
class _Tracks:
    """The straight rows of units in one direction, each read as a loop and padded with -1."""

    units: Ints
    track: Ints
    place: Ints
    """With `track`, where each unit is in `units`."""
    reach: int
    """The most steps that are still the short way round."""

    def least_in_reach(self, costs: Floats) -> Floats:
        """Return (lines, M) from (lines, M + 1) costs, whose last column is for the padding."""
        along = costs.take(self.units, axis=1)
        least: Floats
        if 2 * self.reach + 1 >= self.units.shape[1]:
            least = along.min(axis=2).take(self.track, axis=1)
        else:
            least = ndimage.minimum_filter1d(along, 2 * self.reach + 1, mode="wrap")
            least = least[:, self.track, self.place]
        return least

    def in_reach(self, units: Ints) -> Ints:
        places = self.place[units, None] + np.arange(-self.reach, self.reach + 1)
        reached: Ints = self.units[self.track[units, None], places % self.units.shape[1]]
        return reached


@cached
def _tracks(lattice: Lattice) -> list[_Tracks]:
    steps, beyond = headings(lattice), next_units(lattice)
    return [_tracks_along(lattice, steps[way], beyond[:, way]) for way in range(len(steps) // 2)]


def _tracks_along(lattice: Lattice, step: Floats, following: Ints) -> _Tracks:
    size, linked = lattice.size, np.flatnonzero(following >= 0)
    links = sparse.csr_array((np.ones(len(linked)), (linked, following[linked])), (size, size))
    _, which = connected_components(links, directed=False)
    looped = len(linked) == size
    starts = np.setdiff1d(np.arange(size), following)
    columns = [np.unique(which, return_index=True)[1] if looped else starts]
    following = np.append(following, -1)
    for _ in range(np.bincount(which).max() - 1):
        columns.append(following[columns[-1]])

    reach = len(columns) - 1
    for length, period in zip(np.abs(step), geometry.periods(lattice), strict=True):
        if period and length > TOLERANCE:
            reach = min(reach, int(period / 2 / length + TOLERANCE))
    if not looped and reach < len(columns) - 1:
        # The gap keeps the two ends of an open track out of each other's reach.
        columns += [np.full(len(starts), -1)] * reach
    units = np.column_stack(columns)
    # The padding sorts first, and then the units in their order.
    rows, places = np.divmod(np.argsort(units, axis=None)[-size:], len(columns))
    return _Tracks(units, rows, places, reach)


def snapped_units(lattice: Lattice, lines: Floats) -> Ints:
    """Return the (lines, stations) units of the best snapping of (lines, stations, 2) points."""
    pieces = blocks(len(lines), _BLOCK // (lines.shape[1] * lattice.size))
    return np.concatenate([_snap(lattice, lines[at]) for at in track(pieces, "Snapping lines")])


def _snap(lattice: Lattice, lines: Floats) -> Ints:
    families, (count, stations, _) = _tracks(lattice), lines.shape
    costs = np.full((stations, count, lattice.size + 1), np.inf)
    positions = np.asfortranarray(lattice.positions)
    for station in range(stations):
        cost = separation(lattice, lines[:, station, None], positions)
        if station:
            reached = (tracks.least_in_reach(costs[station - 1]) for tracks in families)
            cost += functools.reduce(np.minimum, reached)
        costs[station, :, :-1] = cost

    units, line = [costs[-1].argmin(axis=1)], np.arange(count)
    for earlier in costs[-2::-1]:
        candidates = np.hstack([tracks.in_reach(units[-1]) for tracks in families])
        units.append(candidates[line, earlier[line[:, None], candidates].argmin(axis=1)])
    return np.column_stack(units[::-1])
