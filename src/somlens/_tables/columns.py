"""One column's cells as numbers or as categories. A cell is read alike in any batch of rows."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from somlens._formats import cells
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import listing, warn

from .vocabulary import DENIALS

MAX_CATEGORIES = 100
"""Text with more values than this names its rows sooner than it groups them."""

DURATION, DATE = "duration", "date"
"""The units of a `Notation` whose cells are read as seconds, and as days since 1970."""

_MOST_LISTED, _LONGEST_QUOTE = 20, 60  # stray words in an error, and the letters of each
_DURATION = re.compile(r"(?:(-?\d+) days?,? \+?)?(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)")
_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal"}


def is_real(dtype: Any) -> bool:
    """Tell whether a dtype holds real numbers, which booleans are not."""
    return types.is_numeric_dtype(dtype) and dtype.kind not in "bc"


def holds_real(column: pd.Series) -> bool:
    """Tell whether a column holds real numbers and no text, whatever its dtype."""
    return is_real(column.dtype) or types.infer_dtype(column) in _NUMBERS


def row_name(rows: pd.Series | pd.DataFrame, position: int) -> str:
    """Name a row by its entry in the index."""
    return repr(rows.index[position : position + 1].tolist()[0])


def distinct(column: pd.Series) -> tuple[Ints, list[str]]:
    """Return each cell's position among the column's values, -1 if missing, and those as text."""
    try:
        codes, values = pd.factorize(column)
    except (TypeError, NotImplementedError):  # Lists and the like cannot be hashed.
        codes, values = pd.factorize(column.map(str, na_action="ignore"))
    return codes, [cells.tidy(value) for value in values.tolist()]


# Numbers


class Notation(NamedTuple):
    """How a column writes its numbers as text. It is learnt in training, and kept for new rows."""

    decimal: str = "."
    unit: str = ""
    """Such as "$", "%" or "kg"; or `DURATION` or `DATE`."""

    def read(self, text: str) -> float | None:
        """Return the number that a cell's tidy text stands for, or None if it is no number."""
        if cells.is_missing(text):
            return np.nan
        if self.unit in (DURATION, DATE):
            return seconds_in(text) if self.unit == DURATION else _days_in(text)
        if self.unit:
            (text,), unit = cells.without_unit([text])
            if unit not in ("", self.unit):
                return None
        return cells.to_number(text, self.decimal)


def seconds_in(text: str) -> float | None:
    """Read 3:45 as 225 and 1:00:05 as 3,605; None if the text is no duration."""
    if not (match := _DURATION.fullmatch(text)):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _days_in(text: str) -> float | None:
    """Only ISO dates are read, since in other text the day and the month could be mistaken."""
    try:
        moment = datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return None
    return (moment - datetime(1970, 1, 1)).total_seconds() / 86_400


class Strays(NamedTuple):
    """The cells of a numeric column that are no numbers."""

    column: str
    words: list[str]
    first_row: str
    rows: int


def as_numbers(column: pd.Series, name: str, notation: Notation | None = None) -> Floats | Strays:
    """Return a column as floats, or else the cells that are no numbers."""
    values: Floats
    if is_real(column.dtype) or column.dtype.kind == "b":
        values = column.to_numpy(dtype=float, na_value=np.nan)
    elif column.dtype.kind == "m" and notation is not None:
        values = column.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan)
    elif holds_real(column) or types.infer_dtype(column) == "boolean":
        values = column.where(column.notna(), np.nan).to_numpy(dtype=float)
    else:
        codes, texts = distinct(column)
        numbers = [*map((notation or _assumed_notation(texts, name)).read, texts)]
        if strays := [at for at, number in enumerate(numbers) if number is None]:
            rows = np.flatnonzero(np.isin(codes, strays))
            words = list(dict.fromkeys(texts[at] for at in strays))
            return Strays(name, words, row_name(column, rows[0]), len(rows))
        values = np.array([*numbers, np.nan])[codes]
    return values


def _assumed_notation(texts: list[str], name: str) -> Notation:
    """Text has come where training saw plain numbers, perhaps because a file's reader made them."""
    notation = Notation(unit=cells.without_unit(texts)[1])
    for text in texts:
        number = notation.read(text)
        if number is not None and not np.isnan(number) and (notation.unit or "," in text):
            warn(f"Column {name!r} holds text such as {text!r}, which was read as {number:.15g}.")
            break
    return notation


