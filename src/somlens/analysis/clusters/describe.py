"""What sets a group of units apart from the rest of the map."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somlens.core import Som, has_labels, has_rows, labelled, placed, space_of
from somlens.support.blocks import blocks
from somlens.support.progress import track
from somlens.support.types import Bools, Floats, Ints

from .unit_sets import checked_units

_BLOCK = 2**18
_ROUNDING = 1e-12


def describe(som: Som, units: ArrayLike | Iterable[int]) -> pd.DataFrame:
    """Rank the features by how far they set the rows on `units` apart from all other rows.

    The effect size is Cohen's d: the difference of the two means over the pooled standard
    deviation, √((SS + SS_rest) / (n + n_rest − 2)), from the values present. Prototypes stand in
    for rows if the map has none, or if either side has none.

    Parameters
    ----------
    som : Som
    units : unit indices, or a mask such as ``labels == 2``

    Returns
    -------
    DataFrame
        One row per feature, the largest effect of either sign first: `effect_size`, and in
        original units `mean`, `rest_mean`, `difference`, `std` and `rest_std`. Its `attrs` hold
        `basis` ("rows" or "prototypes"), `size` and `rest_size` (how many were compared),
        `classes` (the selection's rows by class, most first) and `note` (on sampling).

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 4), [[0, 9], [2, 7], [1, 1], [3, 3]], feature_names=["a", "b"])
    >>> describe(som, [0, 1])["difference"].to_dict()
    {'b': 6.0, 'a': -1.0}
    """
    chosen = _mask(som, units)
    basis, values, note = "prototypes", som.codebook, ""
    homes: Ints = np.arange(len(chosen))
    if has_rows(som):
        placement = placed(som)
        inside = chosen[placement.units[placement.units >= 0]]
        if inside.any() and (chosen.all() or not inside.all()):
            basis, values, homes = "rows", placement.rows.values, placement.units
            note = placement.sample_note
    side = np.where(homes < 0, -1, ~chosen[homes])
    counts, means, squares = _moments(values, side)

    # Rounding noise in a constant feature must not pass for an effect.
    noise = _ROUNDING * np.abs(means).max(axis=0)
    difference = np.where(np.abs(means[0] - means[1]) <= noise, 0, means[0] - means[1])
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = np.sqrt(squares.sum(axis=0) / (counts.sum(axis=0) - 2))
        effect = np.where(difference == 0, 0, difference / np.where(pooled <= noise, 0, pooled))
    space = space_of(som)
    std = np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan)) * np.abs(space.spread)
    original = space.unscale(means)
    # Undoing the scaling leaves a mean of 0 as 1e-16.
    original[np.abs(original) < _ROUNDING * np.abs(space.center)] = 0
    columns = {
        "effect_size": effect * np.sign(space.spread),
        "mean": original[0],
        "rest_mean": original[1],
        "difference": difference * space.spread,
        "std": std[0],
        "rest_std": std[1],
    }
    table = pd.DataFrame(columns, pd.Index(som.feature_names, name="feature"))
    table = table.sort_values("effect_size", key=abs, ascending=False, kind="stable")
    table.attrs = {
        "basis": basis,
        "size": int(np.sum(side == 0)),
        "rest_size": int(np.sum(side == 1)),
        "classes": class_mix(som, chosen)["rows"].to_dict() if has_labels(som) else {},
        "note": note,
    }
    return table


def class_mix(som: Som, units: ArrayLike | Iterable[int]) -> pd.DataFrame:
    """Return the classes of the rows on `units`, the most frequent first.

    The columns are `rows`, their `share` of the labelled rows on these units, and their
    `share_of_class` on the whole map.
    """
    placement = labelled(som)
    rows = placement.class_hits.T @ _mask(som, units).astype(np.int64)
    columns = {
        "rows": rows,
        "share": rows / max(rows.sum(), 1),
        "share_of_class": rows / np.maximum(placement.class_hits.sum(axis=0), 1),
    }
    table = pd.DataFrame(columns, placement.classes.rename("class"))
    return table[rows > 0].sort_values("rows", ascending=False, kind="stable")


def _mask(som: Som, units: ArrayLike | Iterable[int]) -> Bools:
    chosen = np.zeros(som.lattice.size, dtype=bool)
    chosen[checked_units(units, len(chosen))] = True
    if not chosen.any():
        raise ValueError("No unit was given. Select at least one unit to describe.")
    return chosen


def _moments(values: Floats, side: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the (2, D) counts, means and summed squared deviations of sides 0 and 1."""

    def pieces() -> Iterator[tuple[int, Floats]]:
        for at in track(blocks(len(values), _BLOCK // values.shape[1]), "Describing the selection"):
            for which in (0, 1):
                yield which, np.asfortranarray(values[at][side[at] == which], dtype=float)

    counts, sums, squares = np.zeros((3, 2, values.shape[1]))
    for which, block in pieces():
        counts[which] += np.sum(~np.isnan(block), axis=0)
        sums[which] += np.nansum(block, axis=0)
    means = sums / np.where(counts > 0, counts, np.nan)
    for which, block in pieces():
        squares[which] += np.nansum(np.square(block - means[which]), axis=0)
    return counts, means, squares
