"""Every column of a map's input: its role and the reason, and how much of it the map explains."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from somlens._tables.coding import Coding
from somlens._tables.columns import MAX_CATEGORIES, Strays, as_numbers, find_codes
from somlens._tables.inputs import column_names
from somlens._tables.missing import code_floors, is_classic, without_codes
from somlens._tables.roles import EMPTY, guess
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.sparse_rows import Values, subset
from somlens._utils.words import figure

from .placement import Placement
from .rows import Rows
from .space import FeatureSpace

LABELS = "the labels, which are shown and not trained on"

_JUDGED_CELLS, _LEAST_ROWS = 2**25, 5000
"""Larger tables are judged by evenly spaced rows, which keeps the table under a few seconds."""
_MOST_DESCRIBED = 1000  # columns; nobody reads the reasons of more
_BLOCK = 2**20  # cells that are made dense and double at a time


def column_table(
    space: FeatureSpace, placement: Placement | None, types: Mapping[str, Any]
) -> pd.DataFrame:
    """Return `Som.columns`. `types` are the user's, which apply to untrained columns too."""
    coding = space.coding
    labels: dict[str, Any] = {name: name for name in coding.inputs}
    dropped = [name for name in coding.dropped if coding.reasons.get(name) != EMPTY.reason]
    reasons = dict(coding.reasons) | dict.fromkeys(dropped, "dropped by select_features")
    shares: dict[str, tuple[float, float]] = {}
    if placement is not None:
        rows = placement.rows
        own = dict(zip(column_names(rows.frame), rows.frame.columns, strict=True))
        labels |= own if own.keys() >= set(coding.columns) else {}
        if rows.labels is not None and str(rows.labels.name) not in coding.columns:
            reasons[str(rows.labels.name)] = LABELS
        shares = _untrained_shares(placement, coding, types) | _trained_shares(placement, coding)
        reasons = _few_values(rows.values, space) | reasons
    shares |= {name: (1, np.nan) for name in labels if reasons.get(name) == EMPTY.reason}

    first_feature = {feature.column: at for at, feature in enumerate(coding.features)}
    entries = []
    for name in labels:
        scale: Any = np.nan
        weight = np.nan
        if (at := first_feature.get(name)) is None:
            role = "label" if reasons.get(name) == LABELS else "left out"
            reason = reasons.get(name, "not trained on")
        else:
            role = coding.role_of(name)
            reason = reasons.get(name, "numbers" if role == "number" else "one-hot coded")
            # A map from an early file does not know how its scaling came about.
            if space.scales or not space.is_scaled:
                scale = space.scales[at] if space.scales else None
                weight = 1.0 if space.weights is None else space.weights[at]
        entries.append((role, reason, scale, weight, *shares.get(name, (np.nan, np.nan))))
    index = pd.Index([*labels.values()], name="column", tupleize_cols=False)
    table = pd.DataFrame(
        entries, index, ["role", "reason", "scale", "weight", "missing", "explained"], dtype=object
    )
    return table.astype(dict.fromkeys(["weight", "missing", "explained"], float))


def _few_values(values: Values, space: FeatureSpace) -> dict[str, str]:
    """Word the numbers that are constant or take two values: the latter split a map in two."""
    coding, extent = space.coding, space.extent
    if extent is None or coding.form or len(values) < 10 or values.shape[1] > _MOST_DESCRIBED:
        return {}
    reasons = {}
    for at, ends in enumerate(space.scale(np.array([extent.low, extent.high])).T):
        if coding.role_of(coding.features[at].column) != "number":
            continue
        # The first rows rule out most columns.
        if _are_all_at(ends, values[:100, at]) and _are_all_at(ends, values[:, at]):
            low, high = figure(extent.low[at]), figure(extent.high[at])
            found = f"all {low}" if ends[0] == ends[1] else f"only {low} and {high}"
            reasons[coding.features[at].column] = f"numbers: {found}"
    return reasons


def _are_all_at(ends: Floats, values: Floats) -> bool:
    off = np.abs(values[:, None] - ends).min(axis=1)
    return not (off > 1e-6 * (ends[1] - ends[0])).any()


