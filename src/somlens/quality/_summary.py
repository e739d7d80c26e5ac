"""Every measure of a map in one table, each with a sentence on what it says."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd

from somlens.analysis._u_matrix import edge_lengths
from somlens.core import Som, has_rows, placed

from ._distortion import distortion, final_sigma
from ._errors import intrinsic_distance, quantization_error, topographic_error
from ._measure import Measure, figure
from ._topography import topographic_function, topographic_product

Line: TypeAlias = tuple[str, float, str]

_PRODUCT_PAIRS = 3_000_000
_MOST_UNITS_FOR_PATHS = 5_000
_NEAR_ZERO = 0.03
_ROWS_PER_UNIT = 60
"""What Villmann et al. advise for the topographic function."""


def summary(som: Som) -> pd.DataFrame:
    """Return the map's quality measures, each with its `value` and a sentence on its `meaning`.

    The table is quick on any map. The topographic product of a large map comes from a sample of
    units, and a measure that would take long is NaN, with the call that computes it. A map
    without rows gets the topographic product alone.
    """
    lines = list(_lines(som))
    return pd.DataFrame(lines, columns=["measure", "value", "meaning"]).set_index("measure")


def _lines(som: Som) -> Iterator[Line]:
    if not has_rows(som) or not placed(som).hits.any():
        yield _product(som, "The other measures need rows: call som.with_data(data).")
        return
    yield _quantization(som)
    yield _topographic_error(som)
    quick = som.lattice.size <= _MOST_UNITS_FOR_PATHS
    yield _intrinsic(som) if quick else _skipped("Intrinsic distance")
    yield _product(som)
    yield _function(som) if quick else _skipped("Topographic function")
    yield from _distortion(som)


def _line(measure: Measure, *sentences: str) -> Line:
    return measure.name, measure.value, " ".join(filter(None, [*sentences, measure.note]))


def _skipped(name: str) -> Line:
    call = f"quality.{name.lower().replace(' ', '_')}(som)"
    return name, np.nan, f"Can take long on a map this large: call {call}."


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
    distance = intrinsic_distance(som)
    along = figure(distance.value - quantization_error(som).value)
    return _line(
        distance,
        f"The quantization error plus {along} for the way along the map to the second-best unit; "
        "of two maps of one size, the lower fits closer or folds less.",
    )


def _product(som: Som, advice: str = "") -> Line:
    product = topographic_product(som, max_units=max(50, _PRODUCT_PAIRS // som.lattice.size))
    if abs(product.value) <= _NEAR_ZERO:
        meaning = "Near 0: the lattice has about as many dimensions as the prototypes fill."
    elif product.value < 0:
        meaning = "Below 0: the map folds, as the prototypes fill more dimensions than it has."
    else:
        meaning = "Above 0: the lattice has more dimensions, or more width, than the data needs."
    return _line(product, meaning, advice)


def _function(som: Som) -> Line:
    function = topographic_function(som)
    far, unlinked = function.curve.loc[1], function.curve.loc[-1]
    meaning = (
        f"On average a unit shares rows with {far:.2f} units that are not adjacent, "
        f"and none with {unlinked:.2f} that are"
    )
    if placed(som).hits.mean() < _ROWS_PER_UNIT:
        meaning += f"; with under {_ROWS_PER_UNIT} rows per unit, the latter runs high"
    return _line(function, f"{meaning}.")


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
