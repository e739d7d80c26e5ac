"""Every measure of a map in one table, and whether the map can be trusted."""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd

from somlens._core import Som, final_sigma, geometry, has_rows, placement_of
from somlens._utils.words import counted, figure, sentences
from somlens.analysis._differences import percent
from somlens.analysis._u_matrix import edge_lengths
from somlens.analysis._unit_sets import takes_map

from ._distortion import distortion
from ._errors import (
    Measure,
    explained_variance,
    intrinsic_distance,
    quantization_error,
    topographic_error,
)
from ._topography import Mismatch, topographic_product

Line: TypeAlias = tuple[str, float, str]

# The table stays quick by comparing at most so many pairs of units. A path costs less than a sort.
_PRODUCT_PAIRS, _PATH_PAIRS = 3_000_000, 10_000_000
_FEWEST_SAMPLED = 50  # units, below which their mean says little
_NEAR_ZERO, _SLIGHT = 0.01, 0.04
"""Rules of thumb for the size of the topographic product; they choose words, and nothing else."""
_ROWS_PER_UNIT = 60
"""What Villmann et al. advise for the topographic function."""

_MOST, _HALF = 0.8, 0.5
"""Shares of the variance: above the first a map is faithful, below the second only a sketch."""
_FAR = 2
"""Best units more steps apart than this lie on two sheets of the map, and not round a corner."""
_SOME_FOLDS, _MANY_FOLDS = 0.005, 0.04
"""Shares of such rows: from the first a map is folded in places, and from the second all over."""
_FEWEST_ROWS_PER_UNIT = 1.5  # With fewer, chance alone leaves a fifth of the units empty.
_SMALL_SHARE, _NEVER_SMALL = 1 / 3, 400
"""A map is small with less than this share of the usual 5√N units, unless it has this many."""


@takes_map
def summary(som: Som) -> pd.DataFrame:
    """Return the map's quality measures, each with its `value` and a sentence on its `meaning`.

    The table is quick on any map: on a large one, the intrinsic distance and the topographic
    product come from a sample of units, and say so. A map without rows gets the product alone.

    Parameters
    ----------
    som : Som

    Returns
    -------
    DataFrame
        A row for each measure, indexed by its name.

    Examples
    --------
    >>> from somlens import Lattice
    >>> table = summary(Som(Lattice(1, 2), [[0.0], [10.0]]).with_data([[1], [2], [7]]))
    >>> table.loc["Topographic error", "meaning"]
    'No row has its two best units apart on the map.'
    """
    lines = list(_lines(som))
    return pd.DataFrame(lines, columns=["measure", "value", "meaning"]).set_index("measure")


def _lines(som: Som) -> Iterator[Line]:
    if not has_rows(som) or not placement_of(som).hits.any():
        yield _product(som, "The other measures need rows: call som.with_data(data).")
        return
    yield _quantization(som)
    yield _topographic_error(som)
    yield _intrinsic(som)
    yield _product(som)
    yield _function(som)
    yield from _distortion(som)


def _line(measure: Measure, *parts: str) -> Line:
    return measure.name, measure.value, sentences(*parts, measure.note)


def _percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _quantization(som: Som) -> Line:
    error, lengths = quantization_error(som), edge_lengths(som, diagonals=False)[2]
    meaning = f"On average a row lies {figure(error.value)} from its unit's prototype"
    if lengths.any():
        meaning += f", while adjacent prototypes lie {figure(lengths.mean())} apart"
    return _line(error, f"{meaning}; lower is a closer fit.")


def _topographic_error(som: Som) -> Line:
    error = topographic_error(som)
    if not error.value:
        return _line(error, "No row has its two best units apart on the map.")
    reading = "similar rows mostly lie together"
    if error.value > 0.1:
        reading = "some similar rows lie apart"
    if error.value > 0.3:
        reading = "similar rows often lie apart"
    if som.lattice.grid == "rect":
        corners = _percent(topographic_error(som, diagonals=True).value)
        reading += f" ({corners} if corner neighbours count as adjacent)"
    share = _percent(error.value)
    return _line(error, f"The two best units are not adjacent for {share} of rows, so {reading}.")


