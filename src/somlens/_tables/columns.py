"""What one column holds: its numbers, or its categories."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from pandas.api import types

from somlens._formats import cells
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import listing, warn

MAX_CATEGORIES = 100

Kind: TypeAlias = Literal["numbers", "categories", "identifiers", "dates", "empty", "other"]

_FEW = 10
_SAMPLE = 1000
_MOST_WORDS = 20
_ID_NAME = re.compile(
    r"(?!.*(acid|lipid|grid|solid|quid|fluid|humid|valid|paid|bid|void|covid|rapid|mid)$).*id"
    r"|.*[ _.]id|id[ _.].*|(.*[ _.])?identifier|index|idx|unnamed: 0"
    r"|(row|serial|record|case)[ _.]?(no\.?|num|number)",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"(.*[ _])?(?<![ _]to[ _])(date|datum)([ _].*)?", re.IGNORECASE)
_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal"}
_DENIALS = {"no", "n", "false", "0", "none", "absent", "off", "nein", "non", "nee", "não"}
_DATES = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}


def distinct(column: pd.Series) -> tuple[Ints, list[str]]:
    """Return each cell's position among the column's values, -1 if missing, and those as text."""
    codes, values = pd.factorize(column)
    return codes, [cells.tidy(value) for value in values.tolist()]


def categories_of(column: pd.Series) -> tuple[str, ...]:
    """Return the categories that occur: in a categorical column's own order, else sorted.

    Words that differ only in case are one category, under the commonest spelling.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        found = map(cells.tidy, column.cat.remove_unused_categories().cat.categories)
        return tuple(filter(None, dict.fromkeys(found)))
    kept = [it[:1] if _is_word(it[0]) else it for it in spellings(column)]
    return tuple(sorted(text for texts in kept for text in texts))


def shown_categories(categories: Sequence[str]) -> tuple[str, ...]:
    """Return the categories worth showing: of two, one says it all, and "yes" says it best."""
    if len(categories) != 2:
        return tuple(categories)
    first, second = categories
    return (first,) if second.casefold() in _DENIALS else (second,)


def spellings(column: pd.Series) -> list[list[str]]:
    """Group a column's texts by what they are without case, each group's commonest first."""
    codes, texts = distinct(column)
    counts: defaultdict[str, int] = defaultdict(int)
    for text, times in zip(texts, np.bincount(codes + 1, minlength=1)[1:].tolist(), strict=True):
        counts[text] += times
    groups: defaultdict[str, list[str]] = defaultdict(list)
    for text in sorted(filter(None, counts), key=lambda text: (-counts[text], text)):
        groups[text.casefold()].append(text)
    return list(groups.values())


def _is_word(text: str) -> bool:
    """In a short code, such as the genotypes Aa and aa, the case may be the meaning."""
    return len(text) > 2 or text.casefold() in ("no", "ok")


def case_phrases(column: pd.Series, name: str, *, merged: bool = True) -> list[str]:
    """Say what became of texts that differ only in case."""
    merged = merged and not isinstance(column.dtype, pd.CategoricalDtype)
    groups = [group for group in spellings(column) if len(group) > 1]
    joined = [group for group in groups if merged and _is_word(group[0])]
    phrases = []
    if joined:
        first, *others = joined[0]
        more = f", and {len(joined) - 1} more likewise" if len(joined) > 1 else ""
        phrases.append(
            f"read {listing(others, 3)} as {first!r} in {name!r}{more} "
            "(.astype('category') keeps them apart)"
        )
    if apart := [group for group in groups if group not in joined]:
        phrases.append(f"kept {listing(apart[0], 3)} apart in {name!r}, though only case differs")
    return phrases


def as_codes(column: pd.Series, name: str, categories: tuple[str, ...]) -> Ints:
    """Return each cell's position in `categories`; -1 if it is missing or not among them."""
    codes, texts = distinct(column)
    known = {category: at for at, category in enumerate(categories)}
    if known.keys() <= {"False", "True"}:
        known |= {str(int(category == "True")): at for category, at in known.items()}
    folded = {text.casefold(): at for text, at in known.items() if _is_word(text)}
    places = [known.get(text, folded.get(text.casefold(), -1)) for text in texts]
    pairs = zip(texts, places, strict=True)
    if unseen := [text for text, at in pairs if at < 0 and not cells.is_missing(text)]:
        warn(
            f"Column {name!r} holds {listing(unseen, 3)}, which the map was not trained on. "
            "Those cells count as missing."
        )
    positions: Ints = np.array([*places, -1])[codes]
    return positions


def is_real(dtype: Any) -> bool:
    """Tell whether a dtype holds real numbers, which booleans are not."""
    return types.is_numeric_dtype(dtype) and dtype.kind not in "bc"


def kind_of(column: pd.Series, name: str = "") -> Kind:
    """Say what a column holds. Numbers with a few stray words count as numbers.

    Given its name, numbers may turn out to be dates or identifiers.
    """
    kind = _kind_of_values(column)
    if kind == "numbers" and _DATE_NAME.fullmatch(name) and _are_day_numbers(column):
        return "dates"
    if kind == "numbers" and _ID_NAME.fullmatch(name) and _are_identifiers(column):
        return "identifiers"
    return kind


def is_telling(name: str) -> bool:
    """Tell whether a name suggests that its column's numbers are no measurements."""
    return bool(_DATE_NAME.fullmatch(name) or _ID_NAME.fullmatch(name))


