"""A difference between a group and the rest, and how it reads."""

import math
import re
from typing import NamedTuple

from somlens.support.words import short

_DIGITS, _MOST_DIGITS = 3, 12
_YEAR = re.compile(r"year|(?<![a-z])yr|jahr|ann[eé]e", re.IGNORECASE)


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
