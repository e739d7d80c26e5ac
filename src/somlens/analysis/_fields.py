"""Gradient fields, of all features and of groups of them, and the basins that they lead into."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.sparse.linalg import SuperLU, splu
from scipy.spatial.distance import squareform

from somlens._core import (
    Lattice,
    Som,
    assemble,
    cached,
    feature_indices,
    geometry,
    space_of,
)
from somlens._core.lattice import neighbors
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import count, listing

from ._planes import branches, plane_correlation, varying
from ._ring_sums import dissimilarity, presence, row_presence
from ._unit_sets import takes_map

Groups: TypeAlias = Mapping[str, Iterable[str]]

_FLAT = 1e-6
"""Below this share of the largest dissimilarity, rounding noise would give full-length arrows."""
_LEAST_DIP = 0.25
"""How far the height must fall between two centres, in mean arrow lengths."""


def default_sigma(lattice: Lattice) -> float:
    """Return a sixth of the shorter side."""
    return min(lattice.rows, lattice.cols) / 6


@takes_map
def gradient_field(
    som: Som, *, sigma: float | None = None, kernel: str = "gaussian", density: bool = False
) -> Floats:
    """Return an arrow for each unit that points to the side where prototypes are more alike.

    Along each axis, every other unit at lattice offset χ has the weight w = (χᵘ/|χ|)·h(|χ|).
    ω⁺ and ω⁻ sum the magnitudes of the positive and the negative w; ρ⁺ and ρ⁻ are the same sums
    with each term times the distance between the two prototypes. The arrow's component is

        (ρ⁻ω⁺ − ρ⁺ω⁻) / (ρ⁺ + ρ⁻),

    or 0 where the denominator is at most 1e-6 of its largest value on the map
    (Pölzlbauer, Dittenbach and Rauber 2006).

    Parameters
    ----------
    som : Som
        The map.
    sigma : float, optional
        The neighbourhood radius in units. The default is a sixth of the map's shorter side.
    kernel : str, default "gaussian"
        The name of the neighbourhood kernel h.
    density : bool, default False
        Count each unit in ω by its hits over the mean hits. An arrow then points to the side with
        more rows per distance between prototypes. The map needs rows.

    Returns
    -------
    ndarray, shape (M, 2)
        The unscaled arrows, x to the right and y down.
    """
    sigma = default_sigma(som.lattice) if sigma is None else sigma
    omega, rho = side_sums(som, kernel, sigma, density=density)
    # The sides come in opposite pairs, so [::2] is the papers' + on each axis and [1::2] their −.
    total = rho[::2] + rho[1::2]
    pull = rho[1::2] * omega[::2] - rho[::2] * omega[1::2]
    varied = total > _FLAT * total.max(axis=1, keepdims=True)
    field: Floats = np.divide(pull, total, out=np.zeros_like(pull), where=varied).T
    return field


def side_sums(som: Som, kernel: str, sigma: float, *, density: bool) -> tuple[Floats, Floats]:
    """Return ω and ρ, each (4, M): to the right of each unit, to its left, below and above it."""
    omega = row_presence(som, kernel, sigma) if density else presence(som.lattice, kernel, sigma)
    return omega, dissimilarity(som, kernel, sigma)


def default_group_sigma(lattice: Lattice) -> float:
    """Return the σ at which exp(−d²/2σ²) is the papers' exp(−d²/2σ) at a sixth of the side.

    A wider kernel hides where groups part only locally, so small maps keep the sixth.
    """
    sixth = default_sigma(lattice)
    return min(sixth, math.sqrt(sixth))


@takes_map
def grouped_fields(
    som: Som, groups: Groups, *, sigma: float | None = None, kernel: str = "gaussian"
) -> dict[str, Floats]:
    """Return a gradient field for each group of features.

    A group's field is that of the map of its features alone, times |Sᵢ| / Σⱼ |Sⱼ|, its share of
    the grouped features (Pölzlbauer 2008, eq 4.11).

    Parameters
    ----------
    som : Som
        The map.
    groups : dict
        A name and a list of features for each group. No feature may be in two.
    sigma : float, optional
        The neighbourhood radius in units. The default is the smaller of s and √s, where s is a
        sixth of the map's shorter side.
    kernel : str, default "gaussian"
        The name of the neighbourhood kernel.

    Returns
    -------
    dict of ndarray, shape (M, 2)
        Each group's unscaled arrows, under its name.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 3), [[0, 0], [0, 1], [1, 1]], feature_names=["a", "b"])
    >>> fields = grouped_fields(som, {"late": ["a"], "early": ["b"]}, sigma=1, kernel="bubble")
    >>> fields["late"][1].tolist(), fields["early"][1].tolist()
    ([-0.5, 0.0], [0.5, 0.0])
    """
    sigma = default_group_sigma(som.lattice) if sigma is None else sigma
    columns = checked_groups(som, groups)
    total = sum(map(len, columns.values()))
    return {
        name: gradient_field(_part(som, kept), sigma=sigma, kernel=kernel) * (len(kept) / total)
        for name, kept in columns.items()
    }


@takes_map
def field_contrast(
    som: Som, groups: Groups, *, sigma: float | None = None, kernel: str = "gaussian"
) -> Floats:
    """Return ‖a − b‖ on each unit, for the arrows a and b of two groups of features.

    It is low where one group's cluster structure follows the other's (Pölzlbauer 2008, 4.3.2).

    Parameters
    ----------
    som : Som
        The map.
    groups : dict
        A name and a list of features for each of two groups.
    sigma : float, optional
        The neighbourhood radius in units, with the default of `grouped_fields`.
    kernel : str, default "gaussian"
        The name of the neighbourhood kernel.

    Returns
    -------
    ndarray, shape (M,)
        The contrast on each unit.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 3), [[0, 0], [0, 1], [1, 1]], feature_names=["a", "b"])
    >>> field_contrast(som, {"late": ["a"], "early": ["b"]}, sigma=1, kernel="bubble").tolist()
    [0.0, 1.0, 0.0]
    """
    fields = grouped_fields(som, groups, sigma=sigma, kernel=kernel)
    if len(fields) != 2:
        raise ValueError(f"A contrast needs exactly two groups, but got {listing(fields)}.")
    first, second = fields.values()
    contrast: Floats = np.linalg.norm(first - second, axis=1)
    return contrast


@takes_map
def propose_groups(som: Som, *, n_groups: int = 2) -> dict[str, list[str]]:
    """Group the features whose planes are alike, in the form that `grouped_fields` takes.

    The planes are clustered by Ward's linkage on √(1 − |r|), r being their correlation over the
    units (Pölzlbauer 2008, eq 4.10). Constant features are left out.

    Parameters
    ----------
    som : Som
        The map.
    n_groups : int, default 2
        The number of groups.

    Returns
    -------
    dict of list of str
        The features of "group 1", "group 2" and so on.

    Examples
    --------
    >>> from somlens import Lattice
    >>> planes = [[0, 0, 9], [1, 1, 6], [2, 1, 3], [3, 0, 1]]
    >>> propose_groups(Som(Lattice(1, 4), planes, feature_names=["up", "arch", "down"]))
    {'group 1': ['up', 'down'], 'group 2': ['arch']}
    """
    names, varies = som.feature_names, varying(som)
    if count("n_groups", n_groups) > varies.sum():
        raise ValueError(
            f"n_groups={n_groups} needs as many features that vary, and this map has "
            f"{varies.sum():,}. Ask for fewer groups."
        )
    features = np.flatnonzero(varies)
    groups = [features[part] for part in branches(_ward_linkage(som), n_groups)]
    return {
        f"group {number}": [names[feature] for feature in group]
        for number, group in enumerate(groups, 1)
    }


@cached
def _ward_linkage(som: Som) -> Floats:
    # Average linkage splits off one odd feature at a time, whose share leaves no arrow to see.
    # The root is proportional to the distance between standardized planes, as Ward's rule needs.
    varies = varying(som)
    distances = np.sqrt(1 - np.abs(plane_correlation(som)[np.ix_(varies, varies)]))
    if len(distances) == 1:
        return np.empty((0, 4))
    tree: Floats = hierarchy.linkage(squareform(distances, checks=False), "ward")
    return tree


def as_list(features: object) -> list[Any]:
    """Return a group's features as plain values; a lone feature needs no list around it."""
    alone = isinstance(features, str) or not isinstance(features, Iterable)
    members: Any = [features] if alone else features
    return [member.item() if isinstance(member, np.generic) else member for member in members]


