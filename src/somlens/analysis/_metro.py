"""Component planes as the lines of a metro map: stations, merged lines, and snapping."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage, sparse
from scipy.cluster import hierarchy
from scipy.sparse.csgraph import connected_components

from somlens._core import Lattice, Som, cached, feature_indices, geometry
from somlens._core.lattice import TOLERANCE, neighbors
from somlens._utils.arrays import Bools, Floats, Ints, blocks
from somlens._utils.checks import count, one_of, positive, require_memory
from somlens._utils.progress import track

from ._planes import branches, varying
from ._unit_sets import takes_map

BINS = ("width", "percentile")

_MOST_STATIONS = 1000  # far more than a picture can show, and snapping's memory grows with them
_THIN = 1 / 8  # a bin with less than this part of an even share of the units is nearly empty
_NO_DIRECTION = 1e-9  # a circular mean this short is rounding error: the points go evenly round
_MOST_TURNING_ROUNDS = 10  # directions settle in a few, and this only stops a cycle
_BLOCK = 2**21  # numbers at a time, or 16 MB


@dataclass(frozen=True, eq=False)
class MetroLine:
    """The way that one feature, or several alike, take across the map."""

    features: list[str]
    points: Floats
    """The (stations, 2) positions, from the low end to the high end."""
    opposed: list[str]
    """Those of `features` that fall from the low end to the high end."""
    units: Ints | None = None
    """The unit of each station, if the line was snapped."""


@takes_map
def metro_lines(
    som: Som,
    *,
    stations: int = 6,
    n_lines: int | None = None,
    snap: bool = True,
    features: Iterable[str] | None = None,
    bins: str = "width",
    threshold: float | None = None,
) -> list[MetroLine]:
    """Return lines that lead from each feature's low values to its high ones.

    A feature's range is split into bins, and a station is the mean position of a bin's units.
    Two lines a and b are min(Σₖ ‖aₖ − bₖ‖, Σₖ ‖aₖ − bₙ₊₁₋ₖ‖) apart; Ward's linkage on that
    distance merges them (Neumayer, Mayer, Pölzlbauer and Rauber 2007). A constant feature has
    no line.

    A bin with less than an eighth of an even share of the units does not steer its line. At an
    end it takes in the next most extreme units, and in between its station is interpolated.

    Parameters
    ----------
    som : Som
        The map.
    stations : int
        The number of bins.
    n_lines : int, optional
        Merge the lines until this many are left. The default is one per feature.
    snap : bool
        Move the stations onto units, by the least summed distance that lets each segment run at
        a multiple of 45° (60° on a hex grid).
    features : list of str, optional
        The default is all.
    bins : {"width", "percentile"}
        Bins of equal width, or with equal numbers of units.
    threshold : float, optional
        Instead of `n_lines`, merge up to this Ward distance, in lattice units.

    Returns
    -------
    list of MetroLine
        Each has `features`, `points`, `opposed` and `units`.

    Examples
    --------
    >>> from somlens import Lattice
    >>> planes = [[0, 9], [1, 8], [2, 7]]
    >>> som = Som(Lattice(1, 3), planes, feature_names=["up", "down"])
    >>> (line,) = metro_lines(som, stations=3, n_lines=1)
    >>> line.features, line.opposed, line.points[:, 0].tolist()
    (['up', 'down'], ['down'], [0.0, 1.0, 2.0])
    """
    stations = count("stations", stations, least=2, most=_MOST_STATIONS)
    one_of("bins", bins, BINS)
    names = som.feature_names
    chosen = np.arange(len(names)) if features is None else np.array(feature_indices(som, features))
    if n_lines is not None and threshold is not None:
        raise ValueError("Give n_lines or threshold, not both.")
    if n_lines is not None:
        n_lines = count("n_lines", n_lines, most=len(chosen))
    if threshold is not None:
        threshold = positive("threshold", threshold)
    chosen = chosen[varying(som)[chosen]]
    if not len(chosen):
        return []

    single, wanted = _feature_stations(som, stations, bins)[chosen], n_lines or len(chosen)
    groups = list(np.arange(len(chosen))[:, None])
    if len(chosen) > 1 and (threshold is not None or wanted < len(chosen)):
        tree = line_linkage(som, tuple(chosen.tolist()), stations, bins)
        if threshold is not None:
            wanted = len(chosen) - int(np.count_nonzero(tree[:, 2] <= threshold))
        groups = branches(tree, wanted)

    merged = [_merge(som.lattice, single[group]) for group in groups]
    points = np.array([line for line, _ in merged])
    units = snapped_units(som.lattice, points) if snap else None
    return [
        MetroLine(
            [names[feature] for feature in chosen[group]],
            points[index] if units is None else som.lattice.positions[units[index]],
            [names[feature] for feature in chosen[group[turned]]],
            None if units is None else units[index],
        )
        for index, (group, (_, turned)) in enumerate(zip(groups, merged, strict=True))
    ]


def by_change(som: Som, line: MetroLine) -> list[str]:
    """Return a line's features, first those that change most from its low end to its high one.

    The change is in the map's scaled units, and counts only in the direction that the line claims.
    """
    gaps = separation(som.lattice, line.points[[0, -1], None], som.lattice.positions)
    low, high = som.codebook[gaps.argmin(axis=1)][:, feature_indices(som, line.features)]
    opposed = np.isin(line.features, line.opposed)
    change = np.where(opposed, low - high, high - low)
    # The two categories of a yes-or-no column change equally, and the rising one reads better.
    order = np.argsort(-change * np.where(opposed, 1 - 1e-4, 1), kind="stable")
    return [line.features[index] for index in order]


# Points on a map that may wrap.


def onto_map(lattice: Lattice, points: Floats) -> Floats:
    """Bring (..., 2) points that lie beyond a seam back onto the map."""
    if lattice.wrap == "none":
        return points
    centre = np.reshape(geometry.bounds(lattice), (2, 2)).mean(axis=0)
    wrapped: Floats = centre + geometry.shortest(lattice, points - centre)
    return wrapped


def unrolled(lattice: Lattice, points: Floats) -> Floats:
    """Lay a line's (n, 2) points out across the seams, each the short way from the last."""
    moves = geometry.shortest(lattice, np.diff(points, axis=0))
    return np.cumsum(np.vstack([points[:1], moves]), axis=0)


