"""Answers for single rows: a likely class or number, filled gaps, and how unusual a row is."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from somlens._core import (
    FeatureSpace,
    Placement,
    Som,
    has_rows,
    labelled,
    placement_of,
    rows_for,
    space_of,
    untrained_of,
)
from somlens._formats.cells import tidy
from somlens._search import nearest
from somlens._search.metrics import paired
from somlens._tables.coding import Coding, Feature
from somlens._tables.columns import is_real
from somlens._tables.inputs import as_frame, take_labels
from somlens._utils.arrays import Floats, Ints, blocks, is_dask

from ._columns import column_of
from ._rows import rows_with_values
from ._unit_sets import takes_map

Question = Callable[[Placement], Any]
"""Gives a series or frame that is indexed like the placement's rows. It may run in any process."""

_NEAREST_UNITS, _SHARPNESS = 5, 4
_MOST_REFERENCES = 5000
_BLOCK = 2**20


def ask(som: Som, data: Any, question: Question) -> Any:
    """Return the answers for all rows of `data`, or of the map if that is None."""
    if data is None:
        return placement_of(som).ask(question)
    return Placement(rows_for(som, data), som.codebook, som.metric).ask(question)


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
    if hidden and data is not None and coding.named:
        data = data if is_dask(data) else as_frame(data, coding.missing.words)
        is_lacking = name not in data.columns and set(coding.columns) & set(data.columns)
        data = data.assign(**{name: np.nan}) if is_lacking else data
    known = np.flatnonzero(~np.isnan(table[:, 0]))
    if not len(known):
        raise ValueError(f"None of the map's rows has a value of {name!r} to predict from.")
    return ask(som, data, partial(_predicted, name, known, table[known], classes, hidden))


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
        values, codebook = np.delete(values, hidden, axis=1), np.delete(codebook, hidden, axis=1)
    answers = np.empty(len(values))
    for at in blocks(len(values), _BLOCK // max(table.shape[1], values.shape[1])):
        votes = _vote(values[at], codebook, placement.metric, table)
        is_empty = np.isnan(votes[:, 0])
        answers[at] = votes[:, 0] if classes is None else np.where(is_empty, -1, votes.argmax(1))
    found = answers if classes is None else pd.Categorical.from_codes(answers.astype(int), classes)
    return pd.Series(found, placement.rows.frame.index, name=name)


def _vote(values: Floats, codebook: Floats, metric: str, table: Floats) -> Floats:
    """Return the weighted mean of `table` over each row's nearest units; NaN if it has no value."""
    units = nearest(values, codebook, metric, k=min(_NEAREST_UNITS, len(codebook)))
    distances = np.column_stack([paired(values, codebook[rank], metric) for rank in units.T])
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
    return ask(som, data, partial(_imputed, space_of(som)))


def _imputed(space: FeatureSpace, placement: Placement) -> pd.DataFrame:
    rows, coding, codebook = placement.rows, space.coding, placement.codebook
    frame, gaps = rows.frame.copy(), np.isnan(rows.values)
    needy = np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1))
    guesses: Floats = np.empty((len(needy), gaps.shape[1]))
    for at in blocks(len(needy), _BLOCK // gaps.shape[1]):
        guesses[at] = _vote(rows.values[needy[at]], codebook, placement.metric, codebook)
    guesses = space.unscale(guesses)
    skip = [] if rows.labels is None else [rows.labels.name]
    by_column: dict[str, list[int]] = {}
    for number, feature in enumerate(coding.features):
        by_column.setdefault(feature.column, []).append(number)
    for (name, features), place in zip(by_column.items(), coding.find(frame, skip), strict=True):
        column, is_gap = frame.iloc[:, place], gaps[needy, features[0]]
        own = guesses[np.ix_(is_gap, features)]
        if name in coding.categories:
            words = np.array([coding.features[at].category for at in features])
            column = _with_words(column, needy[is_gap], words[own.argmax(axis=1)], coding, name)
        elif is_gap.any():
            column = column.astype(float) if is_real(column.dtype) else column.astype(object)
            column.iloc[needy[is_gap]] = own[:, 0]
            column = pd.to_numeric(column, errors="coerce").where(~gaps.all(axis=1))
        frame.isetitem(place, column)
    return frame


def _with_words(column: pd.Series, rows: Ints, words: Any, coding: Coding, name: str) -> pd.Series:
    """Fill a text column's gaps. A category that is merely unknown to the map is no gap."""
    is_gap = coding.missing.blank(column.to_frame(), [name]).iloc[rows, 0].isna().to_numpy()
    if not is_gap.any():
        return column
    spelled = {tidy(value): value for value in column.dropna().unique()}
    fills = [spelled.get(word, word) for word in words[is_gap].tolist()]
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.add_categories(sorted(set(fills) - set(column.cat.categories)))
    elif not spelled:
        column = column.astype(object)
    column = column.copy()
    column.iloc[rows[is_gap]] = fills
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
    references = som.codebook
    if has_rows(som) and len(some := rows_with_values(som, _MOST_REFERENCES)) > 1:
        values, units = placement_of(som).rows.values[some], placement_of(som).units[some]
        references = np.where(np.isnan(values), som.codebook[units], values)
    is_own = data is None and references is not som.codebook
    return ask(som, data, partial(_novelty, references, is_own))


def _novelty(references: Floats, is_own: bool, placement: Placement) -> pd.Series:
    values, metric = placement.rows.values, placement.metric
    found = nearest(values, references, metric, k=1 + is_own, progress=placement.progress)
    scores = np.empty(len(values))
    for at in blocks(len(values), _BLOCK // values.shape[1]):
        first, *rest = (paired(values[at], references[rank], metric) for rank in found[at].T)
        # A row of the map finds itself first, if it is in the sample.
        distances = np.where(first > 0, first, rest[0]) if is_own else first
        present = np.mean(~np.isnan(values[at]), axis=1)
        power = {"euclidean": 0.5, "manhattan": 1, "cosine": 0}[metric]
        scores[at] = np.where(present > 0, distances / np.maximum(present, 1e-9) ** power, np.nan)
    return pd.Series(scores, placement.rows.frame.index, name="novelty")
