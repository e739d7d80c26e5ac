"""The planes of a map: one for each feature, each text column, and each column beside them."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from somlens.analysis.clusters.wording import is_year
from somlens.analysis.rows.other_columns import Column, other_columns
from somlens.core import Som, cached, feature_indices, has_rows, placed, space_of, text_columns_of
from somlens.support.checks import unknown
from somlens.support.types import Floats

from .similarity import plane_order

MOST_COMPARED = 3000
"""More planes than this, as of large images, are not compared with each other unasked."""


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
    units, size = placed(som).units, som.lattice.size
    if not column.categories:
        means = pd.Series(column.cells).where(np.isfinite).groupby(units).mean()
        return [Plane(column.name, means.reindex(range(size)).to_numpy())]
    known, width = (units >= 0) & (column.cells >= 0), len(column.categories)
    counts = np.bincount(units[known] * width + column.cells[known], minlength=size * width)
    counts = counts.reshape(size, width)
    rows = counts.sum(axis=1, keepdims=True)
    return _text_planes(column.name, column.categories, counts / np.where(rows > 0, rows, np.nan))
