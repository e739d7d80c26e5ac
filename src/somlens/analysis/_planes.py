"""A map's component planes, and which of them look alike."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from somlens._core import (
    Som,
    cached,
    feature_indices,
    has_rows,
    placement_of,
    space_of,
    text_columns_of,
)
from somlens._utils.arrays import Bools, Floats, Ints, blocks
from somlens._utils.checks import require_memory, unknown
from somlens._utils.progress import track

from ._columns import Column, other_columns
from ._differences import is_year
from ._rows import filled_rows, rows_with_values
from ._unit_sets import cut_tree, takes_map

_BLOCK = 2**21
_MOST_ROWS = 20_000
_MOST_TO_ORDER_OPTIMALLY = 300  # the optimal order takes at least cubic time

MOST_COMPARED = 3000
"""More planes than this, as of large images, are not compared with each other unasked."""


@cached
def varying(som: Som) -> Bools:
    """Tell for each feature whether it differs between units by more than rounding noise."""
    return _varies(som.codebook)


def _varies(values: Floats) -> Bools:
    low, high = values.min(axis=0), values.max(axis=0)
    varies: Bools = high - low > 1e-12 * np.maximum(np.abs(low), np.abs(high))
    return varies


def plane_correlation(som: Som) -> Floats:
    """Return Pearson's correlation between planes, (D, D); 0 wherever a plane is constant."""
    return _correlation(som.codebook)