def separation(lattice: Lattice, first: Floats, second: Floats) -> Floats:
    """Return the shortest distances between (..., 2) points, which broadcast."""
    # Axis by axis, as snapping spends its time here and NumPy is slow on a last axis of two.
    squares: Floats = np.zeros(())
    for axis, period in enumerate(geometry.periods(lattice)):
        gap = first[..., axis] - second[..., axis]
        if period:
            gap -= period * np.rint(gap / period)
        squares = squares + gap * gap
    distances: Floats = np.sqrt(squares)
    return distances


# Stations.


def _mean_stations(lattice: Lattice, points: Floats, station: Ints, size: int) -> Floats:
    """Return (size, 2): the mean of the `points` of each station, circular on a wrapped axis.

    A station without points is interpolated, and so is one whose points go evenly round.
    """

    def summed(values: Floats | None) -> Floats:
        return np.bincount(station, values, size)[:size].astype(float)

    counts, means = summed(None), np.empty((size, 2))
    for axis, period in enumerate(geometry.periods(lattice)):
        if period:
            circle = np.exp(2j * np.pi * points[:, axis] / period)
            cosines, sines = summed(circle.real), summed(circle.imag)
            known = np.flatnonzero(np.hypot(cosines, sines) > _NO_DIRECTION * counts)
            found = np.unwrap(np.arctan2(sines, cosines)[known]) * period / (2 * np.pi)
        else:
            known = np.flatnonzero(counts)
            found = summed(points[:, axis])[known] / counts[known]
        means[:, axis] = np.interp(np.arange(size), known, found) if len(known) else period / 2
    return onto_map(lattice, means)


