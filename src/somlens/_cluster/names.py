"""The names of clusters: checking those that are given, and making the others.

A default name is a rule of one or two traits, such as "high income, low score". It must hold for
most of the cluster's rows, and for far fewer of any other cluster's. Where no rule does, the
cluster is only numbered.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from somlens._core import Som, form_of, space_of
from somlens._tables.coding import Feature
from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.words import short
from somlens.analysis._differences import Difference, grouped_rows, original_values, subject_of

# A name holds for this share of its cluster, and for at most half that share of any other.
_MOST = 2 / 3
# A second trait must widen the lead over the other clusters by this much to earn its length.
_SECOND_TRAIT_COST = 0.15
# In standard deviations from the mean. A normal column's top third starts at 0.43, and that is
# high by any account; a medium value may reach a little further.
_SURELY_HIGH, _WIDEST_MEDIUM = 0.43, 0.75
# These bound the work. Shares of 500 rows are right to about two points.
_COLUMNS_TRIED, _ROWS_PER_CLUSTER, _MOST_NAMED = 8, 500, 100


def checked_name(name: object) -> str:
    """Return a name without the blanks around it."""
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"A cluster's name must be text that is not empty, not {name!r}.")
    return name.strip()


def refuse_twins(names: Collection[str]) -> None:
    """Refuse two clusters of one name, whose rows nobody could tell apart."""
    for name, times in Counter(names).items():
        if times > 1:
            raise ValueError(
                f"Two clusters would be named {name!r}. Choose another name, or merge them."
            )


def with_default_names(
    som: Som,
    units: Ints,
    given: Mapping[int, str | None],
    differences: Mapping[int, Sequence[Difference]],
    noun: str,
) -> dict[int, str]:
    """Return a name for each number in `given`: the one that it has there, or else a default."""
    rules: dict[int, str] = {}
    if len(given) == 1 and units.min() >= 0:
        rules = dict.fromkeys(given, "all rows")
    # One pixel, or one point of a curve, says nothing to a reader.
    elif form_of(som).kind == "table" and len(given) <= _MOST_NAMED:
        rules = _rules(som, units, differences)
    times = Counter(rules[number] for number in rules if not given[number])
    names, taken = {}, set(given.values())
    for number, name in given.items():
        if name is None:
            name = rules.get(number)
            if name is None or name in taken or times[name] > 1:
                name = f"{noun.capitalize()} {number}"
            while name in taken:
                name += f" ({number})"
        names[number] = name
    return names


class _Trait(NamedTuple):
    """A few words, their column's place in the sample, and the rows that they are true of."""

    words: str
    place: int
    holds: Bools


def _rules(
    som: Som, units: Ints, differences: Mapping[int, Sequence[Difference]]
) -> dict[int, str]:
    """Return the best rule of each cluster that has one."""
    # Only trained columns name a cluster, since they alone decide where a new row goes.
    marked = {
        number: [found for found in own if found.is_trained and found.is_marked][:_COLUMNS_TRIED]
        for number, own in differences.items()
    }
    everywhere = [found for own in marked.values() for found in own]
    if not everywhere:
        return {}
    # "Medium" needs a cluster on either side.
    high, low = ({d.column for d in everywhere if d.effect * sign > 0} for sign in (1, -1))
    between = [Feature(d.column) for d in everywhere if d.category is None]
    between = [feature for feature in dict.fromkeys(between) if feature.column in high & low]
    sample = _Sample(som, units, {Feature(d.column, d.category) for d in everywhere})
    rules = {}
    for number in np.intersect1d(sample.numbers, list(marked)).tolist():
        traits = [sample.marked_trait(number, found) for found in marked[number]]
        traits += [sample.medium_trait(number, feature) for feature in between]
        if words := sample.best_rule(number, traits):
            rules[number] = words
    return rules


