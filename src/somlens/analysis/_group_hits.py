"""How many rows of each group fall on each unit."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from somlens._core import Placement, Rows, Som, cached, placement_of
from somlens._tables.inputs import take_labels
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import require_memory, unknown

from ._columns import PERIODS, DateReader, column_of, date_reader, holds_dates, names_in, period_of
from ._unit_sets import takes_map

_MOST_GROUPS = 60  # enough for the states of a country, and still a list that can be read
_FEW_NUMBERS = 12  # up to as many values as months, numbers may well be codes of groups
_GLANCE = 2_000  # rows that spare most columns of numbers the full count


@takes_map
def group_hits(som: Som, by: Any) -> pd.DataFrame:
    """Count the rows of each group on each unit.

    Entry (u, g) is the number of rows of group g whose best-matching unit is u. A row with no
    group is not counted. Out-of-core rows are all counted, not only their sample.

    Parameters
    ----------
    som : Som
    by : str or sequence
        A column of the map's data, a level of its index, or the name of its labels. After a
        column of dates, ".year", ".season" or ".month" groups by that, as in "time.season". The
        seasons are DJF, MAM, JJA and SON. Otherwise, one value per row; a series is matched by
        its index.

    Returns
    -------
    DataFrame
        A row per unit, and a column per group that occurs.

    Examples
    --------
    >>> from somlens import Lattice
    >>> table = pd.DataFrame({"x": [0, 1, 9], "day": ["2024-01-05", "2024-07-01", "2024-12-24"]})
    >>> som = Som(Lattice(1, 2), [[0], [9]], feature_names=["x"]).with_data(table)
    >>> group_hits(som, "day.season").to_dict("list")
    {'DJF': [1, 1], 'JJA': [1, 0]}
    """
    placement = placement_of(som)
    if not is_list_like(by) or (isinstance(by, tuple) and by in placement.rows.frame.columns):
        return _named_hits(som, str(by)).copy()
    rows = placement.rows.frame
    if placement.sample_note:
        rows = pd.DataFrame(index=pd.RangeIndex(placement.rows.count))
    if np.ndim(by) != 1 or (len(by) != len(rows) and not isinstance(by, pd.Series)):
        raise ValueError(
            f"by must be a column's name or one value for each of the {len(rows):,} rows, "
            f"not a {type(by).__name__} of shape {np.shape(by)}."
        )
    groups = take_labels(rows, by)[0]
    return _counted(som.best_units(), groups, som.lattice.size).rename_axis(
        columns=getattr(by, "name", None) or "group"
    )


def share_difference(first: Ints, second: Ints) -> Floats:
    """Return each unit's share of the first hits less its share of the second; NaN for neither."""
    shares = [hits / max(hits.sum(), 1) for hits in (first, second)]
    return np.where(first + second > 0, shares[0] - shares[1], np.nan)


@cached
def groupings(som: Som) -> list[str]:
    """Return each name that splits the rows into a few groups, the dates' periods first."""
    rows = placement_of(som).rows
    periods, categories, numbers = [], [], []
    # Among very many features, such as pixels, one with few values is no grouping.
    measured = set(som.feature_names) if len(som.feature_names) > _MOST_GROUPS else set()
    for name in (name for name in names_in(rows) if name not in measured):
        column = column_of(rows, name)
        if holds_dates(column):
            periods += [f"{name}.{period}" for period in PERIODS]
        elif column.dtype.kind in "Ob" and _has_few_values(column, _MOST_GROUPS):
            categories.append(name)
        elif column.dtype.kind in "iuf" and _has_few_values(column, _FEW_NUMBERS):
            numbers.append(name)
    return periods + categories + numbers


def _has_few_values(column: pd.Series, most: int) -> bool:
    try:
        if column.iloc[:_GLANCE].nunique() > most:
            return False
        return bool(1 < column.nunique() <= min(most, column.count() / 2))
    except TypeError:  # Cells that hold lists cannot be compared.
        return False


@cached
def _named_hits(som: Som, by: str) -> pd.DataFrame:
    placement = placement_of(som)
    groups_of = _grouping(placement.rows, by)
    add = partial(pd.DataFrame.add, fill_value=0)
    table = placement.fold(partial(_count_part, groups_of), add).astype(np.int64)
    order = groups_of(placement.rows).cat.categories
    if table.columns.isin(order).all():
        table = table[order[order.isin(table.columns)]]
    return table.rename_axis(columns=by)


def _grouping(rows: Rows, by: str) -> Callable[[Rows], pd.Series]:
    """Return the function that gives the groups of any part of the rows."""
    names = names_in(rows)
    if by in names:
        return partial(_categories, by)
    name, _, period = by.rpartition(".")
    if name not in names:
        periods = [f"{column}.{period}" for column in names if period in PERIODS]
        raise ValueError(unknown("column", by, periods or names))
    if period not in PERIODS:
        raise ValueError(unknown("period", period, PERIODS))
    return partial(_periods, name, date_reader(column_of(rows, name)), period)


def _categories(name: str, rows: Rows) -> pd.Series:
    return take_labels(rows.frame, column_of(rows, name))[0]


def _periods(name: str, read: DateReader, period: str, rows: Rows) -> pd.Series:
    return pd.Series(period_of(read(column_of(rows, name)), period))


def _count_part(groups_of: Callable[[Rows], pd.Series], part: Placement) -> pd.DataFrame:
    return _counted(part.units, groups_of(part.rows), len(part.codebook))


def _counted(units: Ints, groups: pd.Series, size: int) -> pd.DataFrame:
    groups = groups.cat.remove_unused_categories()
    codes, names = groups.cat.codes.to_numpy(), groups.cat.categories
    task = f"Counting {len(names):,} groups on {size:,} units"
    require_memory(16 * size * len(names), task, "Group by something coarser, as pandas.cut gives.")
    known = (units >= 0) & (codes >= 0)
    cells = units[known].astype(np.int64) * len(names) + codes[known]
    counts = np.bincount(cells, minlength=size * len(names)).reshape(size, len(names))
    return pd.DataFrame(counts, columns=names).rename_axis("unit")
