"""What sets a group apart, column by column, in the user's own units and words."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from somlens.analysis.rows.other_columns import other_columns
from somlens.core import Som, has_rows, placed, space_of
from somlens.support.types import Floats, Ints
from somlens.tables.coding import Feature

from .describe import sides
from .group_moments import GroupMoments
from .wording import Difference

_MOST_EFFECT = 10
_ABSENCE_HANDICAP = 1.5
"""What a group has says more than what it lacks, unless the lack is this much more marked."""
_SMALL_EFFECT = 0.2
_STANDARD_ERRORS = 2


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
        homes = placed(som).units
        values, groups = placed(som).rows.values, np.where(homes < 0, -1, places[homes])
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
