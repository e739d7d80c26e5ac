"""Each cluster's mean, median or rate in a column, beside that of all rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from somlens._core import Som, has_labels, has_rows, placement_of, space_of
from somlens._tables.coding import Feature
from somlens._tables.columns import shown_categories
from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.checks import one_of
from somlens._utils.words import sentences, short

from ._columns import Column, other_columns
from ._describe import GroupMoments
from ._differences import (
    STANDARD_ERRORS,
    cluster_moments,
    column_moments,
    figures,
    grouped_rows,
    is_year,
    original_values,
    percent,
    subject_of,
)

STATISTICS = ("mean", "median")
FULL_COLOR = 2
"""In standard deviations. It is the same in every heatmap, so that weak clusters look pale."""

_MOST_CLASSES = 20  # Labels of more different numbers are a measurement, and have a mean.


class Profile(NamedTuple):
    """One feature in original units: an entry per cluster, and a last one for all rows."""

    feature: Feature
    label: str
    values: Floats
    scores: Floats
    """How many standard deviations of all rows each value lies above the last."""
    is_chance: Bools
    """Whether so many random rows could well have a mean as far out."""
    is_share: bool

    @property
    def texts(self) -> list[str]:
        """The values as people write them."""
        column = self.feature.column
        known = self.values[np.isfinite(self.values)]
        known = (known.round() if is_year(column, *known) else known).tolist()
        texts = iter(map(percent, known) if self.is_share else figures(column, known))
        return [next(texts).replace("-", "−") if np.isfinite(v) else "–" for v in self.values]


class ClusterProfiles:
    """The profiles of all columns, trained on or not, and of the labels."""

    def __init__(self, som: Som, units: Ints) -> None:
        numbers, features, moments = cluster_moments(som, units)
        self._som, (self._values, self._groups) = som, grouped_rows(som, units)
        self._others = {column.name: column for column in _untrained(som)}
        for name in self._others.keys() - {feature.column for feature in features}:
            classes, described = column_moments(self._others[name], self._groups, len(numbers))
            features, moments = features + classes, GroupMoments.side_by_side([moments, described])
        self._places = {feature: at for at, feature in enumerate(features)}
        self._categories: dict[str, list[str]] = {}
        for column, category in features:
            if category is not None:
                self._categories.setdefault(column, []).append(category)
        # Rows in no cluster count among all rows, but get no entry of their own.
        self._lines = slice(int(numbers[0] < 0), None)
        self._moments = GroupMoments(*map(np.vstack, zip(moments, moments.pooled(), strict=True)))

        self._is_flag = moments.is_flag
        counts, means, squares = self._moments
        self._spread = np.sqrt(squares[-1] / np.maximum(counts[-1], 1))
        varies = self._spread > moments.noise
        self._spread[~varies] = np.inf
        scores = (means - means[-1]) / self._spread
        between = np.nansum(counts * scores**2, axis=0) / np.maximum(counts[-1], 1)
        self.features = [features[at] for at in np.argsort(-between, kind="stable") if varies[at]]
        """Those that vary, by the share of their variance that lies between the clusters."""

    def is_trained(self, column: str) -> bool:
        """Tell whether the map was trained on a column."""
        return column not in self._others

    def columns(self, most: int) -> list[str]:
        """Return the columns that were not trained on, then the `most` telling of the others."""
        telling = set(list(dict.fromkeys(feature.column for feature in self.features))[:most])
        return [*self._others, *filter(telling.__contains__, space_of(self._som).coding.columns)]

    def categories(self, column: str) -> list[str]:
        """Return a column's categories, the most telling of two last; none if it holds numbers."""
        found = self._categories.get(column, [])
        return sorted(found, key=shown_categories(found).__contains__)

    def of(self, feature: Feature, statistic: str = "mean") -> Profile:
        """Return one feature's profile. A category has its rate, whatever the statistic."""
        at = self._places[feature]
        counts, means, _ = (array[self._lines, at] for array in self._moments)
        is_median = statistic == "median" and feature.category is None
        values, spread = self._medians(feature) if is_median else means, self._spread[at]
        # Undoing the scaling leaves a 0 as 1e-16.
        values = np.where(np.abs(values) < 1e-9 * np.nan_to_num(spread, posinf=0), 0, values)
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = spread * np.sqrt(1 / counts - 1 / counts[-1])
        is_chance = np.abs(means - means[-1]) < STANDARD_ERRORS * errors
        scores = (values - values[-1]) / spread
        is_share = feature.category is not None or bool(self._is_flag[at] and not is_median)
        return Profile(feature, self._label(feature), values, scores, is_chance, is_share)

    def heatmap(self, statistic: str, most: int) -> tuple[list[Profile], str]:
        """Return the profiles that differ most, with each column's together, and a note on them."""
        one_of("statistic", statistic, STATISTICS)
        telling = list(filter(self._is_worth_showing, self.features))
        shown = telling[:most]
        columns = [feature.column for feature in shown]
        shown.sort(key=lambda feature: (columns.index(feature.column), self._places[feature]))
        is_cut, som = len(shown) < len(telling), self._som
        note = sentences(
            f"Shows the {most} of {len(telling):,} features that differ most." if is_cut else "",
            "" if all(map(self.is_trained, columns)) else "† was not trained on.",
            placement_of(som).sample_note if has_rows(som) else "Prototypes stand in for rows.",
        )
        return [self.of(feature, statistic) for feature in shown], note

    def _is_worth_showing(self, feature: Feature) -> bool:
        shown = shown_categories(self._categories.get(feature.column, []))
        return feature.category is None or feature.category in shown

    def _label(self, feature: Feature) -> str:
        label = short(subject_of(feature.column))
        if feature.category is not None:
            label += f": {short(feature.category)}"
        elif words := space_of(self._som).coding.orders.get(feature.column):
            label += f" (1 {short(words[0], 18)}, {len(words)} {short(words[-1], 18)})"
        return label if self.is_trained(feature.column) else f"{label} †"

    def _medians(self, feature: Feature) -> Floats:
        if self.is_trained(feature.column):
            cells = original_values(self._som, self._values, [self._places[feature]])[:, 0]
        else:
            cells = self._others[feature.column].cells
        known = np.isfinite(cells) & (self._groups >= 0)
        column, groups = pd.Series(cells[known], dtype=float), self._groups[known]
        medians = column.groupby(groups).median().reindex(range(len(self._moments.means) - 1))
        return np.append(medians, column.median())[self._lines]


def _untrained(som: Som) -> Sequence[Column]:
    """Return the labels, as one more column, and the other columns that were not trained on."""
    if not has_labels(som):
        return other_columns(som) if has_rows(som) else []
    labels = pd.Series(placement_of(som).rows.labels)
    name, classes = str(labels.name), labels.cat.categories
    if name in (*space_of(som).coding.columns, *(other.name for other in other_columns(som))):
        name = f"{name} (labels)"
    if classes.dtype.kind in "iuf" and len(classes) > _MOST_CLASSES:
        column = Column(name, labels.astype(float).to_numpy())
    else:
        column = Column(name, labels.cat.codes.to_numpy(int), tuple(map(str, classes)))
    return [column, *other_columns(som)]
