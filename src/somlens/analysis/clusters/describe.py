"""What sets a group of units or rows apart from the rest of the map."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somlens.core import Som, has_labels, has_rows, labelled, placed, require_som, space_of
from somlens.support.types import Bools, Floats, Ints

from .group_moments import GroupMoments
from .unit_sets import checked_units


class Sides(NamedTuple):
    """The rows, or prototypes in their stead, each on side 0 (chosen), 1 (the rest) or -1."""

    basis: str
    values: Floats
    side: Ints


def describe(
    som: Som, units: ArrayLike | Iterable[int] | None = None, *, rows: ArrayLike | None = None
) -> pd.DataFrame:
    """Rank the features by how far they set some rows apart from all other rows.

    The effect size is Cohen's d: the difference of the two means over the pooled standard
    deviation, √((SS + SS_rest) / (n + n_rest − 2)), from the values present. Given `units`,
    prototypes stand in for rows if the map has none, or if either side has none.

    Parameters
    ----------
    som : Som
    units : unit indices, or a mask such as ``labels == 2``
        Describe the rows on these units.
    rows : mask with an entry per row, such as ``som.labels == "bad"``
        Describe exactly these rows instead. A series is matched by its index.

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
    units = list(units) if isinstance(units, Iterator) else units
    basis, values, side = sides(som, units, rows)
    moments = GroupMoments.of(values, side, 2, space_of(som))
    (counts, means, squares), difference = moments, moments.difference
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = np.sqrt(squares.sum(axis=0) / (counts.sum(axis=0) - 2))
        pooled[pooled <= moments.noise] = 0
        effect = np.where(difference == 0, 0, difference / pooled)
    std = np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan))
    columns = {
        "effect_size": effect,
        "mean": means[0],
        "rest_mean": means[1],
        "difference": difference,
        "std": std[0],
        "rest_std": std[1],
    }
    table = pd.DataFrame(columns, pd.Index(som.feature_names, name="feature"))
    table = table.sort_values("effect_size", key=abs, ascending=False, kind="stable")
    table.attrs = {
        "basis": basis,
        "size": int(np.sum(side == 0)),
        "rest_size": int(np.sum(side == 1)),
        "classes": _classes(som, units, side),
        "note": placed(som).sample_note if basis == "rows" else "",
    }
    return table


def sides(som: Som, units: ArrayLike | Iterable[int] | None, rows: ArrayLike | None) -> Sides:
    """Return what is compared when either `units` or `rows` are chosen."""
    require_som(som, "describe")
    if (units is None) == (rows is None):
        raise ValueError("Pass either units, or rows=mask, to say what should be described.")
    if units is None:
        return Sides("rows", placed(som).rows.values, (~_row_mask(som, rows)).astype(np.intp))
    chosen = _mask(som, units)
    if has_rows(som):
        homes = placed(som).units
        inside = chosen[homes[homes >= 0]]
        if inside.any() and (chosen.all() or not inside.all()):
            return Sides("rows", placed(som).rows.values, np.where(homes < 0, -1, ~chosen[homes]))
    return Sides("prototypes", som.codebook, (~chosen).astype(np.intp))


def class_mix(som: Som, units: ArrayLike | Iterable[int]) -> pd.DataFrame:
    """Return the classes of the rows on `units`, the most frequent first.

    Parameters
    ----------
    som : Som
    units : unit indices, or a mask

    Returns
    -------
    DataFrame
        By class: `rows`, their `share` of the labelled rows on these units, and their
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


def _row_mask(som: Som, rows: object) -> Bools:
    """Return a mask over the rows in memory, given one over those or over all rows."""
    placement = placed(som)
    index = placement.rows.frame.index
    given = rows.compute() if hasattr(rows, "compute") else rows
    if isinstance(given, pd.Series):
        if not given.index.equals(index) and given.index.is_unique:
            is_covered = (given.index.get_indexer(index) >= 0).all()
            given = given.reindex(index) if is_covered else given
        if given.dtype == "boolean":
            given = given.to_numpy(dtype=bool, na_value=False)
    mask = np.asarray(given)
    if mask.dtype != bool or mask.shape != index.shape:
        sampled = f" {placement.sample_note} Pass a series, which is matched by its index."
        raise ValueError(
            f"rows must be a mask with True or False for each of the {len(index):,} rows, such as "
            f"som.labels == 'a', not {mask.dtype} values of shape {mask.shape}."
            + sampled
            * bool(placement.sample_note)
        )
    if not mask.any():
        raise ValueError("The mask is False for every row. Choose at least one row to describe.")
    return mask


def _classes(som: Som, units: ArrayLike | Iterable[int] | None, side: Ints) -> dict[object, int]:
    if not has_labels(som):
        return {}
    if units is not None:
        return dict(class_mix(som, units)["rows"].to_dict())
    counts = pd.Series(placed(som).rows.labels)[side == 0].value_counts()
    return dict(counts[counts > 0].to_dict())
