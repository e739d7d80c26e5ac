"""Gradient fields of groups of features, and where two of them disagree."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from somlens.analysis.features.similarity import branches, plane_correlation, varying
from somlens.core import Lattice, Som, assemble, cached, feature_indices, require_som, space_of
from somlens.support.checks import count, listing
from somlens.support.types import Floats

from .gradient_field import default_sigma, gradient_field

Groups: TypeAlias = Mapping[str, Iterable[str]]


def default_group_sigma(lattice: Lattice) -> float:
    """Return the σ at which exp(−d²/2σ²) is the papers' exp(−d²/2σ) at a sixth of the side.

    A wider kernel hides where groups part only locally, so small maps keep the sixth.
    """
    sixth = default_sigma(lattice)
    return min(sixth, math.sqrt(sixth))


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
        The kernel's width in units. The default is the smaller of s and √s, where s is a sixth
        of the map's shorter side.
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
    require_som(som, "grouped_fields")
    sigma = default_group_sigma(som.lattice) if sigma is None else sigma
    columns = checked_groups(som, groups)
    total = sum(map(len, columns.values()))
    return {
        name: gradient_field(_part(som, kept), sigma=sigma, kernel=kernel) * (len(kept) / total)
        for name, kept in columns.items()
    }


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
        The kernel's width in units, with the default of `grouped_fields`.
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
