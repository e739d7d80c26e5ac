"""Whether a map can be trusted, in two or three sentences."""

import math

from somlens.analysis.clusters.wording import percent
from somlens.core import Som, geometry, has_rows, placed
from somlens.support.words import counted, sentences

from ._variance import explained_variance

_MOST, _HALF = 0.8, 0.5
"""Shares of the variance: above the first a map is faithful, below the second only a sketch."""
_FAR = 2
"""Best units more steps apart than this lie on two sheets of the map, and not round a corner."""
_SOME_FOLDS, _MANY_FOLDS = 0.005, 0.04
_FEWEST_ROWS_PER_UNIT = 1.5
_SMALL_SHARE, _NEVER_SMALL = 1 / 3, 400
"""A map is small with less than this share of the usual 5√N units, unless it has this many."""


def verdict(som: Som) -> str:
    """Say how much variance the map explains, whether it is folded, its size, and what to try.

    docs/methods/quality.md gives the limits behind the words.
    """
    if not has_rows(som) or not placed(som).hits.any():
        return "Without rows, the map's fit cannot be judged. Call som.with_data(data) first."
    share, folds, size = explained_variance(som).value, folded_share(som), _size(som)
    rows = int(placed(som).hits.sum())
    return sentences(
        _fit(share),
        f"{_order(folds)}, and its {counted(som.lattice.size, 'unit')} "
        f"{'is' if som.lattice.size == 1 else 'are'} {size} for {counted(rows)}.",
        _advice(share, folds, size, rows),
    )


def folded_share(som: Som) -> float:
    """Return the share of rows whose two best units are more than two steps apart."""
    pairs = placed(som).pairs.tocoo()
    steps = geometry.steps(som.lattice, pairs.row, pairs.col, diagonals=True)
    return float(pairs.data[steps > _FAR].sum() / placed(som).hits.sum())


def _fit(share: float) -> str:
    if not share > 0:
        return "The map explains none of the variance in these rows."
    if share >= _MOST:
        return f"The map explains {percent(share)} of the variance, so it shows the rows well."
    if share >= _HALF:
        return (
            f"The map explains {percent(share)} of the variance: the outline, but not the detail."
        )
    return (
        f"The map explains only {percent(share)} of the variance, "
        "so rows on one unit can differ a lot."
    )


def _order(folds: float) -> str:
    if folds < _SOME_FOLDS:
        return "It is not folded"
    degree = "folded in places" if folds < _MANY_FOLDS else "folded"
    return f"It is {degree} ({percent(folds)} of the rows fit two distant spots)"


def _size(som: Som) -> str:
    rows, units = placed(som).hits.sum(), som.lattice.size
    if rows < _FEWEST_ROWS_PER_UNIT * units:
        return "many"
    return "few" if units < min(_SMALL_SHARE * 5 * math.sqrt(rows), _NEVER_SMALL) else "about right"


def _advice(share: float, folds: float, size: str, rows: int) -> str:
    """Give the one remedy that matters most, if any is needed."""
    side = min(max(2, round(math.sqrt(5 * math.sqrt(rows)))), 50)
    shape = f"shape=({side}, {side})"
    if not share > 0:
        return "Check that the rows are in the units of training, or train on them."
    if size == "few" and share < _MOST:
        return f"For a closer fit, try {shape}."
    if share < _HALF:
        return (
            "No flat map holds so many independent columns: try fewer, with features= or ignore=."
        )
    if folds >= _SOME_FOLDS and share >= _MOST:
        return "If it is twisted, starts=12 or a larger first sigma may unfold it."
    if folds >= _MANY_FOLDS:
        return "Trust what lies together more than what lies apart, or try fewer columns."
    if size == "many" and side**2 < rows:
        return f"Single units then show chance: for steadier counts, try {shape}."
    return ""
