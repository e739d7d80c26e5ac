"""Answers for single rows: a likely class or number, filled gaps, and how unusual a row is."""

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from somlens._core import (
    FeatureSpace,
    Placement,
    Som,
    has_rows,
    labelled,
    placement_for,
    placement_of,
    space_of,
    untrained_of,
)
from somlens._formats.cells import tidy, to_number
from somlens._tables.coding import Feature
from somlens._tables.columns import is_real
from somlens._tables.inputs import as_frame, take_labels
from somlens._utils.arrays import Bools, Floats, Ints, blocks, is_dask
from somlens._utils.progress import track
from somlens._utils.sparse_rows import SparseRows, Values, stored_per_row, subset

from ._columns import column_of
from ._rows import filled_rows, nearest_with_distances, row_blocks, rows_with_values
from ._unit_sets import takes_map

# A vote of several units smooths out those with few rows, while the nearest still leads.
_NEAREST_UNITS, _SHARPNESS = 5, 4
_MOST_REFERENCES = 5000  # Scoring a row then costs about two searches on the largest default map.
_REFERENCE_CELLS = 2**23  # of sparse references that are made dense at a time, or 64 MB
_BLOCK = 2**20  # numbers at a time, or 8 MB


@takes_map
def predict(som: Som, data: Any = None, *, column: Any = None) -> pd.Series:
    """Return each row's likely class, or its likely value of another column.

    Each unit holds the class shares, or the mean, of the map's rows on it. A row's five nearest
    units among those that hold any vote with weights 1 / distance⁴, so a row on an empty unit
    gets an answer too.

    Parameters
    ----------
    som : Som
        A map with rows.
    data : rows of any kind that `train` takes, optional
        In original units; by default the map's own, whose answers then flatter the map.
    column : str, optional
        Any column that is kept with the map's rows, of numbers or of categories. The default is
        the labels. If the map was trained on it, the rows' own values of it are not used.

    Returns
    -------
    Series
        Indexed like the data, and lazy for Dask data. It is missing for a row with no value.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 3), [[0.0], [5.0], [9.0]]).with_data([[1], [8]], labels=["a", "b"])
    >>> predict(som, [[4], [7]]).tolist()
    ['a', 'b']
    """
    name, table, classes = _unit_answers(som, column)
    coding = space_of(som).coding
    hidden = [at for at, feature in enumerate(coding.features) if feature.column == name]
    if len(hidden) == len(coding.features):
        raise ValueError(f"The map was trained on {name!r} alone, which leaves nothing to go by.")
    if hidden and coding.named and coding.form is None and _may_name_columns(data):
        data = data if is_dask(data) else as_frame(data, coding.missing.words)
        is_lacking = name not in data.columns and set(coding.columns) & set(data.columns)
        data = data.assign(**{name: np.nan}) if is_lacking else data
    known = np.flatnonzero(~np.isnan(table[:, 0]))
    if not len(known):
        raise ValueError(f"None of the map's rows has a value of {name!r} to predict from.")
    question = partial(_predicted, name, known, table[known], classes, hidden)
    return placement_for(som, data, [name]).ask(question)


def _may_name_columns(data: Any) -> bool:
    """Large arrays do not, and must not be read into a frame to find that out."""
    if is_dask(data):
        return hasattr(type(data), "columns")
    return not (data is None or sparse.issparse(data) or isinstance(data, np.memmap))


def _unit_answers(som: Som, column: Any) -> tuple[str, Floats, pd.Index | None]:
    """Return the column's name, each unit's shares or mean (NaN if none), and any classes."""
    placement = labelled(som) if column is None else placement_of(som)
    labels, classes = placement.rows.labels, None
    if labels is not None and column in (None, labels.name):
        name, sums, classes = str(labels.name), placement.class_hits.toarray(), placement.classes
        counts = sums.sum(axis=1)
    else:
        name = str(column)
        values = _kept_column(som, name)
        usable = values.notna().to_numpy() & (placement.units >= 0)
        units, size = placement.units[usable], som.lattice.size
        counts = np.bincount(units, minlength=size)
        if isinstance(values.dtype, pd.CategoricalDtype):
            classes = values.cat.categories
            cells = units * len(classes) + values.cat.codes.to_numpy()[usable]
            sums = np.bincount(cells, minlength=size * len(classes)).reshape(size, -1)
        else:
            sums = np.bincount(units, values.to_numpy()[usable], size)[:, None]
    return name, sums / np.where(counts > 0, counts, np.nan)[:, None], classes


