"""What sets a group apart, column by column, in the user's own units and words."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from somlens._core import Som, has_rows, placement_of, space_of
from somlens._tables.coding import Feature
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import short

from ._columns import other_columns
from ._describe import GroupMoments, sides

_DIGITS, _MOST_DIGITS = 3, 12
_YEAR = re.compile(r"year|(?<![a-z])yr|jahr|ann[eé]e", re.IGNORECASE)

_MOST_EFFECT = 10
_ABSENCE_HANDICAP = 1.5
"""What a group has says more than what it lacks, unless the lack is this much more marked."""
_SMALL_EFFECT = 0.2
_STANDARD_ERRORS = 2


class Difference(NamedTuple):
    """How one column sets a group apart. `str` gives it in words.

    Examples
    --------
    >>> print(Difference("body_mass_g", None, 5076.0, 3710.7, 2.9))
    body_mass_g high: 5,080 against 3,710
    >>> print(Difference("island", "Biscoe", 1.0, 0.2, 2.8))
    island: Biscoe 100% against 20%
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

    @property
    def subject(self) -> str:
        """The column's name; a bare number would read as a value."""
        return f"column {self.column}" if self.column.isdecimal() else self.column

    @property
    def figures(self) -> tuple[str, str]:
        """The group's mean or share, and that of the rest, with enough digits to differ."""
        if self.category is not None:
            return percent(self.mean), percent(self.rest_mean)
        pair = self.mean, self.rest_mean
        largest, gap = max(map(abs, pair)), abs(self.mean - self.rest_mean)
        needed = _magnitude(largest) - _magnitude(gap) + 1 if gap else 0
        digits = min(max(_DIGITS, needed), _MOST_DIGITS)
        if is_year(self.column, *pair):
            return f"{pair[0]:.{max(digits, 4)}g}", f"{pair[1]:.{max(digits, 4)}g}"
        return _rounded(pair[0], digits), _rounded(pair[1], digits)

    @property
    def trait(self) -> str:
        """A few words that can name the group, such as "high income" or "housing own"."""
        if self.category is None:
            return f"{'high' if self.effect > 0 else 'low'} {short(self.subject)}"
        # A category that most of the group does not have cannot name it.
        if self.effect > 0:
            degree = "" if self.mean > 0.5 else "often "
        else:
            degree = "not " if self.mean < 0.05 else "less often "
        return f"{short(self.subject)} {degree}{short(self.category)}"

    def __str__(self) -> str:
        own, rest = self.figures
        if self.category is not None:
            return f"{self.subject}: {self.category} {own} against {rest}"
        level = "high" if self.effect > 0 else "low" if self.effect < 0 else "alike"
        return f"{self.subject} {level}: {own} against {rest}"


def is_year(column: str, *values: float) -> bool:
    """Tell whether a column's values are years, which are written without a comma."""
    return bool(_YEAR.search(column)) and all(1000 <= it < 3000 for it in values)


def percent(share: float) -> str:
    """Write a share in whole percent, but never a few as none or nearly all as all."""
    if 1e-9 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-9 else f"{abs(share):.0%}"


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
    numbers, places = np.unique(labels, return_inverse=True)
    values, groups = som.codebook, places
    if has_rows(som):
        homes = placement_of(som).units
        values, groups = placement_of(som).rows.values, np.where(homes < 0, -1, places[homes])
    features, moments = _moments(som, values, groups, len(numbers), with_others=has_rows(som))
    return {
        number: _compared(som, features, moments.against_rest(place))
        if moments.counts[place].any()
        else differences(som, labels == number)
        for place, number in enumerate(numbers.tolist())
        if number >= 0
    }


def notable(found: Sequence[Difference], most: int = 3) -> list[Difference]:
    """Keep the first few that are not small, beyond chance, and a third as marked as the first."""
    clear = [it for it in found if abs(it.effect) >= _SMALL_EFFECT and it.is_clear]
    return [it for it in clear[:most] if abs(it.effect) >= abs(clear[0].effect) / 3]


def _moments(
    som: Som, values: Floats, groups: Ints, size: int, *, with_others: bool
) -> tuple[list[Feature], GroupMoments]:
    space = space_of(som)
    features, parts = list(space.coding.features), [GroupMoments.of(values, groups, size, space)]
    for name, cells, categories in other_columns(som) if with_others else ():
        if categories:
            features += [Feature(name, category) for category in categories]
            parts.append(GroupMoments.of_codes(cells, len(categories), groups, size))
        else:
            features.append(Feature(name))
            parts.append(GroupMoments.of(cells[:, None], groups, size))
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
    bar = max(_STANDARD_ERRORS, np.sqrt(2 * np.log(len(features))) + 0.5)
    is_clear = np.abs(difference) > bar * error
    is_lack = np.array([it.category is not None for it in features]) & (effects < 0)
    order = np.argsort(-np.abs(effects) / np.where(is_lack, _ABSENCE_HANDICAP, 1), kind="stable")
    trained = len(som.feature_names)
    found: dict[str, Difference] = {}
    for at in order[np.isfinite(effects[order])].tolist():
        if (column := features[at].column) not in found:
            mean, rest = means[:, at].tolist()
            figures = mean, rest, float(effects[at]), bool(is_clear[at]), at < trained
            found[column] = Difference(column, features[at].category, *figures)
    return sorted(found.values(), key=lambda it: -abs(it.effect))