def _intrinsic(som: Som) -> Line:
    distance = intrinsic_distance(
        som, max_units=max(_FEWEST_SAMPLED, _PATH_PAIRS // som.lattice.size)
    )
    along = figure(distance.value - quantization_error(som).value)
    return _line(
        distance,
        f"The quantization error plus {along} for the way along the map to the second-best unit; "
        "of two maps of one size, the lower fits closer or folds less.",
    )


def _product(som: Som, advice: str = "") -> Line:
    product = topographic_product(
        som, max_units=max(_FEWEST_SAMPLED, _PRODUCT_PAIRS // som.lattice.size)
    )
    side = "below" if product.value < 0 else "above"
    verdict = f"{'A little' if abs(product.value) < _SLIGHT else 'Well'} {side} 0"
    if abs(product.value) <= _NEAR_ZERO:
        meaning = "Near 0: units that are close on the map have close prototypes, and vice versa."
    elif product.value < 0:
        meaning = f"{verdict}: the map folds, as the prototypes fill more dimensions than it has."
    else:
        meaning = f"{verdict}: the map has more dimensions, or more width, than the data needs."
    return _line(product, meaning, advice)


def _function(som: Som) -> Line:
    # The value at 0 needs none of the shortest paths that make the whole curve slow.
    mismatch, size = Mismatch(som), som.lattice.size
    far, unlinked = mismatch.only_conn.nnz / size, mismatch.only_lattice.nnz / size
    meaning = (
        "Two units are linked if they are a row's best two. On average a unit has "
        f"{far:.2f} links to distant units, and lacks {unlinked:.2f} to adjacent ones"
    )
    if placement_of(som).hits.mean() < _ROWS_PER_UNIT:
        meaning += f"; with under {_ROWS_PER_UNIT} rows per unit, many lack by chance"
    return "Topographic function", far + unlinked, sentences(f"{meaning}.", mismatch.note)


def _distortion(som: Som) -> Iterator[Line]:
    try:
        whole = distortion(som)
    except ValueError as error:
        yield "Distortion", np.nan, str(error)
        return
    yield _line(
        whole,
        f"The squared distances from rows to the prototypes around their units, at "
        f"σ = {final_sigma(som):.3g}, come to {figure(whole.value / whole.rows)} per row.",
    )
    causes = [
        (whole.quantization, "the scatter of the rows within each unit, which more units lower"),
        (whole.bias, "rows lying off the centre of their unit's neighbourhood, as at the edges"),
        (whole.variance, "neighbouring prototypes differing, as where the map is stretched"),
    ]
    for part, cause in causes:
        share = part.value / whole.value if whole.value else 0
        yield part.name, part.value, f"{share:.0%} of the distortion comes from {cause}."


def verdict(som: Som) -> str:
    """Say how much variance the map explains, whether it is folded, its size, and what to try.

    docs/methods/quality.md gives the limits behind the words.
    """
    if not has_rows(som) or not placement_of(som).hits.any():
        return "Without rows, the map's fit cannot be judged. Call som.with_data(data) first."
    share, folds, size = explained_variance(som).value, folded_share(som), _size(som)
    rows = int(placement_of(som).hits.sum())
    return sentences(
        _fit(share),
        f"{_order(folds)}, and its {counted(som.lattice.size, 'unit')} "
        f"{'is' if som.lattice.size == 1 else 'are'} {size} for {counted(rows)}.",
        _advice(share, folds, size, rows),
    )


def folded_share(som: Som) -> float:
    """Return the share of rows whose two best units are more than two steps apart."""
    pairs = placement_of(som).pairs.tocoo()
    steps = geometry.steps(som.lattice, pairs.row, pairs.col, diagonals=True)
    return float(pairs.data[steps > _FAR].sum() / placement_of(som).hits.sum())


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
    rows, units = placement_of(som).hits.sum(), som.lattice.size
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
