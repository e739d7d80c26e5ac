"""What sets a group apart, column by column, in the user's own units and words."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from somlens._core import Som, cached, has_rows, placement_of, space_of
from somlens._tables.coding import Feature
from somlens._utils.arrays import Floats, Ints
from somlens._utils.sparse_rows import Values

from ._columns import Column, other_columns
from ._describe import GroupMoments, sides

_DIGITS, _MOST_DIGITS = 3, 12  # People read three, and beyond twelve lies rounding.
_YEAR = re.compile(r"year|(?<![a-z])yr|jahr|ann[eé]e", re.IGNORECASE)

# A column that is constant on both sides would have an infinite effect.
_MOST_EFFECT = 10
_ABSENCE_HANDICAP = 1.5
"""What a group has says more than what it lacks, unless the lack is this much more marked."""
_SMALL_EFFECT = 0.2
"""Cohen's bound for a small effect."""
STANDARD_ERRORS = 2
"""One random group in twenty lies further out."""


class Difference(NamedTuple):
    """How one column sets a group apart. `str` gives it in words.

    Examples
    --------
    >>> print(Difference("body_mass_g", None, 5076.0, 3710.7, 2.9))
    body_mass_g high: 5,080, and 3,710 in the other rows
    >>> print(Difference("island", "Biscoe", 1.0, 0.2, 2.8))
    island: Biscoe 100%, and 20% in the other rows
    """

    column: str
    category: str | None
    """For a text column, the category that differs most; the means are then its shares."""
    mean: float
    rest_mean: float
    effect: float
    """The difference over the root of the two sides' mean variance, within ±10."""
    is_clear: bool = True
    """Whether it is larger than a random group of that size would show."""
    is_trained: bool = True
    levels: tuple[str, ...] = ()
    """The words of an ordered column, whose values run from 1."""
    is_flag: bool = False
    """Whether the column holds only zeros and ones, so that its means are shares."""

    @property
    def is_marked(self) -> bool:
        """Whether it is neither small nor within chance."""
        return self.is_clear and abs(self.effect) >= _SMALL_EFFECT

    @property
    def subject(self) -> str:
        """The column, as a sentence names it."""
        return subject_of(self.column)

    @property
    def figures(self) -> tuple[str, str]:
        """The group's mean or share, and that of the rest, with enough digits to differ."""
        if self.category is not None or self.is_flag:
            return percent(self.mean), percent(self.rest_mean)
        pair = self.mean, self.rest_mean
        if self.levels and round(pair[0]) != round(pair[1]):
            own, rest = (self.levels[round(mean) - 1] for mean in pair)
            return f"about “{own}”", f"about “{rest}”"
        own, rest = figures(self.column, pair)
        return own, rest

    def __str__(self) -> str:
        own, rest = self.figures
        level = "high" if self.effect > 0 else "low" if self.effect < 0 else "alike"
        start = f" {level}:" if self.category is None else f": {self.category}"
        return f"{self.subject}{start} {own}, and {rest} in the other rows"


class ClusterMoments(NamedTuple):
    """Each cluster's moments in original units: of the trained features, then of other columns."""

    numbers: list[int]
    """The cluster of each line of `moments`, rising; -1 stands for the units in no cluster."""
    features: list[Feature]
    moments: GroupMoments


def subject_of(column: str) -> str:
    """Return a column's name for a sentence, in which a bare number would read as a value."""
    return f"column {column}" if column.isdecimal() else column


def is_year(column: str, *values: float) -> bool:
    """Tell whether a column's values are years, which are written without a comma."""
    return bool(_YEAR.search(column)) and all(1000 <= value < 3000 for value in values)


def percent(share: float) -> str:
    """Write a share in whole percent, but never a few as none or nearly all as all."""
    if 1e-9 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-9 else f"{abs(share):.0%}"


def figures(column: str, values: Sequence[float]) -> list[str]:
    """Write some values of a column to three digits, or to as many as tell them apart."""
    gap = max(values, default=0) - min(values, default=0)
    needed = _magnitude(max(map(abs, values))) - _magnitude(gap) + 1 if gap else 0
    digits = min(max(_DIGITS, needed), _MOST_DIGITS)
    if is_year(column, *values):
        return [f"{value:.{max(digits, 4)}g}" for value in values]
    return [_rounded(value, digits) for value in values]


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _rounded(value: float, digits: int) -> str:
    if not value or not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0:.{digits}g}"
    decimals = digits - 1 - _magnitude(value)
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if decimals > 0 else text


def differences(
    som: Som, units: ArrayLike | Iterable[int] | None = None, *, rows: ArrayLike | None = None
) -> list[Difference]:
    """Compare the rows on `units`, or exactly `rows`, with the rest; the most marked comes first.

    There is one difference for each column of numbers or categories, trained on or not, but for
    the labels. The arguments are those of `describe`.
    """
    basis, values, side = sides(som, units, rows)
    features, moments = _moments(som, values, side, 2, with_others=basis == "rows")
    return _compared(som, features, moments)


