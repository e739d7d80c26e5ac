"""Every measure of a map in one table, each with a sentence on what it says."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd

from somlens.analysis.surfaces.u_matrix import edge_lengths
from somlens.core import Som, final_sigma, has_rows, placed
from somlens.support.words import figure, sentences

from ._distortion import distortion
from ._topographic_function import Mismatch
from .errors import intrinsic_distance, quantization_error, topographic_error
from .measure import Measure
from .product import topographic_product

Line: TypeAlias = tuple[str, float, str]

_PRODUCT_PAIRS = 3_000_000
_PATH_PAIRS = 10_000_000
_NEAR_ZERO, _SLIGHT = 0.01, 0.04
_ROWS_PER_UNIT = 60
"""What Villmann et al. advise for the topographic function."""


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
    if not has_rows(som) or not placed(som).hits.any():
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
    distance = intrinsic_distance(som, max_units=max(50, _PATH_PAIRS // som.lattice.size))
    along = figure(distance.value - quantization_error(som).value)
    return _line(
        distance,
        f"The quantization error plus {along} for the way along the map to the second-best unit; "
        "of two maps of one size, the lower fits closer or folds less.",
    )


def _product(som: Som, advice: str = "") -> Line:
    product = topographic_product(som, max_units=max(50, _PRODUCT_PAIRS // som.lattice.size))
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
    if placed(som).hits.mean() < _ROWS_PER_UNIT:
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