def _trained_shares(placement: Placement, coding: Coding) -> dict[str, tuple[float, float]]:
    values = placement.rows.values
    count, width = values.shape
    if not count:
        return {}
    some = np.arange(0, count, max(1, count // max(_JUDGED_CELLS // width, _LEAST_ROWS)))
    judged, units = subset(values, some) if len(some) < count else values, placement.units[some]
    parts = [
        _variances(np.asarray(judged[:, block], dtype=float), units)
        for block in blocks(width, max(1, _BLOCK // len(some)))
    ]
    columns = [feature.column for feature in coding.features]
    by_column = pd.DataFrame(np.hstack(parts).T).groupby(columns, sort=False).mean()
    return {name: _shares(*means) for name, *means in by_column.itertuples()}


def _untrained_shares(
    placement: Placement, coding: Coding, types: Mapping[str, Any]
) -> dict[str, tuple[float, float]]:
    rows, taken = placement.rows, set(coding.columns)
    if not len(rows.frame):
        return {}
    shares = {
        name: (float(rows.frame.iloc[:, at].isna().mean()), np.nan)
        for at, name in enumerate(column_names(rows.frame))
        if name not in taken
    }
    columns = dict(untrained_columns(rows, coding, types).items())
    columns |= {} if rows.labels is None else {str(rows.labels.name): rows.labels}
    for name, column in columns.items():
        if column.dtype.kind == "f":
            values = column.to_numpy()[:, None]
        elif column.dtype == "category" and 0 < len(column.cat.categories) <= MAX_CATEGORIES:
            codes = column.cat.codes.to_numpy()[:, None]
            values = np.where(codes < 0, np.nan, codes == np.arange(len(column.cat.categories)))
        else:
            continue
        shares[name] = _shares(*_variances(values, placement.units).mean(axis=1))
    return shares


def _variances(values: Floats, units: Ints) -> Floats:
    """Return, (3, D), the share of missing values, the variance within units, and that in all.

    Each variance is over its degrees of freedom, so many small units explain nothing by chance.
    """
    missing = ~np.isfinite(values)
    present = ~missing & (units >= 0)[:, None]
    members = sparse.csr_array((np.ones(len(units)), (units.clip(0), np.arange(len(units)))))
    counts = members @ present.astype(float)
    rows, groups = counts.sum(axis=0), np.count_nonzero(counts, axis=0)
    with np.errstate(all="ignore"):
        centred = np.where(present, values - values.sum(axis=0, where=present) / rows, 0)
        total = np.square(centred).sum(axis=0)
        between = (np.square(members @ centred) / np.maximum(counts, 1)).sum(axis=0)
        within = np.where(rows > groups, (total - between) / (rows - groups), np.nan)
        return np.array([missing.mean(axis=0), within, total / (rows - 1)])


def _shares(missing: float, within: float, total: float) -> tuple[float, float]:
    return missing, float(np.clip(1 - within / total, 0, 1)) if 0 < total < np.inf else np.nan


def untrained_columns(rows: Rows, coding: Coding, types: Mapping[str, Any]) -> pd.DataFrame:
    """Return the rows' other columns as floats, categories or dates; no labels or identifiers."""
    names, frame = column_names(rows.frame), rows.frame
    taken = {*coding.columns, *coding.dropped, *(coding.form.columns if coding.form else ())}
    if not taken.issuperset(names) and not set(coding.columns).issubset(names):
        # The features were matched by position, so the names do not tell which are left.
        taken |= set(column_names(frame.select_dtypes("number")))
    taken |= set() if rows.labels is None else {str(rows.labels.name)}
    columns: dict[str, object] = {}
    for at, name in enumerate(names):
        if name not in taken:
            column = coding.missing.blank(frame.iloc[:, [at]], [name]).iloc[:, 0]
            typed = _typed(column, name, types.get(name), coding.missing.keeps_codes(name))
            columns |= {} if typed is None else {name: typed}
    return pd.DataFrame(columns, frame.index)


def _typed(column: pd.Series, name: str, wanted: Any, keep_codes: bool) -> object:
    if isinstance(wanted, list):
        kind, words, notation = "ordered", tuple(wanted), None
    else:
        kind, _, words, notation = guess(column, name, wanted)
    if kind in ("category", "ordered"):
        return pd.Categorical.from_codes(find_codes(column, words)[0], words, kind == "ordered")
    if kind == "dates":
        return column.array if column.dtype.kind == "M" else _dates(column)
    if kind != "number" or isinstance(numbers := as_numbers(column, name, notation), Strays):
        return None
    return numbers if keep_codes else _without_own_codes(numbers)


def _dates(column: pd.Series) -> object:
    """Read periods and ISO dates; in other text, day and month could be mistaken."""
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp().array
    try:
        return pd.to_datetime(column.map(str, na_action="ignore"), format="ISO8601").array
    except (TypeError, ValueError):
        return None


def _without_own_codes(numbers: Floats) -> Floats:
    rest = numbers[np.isfinite(numbers) & ~is_classic(numbers)]
    return without_codes(numbers, code_floors(rest.min(), rest.std())) if rest.size else numbers
