"""The names of clusters: checking those that are given, and making the others.

A default name is a rule of one or two traits, such as "high income, low score". It must hold for
most of the cluster's rows, and for far fewer of any other cluster's. Where no rule does, the
cluster is only numbered.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from somlens._core import Som, form_of, space_of
from somlens._tables.coding import Feature
from somlens._utils.arrays import Bools, Floats, Ints, blocks
from somlens._utils.words import short
from somlens.analysis._differences import Difference, rows_and_units, subject_of

# A name holds for this share of its cluster, and for at most half that share of any other.
_MOST = 2 / 3
# A second trait must widen the lead over the other clusters by this much to earn its length.
_SECOND_TRAIT_COST = 0.15
# In standard deviations from the mean. A normal column's top third starts at 0.43, and that is
# high by any account; a medium value may reach a little further.
_SURELY_HIGH, _WIDEST_MEDIUM = 0.43, 0.75
# These bound the work. Shares of 500 rows are right to about two points.
_COLUMNS_TRIED, _ROWS_PER_CLUSTER, _MOST_NAMED = 8, 500, 100
_BLOCK = 2**20

_PLAIN = re.compile(r"(Cluster|Segment) \d+")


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


def is_plain(name: str) -> bool:
    """Tell whether a name only numbers its cluster."""
    return bool(_PLAIN.fullmatch(name))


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
    """A few words, and the rows of the sample that they are true of."""

    words: str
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
        values, homes = rows_and_units(som)
        placed = np.flatnonzero(homes >= 0)
        self.numbers, places, sizes = np.unique(
            units[homes[placed]], return_inverse=True, return_counts=True
        )
        rng = np.random.default_rng(0)
        members = (np.flatnonzero(places == place) for place in range(len(sizes)))
        drawn = np.concatenate([rng.permutation(own)[:_ROWS_PER_CLUSTER] for own in members])
        rows, self._places = placed[drawn], places[drawn]
        self._sizes = np.bincount(self._places)
        self._weights = (sizes / self._sizes)[self._places]

        space = space_of(som)
        kept = [at for at, feature in enumerate(space.coding.features) if feature in features]
        pieces = blocks(len(rows), _BLOCK // values.shape[1])
        table = np.vstack([space.unscale(values[rows[piece]])[:, kept] for piece in pieces])
        self._columns = dict(zip((space.coding.features[at] for at in kept), table.T, strict=True))

    def marked_trait(self, number: int, found: Difference) -> _Trait:
        """Return "high age", "housing own" or their opposites, as the difference points."""
        column, name = self._columns[Feature(found.column, found.category)], short(found.subject)
        is_high, known = found.effect > 0, column[np.isfinite(column)]
        if found.category is not None or set(known.round(6)) == {0, 1}:
            value = f"{is_high:d}"
            if found.category is not None:
                value = short(found.category) if is_high else f"not {short(found.category)}"
            return _Trait(f"{name} {value}", column > 0.5 if is_high else column < 0.5)
        scores = self._standardized(column if is_high else -column)
        start, middle, _ = self._quantiles(scores, number)
        # High is above the mean, and as far above it as nearly all of the cluster lies.
        holds = scores >= np.clip(start, 0, _SURELY_HIGH)
        # In a skewed column most rows lie on one side of the mean, so the median must agree.
        if self._weights[scores > middle].sum() > self._weights[scores < middle].sum():
            holds[:] = False
        return _Trait(f"{'high' if is_high else 'low'} {name}", holds)

    def medium_trait(self, number: int, feature: Feature) -> _Trait:
        """Return "medium age": within the cluster's usual range, and near the mean."""
        scores = self._standardized(self._columns[feature])
        start, _, end = self._quantiles(scores, number)
        start, end = np.clip([start, end], -_WIDEST_MEDIUM, _WIDEST_MEDIUM)
        holds = (scores >= min(start, -_SURELY_HIGH)) & (scores <= max(end, _SURELY_HIGH))
        return _Trait(f"medium {short(subject_of(feature.column))}", holds)

    def best_rule(self, number: int, traits: Sequence[_Trait]) -> str:
        """Return the trait or pair of traits that leads most over every other cluster, if any."""
        is_own = self.numbers == number
        true = [trait for trait in traits if self._shares(trait.holds)[is_own] >= _MOST]
        best, best_lead = "", 0.0
        for rule, cost in _alone_and_in_pairs(true[:_COLUMNS_TRIED]):
            shares = self._shares(rule.holds)
            own, rival = shares[is_own].item(), shares[~is_own].max(initial=0)
            if own >= max(_MOST, 2 * rival) and (lead := own - rival - cost) > best_lead:
                best, best_lead = rule.words, lead
        return best

    def _shares(self, holds: Bools) -> Floats:
        return np.bincount(self._places, holds) / self._sizes

    def _standardized(self, column: Floats) -> Floats:
        known = np.isfinite(column)
        mean = np.average(column[known], weights=self._weights[known]) if known.any() else 0
        squares = self._weights[known] @ np.square(column[known] - mean)
        return (column - mean) / np.sqrt(squares / self._weights[known].sum() if squares else 1)

    def _quantiles(self, scores: Floats, number: int) -> Floats:
        """Return where a cluster's values start, centre and end, but for a tenth at each end."""
        own = scores[(self.numbers[self._places] == number) & np.isfinite(scores)]
        return np.quantile(own, [0.1, 0.5, 0.9], method="nearest") if len(own) else np.zeros(3)


def _alone_and_in_pairs(traits: Sequence[_Trait]) -> Iterator[tuple[_Trait, float]]:
    for trait in traits:
        yield trait, 0
    for first, second in combinations(traits, 2):
        both = _Trait(f"{first.words}, {second.words}", first.holds & second.holds)
        yield both, _SECOND_TRAIT_COST
