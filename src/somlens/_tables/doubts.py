"""Guesses about a column that may be wrong, each with the options that would put it right."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from somlens._utils.arrays import Floats
from somlens._utils.checks import listing

from . import vocabulary
from .coding import Coding
from .columns import MAX_CATEGORIES, Notation, distinct, spellings
from .inputs import column_names

_GLIMPSE = 200  # rows that show which columns deserve a closer look
_NEARLY_ALL = 0.98  # of identifiers differ, as an export may list a few customers twice
_MOST_CLASSES = 12  # Whole numbers with more values than this are seldom class codes.
_LONG = 10**8  # Phone and account numbers have nine digits or more, and few measurements do.
# A spreadsheet counts days from 1900. These are 2010 to 2030, and 1990 to 2040.
_RECENT_DAYS, _LIKELY_DAYS = (40_179, 47_848), (32_874, 51_501)
_DATE_DIGITS = re.compile(r"(19|20)\d\d(0[1-9]|1[012])(0[1-9]|[12]\d|3[01])")


class Doubt(NamedTuple):
    """Something that a user should check."""

    column: str | None
    text: str
    """A sentence with no code in it."""
    action: str = ""
    """What the fix does, as a button would say it."""
    fix: Mapping[str, Any] = {}
    """Options of `train`, to be merged with those that were given."""
    is_grave: bool = False
    """Whether a few cells may spoil the whole map, which deserves a Python warning."""

    def __str__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self.fix.items())
        return f"{self.text} To {self.action.lower()}, pass {options}." if options else self.text


def _leave_out(name: str, finding: str) -> Doubt:
    return Doubt(name, f"Column {name!r} {finding}.", "Leave it out", {"ignore": [name]})


def role_doubts(
    frame: pd.DataFrame, values: Floats, coding: Coding, settled: Collection[str], labelled: bool
) -> list[Doubt]:
    """Question the roles of a table's columns, but for those that the user has `settled`.

    `values` are the features in original units.
    """
    columns = dict(zip(column_names(frame), range(frame.shape[1]), strict=True))
    picked = np.linspace(0, len(values) - 1, min(_GLIMPSE, len(values)), dtype=int)
    glimpse = np.sort(values[picked], axis=0)
    sizes = 1 + np.count_nonzero(glimpse[1:] > glimpse[:-1], axis=0)  # of the distinct values
    hardly_repeat = sizes >= _NEARLY_ALL * np.count_nonzero(~np.isnan(glimpse), axis=0)
    is_whole = ((glimpse == np.rint(glimpse)) | np.isnan(glimpse)).all(axis=0)
    # A spreadsheet writes the time of day as a fraction, so such days count as whole too.
    is_whole |= (glimpse[0] >= _LIKELY_DAYS[0]) & ~(glimpse > _LIKELY_DAYS[1]).any(axis=0)
    whole = {
        name: at
        for at, (name, _) in enumerate(coding.features)
        if is_whole[at] and coding.role_of(name) == "number" and name not in coding.notations
    }
    few = {name: glimpse[:, at] for name, at in whole.items() if sizes[at] <= _MOST_CLASSES}
    found = [*_class_doubt(coding, whole, few, labelled)]
    for name, at in whole.items():
        words = vocabulary.spaced(name)
        if sizes[at] < 3:  # As a number or as a category, two values make the same split.
            continue
        if vocabulary.CODE.search(words):
            found.append(_code_doubt(name, _present(values[:, at])))
        elif vocabulary.QUANTITY.search(words):
            continue
        elif glimpse[0, at] >= _LIKELY_DAYS[0] and _are_dates(_present(glimpse[:, at]), words):
            found.append(_leave_out(name, "looks like dates that are written as numbers"))
        elif hardly_repeat[at] and _are_identifiers(_present(values[:, at])):
            found.append(_leave_out(name, "looks like an identifier, but was used for training"))
    found = [doubt for doubt in found if doubt.column not in settled]
    for name in (*coding.categories, *coding.orders):
        found += _text_doubts(name, frame.iloc[:, columns[name]], coding, name in settled)
    for name, notation in coding.notations.items():
        found += _comma_doubt(name, frame.iloc[:_GLIMPSE, columns[name]], notation)
    return found


def _present(values: Floats) -> Floats:
    present: Floats = values[~np.isnan(values)]
    return present


def _class_doubt(
    coding: Coding, whole: Collection[str], few: Mapping[str, Floats], labelled: bool
) -> Iterator[Doubt]:
    """Find a column that is named like the class, or stands first or last and alone has codes.

    `few` has some values of those `whole` numbers that take only a few.
    """
    discrete = [*coding.categories, *coding.orders, *whole]
    found = [name for name in discrete if vocabulary.CLASS.fullmatch(vocabulary.spaced(name))]
    if not found and not labelled and len(coding.columns) > 1:
        first, last = coding.inputs[0], coding.inputs[-1]
        if [*coding.categories] == [last] and coding.named:
            found = [last]
        elif [*few] in ([first], [last]):
            found = [name for name in few if _are_class_codes(_present(few[name]), name)]
    for name in found[:1]:
        doubt = _leave_out(name, "looks like a class label, but was used for training")
        yield doubt if labelled else Doubt(name, doubt.text, "Make it the labels", {"labels": name})


def _are_class_codes(numbers: Floats, name: str) -> bool:
    """Codes run from about 1 with hardly a gap. So do counts, but they end in a thin tail."""
    codes, times = np.unique(numbers, return_counts=True)
    words = vocabulary.spaced(name)
    if len(codes) < 2 or vocabulary.QUANTITY.search(words) or vocabulary.CODE.search(words):
        return False
    return bool(abs(codes[0]) <= 1 and codes[-1] <= len(codes) + 1 and times[-1] > times.mean() / 5)


def _code_doubt(name: str, numbers: Floats) -> Doubt:
    doubt = _leave_out(name, "looks like category codes, but was treated as a number")
    if len(np.unique(numbers)) > MAX_CATEGORIES:
        return doubt
    return Doubt(name, doubt.text, "Make it a category", {"column_types": {name: "category"}})


def _are_dates(numbers: Floats, words: str) -> bool:
    """Tell whether sorted numbers are a spreadsheet's days, or digits such as 20240131."""
    first, last = _LIKELY_DAYS if vocabulary.EVENT.search(words) else _RECENT_DAYS
    # Amounts of this size are mostly round.
    are_days = first <= numbers[0] and numbers[-1] <= last and (numbers % 10).any()
    return bool(are_days) or all(_DATE_DIGITS.fullmatch(f"{number:.0f}") for number in numbers)