def checked_groups(som: Som, groups: Groups) -> dict[str, tuple[int, ...]]:
    """Return each group's codebook columns, or say what is wrong with the groups."""
    example = "such as {'size': ['length', 'width'], 'mass': ['weight']}"
    if not isinstance(groups, Mapping):
        raise TypeError(f"groups must be a dict of names and features, {example}, not {groups!r}.")
    if not groups:
        raise ValueError(f"groups is empty. Give a name and features for each group, {example}.")
    columns: dict[str, tuple[int, ...]] = {}
    owners: dict[int, str] = {}
    for name, features in groups.items():
        if not (members := as_list(features)):
            raise ValueError(f"The group {name!r} is empty. Give it a feature, or remove it.")
        columns[name] = tuple(sorted(feature_indices(som, members)))
        for column in columns[name]:
            if owners.setdefault(column, name) != name:
                raise ValueError(
                    f"The groups {owners[column]!r} and {name!r} overlap: both hold "
                    f"{som.feature_names[column]!r}. Groups must be disjoint, so keep it in one."
                )
    return columns


@cached
def _part(som: Som, columns: tuple[int, ...]) -> Som:
    """Keep a group's map alive, and with it the ring tables that make a new σ cheap."""
    space = space_of(som).select(columns)
    return assemble(som.lattice, som.codebook[:, columns], space, som.metric)


