"""How a group of units or rows compares with the rest of the map."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import infer_dtype
from scipy import sparse

from somlens._core import (
    FeatureSpace,
    Som,
    has_labels,
    has_rows,
    labelled,
    placement_of,
    space_of,
)
from somlens._tables.inputs import has_default_index
from somlens._utils.arrays import Bools, Floats, Ints, blocks, gathered
from somlens._utils.progress import track
from somlens._utils.sparse_rows import SparseRows, Values

from ._unit_sets import checked_units, takes_map

_ROUNDING = 1e-12  # What summing in double precision may leave, relative to the values.
_BLOCK = 2**18  # So many values fit in a processor's cache.
_MOST_EXAMPLES = 12  # Two lines of small pictures.


class GroupMoments(NamedTuple):
    """Arrays of shape (groups, features), over the values present. No value gives a NaN mean."""

    counts: Floats
    means: Floats
    squares: Floats
    """The summed squared deviations from the mean."""

    @classmethod
    def of(
        cls, values: Values, groups: Ints, size: int, space: FeatureSpace | None = None
    ) -> "GroupMoments":
        """Describe groups 0 to `size` − 1 of the rows, after undoing the scaling of `space`."""
        if isinstance(values, SparseRows):
            originals = values.mapped(space.unscale_cells) if space and space.is_scaled else values
            counts, means, squares = originals.moments(groups, size)
            counts = counts.repeat(values.shape[1], axis=1)
        else:
            counts, means, squares = cls._of_dense(values, groups, size, space)
        if space is not None:
            # Undoing the scaling leaves a mean of 0 as 1e-16.
            means[np.abs(means) < _ROUNDING * np.abs(space.center)] = 0
        return cls(counts, means, squares)

    @classmethod
    def _of_dense(
        cls, values: Floats, groups: Ints, size: int, space: FeatureSpace | None
    ) -> "GroupMoments":
        def pieces() -> Iterator[tuple[sparse.csc_array, Ints, Floats]]:
            for at in track(blocks(len(values), _BLOCK // values.shape[1]), "Comparing the rows"):
                block, own = np.asarray(values[at], dtype=float), groups[at]
                if own.min() < 0:
                    block, own = block[own >= 0], own[own >= 0]
                entries = np.ones(len(own)), own, np.arange(len(own) + 1)
                members = sparse.csc_array(entries, (size, len(own)))
                yield members, own, block if space is None else space.unscale(block)

        counts, sums, squares = np.zeros((3, size, values.shape[1]))
        for members, _, block in pieces():
            present = np.isfinite(block)
            counts += members @ present
            sums += members @ np.where(present, block, 0)
        means = sums / np.where(counts > 0, counts, np.nan)
        for members, own, block in pieces():
            squares += members @ np.where(np.isfinite(block), np.square(block - means[own]), 0)
        return cls(counts, means, squares)

    @classmethod
    def of_codes(cls, codes: Ints, categories: int, groups: Ints, size: int) -> "GroupMoments":
        """Describe a text column as `of` would describe its one-hot coding."""
        known = (codes >= 0) & (groups >= 0)
        cells = np.bincount(groups[known] * categories + codes[known], minlength=size * categories)
        table = cells.reshape(size, categories).astype(float)
        counts = table.sum(axis=1, keepdims=True).repeat(categories, axis=1)
        shares = table / np.where(counts > 0, counts, np.nan)
        return cls(counts, shares, np.nan_to_num(table * (1 - shares)))

    @classmethod
    def side_by_side(cls, parts: Sequence["GroupMoments"]) -> "GroupMoments":
        """Join the features of several descriptions of the same groups."""
        return cls(*(np.hstack(arrays) for arrays in zip(*parts, strict=True)))

    def pooled(self) -> "GroupMoments":
        """Return all of the groups as one."""
        count = self.counts.sum(axis=0, keepdims=True)
        mean = np.nansum(self.counts * self.means, axis=0) / np.where(count > 0, count, np.nan)
        between = np.nansum(self.counts * np.square(self.means - mean), axis=0, keepdims=True)
        return GroupMoments(count, mean, self.squares.sum(axis=0) + between)

    def against_rest(self, group: int) -> "GroupMoments":
        """Return two groups: this one, and all the others as one."""
        rest = GroupMoments(*(np.delete(array, group, axis=0) for array in self)).pooled()
        return GroupMoments(*(np.vstack([a[group], b]) for a, b in zip(self, rest, strict=True)))

    @property
    def is_flag(self) -> Bools:
        """Whether each feature holds only zeros and ones, so that its mean is a share."""
        count, mean, squares = (row[0] for row in self.pooled())
        # Of all values from 0 to 1 with a given mean, only zeros and ones vary this much.
        return np.asarray((squares > 0.25) & np.isclose(squares, count * mean * (1 - mean)))

    @property
    def stds(self) -> Floats:
        """The sample standard deviations; NaN for fewer than two values."""
        return np.sqrt(self.squares / np.where(self.counts > 1, self.counts - 1, np.nan))

    @property
    def noise(self) -> Floats:
        """How far rounding alone can move each feature's mean."""
        return np.asarray(_ROUNDING * np.fmax.reduce(np.abs(self.means), axis=0))

    @property
    def difference(self) -> Floats:
        """The first group's means less the second's; 0 where rounding could explain it."""
        difference = self.means[0] - self.means[1]
        return np.where(np.abs(difference) <= self.noise, 0, difference)


