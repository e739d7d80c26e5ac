"""The share of the rows' variance that a map accounts for."""

import numpy as np

from somlens.core import Som, cached, placed
from somlens.core.metrics import unit_length
from somlens.support.blocks import blocks
from somlens.support.types import Floats, Ints

from .measure import Measure, per_row

_BLOCK = 2**18


def explained_variance(som: Som) -> Measure:
    """Return the share of the rows' variance that remains when each is replaced by its prototype.

    It is 1 − Σᵢ ‖xᵢ − mᵢ‖² / Σᵢ ‖xᵢ − x̄‖², in the scaled space and over the values present, where
    mᵢ is the prototype of row i's best unit. It is 1 for a perfect fit, and below 0 for a map that
    fits worse than the rows' mean. On a cosine map, all vectors are first scaled to length 1.

    Parameters
    ----------
    som : Som
        A map with rows.

    Returns
    -------
    Measure
        `per_unit` is what each unit's rows add to the share. Rows that do not vary give 1 if the
        map fits them exactly, and else NaN.

    Examples
    --------
    >>> from somlens import Lattice
    >>> explained_variance(Som(Lattice(1, 2), [[1], [5]]).with_data([[0], [2], [4], [6]]))
    <Explained variance: 0.8>
    """
    placement, (total, left) = placed(som), _squares(som)
    if total.any():
        shares = (total - left) / total.sum()
        value = float(shares.sum())
    else:
        value = np.nan if left.any() or not placement.hits.any() else 1.0
        shares = value * placement.hits / max(placement.hits.sum(), 1)
    means = per_row(shares, placement.hits)
    return Measure("Explained variance", value, shares, means, note=placement.sample_note)


@cached
def _squares(som: Som) -> tuple[Floats, Floats]:
    """Sum by unit the rows' squared distances to their mean, and to their prototypes."""
    rows, size = np.flatnonzero(placed(som).units >= 0), som.lattice.size
    pieces = [rows[at] for at in blocks(len(rows), _BLOCK // som.codebook.shape[1])]
    total, left = np.zeros((2, size))
    if not pieces:
        return total, left
    # Sums about a value of each feature are exactly 0 where the feature is constant.
    origin = np.full(som.codebook.shape[1], np.nan)
    sums, counts = np.zeros((2, len(origin)))
    for piece in pieces:
        values = _compared(som, piece)[0]
        origin = np.where(np.isnan(origin), np.fmin.reduce(values, axis=0), origin)
        sums += np.nansum(values - origin, axis=0)
        counts += np.count_nonzero(~np.isnan(values), axis=0)
    mean = origin + sums / np.maximum(counts, 1)
    for piece in pieces:
        (values, prototypes), units = _compared(som, piece), placed(som).units[piece]
        total += np.bincount(units, np.nansum(np.square(values - mean), axis=1), size)
        left += np.bincount(units, np.nansum(np.square(values - prototypes), axis=1), size)
    return total, left


def _compared(som: Som, rows: Ints) -> tuple[Floats, Floats]:
    """Return some rows and their prototypes, as the map's metric sees them."""
    values = np.asarray(placed(som).rows.values[rows], dtype=float)
    prototypes = som.codebook[placed(som).units[rows]]
    if som.metric != "cosine":
        return values, prototypes
    present = ~np.isnan(values)
    directions = unit_length(np.where(present, values, 0))
    return np.where(present, directions, np.nan), unit_length(prototypes * present)