def cluster_differences(som: Som, labels: Ints) -> dict[int, list[Difference]]:
    """Return the `differences` of each cluster in a number per unit, in one pass over the rows."""
    numbers, features, moments = cluster_moments(som, labels)
    return {
        number: _compared(som, features, moments.against_rest(place))
        if moments.counts[place].any()
        else differences(som, labels == number)
        for place, number in enumerate(numbers)
        if number >= 0
    }


def cluster_moments(som: Som, labels: Ints) -> ClusterMoments:
    """Describe each cluster in a number per unit. The result is cached, and read-only."""
    return _cluster_moments(som, labels.astype(np.intp).tobytes())


def grouped_rows(som: Som, labels: Ints) -> tuple[Values, Ints]:
    """Return the scaled rows, and the place of each one's cluster among the rising numbers.

    A row on no unit gets -1. Without rows, the prototypes stand in.
    """
    places = np.unique(labels, return_inverse=True)[1]
    if not has_rows(som):
        return som.codebook, places
    return placement_of(som).rows.values, np.append(places, -1)[placement_of(som).units]


def original_values(
    som: Som, values: Values, features: Sequence[int], rows: Ints | slice = slice(None)
) -> Floats:
    """Return a few features of some scaled rows, both by their positions, in original units."""
    # One feature at a time, so that wide or sparse rows are never copied whole.
    scaled = np.column_stack([values[rows, feature] for feature in features])
    return space_of(som).select(features).unscale(scaled)


def column_moments(column: Column, groups: Ints, size: int) -> tuple[list[Feature], GroupMoments]:
    """Describe the groups in a column that was not trained on."""
    name, cells, categories = column
    if not categories:
        return [Feature(name)], GroupMoments.of(cells[:, None], groups, size)
    features = [Feature(name, category) for category in categories]
    return features, GroupMoments.of_codes(cells, len(categories), groups, size)


def notable(found: Sequence[Difference], most: int = 3) -> list[Difference]:
    """Keep the first few that are not small, beyond chance, and a third as marked as the first."""
    marked = [difference for difference in found if difference.is_marked][:most]
    return [each for each in marked if abs(each.effect) >= abs(marked[0].effect) / 3]


@cached
def _cluster_moments(som: Som, labels: bytes) -> ClusterMoments:
    units = np.frombuffer(labels, np.intp)
    numbers = np.unique(units).tolist()
    described = _moments(som, *grouped_rows(som, units), len(numbers), with_others=has_rows(som))
    return ClusterMoments(numbers, *described)


def _moments(
    som: Som, values: Values, groups: Ints, size: int, *, with_others: bool
) -> tuple[list[Feature], GroupMoments]:
    space = space_of(som)
    features, parts = list(space.coding.features), [GroupMoments.of(values, groups, size, space)]
    for column in other_columns(som) if with_others else ():
        own, described = column_moments(column, groups, size)
        features += own
        parts.append(described)
    return features, GroupMoments.side_by_side(parts)


def _compared(som: Som, features: list[Feature], moments: GroupMoments) -> list[Difference]:
    """Measure each feature of two groups, and let one category speak for each text column."""
    (counts, means, squares), difference = moments, moments.difference
    with np.errstate(divide="ignore", invalid="ignore"):
        # Both sides weigh alike, so that a small group's own spread counts.
        spread = np.sqrt(np.mean(squares / np.maximum(counts - 1, 1), axis=0))
        effects = np.where(difference == 0, 0, difference / spread)
        overall = squares.sum(axis=0) / counts.sum(axis=0)
        error = np.sqrt(overall * np.sum(1 / counts, axis=0))
    effects = effects.clip(-_MOST_EFFECT, _MOST_EFFECT)
    # The largest of F chance differences lies about √(2 ln F) standard errors out.
    bar = max(STANDARD_ERRORS, np.sqrt(2 * np.log(len(features))) + 0.5)
    is_clear = np.abs(difference) > bar * error
    is_lack = np.array([feature.category is not None for feature in features]) & (effects < 0)
    order = np.argsort(-np.abs(effects) / np.where(is_lack, _ABSENCE_HANDICAP, 1), kind="stable")
    trained, orders = len(som.feature_names), space_of(som).coding.orders
    is_flag = moments.is_flag.tolist()
    found: dict[str, Difference] = {}
    for at in order[np.isfinite(effects[order])].tolist():
        if (column := features[at].column) not in found:
            mean, rest = means[:, at].tolist()
            facts = mean, rest, float(effects[at]), bool(is_clear[at]), at < trained
            found[column] = Difference(
                column, features[at].category, *facts, orders.get(column, ()), is_flag[at]
            )
    return sorted(found.values(), key=lambda each: -abs(each.effect))