def _kind_of_values(column: pd.Series) -> Kind:
    present = column.dropna()
    if present.empty:
        return "empty"
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "categories" if present.nunique() <= MAX_CATEGORIES else "identifiers"
    inferred = types.infer_dtype(present)
    if is_real(column.dtype) or inferred in _NUMBERS:
        return "numbers"
    if inferred in _DATES or column.dtype.kind in "mM":
        return "dates"
    if inferred == "boolean":
        return "categories"
    if inferred == "complex" or (inferred != "string" and present.map(types.is_list_like).any()):
        return "other"
    return _kind_of_text(present)


def _kind_of_text(column: pd.Series) -> Kind:
    counts = column.value_counts(sort=False)
    counts = counts.iloc[:: max(1, len(counts) // _SAMPLE)]
    counts = counts.groupby([cells.tidy(value) for value in counts.index]).sum()
    counts = counts[[not cells.is_missing(text) for text in counts.index]]
    if counts.empty:
        return "empty"
    total = counts.sum()
    if counts[[cells.is_date(text) for text in counts.index]].sum() > 0.8 * total:
        return "dates"
    numeric = np.array([cells.is_number(text) for text in counts.index])
    words = counts[~numeric]
    numbers = counts.index[numeric]
    are_digits = all(text.isdigit() for text in numbers)
    are_strays = (
        words.sum() <= max(1, 0.1 * total)
        or (len(words) <= 3 and numeric.sum() > _FEW)  # such as "<LOD" for every low reading
        or (len(words) == 1 and numeric.sum() > 3 and not are_digits)
        or _are_limits([*words.index], [*numbers])
    )
    if numeric.any() and are_strays and not (are_digits and any(map(cells.is_code, numbers))):
        return "numbers"
    hardly_repeat = len(counts) == total > 2 or len(counts) > max(_FEW, total / 2)
    return "identifiers" if hardly_repeat or len(counts) > MAX_CATEGORIES else "categories"


def _are_limits(words: list[str], numbers: list[str]) -> bool:
    """Tell readings past a limit, as "<0.5" beside 0.7, from a scale's ends, as ">3" beside 2."""
    if not words or not all(map(cells.is_bound, words)):
        return False
    values = sorted(int(text) for text in numbers if text.isdecimal())
    is_scale = len(values) == len(numbers) and (np.diff(values) == 1).all()
    return not is_scale


def _are_day_numbers(column: pd.Series) -> bool:
    """Tell whether numbers may be dates: a spreadsheet's count of days, or the digits 20240131."""
    if not is_real(column.dtype):
        return False
    low, high = column.min(), column.max()
    return bool(10_000 <= low <= high <= 80_000 or 1900_01_01 <= low <= high <= 2100_12_31)


def _are_identifiers(column: pd.Series) -> bool:
    """Tell whether numbers are whole and all differ."""
    numbers = pd.to_numeric(column, errors="coerce").dropna()
    return len(numbers) > 2 and numbers.is_unique and bool((numbers % 1 == 0).all())


class Strays(NamedTuple):
    """The cells of a numeric column that are no numbers."""

    column: str
    words: list[str]
    first_row: str
    rows: int


def as_numbers(column: pd.Series, name: str) -> Floats | Strays:
    """Return a column as floats, or else the cells that are no numbers."""
    values: Floats
    if is_real(column.dtype) or column.dtype.kind == "b":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return values
    if types.infer_dtype(column) in _NUMBERS | {"boolean"}:
        values = column.where(column.notna(), np.nan).to_numpy(dtype=float)
        return values
    try:
        codes, texts = distinct(column)
    except (TypeError, NotImplementedError):
        codes, texts = distinct(column.map(str, na_action="ignore"))
    numbers = [np.nan if cells.is_missing(text) else cells.to_number(text) for text in texts]
    # In a frame nothing tells whether 1,234 is a thousand or one.
    strays = [at for at, number in enumerate(numbers) if number is None or "," in texts[at]]
    if strays:
        rows = np.flatnonzero(np.isin(codes, strays))
        words = list(dict.fromkeys(texts[at] for at in strays))
        return Strays(name, words, row_name(column, rows[0]), len(rows))
    values = np.array([*numbers, np.nan])[codes]
    return values


def stray_error(found: Sequence[Strays]) -> ValueError:
    """Word one error for all the words among a table's numbers."""
    lines = []
    for name, (first, *others), row, rows in found:
        also = f": {listing((it[:60] for it in others), _MOST_WORDS)}" if others else ""
        more = f" (and {rows - 1:,} more rows hold text{also})" if rows > 1 else ""
        lines.append(
            f"Column {name!r} should hold numbers, but row {row} holds {first[:60]!r}{more}."
        )
    words = list(dict.fromkeys(word for strays in found for word in strays.words))
    if any(map(cells.is_number, words)):
        lines.append(
            "Convert the column, or read its file with somlens.read_table(path, decimal=...)."
        )
    if words := [word[:60] for word in words if not cells.is_number(word)]:
        lines.append(
            f"Correct them, or pass na_values=[{listing(words, _MOST_WORDS)}] to train or "
            "read_table if they mean no value. To train on a column as categories, convert it "
            "with .astype('category')."
        )
    return ValueError("\n".join(lines))


def row_name(rows: pd.Series | pd.DataFrame, position: int) -> str:
    """Name a row by its entry in the index."""
    return repr(rows.index[position : position + 1].tolist()[0])
