"""A map's component planes, and which of them look alike."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from somlens._core import (
    FeatureSpace,
    Rows,
    Som,
    cached,
    feature_indices,
    has_rows,
    placement_of,
    space_of,
    text_columns_of,
    untrained_of,
)
from somlens._tables.coding import Feature
from somlens._tables.columns import shown_categories
from somlens._utils.arrays import Bools, Floats, Ints, blocks
from somlens._utils.checks import require_memory, unknown
from somlens._utils.progress import track

from ._columns import Column, other_columns, unit_means
from ._describe import GroupMoments
from ._differences import is_year
from ._prototypes import mean_row, some_rows
from ._rows import filled_rows, rows_with_values
from ._unit_sets import cut_tree, takes_map

ValueFormat: TypeAlias = Literal["number", "percent", "year"]

_BLOCK = 2**21  # numbers that are worked on at a time: 16 MB
_MOST_ROWS = 20_000  # enough to know a correlation to about 0.01
_MOST_TO_ORDER_OPTIMALLY = 300  # the optimal order takes at least cubic time

MOST_COMPARED = 3000
"""More planes than this, as of large images, are not compared with each other unasked."""
_COMMONER = 0.05
"""A category colours a unit if its share there is at least this far above its usual share."""
_SAME_COLOR, _MOST_UNITS = 0.05, 0.85
"""A plane looks blank if most of its units are within a twentieth of its range of the median."""
_MOST_ROWS_ALIKE = 0.9  # A flag that is rarer than one in ten says little about most of a map.


class Plane(NamedTuple):
    """A value for each unit, in original units; NaN where there is none."""

    name: str
    read: Callable[[], Floats]
    """Computes the values. A map of 30,000 words has no room to keep a copy of every plane."""
    column: str = ""
    format: ValueFormat = "number"
    words: tuple[str, ...] = ()
    """For an ordered column, the words that the values 1, 2, 3 and so on stand for."""
    categories: tuple[str, ...] = ()
    """For a text column, the categories. A value is the position of one that is commoner there."""
    opposite: str | None = None
    """For one of only two categories, the name of the other's plane, which is not listed."""
    is_nested: bool = False
    """Whether this is one of the planes that a text column's plane opens into."""
    is_trained: bool = True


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
    return _feature_values(space_of(som), som.codebook, feature_indices(som, [feature])[0])


@cached
def planes_of(som: Som) -> dict[str, Plane]:
    """Return the planes by name, in the table's order. A text column precedes its categories."""
    planes = {plane.name: plane for plane in _trained_planes(som)}
    for column in other_columns(som) if has_rows(som) else ():
        for plane in _untrained_planes(som, column):
            # A feature keeps its name, should a column beside it have the same.
            planes.setdefault(plane.name, plane._replace(is_trained=False))
    return planes


def plane_named(som: Som, name: str | int) -> Plane:
    """Return the plane of a feature, given by name or position, or of a column."""
    planes = planes_of(som)
    if not isinstance(name, str) and str(name) not in planes:
        name = som.feature_names[feature_indices(som, [name])[0]]
    if str(name) in planes:
        return planes[str(name)]
    # A column of two categories has one plane, yet its own name and both of theirs are known.
    for plane in planes.values():
        if name == plane.column:
            return plane
        if name == plane.opposite:
            return plane._replace(name=str(name), read=partial(np.subtract, 1, plane.read()))
    raise ValueError(unknown("feature", name, planes))


def _trained_planes(som: Som) -> Iterator[Plane]:
    space, codebook, texts = space_of(som), som.codebook, text_columns_of(som)
    coding, formats = space.coding, feature_formats(som)
    for at, feature in enumerate(coding.features):
        column, places = feature.column, texts.get(feature.column, {})
        # After select_features, some categories may be gone. The others then stand alone.
        if not places or len(places) < len(coding.categories.get(column, ())):
            read = partial(_feature_values, space, codebook, at)
            yield Plane(feature.name, read, column, formats[at], coding.orders.get(column, ()))
        elif feature.category == next(iter(places)):
            own = list(places.values())
            shares = space.select(own).unscale(codebook[:, own])
            yield from _category_planes(column, tuple(places), shares, mean_row(som)[own])


def _feature_values(space: FeatureSpace, codebook: Floats, feature: int) -> Floats:
    return space.select([feature]).unscale(codebook[:, [feature]])[:, 0]


def _untrained_planes(som: Som, column: Column) -> list[Plane]:
    """Return the mean, or the shares of the categories, of the rows on each unit."""
    name, cells, categories = column
    if not categories:
        return [Plane(name, unit_means(som, cells).view, name, column_format(name, cells))]
    if untrained_of(som)[name].cat.ordered:
        ranks = unit_means(som, np.where(cells < 0, np.nan, cells + 1))
        return [Plane(name, ranks.view, name, words=categories)]
    units, size = placement_of(som).units, som.lattice.size
    shares = GroupMoments.of_codes(cells, len(categories), units, size).means
    usual = GroupMoments.of_codes(cells, len(categories), units.clip(max=0), 1).means[0]
    return _category_planes(name, categories, shares, usual)