@takes_map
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
    columns = {
        "effect_size": effect,
        "mean": means[0],
        "rest_mean": means[1],
        "difference": difference,
        "std": moments.stds[0],
        "rest_std": moments.stds[1],
    }
    table = pd.DataFrame(columns, pd.Index(som.feature_names, name="feature"))
    table = table.sort_values("effect_size", key=abs, ascending=False, kind="stable")
    table.attrs = {
        "basis": basis,
        "size": int(np.sum(side == 0)),
        "rest_size": int(np.sum(side == 1)),
        "classes": _classes(som, units, side),
        "note": placement_of(som).sample_note if basis == "rows" else "",
    }
    return table


def sides(
    som: Som, units: ArrayLike | Iterable[int] | None, rows: ArrayLike | None
) -> tuple[str, Values, Ints]:
    """Return "rows" or "prototypes", their values, and each one's side: chosen 0, rest 1, or -1."""
    if (units is None) == (rows is None):
        raise ValueError("Pass either units, or rows=mask, to say what should be described.")
    if units is None:
        return "rows", placement_of(som).rows.values, (~_row_mask(som, rows)).astype(np.intp)
    chosen = _mask(som, units)
    if has_rows(som):
        homes = placement_of(som).units
        inside = chosen[homes[homes >= 0]]
        if inside.any() and (chosen.all() or not inside.all()):
            return "rows", placement_of(som).rows.values, np.where(homes < 0, -1, ~chosen[homes])
    return "prototypes", som.codebook, (~chosen).astype(np.intp)


@takes_map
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


def aligned_mask(index: pd.Index, mask: pd.Index | pd.Series) -> Bools:
    """Match a series to some rows by its index, as pandas does, and anything else by position."""
    truths: Bools = pd.array(mask, dtype="boolean").to_numpy(bool, na_value=False)
    if isinstance(mask, pd.Series) and not mask.index.equals(index):
        covers_rows = mask.index.is_unique and index.isin(mask.index).all()
        if covers_rows or (index.is_unique and mask.index.isin(index).all()):
            return np.array(index.isin(mask.index[truths]))
        if not (has_default_index(mask) or has_default_index(index.to_series())):
            raise ValueError(
                "The mask's index does not match that of the map's rows, or their labels repeat. "
                "To pair them by position, pass mask.to_numpy()."
            )
    if len(truths) != len(index):
        raise ValueError(f"The mask has {len(truths):,} booleans for {len(index):,} rows.")
    return truths


def _row_mask(som: Som, rows: Any) -> Bools:
    """Return a mask over the rows in memory, given one over those or over all rows."""
    placement, given = placement_of(som), gathered(rows)
    index, note = placement.rows.frame.index, placement.sample_note
    is_mask = np.ndim(given) == 1 and infer_dtype(given) == "boolean"
    if not is_mask or (len(given) != len(index) and not isinstance(given, pd.Series)):
        advice = f" {note} Pass a series, which is matched by its index." if note else ""
        raise ValueError(
            f"rows must be a mask with True or False for each of the {len(index):,} rows, such as "
            f"som.labels == 'a', not {np.asarray(given).dtype} values of shape {np.shape(given)}."
            + advice
        )
    mask = aligned_mask(index, given if isinstance(given, pd.Series) else pd.Index(given))
    if not mask.any():
        raise ValueError("The mask is False for every row. Choose at least one row to describe.")
    return mask


def _classes(som: Som, units: ArrayLike | Iterable[int] | None, side: Ints) -> dict[object, int]:
    if not has_labels(som):
        return {}
    if units is not None:
        return dict(class_mix(som, units)["rows"].to_dict())
    counts = pd.Series(placement_of(som).rows.labels)[side == 0].value_counts()
    return dict(counts[counts > 0].to_dict())


@dataclass(frozen=True, eq=False)
class Comparison:
    """The chosen side and then the rest, in original units."""

    basis: str
    """What is compared: "rows", or "prototypes" if a side has no rows."""
    sizes: tuple[int, int]
    means: Floats
    stds: Floats
    picked: Floats
    """A few of the chosen rows, evenly spaced from the first to the last."""

    def examples(self, most: int) -> Floats:
        """Return at most so many of the picked rows."""
        return self.picked[_spread(len(self.picked), most)]


def compare(
    som: Som, units: ArrayLike | Iterable[int] | None = None, *, rows: ArrayLike | None = None
) -> Comparison:
    """Compare the rows on `units`, or exactly `rows`, with the rest, as `describe` does."""
    basis, values, side = sides(som, units, rows)
    moments, chosen = GroupMoments.of(values, side, 2, space_of(som)), np.flatnonzero(side == 0)
    picks = chosen[_spread(len(chosen), _MOST_EXAMPLES)]
    picked = space_of(som).unscale(np.asarray(values[picks], dtype=float))
    sizes = len(chosen), int(np.sum(side == 1))
    return Comparison(basis, sizes, moments.means, moments.stds, picked)


def _spread(size: int, most: int) -> Ints:
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)
