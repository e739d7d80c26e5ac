"""Where each feature's low, middling and high values lie on the map."""

import math

import numpy as np
from numpy.typing import NDArray

from somlens.analysis.features.similarity import varying
from somlens.core import Lattice, Som, cached, geometry
from somlens.support.progress import track
from somlens.support.types import Floats, Ints

BINS = ("width", "percentile")
_BLOCK = 2**20
_NO_DIRECTION = 1e-9
_THIN = 1 / 8
"""A bin with less than this part of an even share of the units is nearly empty."""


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


def mean_stations(lattice: Lattice, points: Floats, station: Ints, size: int) -> Floats:
    """Return (size, 2): the mean of the `points` of each station, circular on a wrapped axis.

    A station without points is interpolated, and so is one whose points go evenly round.
    """
    return _located(lattice, _embedded(lattice, points), station, size)


def _embedded(lattice: Lattice, points: Floats) -> list[NDArray[np.inexact]]:
    return [
        np.exp(2j * np.pi * along / period) if period else along
        for along, period in zip(points.T, geometry.periods(lattice), strict=True)
    ]


def _located(
    lattice: Lattice, embedded: list[NDArray[np.inexact]], station: Ints, size: int
) -> Floats:
    counts = np.bincount(station, minlength=size)[:size]
    means = np.empty((size, 2))
    for axis, period in enumerate(geometry.periods(lattice)):
        sums = np.bincount(station, embedded[axis].real, size)[:size]
        if period:
            sines = np.bincount(station, embedded[axis].imag, size)[:size]
            known = np.flatnonzero(np.hypot(sums, sines) > _NO_DIRECTION * counts)
            found = np.unwrap(np.arctan2(sines, sums)[known]) * period / (2 * np.pi)
        else:
            known = np.flatnonzero(counts)
            found = sums[known] / counts[known]
        means[:, axis] = np.interp(np.arange(size), known, found) if len(known) else period / 2
    return onto_map(lattice, means)


@cached
def feature_stations(som: Som, size: int, bins: str) -> Floats:
    """Return each feature's stations from low to high, (D, size, 2); NaN for a constant one."""
    stations = np.full((som.codebook.shape[1], size, 2), np.nan)
    embedded = _embedded(som.lattice, som.lattice.positions)
    features = np.flatnonzero(varying(som))
    for block in track(np.array_split(features, 1 + som.codebook.size // _BLOCK), "Metro stations"):
        for feature, plane in zip(block, som.codebook[:, block].T, strict=True):
            station = _binned(_ranks(plane) if bins == "percentile" else plane, size)
            stations[feature] = _located(som.lattice, embedded, station, size)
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


def _ranks(values: Floats) -> Floats:
    """Rank values so that equal ones share their mean rank, and therefore a bin."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (np.cumsum(counts) - counts / 2)[which]
    return ranks


def separation(lattice: Lattice, first: Floats, second: Floats) -> Floats:
    """Return the shortest distances between (..., 2) points, which broadcast."""
    squares: Floats = np.zeros(())
    for axis, period in enumerate(geometry.periods(lattice)):
        gap = first[..., axis] - second[..., axis]
        if period:
            gap -= period * np.rint(gap / period)
        squares = squares + gap * gap
    distances: Floats = np.sqrt(squares)
    return distances