def _category_planes(
    column: str, categories: tuple[str, ...], shares: Floats, usual: Floats
) -> list[Plane]:
    """Return a text column's planes, given (M, categories) shares and those over all rows."""
    names = {category: Feature(column, category).name for category in categories}
    planes = {
        category: Plane(name, own.view, column, "percent")
        for (category, name), own in zip(names.items(), shares.T, strict=True)
    }
    if len(shown := shown_categories(categories)) == 1:
        opposite = next((names[other] for other in categories if other not in shown), None)
        return [planes[shown[0]]._replace(opposite=opposite)]
    # The most frequent category would paint the whole map in one colour if it is frequent anyway.
    excess = np.nan_to_num(shares - usual)
    commoner = np.where(excess.max(axis=1) >= _COMMONER, excess.argmax(axis=1), np.nan)
    nested = (plane._replace(is_nested=True) for plane in planes.values())
    return [Plane(column, commoner.view, column, categories=categories), *nested]


def column_format(name: str, values: Floats) -> ValueFormat:
    """Return how means of these values are written. That of zeros and ones is a share."""
    known = values[np.isfinite(values)]
    if known.any() and ((known == 0) | (known == 1)).all():
        return "percent"
    return "year" if known.size and is_year(name, known.min(), known.max()) else "number"


def feature_formats(som: Som) -> list[ValueFormat]:
    """Return how each feature's prototypes are written, as `column_format` does for a column."""
    space = space_of(som)
    is_flag = np.zeros(len(space.center), dtype=bool)
    if has_rows(som):
        is_flag = _flags(placement_of(som).rows, space)
    return [
        "percent" if flag or category is not None else "year" if is_year(name, *ends) else "number"
        for (name, category), flag, ends in zip(
            space.coding.features, is_flag, feature_ends(som).T, strict=True
        )
    ]


@cached
def _flags(rows: Rows, space: FeatureSpace) -> Bools:
    """Tell which of the numeric features hold only zeros and ones."""
    flags = np.array([feature.category is None for feature in space.coding.features])
    flags &= space.extent is not None and (space.extent.low == 0) & (space.extent.high == 1)
    if flags.any():
        everyone = np.zeros(len(rows.values), dtype=np.intp)
        flags &= GroupMoments.of(rows.values, everyone, 1, space).is_flag
    return flags


@cached
def feature_ends(som: Som) -> Floats:
    """Return each feature's lowest and highest value on the map, (2, D), in original units."""
    return space_of(som).unscale(np.array([som.codebook.min(axis=0), som.codebook.max(axis=0)]))


@cached
def feature_spreads(som: Som) -> Floats:
    """Return each feature's standard deviation over the prototypes, in the scaled space."""
    units, features = som.codebook.shape
    parts = [som.codebook[:, at].std(axis=0) for at in blocks(features, _BLOCK // units)]
    return np.where(varying(som), np.concatenate(parts), 0)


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


def similar_planes(som: Som) -> list[str]:
    """Return the names of all planes: similar ones together, then blank ones, then untrained ones.

    A text column stands where the first of its categories would, and they follow it. Features that
    are too many to compare are ordered by how much they vary over the map.
    """
    planes, features = planes_of(som), space_of(som).coding.features
    if len(features) > MOST_COMPARED:
        columns = [features[at].column for at in np.argsort(-feature_spreads(som), kind="stable")]
    else:
        columns = [features[at].column for at in feature_indices(som, plane_order(som))]
        columns.sort(key=nearly_constant(som).__contains__)
    ranks = {column: rank for rank, column in enumerate(dict.fromkeys(columns))}
    return sorted(planes, key=lambda name: ranks.get(planes[name].column, len(ranks)))


@cached
def nearly_constant(som: Som) -> set[str]:
    """Return the columns whose planes look blank, or in which nearly all rows have one value."""
    rows = some_rows(som)
    is_blank = ~varying(som) | (
        np.isclose(rows, np.median(rows, axis=0)).mean(axis=0) > _MOST_ROWS_ALIKE
    )
    for at in blocks(len(is_blank), _BLOCK // som.lattice.size):
        values = som.codebook[:, at]
        is_usual = np.abs(values - np.median(values, axis=0)) <= _SAME_COLOR * np.ptp(values, 0)
        is_blank[at] |= is_usual.mean(axis=0) >= _MOST_UNITS
    columns = np.array([feature.column for feature in space_of(som).coding.features], object)
    return set(columns) - set(columns[~is_blank])
