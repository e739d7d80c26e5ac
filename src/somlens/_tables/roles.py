"""Each column's role: what a user asked for, or else a guess from its values and its name."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import pandas as pd
from pandas.api import types

from somlens._formats import cells
from somlens._utils.checks import as_list, count, listing, unknown

from . import vocabulary
from .coding import Coding, Feature, positions_without, refuse_repeats
from .columns import (
    DATE,
    DURATION,
    MAX_CATEGORIES,
    Notation,
    categories_of,
    find_codes,
    holds_real,
    is_real,
    seconds_in,
)
from .inputs import column_names, has_default_columns
from .missing import Missing
from .shaped import Form

Kind: TypeAlias = Literal["number", "ordered", "category", "identifiers", "dates", "empty", "other"]
ColumnType: TypeAlias = Literal["number", "category"] | tuple[str, ...]

_BESIDE, _UNNAMED, _IGNORED = "describes the rows", "not named in features", "named in ignore"
_WANTED = "set by column_types"

_JUDGED_TEXTS = 1000  # of a column's distinct ones, which bounds the work in Python
_FEW = 10  # So many values can be categories even if they hardly repeat.
_MOST = 0.8  # the share of cells that makes a column one of dates or durations
_NEARLY_ALL = 0.9  # An export may list a few customers twice.
_DATES = {"datetime64", "datetime", "date", "time", "period"}
_CLOCK = re.compile(r"([01]\d|2[0-3]):\d\d(:[\d.]+)?")


class Guess(NamedTuple):
    """What a column holds, why that is thought, and what is needed to read it."""

    kind: Kind
    reason: str
    words: tuple[str, ...] = ()
    """The categories, or an ordered column's steps."""
    notation: Notation | None = None


_NUMBER, EMPTY = Guess("number", ""), Guess("empty", "empty")


# One column


def guess(column: pd.Series, name: str = "", wanted: ColumnType | None = None) -> Guess:
    """Say what a column holds. By its name, numbers may turn out to be dates or identifiers."""
    present = column.dropna()
    if present.empty:
        return EMPTY
    if wanted is not None:
        return _as_wanted(present, name, wanted)
    if isinstance(column.dtype, pd.CategoricalDtype):
        steps = tuple(filter(None, dict.fromkeys(map(cells.tidy, column.cat.categories))))
        if column.cat.ordered and len(steps) > 1:
            return Guess("ordered", f"its own order: {_chain(steps)}", steps)
        return _categories(present)
    if holds_real(present):
        return _numbers(present, name)
    inferred = types.infer_dtype(present)
    if inferred.startswith("timedelta") or column.dtype.kind == "m":
        return _written(Notation(unit=DURATION))
    if inferred in _DATES or column.dtype.kind == "M":
        return Guess("dates", "dates or times")
    if inferred == "boolean":
        return _categories(present)
    if inferred == "complex" or (inferred != "string" and present.map(types.is_list_like).any()):
        return Guess("other", "neither numbers nor text")
    return _text(present, name)


def is_telling(name: str) -> bool:
    """Tell whether a name suggests that its column's numbers are no measurements."""
    if name.isdecimal():  # An array's columns, of which there may be 100,000.
        return False
    return _names_rows(words := vocabulary.spaced(name)) or bool(vocabulary.DATE.search(words))


def _names_rows(words: str) -> bool:
    is_numbering = vocabulary.NUMBERING.search(words) and not vocabulary.QUANTITY.search(words)
    return bool(is_numbering or vocabulary.ID.search(words))


def _numbers(column: pd.Series, name: str, notation: Notation | None = None) -> Guess:
    words = vocabulary.spaced(name)
    if vocabulary.DATE.search(words) and is_real(column.dtype):
        low, high = column.min(), column.max()
        # A spreadsheet counts days from 1900, so these are the years from 1927 to 2119.
        if 10_000 <= low <= high <= 80_000 or 1900_01_01 <= low <= high <= 2100_12_31:
            return Guess("dates", "dates, written as numbers")
    if _names_rows(words):
        numbers = pd.to_numeric(column, errors="coerce").dropna()
        if (numbers % 1 == 0).all() and numbers.nunique() > max(2, _NEARLY_ALL * len(numbers)):
            return Guess("identifiers", "identifiers, by their name and their values")
    return _NUMBER if notation is None else _written(notation)


def _written(notation: Notation) -> Guess:
    special = {DURATION: "durations, in seconds", DATE: "dates, in days since 1970"}
    reason = f"numbers in {notation.unit}" if notation.unit else "numbers, written as text"
    return Guess("number", special.get(notation.unit, reason), notation=notation)


