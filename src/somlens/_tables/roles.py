"""Which of a table's columns become features, and what is said about it."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from somlens._utils.checks import count, listing, unknown

from .coding import Coding, Feature, positions_without, refuse_repeats
from .columns import MAX_CATEGORIES, Kind, case_phrases, categories_of, is_real, is_telling, kind_of
from .inputs import column_names, has_default_columns
from .missing import Missing
from .shaped import Form

_LEFT_OUT: dict[Kind, str] = {
    "identifiers": "identifier-like",
    "dates": "dates",
    "empty": "empty",
    "other": "neither numbers nor text",
}
_CLASS_NAME = re.compile(
    r"class(es)?|labels?|target|species|variety|outcome|diagnosis|cluster|ground[ _]?truth",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Choice:
    """What a user asked of the columns, as the options of `train` have it."""

    features: Any = None
    ignore: Any = None
    missing: Missing = field(default_factory=Missing)
    feature_shape: Any = None


def named_columns(option: str, given: Any, known: Collection[str]) -> list[str]:
    """Return the columns that an option names, one or several, or say which one is unknown."""
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    names = [
        " ".join(filter(None, map(str, it))) if isinstance(it, tuple) else str(it)
        for it in (given if is_many else [given])
    ]
    for name in sorted(set(names).difference(known)):
        raise ValueError(f"In {option}: {unknown('column', name, known)}")
    return list(dict.fromkeys(names))


def fit_coding(
    frame: pd.DataFrame,
    *,
    skip: Collection[Any] = (),
    choice: Choice | None = None,
    form: Form | None = None,
) -> tuple[Coding, list[str]]:
    """Choose the features of a table, and say in short phrases what was done to its columns."""
    if not len(frame):
        raise ValueError("The data is empty: it has no rows. Pass a table with rows to train on.")
    choice = choice or Choice()
    names, offered = column_names(frame), positions_without(frame, skip)
    refuse_repeats([names[at] for at in offered], "columns")
    named_columns("na_values", choice.missing.by_column, names)
    chosen = _chosen(frame, names, offered, choice)
    frame = choice.missing.blank(frame, names)
    is_shaped = form is not None or choice.feature_shape is not None
    kinds = _kinds(frame, names, chosen, insist=choice.features is not None, cells=form is not None)
    if choice.feature_shape is not None:
        cells = tuple(names[at] for at in chosen if kinds[at] in ("numbers", "empty"))
        form = _fitted_form(choice.feature_shape, cells, form)

    features: list[Feature] = []
    categories: dict[str, tuple[str, ...]] = {}
    groups: defaultdict[str, list[str]] = defaultdict(list)
    remarks: list[str] = []
    for at, kind in kinds.items():
        name = names[at]
        if kind == "numbers":
            features.append(Feature(name))
        elif kind == "categories" and not is_shaped:
            categories[name] = categories_of(frame.iloc[:, at])
            features += [Feature(name, category) for category in categories[name]]
            groups["coded {} one-of-N"].append(name)
            remarks += case_phrases(frame.iloc[:, at], name)
        elif not (is_shaped and kind == "empty"):
            groups[f"left out {{}} ({_LEFT_OUT.get(kind, 'text')})"].append(name)
    phrases = [phrase.format(listing(group, 4)) for phrase, group in groups.items()] + remarks
    if not features:
        reason = f" ({'; '.join(phrases)})" if phrases else ""
        raise ValueError(
            f"The data has no column to train on{reason}. It needs numeric columns, or text "
            "with repeated categories, besides the labels."
        )
    refuse_repeats([feature.name for feature in features], "features")
    named = not has_default_columns(frame)
    coding = Coding(tuple(features), categories, named=named, missing=choice.missing, form=form)
    if named and not is_shaped and choice.features is None:
        phrases += _class_phrases(frame, coding, last=None if skip else names[-1])
    layouts = dict.fromkeys(tuple(names[at] for at in some) for some in (chosen, offered))
    layouts = {**layouts, tuple(names): None}
    layouts.pop(coding.columns, None)
    return replace(coding, layouts=tuple(layouts)), phrases


def _chosen(frame: pd.DataFrame, names: list[str], offered: list[int], choice: Choice) -> list[int]:
    """Return the positions that `features` and `ignore` leave."""
    chosen = offered
    if choice.features is not None:
        places = {names[at]: at for at in offered}
        wanted = named_columns("features", choice.features, names)
        if barred := [name for name in wanted if name not in places]:
            raise ValueError(
                f"features names {listing(barred)}, which holds the labels or describes the rows, "
                "and so cannot be trained on. Take it out of features."
            )
        chosen = [places[name] for name in wanted]
        # An array that is as wide as the table is later read in the table's order.
        if has_default_columns(frame) or len(chosen) == len(offered):
            chosen.sort()
    if choice.ignore is not None:
        ignored = set(named_columns("ignore", choice.ignore, names))
        chosen = [at for at in chosen if names[at] not in ignored]
    if offered and not chosen:
        raise ValueError(
            "features and ignore leave no column to train on. "
            f"Keep at least one of {listing(names[at] for at in offered)}."
        )
    return chosen


def _kinds(
    frame: pd.DataFrame, names: list[str], chosen: list[int], *, insist: bool, cells: bool
) -> dict[int, Kind]:
    """Say what each chosen column holds. Those that a user `insist`s on are not second-guessed."""
    dtypes = frame.dtypes.tolist()
    real = {dtype: is_real(dtype) for dtype in set(dtypes)}
    # The first row shows most numeric columns not to be empty.
    filled = frame.iloc[:1].notna().to_numpy()[0]
    if not filled.all():
        filled = frame.notna().to_numpy().any(axis=0)
    kinds: dict[int, Kind] = {}
    for at in chosen:
        name = "" if insist or cells else names[at]
        if not filled[at]:
            kinds[at] = "empty"
        elif real[dtypes[at]] and not is_telling(name):
            kinds[at] = "numbers"
        else:
            kind = kind_of(frame.iloc[:, at], name)
            kinds[at] = _insisted(frame, at, names[at], kind) if insist else kind
    return kinds


def _insisted(frame: pd.DataFrame, at: int, name: str, kind: Kind) -> Kind:
    if kind == "identifiers" and frame.iloc[:, at].nunique() <= MAX_CATEGORIES:
        return "categories"
    if kind in ("identifiers", "dates", "other"):
        what = f"over {MAX_CATEGORIES} categories" if kind == "identifiers" else _LEFT_OUT[kind]
        raise ValueError(
            f"features names {name!r}, which holds {what} and cannot be trained on. "
            "Turn it into numbers or a few categories, or take it out of features."
        )
    return kind


def _fitted_form(feature_shape: Any, cells: tuple[str, ...], own: Form | None) -> Form:
    sides = feature_shape if isinstance(feature_shape, Iterable) else [feature_shape]
    shape = tuple(count("Each side of feature_shape", side) for side in sides)
    if own is not None and own.shape != shape:
        raise ValueError(
            f"feature_shape is {shape}, but the rows have the shape {own.shape} already. "
            "Leave feature_shape out, or reshape the data."
        )
    if own is None and (not shape or math.prod(shape) != len(cells)):
        raise ValueError(
            f"feature_shape={shape} takes {math.prod(shape):,} values from each row, but the rows "
            f"have {len(cells):,} numeric columns. Correct the shape, or name the other columns "
            "in labels or ignore."
        )
    return own or Form.plain(shape, cells)


def _class_phrases(frame: pd.DataFrame, coding: Coding, last: str | None) -> list[str]:
    """Point out a column that is named like the class, or is the only text and stands last."""
    names = column_names(frame)

    def is_measured(name: str) -> bool:
        column = frame.iloc[:, names.index(name)]
        return bool(column.dtype.kind == "f" and (column.to_numpy(float, na_value=0) % 1).any())

    found = [it for it in coding.columns if _CLASS_NAME.fullmatch(it) and not is_measured(it)]
    if not found and list(coding.categories) == [last] and len(coding.columns) > 1:
        found = list(coding.categories)
    return [
        f"trained on {name!r}, which looks like the class (to show it instead, pass "
        f"labels={name!r})"
        for name in found[:1]
    ]