def _kept_column(som: Som, name: str) -> pd.Series:
    """Return a column of the map's rows as floats or as categories, without its missing codes."""
    rows, space = placement_of(som).rows, space_of(som)
    if Feature(name) in space.coding.features:
        at = [space.coding.features.index(Feature(name))]
        return pd.Series(space.select(at).unscale(rows.values[:, at])[:, 0])
    typed, raw = untrained_of(som).get(name), column_of(rows, name)
    if typed is not None and typed.dtype.kind == "f":
        return typed
    if typed is None and name not in space.coding.categories:
        raise ValueError(f"{name!r} holds neither measurements nor a few categories to predict.")
    if typed is not None and typed.dtype.kind == "M":
        raise ValueError(f"{name!r} holds dates. Turn them into numbers to predict them.")
    return take_labels(rows.frame, space.coding.missing.blank(raw.to_frame(), [name]))[0]


def _predicted(
    name: str,
    units: Ints,
    table: Floats,
    classes: pd.Index | None,
    hidden: list[int],
    placement: Placement,
) -> pd.Series:
    values, codebook = placement.rows.values, placement.codebook[units]
    if hidden:
        shown = np.delete(np.arange(values.shape[1]), hidden)
        values, codebook = subset(values, features=shown), codebook[:, shown]
    answers = np.empty(len(values))
    for at in blocks(len(values), _BLOCK // max(table.shape[1], stored_per_row(values))):
        votes = _vote(subset(values, at), codebook, placement.metric, table)
        is_empty = np.isnan(votes[:, 0])
        answers[at] = votes[:, 0] if classes is None else np.where(is_empty, -1, votes.argmax(1))
    found = answers if classes is None else pd.Categorical.from_codes(answers.astype(int), classes)
    return pd.Series(found, placement.rows.frame.index, name=name)


def _vote(values: Values, codebook: Floats, metric: str, table: Floats) -> Floats:
    """Return the weighted mean of `table` over each row's nearest units; NaN if it has no value."""
    units, distances = nearest_with_distances(values, codebook, metric, _NEAREST_UNITS)
    ratios = np.divide(
        distances[:, :1], distances, out=np.ones_like(distances), where=distances > 0
    )
    weights = ratios**_SHARPNESS
    weights /= weights.sum(axis=1, keepdims=True)
    votes = np.zeros((len(values), table.shape[1]))
    for rank, weight in zip(units.T, weights.T, strict=True):
        votes += weight[:, None] * table[rank]
    votes[units[:, 0] < 0] = np.nan
    return votes


@takes_map
def impute(som: Som, data: Any = None) -> pd.DataFrame:
    """Return the rows with the gaps in their features filled, in original units.

    A gap gets the mean of the row's five nearest prototypes, with weights 1 / distance⁴, and a gap
    in a text column gets their leading category. Codes for "missing" are gaps too. No other cell
    changes, and a row with no value stays empty.

    Parameters
    ----------
    som : Som
    data : rows of any kind that `train` takes, optional
        In original units; by default the map's own.

    Returns
    -------
    DataFrame
        With the data's index and columns, and lazy for Dask data. Shaped rows come flat.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 2), [[0.0, 1.0], [9.0, 5.0]], feature_names=["a", "b"])
    >>> impute(som, {"a": [9, 2], "b": [None, 3]})["b"].tolist()
    [5.0, 3.0]
    """
    placement = placement_for(som, data, set(space_of(som).coding.columns))
    is_lazy = placement.rows.is_chunked and is_dask(placement.rows.whole())
    return placement.ask(partial(_imputed, space_of(som), is_lazy))


def _imputed(space: FeatureSpace, is_lazy: bool, placement: Placement) -> pd.DataFrame:
    """Fill the gaps. Lazy data declares its types beforehand, so no gap may change them."""
    rows, coding, codebook = placement.rows, space.coding, placement.codebook
    frame = rows.table()
    if isinstance(rows.values, SparseRows):  # Sparse rows have no gaps.
        return frame
    gaps = np.isnan(rows.values)
    is_needy = gaps.any(axis=1) & ~gaps.all(axis=1)
    if not (is_lazy or is_needy.any()):
        return frame
    skip = [*rows.skip] if rows.labels is None else [*rows.skip, rows.labels.name]
    values, needy = np.array(space.originals(frame, skip=skip), float), np.flatnonzero(is_needy)
    for block in row_blocks(needy, gaps.shape[1], "Filling the gaps"):
        guesses = space.unscale(_vote(rows.values[block], codebook, placement.metric, codebook))
        values[block] = np.where(gaps[block], guesses, values[block])
    by_column: dict[str, list[int]] = {}
    for number, feature in enumerate(coding.features):
        by_column.setdefault(feature.column, []).append(number)
    for (name, features), place in zip(by_column.items(), coding.find(frame, skip), strict=True):
        column, own = frame.iloc[:, place], values[:, features]
        is_gap = gaps[:, features[0]] & is_needy
        if not (is_lazy or is_gap.any()):
            continue
        if name not in coding.categories and name not in coding.orders:
            frame.isetitem(place, _with_numbers(column, is_gap, own[:, 0]))
            continue
        # A category that is merely unknown to the map is no gap.
        is_gap &= coding.missing.blank(column.to_frame(), [name]).isna().to_numpy()[:, 0]
        if name in coding.orders:
            words = coding.orders[name]
            chosen = np.rint(own[is_gap, 0]).clip(1, len(words)).astype(int) - 1
        else:
            words = tuple(str(coding.features[at].category) for at in features)
            chosen = own[is_gap].argmax(axis=1)
        frame.isetitem(place, _with_words(column, is_gap, words, chosen, add_all=is_lazy))
    return frame


def _choices(column: pd.Series) -> list[Any] | None:
    """Return the only values that a column's type allows, if it is such a type."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return list(column.cat.categories)
    return [False, True] if column.dtype.kind == "b" else None


def _with_numbers(column: pd.Series, is_gap: Bools, numbers: Floats) -> Any:
    """Return a column's `numbers` as floats, unless its type has a meaning of its own."""
    choices = _choices(column)
    if choices and all(isinstance(choice, Real) for choice in choices):
        closest = np.abs(numbers[is_gap, None] - np.array(choices, float)).argmin(axis=1)
        return _put(column, is_gap, [choices[at] for at in closest])
    if column.dtype.kind == "m":
        fills = pd.to_timedelta(numbers[is_gap], unit="s")
    elif column.dtype.kind == "M":
        fills = pd.to_datetime(numbers[is_gap], unit="D", utc=column.dt.tz is not None)
    else:
        return numbers
    return _put(column, is_gap, list(fills.round(column.dt.unit).as_unit(column.dt.unit)))


def _with_words(
    column: pd.Series, is_gap: Bools, words: tuple[str, ...], chosen: Ints, *, add_all: bool
) -> pd.Series:
    """Fill a column with the `chosen` words, each written as the column writes its values."""
    present = _choices(column) or list(column.dropna().unique())
    spelled = {tidy(value): value for value in present}
    is_numeric = is_real(pd.Index(present).dtype if present else column.dtype)
    numbers = [to_number(word) for word in words]
    plain = numbers if is_numeric and None not in numbers else words
    values = [spelled.get(word, other) for word, other in zip(words, plain, strict=True)]
    fills = [values[at] for at in chosen]
    if isinstance(column.dtype, pd.CategoricalDtype):
        needed = pd.Index(values if add_all else fills)
        column = column.cat.add_categories(needed.difference(present, sort=False))
    elif is_numeric and plain is words and not present:  # pandas takes an empty column for floats.
        column = column.astype(object)
    return _put(column, is_gap, fills)


def _put(column: pd.Series, is_gap: Bools, fills: list[Any]) -> pd.Series:
    column = column.copy()
    if fills:
        column.iloc[np.flatnonzero(is_gap)] = fills
    return column


@takes_map
def novelty(som: Som, data: Any = None) -> pd.Series:
    """Return how unlike the map's rows each row is: higher is more unusual.

    It is the distance, in the scaled space, to the nearest other row of the map, among a seeded
    sample of 5,000. That tells strangers better than the distance to the best unit, which serves
    for a map without rows. A row with gaps counts as if its other features were as far off.

    Parameters
    ----------
    som : Som
    data : rows of any kind that `train` takes, optional
        In original units; by default the map's own, whose scores show what is usual.

    Returns
    -------
    Series
        Indexed like the data, and lazy for Dask data. It is NaN for a row with no value.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 2), [[0.0], [9.0]]).with_data([[0], [1], [9]])
    >>> novelty(som, [[2], [30]]).tolist()
    [1.0, 21.0]
    """
    references: Values = som.codebook
    if has_rows(som) and len(some := rows_with_values(som, _MOST_REFERENCES)) > 1:
        values = placement_of(som).rows.values
        references = (
            values.subset(some) if isinstance(values, SparseRows) else filled_rows(som, some)
        )
    is_own = data is None and references is not som.codebook
    return placement_for(som, data).ask(partial(_novelty, references, is_own))


def _novelty(references: Values, is_own: bool, placement: Placement) -> pd.Series:
    values, metric = placement.rows.values, placement.metric
    pieces = blocks(len(references), _REFERENCE_CELLS // references.shape[1])
    found = [
        nearest_with_distances(values, references[at], metric, 1 + is_own)[1]
        for at in track(pieces, "Comparing the rows", placement.progress)
    ]
    first, *rest = np.sort(np.hstack(found), axis=1).T
    # A row of the map finds itself first, if it is in the sample.
    scores = np.where(first > 0, first, rest[0]) if is_own else first
    if not isinstance(values, SparseRows):
        present = np.mean(~np.isnan(values), axis=1)
        power = {"euclidean": 0.5, "manhattan": 1, "cosine": 0}[metric]
        scores = np.where(present > 0, scores / np.maximum(present, 1e-9) ** power, np.nan)
    return pd.Series(scores, placement.rows.frame.index, name="novelty")
