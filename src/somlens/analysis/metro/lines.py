"""Component planes as the lines of a metro map."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy

from somlens.analysis.features.similarity import branches, varying
from somlens.core import Lattice, Som, cached, feature_indices, require_som
from somlens.support.checks import count, one_of, positive, require_memory
from somlens.support.types import Bools, Floats, Ints

from .snapping import snapped_units
from .stations import BINS, feature_stations, mean_stations, separation

MOST_STATIONS = 1000
_MOST_TURNING_ROUNDS = 10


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
    require_som(som, "metro_lines")
    stations = count("stations", stations, least=2, most=MOST_STATIONS)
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

    single, wanted = feature_stations(som, stations, bins)[chosen], n_lines or len(chosen)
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


def _both_ways(lattice: Lattice, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return the summed distances between lines as they are, and with one reversed."""
    forwards = separation(lattice, first, second).sum(axis=-1)
    return forwards, separation(lattice, first, second[..., ::-1, :]).sum(axis=-1)


@cached
def line_linkage(som: Som, features: tuple[int, ...], stations: int, bins: str) -> Floats:
    """Return Ward's linkage of the lines of two or more features that vary."""
    lines, size = feature_stations(som, stations, bins)[list(features)], len(features)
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
        mean = mean_stations(lattice, points, np.tile(np.arange(stations), size), stations)
    most_are_turned = 2 * turned.sum() + turned[0] > size
    return (mean[::-1], ~turned) if most_are_turned else (mean, turned)