def _correlation(values: Floats) -> Floats:
    size = values.shape[1]
    require_memory(24 * size**2, f"Comparing {size:,} planes", "Call som.select_features first.")
    mean, varies = values.mean(axis=0), _varies(values)
    # Dividing by the range keeps squares finite and above zero, and blanks constant planes.
    span = np.where(varies, np.ptp(values, axis=0), np.inf)
    products = np.zeros((size, size))
    for at in track(blocks(len(values), _BLOCK // size), "Comparing planes"):
        block = (values[at] - mean) / span
        products += block.T @ block
    length = np.where(varies, np.sqrt(products.diagonal()), 1)
    correlation: Floats = np.clip(products / length / length[:, None], -1, 1)
    return correlation


@cached
def feature_linkage(som: Som, method: str = "average", source: str = "planes") -> Floats:
    """Return SciPy's (D − 1, 4) linkage of the features, by the correlation r of planes or rows.

    The distance is 1 − |r|. For Ward's method it is √(2 − 2r), that between the standardized
    columns themselves, so opposite features lie far apart (Pölzlbauer 2008, figures 2.20, 2.21).
    """
    size = som.codebook.shape[1]
    if size == 1:
        return np.empty((0, 4))
    values = som.codebook
    if source == "rows":
        values = filled_rows(som, rows_with_values(som, _MOST_ROWS))
    r = _correlation(values)
    distances = squareform(np.sqrt(2 - 2 * r) if method == "ward" else 1 - np.abs(r), checks=False)
    optimal = size <= _MOST_TO_ORDER_OPTIMALLY
    tree: Floats = hierarchy.linkage(distances, method, optimal_ordering=optimal)
    return tree


def plane_places(planes: Floats, rows: int, cols: int) -> Ints:
    """Give each of the (M, n) planes its own cell of a grid, the alike or opposite ones close.

    Classical scaling of √(1 − r²) places them, and the nearest free cells take them.
    """
    from scipy.optimize import linear_sum_assignment

    filled = np.where(np.isnan(planes), np.nan_to_num(pd.DataFrame(planes).mean()), planes)
    likeness = np.square(_correlation(filled))
    likeness += likeness.mean() - likeness.mean(axis=0) - likeness.mean(axis=1, keepdims=True)
    points = np.zeros((len(likeness), 2))
    points[:, : len(likeness)] = np.linalg.eigh(likeness).eigenvectors[:, :-3:-1]
    points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    cells = np.column_stack(np.divmod(np.arange(rows * cols), cols))[:, ::-1]
    costs = np.square(points[:, None] * [cols - 1, rows - 1] - cells).sum(axis=2)
    return np.asarray(linear_sum_assignment(costs)[1])


def branches(tree: Floats, parts: int) -> list[Ints]:
    """Cut a linkage into `parts`, and list their leaves in order."""
    labels = cut_tree(tree, parts)
    return [np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())]


@takes_map
def plane_order(som: Som) -> list[str]:
    """Return the feature names, ordered so that similar and opposite planes sit together.

    The planes are clustered by average linkage on 1 − |r|, r being their correlation over the
    units (Pölzlbauer 2008, eq 4.10), and listed as the leaves of that tree. Up to 300 features,
    its branches are turned so that neighbours are most alike. Constant features come last.

    Parameters
    ----------
    som : Som

    Returns
    -------
    list of str

    Examples
    --------
    >>> from somlens import Lattice
    >>> planes = {"up": [0, 1, 2, 3], "zigzag": [0, 1, 1, 0], "down": [9, 6, 3, 1]}
    >>> som = Som(Lattice(1, 4), np.transpose([*planes.values()]), feature_names=[*planes])
    >>> plane_order(som)
    ['zigzag', 'down', 'up']
    """
    names, tree, varies = som.feature_names, feature_linkage(som), varying(som)
    leaves = hierarchy.leaves_list(tree.copy()) if len(tree) else [0]
    return [names[leaf] for leaf in sorted(leaves, key=lambda leaf: not varies[leaf])]


class Plane(NamedTuple):
    """A value for each unit, in original units; NaN where there is none."""

    name: str
    values: Floats
    categories: tuple[str, ...] = ()
    """For a text column, the categories. Each value is then the position of the leading one."""
    column: str | None = None
    """For the share of one category, its text column."""
    is_trained: bool = True

    @property
    def format(self) -> Literal["number", "percent", "year"]:
        """How the values are written."""
        if self.column is not None:
            return "percent"
        ends = np.fmin.reduce(self.values), np.fmax.reduce(self.values)
        return "year" if is_year(self.name, *ends) else "number"


@cached
def planes_of(som: Som) -> dict[str, Plane]:
    """Return all planes by name, in the table's order. A text column precedes its categories."""
    values, texts = space_of(som).unscale(som.codebook).T, text_columns_of(som)
    categories = space_of(som).coding.categories
    planes: list[Plane] = []
    for feature, own in zip(space_of(som).coding.features, values, strict=True):
        places = texts.get(feature.column, {})
        # After select_features, some categories may be gone, and the leading one with them.
        is_whole = 0 < len(places) == len(categories.get(feature.column, ()))
        if is_whole and feature.category == next(iter(places)):
            planes += _text_planes(feature.column, tuple(places), values[[*places.values()]].T)
        elif not is_whole:
            planes.append(Plane(feature.name, own))
    for column in other_columns(som) if has_rows(som) else ():
        planes += (it._replace(is_trained=False) for it in _untrained_planes(som, column))
    # A feature keeps its name, should a column beside it have the same.
    trained = {plane.name for plane in planes if plane.is_trained}
    return {it.name: it for it in planes if it.is_trained or it.name not in trained}


def plane_named(som: Som, name: str | int) -> Plane:
    """Return the plane of a feature, given by name or position, or of a column."""
    planes = planes_of(som)
    if str(name) in planes:
        return planes[str(name)]
    if isinstance(name, str):
        raise ValueError(unknown("feature", name, planes))
    return planes[som.feature_names[feature_indices(som, [name])[0]]]


def similar_planes(som: Som) -> list[str]:
    """Return the names of all planes, with similar ones together and untrained ones last.

    A text column stands where the first of its categories would, and they follow it.
    """
    planes = planes_of(som)
    if len(som.feature_names) > MOST_COMPARED:
        return list(planes)
    heads = dict.fromkeys(planes[name].column or name for name in [*plane_order(som), *planes])
    ranks = {name: rank for rank, name in enumerate(heads)}
    return sorted(planes, key=lambda name: ranks[planes[name].column or name])


def _text_planes(column: str, categories: tuple[str, ...], shares: Floats) -> list[Plane]:
    leading = np.where(np.isnan(shares[:, 0]), np.nan, shares.argmax(axis=1))
    pairs = zip(categories, shares.T, strict=True)
    return [
        Plane(column, leading, categories),
        *(Plane(f"{column}={category}", own, column=column) for category, own in pairs),
    ]


def _untrained_planes(som: Som, column: Column) -> list[Plane]:
    """Return the mean, or the shares of the categories, of the rows on each unit."""
    units, size = placement_of(som).units, som.lattice.size
    if not column.categories:
        means = pd.Series(column.cells).where(np.isfinite).groupby(units).mean()
        return [Plane(column.name, means.reindex(range(size)).to_numpy())]
    known, width = (units >= 0) & (column.cells >= 0), len(column.categories)
    counts = np.bincount(units[known] * width + column.cells[known], minlength=size * width)
    counts = counts.reshape(size, width)
    rows = counts.sum(axis=1, keepdims=True)
    return _text_planes(column.name, column.categories, counts / np.where(rows > 0, rows, np.nan))


@takes_map
def component_plane(som: Som, feature: str | int) -> Floats:
    """Return a feature's value on each unit, in original units.

    Parameters
    ----------
    som : Som
    feature : str or int
        The feature's name or position.

    Returns
    -------
    array of shape (M,)
    """
    kept = feature_indices(som, [feature])
    return space_of(som).select(kept).unscale(som.codebook[:, kept])[:, 0]