def _are_identifiers(numbers: Floats) -> bool:
    """Tell numbers that were handed out from numbers that were measured, whatever their name."""
    ordered = np.unique(numbers)
    count, span = len(numbers), float(ordered[-1] - ordered[0])
    are_distinct = count >= 10 and len(ordered) >= _NEARLY_ALL * count
    are_years = ordered[0] >= 1500 and ordered[-1] <= 2100
    if not are_distinct or are_years or ordered[0] < 0 or (ordered % 1).any():
        return False
    # Measurements this crowded would repeat by chance, as birthdays do.
    avoid_repeats = count**2 / (2 * span) > 5 * (count - len(ordered) + 1)
    # Measurements thin out towards their ends. This is Kolmogorov's test at 1%, which takes many
    # rows to tell a bell from a flat spread; fewer will do if they stand in rising order.
    unevenness = np.abs((ordered - ordered[0]) / span - np.linspace(0, 1, len(ordered))).max()
    is_flat = unevenness < 1.63 / np.sqrt(count) and (count >= 300 or (np.diff(numbers) > 0).all())
    are_one_length = ordered[0] >= _LONG and len(f"{ordered[0]:.0f}") == len(f"{ordered[-1]:.0f}")
    return bool(avoid_repeats or is_flat or are_one_length)


def _text_doubts(name: str, column: pd.Series, coding: Coding, is_settled: bool) -> Iterator[Doubt]:
    """Point out merged spellings, and a scale with one odd answer."""
    words = coding.categories.get(name) or coding.orders[name]
    merged = [group for group in spellings(column) if len(group) > 1]
    if merged := [group for group in merged if not set(group) <= set(words)]:
        (first, *others), more = merged[0], len(merged) - 1
        likewise = f", and {more} more likewise" if more else ""
        yield Doubt(name, f"In {name!r}, {listing(others, 3)} was read as {first!r}{likewise}.")
    elif alike := differing_in_case(words):
        yield Doubt(name, f"In {name!r}, {listing(alike, 3)} differ only in case, and stay apart.")
    steps = vocabulary.in_order(words, strangers=1)
    if steps and name in coding.categories and not is_settled:
        for odd in set(words).difference(steps):
            text = f"Column {name!r} looks like a rating scale, except for {odd!r}."
            yield Doubt(name, text, "Count that as missing", {"na_values": {name: [odd]}})


def _comma_doubt(name: str, column: pd.Series, notation: Notation) -> Iterator[Doubt]:
    """Point out commas that were taken to set off thousands, and could all be decimal marks."""
    texts, other = distinct(column)[1], notation._replace(decimal=",")
    example = next((text for text in texts if "," in text), None)
    if example and notation != other and None not in map(other.read, texts):
        yield Doubt(
            name,
            f"In {name!r}, {example!r} was read as {notation.read(example):.15g}. If the comma is "
            "a decimal mark, convert the column first.",
        )


def differing_in_case(words: Collection[str]) -> list[str]:
    """Return the first words that differ only in case, if any do."""
    groups: dict[str, list[str]] = {}
    for word in words:
        groups.setdefault(word.casefold(), []).append(word)
    return next((group for group in groups.values() if len(group) > 1), [])