class _Sample:
    """Some rows of each cluster, in original units, on which rules are tried."""

    def __init__(self, som: Som, units: Ints, features: Collection[Feature]) -> None:
        values, groups = grouped_rows(som, units)
        placed = np.flatnonzero(groups >= 0)
        present, places, sizes = np.unique(groups[placed], return_inverse=True, return_counts=True)
        self.numbers = np.unique(units)[present]
        rng = np.random.default_rng(0)
        members = (np.flatnonzero(places == place) for place in range(len(sizes)))
        drawn = np.concatenate([rng.permutation(own)[:_ROWS_PER_CLUSTER] for own in members])
        rows, self._places = placed[drawn], places[drawn]
        self._sizes = np.bincount(self._places)
        self._weights = (sizes / self._sizes)[self._places]

        known = space_of(som).coding.features
        kept = [at for at, feature in enumerate(known) if feature in features]
        self._features = [known[at] for at in kept]
        self._table = original_values(som, values, kept, rows)

    def marked_trait(self, number: int, found: Difference) -> _Trait:
        """Return "high age", "housing = own" or their opposites, as the difference points."""
        at = self._features.index(Feature(found.column, found.category))
        column, name = self._table[:, at], short(found.subject)
        is_high, known = found.effect > 0, column[np.isfinite(column)]
        if found.category is not None or np.array_equal(np.unique(known.round(6)), [0, 1]):
            words = f"{name} = {is_high:d}"
            if found.category is not None:
                words = f"{name} {'=' if is_high else '≠'} {short(found.category)}"
            return _Trait(words, at, column > 0.5 if is_high else column < 0.5)
        scores = self._standardized(column if is_high else -column)
        start, middle, _ = self._quantiles(scores, number)
        # High is above the mean, and as far above it as nearly all of the cluster lies.
        holds = scores >= np.clip(start, 0, _SURELY_HIGH)
        # In a skewed column most rows lie on one side of the mean, so the median must agree.
        if self._weights[scores > middle].sum() > self._weights[scores < middle].sum():
            holds[:] = False
        return _Trait(f"{'high' if is_high else 'low'} {name}", at, holds)

    def medium_trait(self, number: int, feature: Feature) -> _Trait:
        """Return "medium age": in the cluster's usual range, near the mean, and at neither end."""
        at = self._features.index(feature)
        scores = self._standardized(self._table[:, at])
        start, _, end = self._quantiles(scores, number)
        start = np.clip(start, -_WIDEST_MEDIUM, -_SURELY_HIGH)
        end = np.clip(end, _SURELY_HIGH, _WIDEST_MEDIUM)
        holds = (scores >= start) & (scores <= end) & (scores < start).any() & (scores > end).any()
        return _Trait(f"medium {short(subject_of(feature.column))}", at, holds)

    def best_rule(self, number: int, traits: Sequence[_Trait]) -> str:
        """Return the trait or pair of traits that leads most over every other cluster, if any."""
        is_own = self.numbers == number
        true = [trait for trait in traits if self._shares(trait.holds)[is_own] >= _MOST]
        best, best_lead = "", 0.0
        # A pair is written in the table's order, so that neighbours' names read alike.
        true = sorted(true[:_COLUMNS_TRIED], key=lambda trait: trait.place)
        for rule in [*combinations(true, 1), *combinations(true, 2)]:
            shares = self._shares(np.logical_and.reduce([trait.holds for trait in rule]))
            own, rival = shares[is_own].item(), shares[~is_own].max(initial=0)
            lead = own - rival - _SECOND_TRAIT_COST * (len(rule) - 1)
            if own >= max(_MOST, 2 * rival) and lead > best_lead:
                best, best_lead = ", ".join(trait.words for trait in rule), lead
        return best

    def _shares(self, holds: Bools) -> Floats:
        return np.bincount(self._places, holds) / self._sizes

    def _standardized(self, column: Floats) -> Floats:
        known = np.isfinite(column)
        mean = np.average(column[known], weights=self._weights[known]) if known.any() else 0
        squares = self._weights[known] @ np.square(column[known] - mean)
        spread = np.sqrt(squares / self._weights[known].sum()) if squares else 1
        return np.asarray((column - mean) / spread)

    def _quantiles(self, scores: Floats, number: int) -> Floats:
        """Return where a cluster's values start, centre and end, but for a tenth at each end."""
        own = scores[(self.numbers[self._places] == number) & np.isfinite(scores)]
        return np.quantile(own, [0.1, 0.5, 0.9], method="nearest") if len(own) else np.zeros(3)