@cached
def _feature_stations(som: Som, size: int, bins: str) -> Floats:
    """Return each feature's stations from low to high, (D, size, 2); NaN for a constant one."""
    stations = np.full((som.codebook.shape[1], size, 2), np.nan)
    for feature in track(np.flatnonzero(varying(som)).tolist(), "Metro stations"):
        plane = som.codebook[:, feature]
        # Equal values share their mean rank, and therefore a bin.
        level = pd.Series(plane).rank().to_numpy() if bins == "percentile" else plane
        station = _binned(level, size)
        stations[feature] = _mean_stations(som.lattice, som.lattice.positions, station, size)
    return stations


def _binned(level: Floats, size: int) -> Ints:
    """Return each unit's bin, or `size` for none, such that no nearly empty bin steers a line.

    Such a bin at either end takes in the next most extreme units. One in between is emptied.
    """
    share = size * (level - level.min()) / np.ptp(level)
    station = np.minimum(share.astype(np.intp), size - 1)
    least = math.ceil(_THIN * len(level) / size)
    for end, depth in ((0, level), (size - 1, -level)):
        if np.count_nonzero(station == end) < least:
            station[depth < np.partition(depth, least)[least]] = end
    thin = np.bincount(station) < least
    thin[[0, -1]] = False
    return np.where(thin[station], size, station)


# Merging lines.


def _both_ways(lattice: Lattice, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return the summed distances between lines as they are, and with one reversed."""
    forwards = separation(lattice, first, second).sum(axis=-1)
    return forwards, separation(lattice, first, second[..., ::-1, :]).sum(axis=-1)


@cached
def line_linkage(som: Som, features: tuple[int, ...], stations: int, bins: str) -> Floats:
    """Return Ward's linkage of the lines of two or more features that vary."""
    lines, size = _feature_stations(som, stations, bins)[list(features)], len(features)
    require_memory(12 * size**2, f"Merging {size:,} metro lines", "Choose fewer features.")
    distances = [
        np.minimum(*_both_ways(som.lattice, lines[first], lines[first + 1 :]))
        for first in range(size - 1)
    ]
    tree: Floats = hierarchy.linkage(np.concatenate(distances), "ward")
    return tree


def _merge(lattice: Lattice, lines: Floats) -> tuple[Floats, Bools]:
    """Average lines, after turning round those that run the other way; say which those are."""
    size, stations, _ = lines.shape
    mean, turned = lines[0], np.zeros(size, dtype=bool)
    if size == 1:
        return mean, turned
    # The first member may be a poor guide, so directions are settled against the mean.
    for attempt in range(_MOST_TURNING_ROUNDS):
        forwards, backwards = _both_ways(lattice, lines, mean)
        before, turned = turned, backwards < forwards
        if attempt and (turned == before).all():
            break
        points = np.where(turned[:, None, None], lines[:, ::-1], lines).reshape(-1, 2)
        mean = _mean_stations(lattice, points, np.tile(np.arange(stations), size), stations)
    # The line runs the way of the majority, and on a tie the way of its first member.
    most_are_turned = 2 * turned.sum() + turned[0] > size
    return (mean[::-1], ~turned) if most_are_turned else (mean, turned)


# Snapping, by dynamic programming over the stations: the least cost of a line that has reached a
# unit is that unit's distance to the station, plus the least cost one station earlier among the
# units in line with it. Those lie on three or four straight tracks, so a step takes linear time.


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
        """Return, for each of these units, those on its track that one segment can lead to."""
        places = self.place[units, None] + np.arange(-self.reach, self.reach + 1)
        reached: Ints = self.units[self.track[units, None], places % self.units.shape[1]]
        return reached


@cached
def _tracks(lattice: Lattice) -> list[_Tracks]:
    steps, beyond = headings(lattice), next_units(lattice)
    return [_tracks_along(lattice, steps[way], beyond[:, way]) for way in range(len(steps) // 2)]


def _tracks_along(lattice: Lattice, step: Floats, following: Ints) -> _Tracks:
    """Follow each unit's next one along `step`. On a wrapped map a track may close into a loop."""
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

    # Trace the cheapest way back from the last station.
    units, line = [costs[-1].argmin(axis=1)], np.arange(count)
    for earlier in costs[-2::-1]:
        candidates = np.hstack([tracks.in_reach(units[-1]) for tracks in families])
        units.append(candidates[line, earlier[line[:, None], candidates].argmin(axis=1)])
    return np.column_stack(units[::-1])