def _text(column: pd.Series, name: str) -> Guess:
    counts = _common_texts(column)
    if not counts:
        return EMPTY
    notation, total = _notation(counts), counts.total()
    if notation.unit == DURATION:
        if words := [text for text in counts if seconds_in(text) is None]:
            return Guess("dates", f"durations, but for {listing(words, 3)}: see na_values")
        is_clock = all(map(_CLOCK.fullmatch, counts))
        if not is_clock or vocabulary.DURATION.search(vocabulary.spaced(name)):
            return _written(notation)
    if sum(times for text, times in counts.items() if cells.is_date(text)) > _MOST * total:
        return Guess("dates", "dates or times")
    bare = dict(zip(cells.without_unit(counts)[0], counts.values(), strict=True))
    if cells.holds_numbers(bare):
        return _numbers(column, name, notation)
    if len(counts) == total > 2 or len(counts) > max(_FEW, total / 2):
        return Guess("identifiers", "text that hardly repeats, such as names")
    return _categories(column)


def _common_texts(column: pd.Series) -> Counter[str]:
    """Count the cells of an evenly spaced sample of the values, but for those that are missing."""
    found = column.value_counts(sort=False)
    counts: Counter[str] = Counter()
    for value, times in found.iloc[:: max(1, len(found) // _JUDGED_TEXTS)].items():
        if times and not cells.is_missing(text := cells.tidy(value)):
            counts[text] += times
    return counts


def _notation(counts: Counter[str]) -> Notation:
    """Say how these texts write numbers, if they do. A comma that may set off thousands does."""
    timed = sum(times for text, times in counts.items() if seconds_in(text) is not None)
    if timed > _MOST * counts.total():
        return Notation(unit=DURATION)
    texts, unit = cells.without_unit(counts)
    point, comma = (sum(cells.to_number(text, mark) is None for text in texts) for mark in ".,")
    return Notation("," if comma < point else ".", unit)


def _categories(column: pd.Series) -> Guess:
    # Spellings are merged in Python, which is not worth it for thousands of values.
    if column.nunique() > _JUDGED_TEXTS or len(words := categories_of(column)) > MAX_CATEGORIES:
        return Guess("identifiers", f"text with over {MAX_CATEGORIES} different values")
    if steps := vocabulary.in_order(words):
        return Guess("ordered", f"a scale: {_chain(steps)}", steps)
    return Guess("category", _one_hot(words), words) if words else EMPTY


def _as_wanted(column: pd.Series, name: str, wanted: ColumnType) -> Guess:
    if isinstance(wanted, tuple):
        if unseen := find_codes(column, wanted)[1]:
            raise ValueError(
                f"Column {name!r} holds {listing(unseen, 4)}, which its list in column_types "
                "lacks. Give each a place in the list, or name it in na_values."
            )
        return Guess("ordered", f"{_WANTED}: {_chain(wanted)}", wanted)
    if wanted == "category":
        if not (words := categories_of(column)):
            return EMPTY
        if None not in (numbers := [*map(cells.to_number, words)]):
            words = tuple(word for _, word in sorted(zip(numbers, words, strict=True)))
        return Guess("category", f"{_WANTED}: {_one_hot(words)}", words)
    if holds_real(column) or types.infer_dtype(column) == "boolean":
        return Guess("number", _WANTED)
    notation = _notation(counts := _common_texts(column))
    if notation.unit != DURATION and guess(column).kind == "dates":
        notation = Notation(unit=DATE)
        if all(notation.read(text) is None for text in counts):
            raise ValueError(
                f"Column {name!r} holds dates such as {next(iter(counts))!r}, and only those like "
                "2024-01-31 are read as numbers. Convert it with pandas.to_datetime."
            )
    return Guess("number", f"{_WANTED}: {_written(notation).reason}", (), notation)


def _insisted(column: pd.Series, name: str, found: Guess) -> Guess:
    """Find a way to train on a column that `features` names, though it would be left out."""
    if found.kind == "identifiers":
        if all(map(str.isdigit, _common_texts(column))):
            return _written(Notation())
        if (few := _categories(column)).kind != "identifiers":
            return few
    if found.kind in ("identifiers", "dates", "other"):
        raise ValueError(
            f"features names {name!r}, which holds {found.reason.partition(':')[0]} and would be "
            f"left out. Say how to read it, as with column_types={{{name!r}: "
            f"{'number' if found.kind == 'dates' else 'category'!r}}}, or take it out of features."
        )
    return found


def _one_hot(words: tuple[str, ...]) -> str:
    return f"{len(words)} categories, one-hot coded" if len(words) > 1 else f"all {words[0]!r}"


def _chain(steps: tuple[str, ...]) -> str:
    return " < ".join(steps if len(steps) <= 7 else [*steps[:2], "…", steps[-1]])


# What a user asked for


@dataclass(frozen=True)
class Choice:
    """The options of `train` that concern the columns."""

    features: Any = None
    ignore: Any = None
    missing: Missing = field(default_factory=Missing)
    feature_shape: Any = None
    types: Mapping[str, ColumnType] = field(default_factory=dict)
    weighed: Collection[str] = ()
    """The columns that were given a scale or a weight, and so are meant to be trained on."""


def checked_types(column_types: Any) -> dict[str, ColumnType]:
    """Read the option `column_types`, with names and ordered values as text."""
    hint = "'number', 'category', or a list of the column's values in order"
    if column_types is None:
        return {}
    if not isinstance(column_types, Mapping):
        raise TypeError(f"column_types must be a dict that gives a column {hint}.")
    checked: dict[str, Any] = {}
    for column, wanted in column_types.items():
        name = name_of(column)
        if types.is_list_like(wanted, allow_sets=False) and not isinstance(wanted, Mapping):
            checked[name] = steps = tuple(map(cells.tidy, wanted))
            if not 1 < len(set(steps)) == len(steps):
                raise ValueError(
                    f"In column_types, the list for {name!r} needs two or more values, each "
                    f"once, but holds {listing(steps) or 'none'}."
                )
        elif isinstance(wanted, str) and wanted in ("number", "category"):
            checked[name] = wanted
        else:
            raise ValueError(
                f"In column_types, {name!r} is {wanted!r:.60}, but must be {hint}. To keep a "
                "column out of training, name it in ignore or labels."
            )
    return checked


def name_of(column: Any) -> str:
    """Return a column's label as `column_names` writes it."""
    return " ".join(filter(None, map(str, column))) if isinstance(column, tuple) else str(column)


def names_in(given: Any) -> list[str]:
    """Return the columns that an option names, be it one or several."""
    return list(dict.fromkeys(map(name_of, as_list(given))))


def named_columns(option: str, given: Any, known: Collection[str]) -> list[str]:
    """Return the columns that an option names, or say which one is unknown."""
    names = names_in(given)
    for name in sorted(set(names).difference(known)):
        raise ValueError(f"In {option}: {unknown('column', name, known)}")
    return names


# The whole table


def fit_coding(
    frame: pd.DataFrame,
    *,
    skip: Collection[Any] = (),
    choice: Choice | None = None,
    form: Form | None = None,
) -> Coding:
    """Give every column its role. Those in `skip` are the labels, or describe the rows."""
    if not len(frame):
        raise ValueError("The data is empty: it has no rows. Pass a table with rows to train on.")
    choice = choice or Choice()
    names, offered = column_names(frame), positions_without(frame, skip)
    refuse_repeats([names[at] for at in offered], "columns")
    named_columns("na_values", choice.missing.by_column, names)
    named_columns("column_types", choice.types, names)
    chosen, reasons = _chosen(frame, names, offered, choice)
    guesses = _guesses(choice.missing.blank(frame, names), chosen, choice, are_cells=bool(form))
    if choice.feature_shape is not None:
        numeric = tuple(name for name in guesses if guesses[name].kind in ("number", "empty"))
        form = _fitted_form(choice.feature_shape, numeric, form)

    features: list[Feature] = []
    categories, orders = {}, {}
    notations: dict[str, Notation] = {}
    for name, (kind, reason, words, notation) in guesses.items():
        if kind == "number":
            features.append(Feature(name))
            notations |= {} if notation is None else {name: notation}
        elif form is not None and kind in ("ordered", "category"):
            reason = "text beside a curve or an image"
        elif kind == "ordered":
            features.append(Feature(name))
            orders[name] = words
        elif kind == "category":
            features += [Feature(name, word) for word in words]
            categories[name] = words
        reasons |= {name: reason} if reason else {}
    if not features:
        found = "; ".join(f"{name!r}: {reasons[name]}" for name in [*guesses][:4])
        raise ValueError(
            f"The data has no column to train on{f' ({found})' if found else ''}. It needs numeric "
            "columns, or text with repeated categories, besides the labels."
        )
    refuse_repeats([feature.name for feature in features], "features")
    coding = Coding(
        tuple(features),
        categories,
        named=not has_default_columns(frame),
        missing=choice.missing,
        form=form,
        orders=orders,
        notations=notations,
        reasons=reasons,
    )
    # New rows may come as an array of the chosen columns, of all but the labels, or of all.
    layouts = dict.fromkeys([(*guesses,), tuple(names[at] for at in offered), (*names,)])
    return replace(coding, layouts=tuple(some for some in layouts if some != coding.columns))


def phrases_about(coding: Coding) -> list[str]:
    """Say in a few words what was done to the columns, unless it was asked for."""
    unasked = {
        name: reason
        for name, reason in coding.reasons.items()
        if reason not in (_BESIDE, _UNNAMED, _IGNORED)
        and not reason.startswith(_WANTED)
        and not (coding.form and reason == EMPTY.reason)
    }
    groups = {
        "left out {}": unasked.keys() - coding.columns,
        "one-hot coded {}": coding.categories,
        "took {} as ordered": coding.orders,
        "read {} as numbers": coding.notations,
    }
    named = {phrase: [name for name in unasked if name in some] for phrase, some in groups.items()}
    return [phrase.format(listing(names, 3)) for phrase, names in named.items() if names]


def _chosen(
    frame: pd.DataFrame, names: list[str], offered: list[int], choice: Choice
) -> tuple[dict[str, int], dict[str, str]]:
    """Return the position of each column that `features` and `ignore` leave, and why others go."""
    chosen = places = {names[at]: at for at in offered}
    reasons = {name: _BESIDE for name in names if name not in places}
    if choice.features is not None:
        wanted = named_columns("features", choice.features, names)
        if barred := [name for name in wanted if name not in places]:
            raise ValueError(
                f"features names {listing(barred)}, which holds the labels or describes the rows, "
                "and so cannot be trained on. Take it out of features."
            )
        # An array that is as wide as the table is later read in the table's order.
        if has_default_columns(frame) or len(wanted) == len(offered):
            wanted.sort(key=places.__getitem__)
        chosen = {name: places[name] for name in wanted}
        reasons |= {name: _UNNAMED for name in places if name not in chosen}
    if choice.ignore is not None:
        ignored = dict.fromkeys(named_columns("ignore", choice.ignore, names), _IGNORED)
        chosen = {name: at for name, at in chosen.items() if name not in ignored}
        reasons |= ignored
    if offered and not chosen:
        raise ValueError(
            "features and ignore leave no column to train on. Keep at least one of "
            f"{listing(places)}."
        )
    return chosen, reasons


def _guesses(
    frame: pd.DataFrame, chosen: dict[str, int], choice: Choice, *, are_cells: bool
) -> dict[str, Guess]:
    """Guess at each chosen column, without touching those of plain numbers, which may be many."""
    dtypes = frame.dtypes.tolist()
    real = {dtype: is_real(dtype) for dtype in set(dtypes)}
    # The first row shows most numeric columns not to be empty.
    filled = frame.iloc[:1].notna().to_numpy()[0]
    if not filled.all():
        filled = frame.notna().to_numpy().any(axis=0)
    insists = choice.features is not None
    guesses = {}
    for name, at in chosen.items():
        is_meant = insists or are_cells or name in choice.weighed
        is_plain = real[dtypes[at]] and (is_meant or not is_telling(name))
        if name in choice.types:
            guesses[name] = guess(frame.iloc[:, at], name, choice.types[name])
        elif not filled[at] or is_plain:
            guesses[name] = _NUMBER if filled[at] else EMPTY
        else:
            found = guess(column := frame.iloc[:, at], name)
            guesses[name] = _insisted(column, name, found) if insists else found
    return guesses


def _fitted_form(feature_shape: Any, columns: tuple[str, ...], own: Form | None) -> Form:
    sides = feature_shape if isinstance(feature_shape, Iterable) else [feature_shape]
    shape = tuple(count("Each side of feature_shape", side) for side in sides)
    if own is not None and own.shape != shape:
        raise ValueError(
            f"feature_shape is {shape}, but the rows have the shape {own.shape} already. "
            "Leave feature_shape out, or reshape the data."
        )
    if own is None and (not shape or math.prod(shape) != len(columns)):
        raise ValueError(
            f"feature_shape={shape} takes {math.prod(shape):,} values from each row, but the rows "
            f"have {len(columns):,} numeric columns. Correct the shape, or name the other columns "
            "in labels or ignore."
        )
    return own or Form.plain(shape, columns)