def stray_error(found: Sequence[Strays]) -> ValueError:
    """Word one error for all the words among a table's numbers."""
    lines = []
    for name, words, row, rows in found:
        first, *others = (word[:_LONGEST_QUOTE] for word in words)
        also = f", also {listing(others, _MOST_LISTED)}" if others else ""
        more = f" (there is text in {rows:,} rows{also})" if rows > 1 else ""
        lines.append(f"Column {name!r} should hold numbers, but row {row} holds {first!r}{more}.")
    words = list(dict.fromkeys(word for strays in found for word in strays.words))
    if any(map(cells.is_number, words)):
        lines.append(
            "Convert the column, or read its file with somlens.read_table(path, decimal=...)."
        )
    if words := [word[:_LONGEST_QUOTE] for word in words if not cells.is_number(word)]:
        lines.append(
            f"Correct them, or pass na_values=[{listing(words, _MOST_LISTED)}] to train or "
            "read_table if they stand for missing values. To train on a column as categories, pass "
            f"column_types={{{found[0].column!r}: 'category'}}."
        )
    return ValueError("\n".join(lines))


# Categories


def categories_of(column: pd.Series) -> tuple[str, ...]:
    """Return the categories that occur: in a categorical column's own order, else sorted.

    The `spellings` of one word are one category, under the commonest.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        found = map(cells.tidy, column.cat.remove_unused_categories().cat.categories)
        return tuple(filter(None, dict.fromkeys(found)))
    return tuple(sorted(group[0] for group in spellings(column)))


def spellings(column: pd.Series) -> list[list[str]]:
    """Group a column's texts by the word that they spell, each group's commonest first."""
    codes, texts = distinct(column)
    counts: Counter[str] = Counter()
    for text, times in zip(texts, np.bincount(codes + 1, minlength=1)[1:].tolist(), strict=True):
        counts[text] += times
    groups = defaultdict(list)
    for text in sorted(cells.present(counts), key=lambda text: (-counts[text], text)):
        groups[_word(text)].append(text)
    return list(groups.values())


def _word(text: str) -> str:
    """Take away what a typist varies: full-width letters, blanks, a closing stop, and the case."""
    return _caseless(" ".join(unicodedata.normalize("NFKC", text).split()).rstrip(".,;。 ") or text)


def _caseless(word: str) -> str:
    """In a short code, such as the genotypes Aa and aa, the case may be the meaning."""
    return word.casefold() if len(word) > 2 or word.casefold() in ("no", "ok") else word


def shown_categories(categories: Sequence[str]) -> tuple[str, ...]:
    """Return the categories worth showing: of two, one says it all, and "yes" says it best."""
    if len(categories) != 2:
        return tuple(categories)
    first, second = categories
    return (first,) if second.casefold() in DENIALS else (second,)


def as_codes(column: pd.Series, name: str, categories: Sequence[str]) -> Ints:
    """Return each cell's position in `categories`; -1 if it is missing or not among them."""
    codes, unseen = find_codes(column, categories)
    if unseen:
        warn(
            f"Column {name!r} holds {listing(unseen, 3)}, which the map was not trained on. "
            "Those cells count as missing."
        )
    return codes


def as_steps(column: pd.Series, name: str, steps: Sequence[str]) -> Floats:
    """Return each cell's place among an ordered column's steps, from 1; NaN if it has none.

    A map's prototypes hold such places themselves, and can be passed back as rows.
    """
    places = np.full(len(column), np.nan)
    if is_real(column.dtype):
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        is_place = (find_codes(column, steps)[0] < 0) & (np.abs(numbers - 1) < len(steps))
        if any(map(cells.is_number, steps)):
            is_place &= numbers != np.rint(numbers)
        places[is_place], column = numbers[is_place], column.mask(is_place)
    codes = as_codes(column, name, steps)
    return np.where(codes < 0, places, codes + 1)


def find_codes(column: pd.Series, categories: Sequence[str]) -> tuple[Ints, list[str]]:
    """Return what `as_codes` does, and the values that are not among the categories."""
    codes, texts = distinct(column)
    places = np.full(len(texts) + 1, -1)
    # The number comes last: a reader makes 1 of "01" or "True" where no other cell prevents it.
    for key in (str, _caseless, _word, _number):
        keys = [*map(key, categories)]
        times = Counter(keys)
        known: dict[Any, int] = {own: at for at, own in enumerate(keys) if times[own] == 1}
        known.pop(None, None)
        for at in np.flatnonzero(places[:-1] < 0):
            places[at] = known.get(key(texts[at]), -1)
    unseen = [texts[at] for at in np.flatnonzero(places[:-1] < 0)]
    return places[codes], [text for text in unseen if not cells.is_missing(text)]


def _number(text: str) -> float | None:
    return cells.BOOLEANS.get(text.casefold(), cells.to_number(text))