@takes_map
def field_basins(
    som: Som, *, sigma: float | None = None, kernel: str = "gaussian", density: bool = False
) -> Ints:
    """Return the unit at the cluster centre that each unit's arrows lead to.

    The arrows a are read as the slope of a height H, which is fitted by least squares to

        Hⱼ − Hᵢ = ½ (aᵢ + aⱼ) · χᵢⱼ

    for all adjacent units i and j at offset χᵢⱼ. Each unit climbs to its highest neighbour until
    it reaches a peak. A peak is a centre unless it can reach a higher one by a dip of at most a
    quarter of the mean arrow's length. Pölzlbauer, Dittenbach and Rauber (2006) find the centres
    by eye.

    Parameters
    ----------
    som : Som
        The map.
    sigma : float, optional
        The neighbourhood radius in units. A wider one tends to give fewer basins. The default is
        a sixth of the map's shorter side.
    kernel : str, default "gaussian"
        The name of the neighbourhood kernel.
    density : bool, default False
        Let the rows draw the arrows towards them, as in `gradient_field`.

    Returns
    -------
    ndarray of int, shape (M,)
        Each unit's centre. The units that share one form a basin, which is one connected piece of
        the map, and `numpy.unique` lists the centres.

    Examples
    --------
    >>> som = Som(Lattice(1, 7), [[0], [1], [2], [9], [10], [11], [12]])
    >>> field_basins(som, sigma=1)
    array([0, 0, 0, 6, 6, 6, 6])
    """
    field = gradient_field(som, sigma=sigma, kernel=kernel, density=density)
    return basins_of(som.lattice, field)


def basins_of(lattice: Lattice, field: Floats) -> Ints:
    """Return the centre that each unit's arrows lead to, for any (M, 2) field."""
    height, others = fitted_height(lattice, field), _surroundings(lattice)
    # Ranks break the ties of a flat region, where each unit would be a peak.
    ranks = np.argsort(np.argsort(height, kind="stable"))
    peaks = others[np.arange(lattice.size), ranks[others].argmax(axis=1)]
    # Each round doubles how far every unit has climbed.
    while not np.array_equal(higher := peaks[peaks], peaks):
        peaks = higher
    return _without_bumps(peaks, height, others, _LEAST_DIP * np.hypot(*field.T).mean())


def fitted_height(lattice: Lattice, field: Floats) -> Floats:
    """Return the height, (M,), whose slope is nearest to the field. Arrows that circle cancel."""
    inflow, laplacian = _slope_equations(lattice)
    height: Floats = laplacian.solve(inflow @ field.ravel())
    return height


@cached
def _slope_equations(lattice: Lattice) -> tuple[sparse.csr_array, SuperLU]:
    """Return the normal equations: their right side as a map of the field, and their factors."""
    first, second = geometry.edges(lattice)
    units = sparse.eye_array(lattice.size, format="csr")
    rise = units[second] - units[first]
    along = sparse.kron(abs(rise) / 2, np.ones((1, 2)), format="csr")
    along.data *= geometry.offsets(lattice, first, second)[along.tocoo().row, along.indices % 2]
    # Only differences of height are given, so the first unit is pinned to 0.
    laplacian = rise.T @ rise + units[[0]].T @ units[[0]]
    return rise.T @ along, splu(laplacian.tocsc(), permc_spec="MMD_AT_PLUS_A")


@cached
def _surroundings(lattice: Lattice) -> Ints:
    """Return each unit and then its neighbours; the unit stands in for those off the map."""
    units, others = np.arange(lattice.size)[:, None], neighbors(lattice)
    return np.hstack([units, np.where(others < 0, units, others)])


def _without_bumps(peaks: Ints, height: Floats, others: Ints, least_dip: float) -> Ints:
    """Join each basin whose peak barely tops a pass to the basin beyond that pass.

    A ridge that runs askew to the lattice would otherwise have many centres.
    """
    unit, side = np.nonzero(peaks[others] > peaks[:, None])
    beyond = others[unit, side]
    passes = np.minimum(height[unit], height[beyond])
    order = np.argsort(-passes, kind="stable")
    pairs = np.column_stack([peaks[unit], peaks[beyond]])[order]
    # Only the highest pass between two basins counts.
    highest = np.sort(np.unique(pairs @ [len(peaks), 1], return_index=True)[1])
    centres = np.arange(len(peaks))
    for pair, level in zip(pairs[highest], passes[order[highest]], strict=True):
        lower, upper = sorted(centres[pair], key=lambda peak: height[peak])
        if height[lower] - level <= least_dip:
            centres[centres == lower] = upper
    return centres[peaks]
