"""What one column holds, and its values as numbers."""

from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from pandas.api import types

from somlens.support.alerts import warn
from somlens.support.checks import listing
from somlens.support.types import Floats, Ints

from . import cells

Kind: TypeAlias = Literal["numbers", "categories", "identifiers", "dates", "empty", "other"]

MAX_CATEGORIES = 100
_FEW = 10
_SAMPLE = 1000
_NUMBERS = {"integer", "floating", "mixed-integer-float", "decimal"}
_DATES = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}


def is_real(dtype: Any) -> bool:
    """Tell whether a dtype holds real numbers, which booleans are not."""
    return types.is_numeric_dtype(dtype) and dtype.kind not in "bc"


def distinct(column: pd.Series) -> tuple[Ints, list[str]]:
    """Return each cell's position among the column's values, -1 if missing, and those as text."""
    codes, values = pd.factorize(column)
    return codes, [cells.tidy(value) for value in values.tolist()]


def kind_of(column: pd.Series) -> Kind:
    """Say what a column holds. Numbers with a few stray words count as numbers."""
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
    )
    if numeric.any() and are_strays and not (are_digits and any(map(cells.is_code, numbers))):
        return "numbers"
    hardly_repeat = len(counts) == total > 2 or len(counts) > max(_FEW, total / 2)
    return "identifiers" if hardly_repeat or len(counts) > MAX_CATEGORIES else "categories"


def are_day_numbers(column: pd.Series) -> bool:
    """Tell whether numbers may be dates: a spreadsheet's count of days, or the digits 20240131."""
    if not is_real(column.dtype):
        return False
    low, high = column.min(), column.max()
    return bool(10_000 <= low <= high <= 80_000 or 1900_01_01 <= low <= high <= 2100_12_31)


def categories_of(column: pd.Series) -> tuple[str, ...]:
    """Return the categories that occur: in a categorical column's own order, else sorted."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        found = map(cells.tidy, column.cat.remove_unused_categories().cat.categories)
        return tuple(filter(None, dict.fromkeys(found)))
    return tuple(sorted(set(distinct(column)[1]) - {""}))


def as_numbers(column: pd.Series, name: str) -> Floats:
    """Return a column as floats, or name the first cell that is no number."""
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
        text = texts[codes[rows[0]]]
        others = f" (and {len(rows) - 1:,} more rows hold text)" if len(rows) > 1 else ""
        fix = (
            "Convert the column, or read its file with somlens.read_table(path, decimal=...)."
            if cells.is_number(text)
            else "Correct it, or list it in read_table(path, na_values=[...]) if it means no "
            "value. To train on the column as categories, convert it with .astype('category')."
        )
        raise ValueError(
            f"Column {name!r} should hold numbers, but row {row_name(column, rows[0])} holds "
            f"{text[:60]!r}{others}. {fix}"
        )
    values = np.array([*numbers, np.nan])[codes]
    return values


def as_codes(column: pd.Series, name: str, categories: tuple[str, ...]) -> Ints:
    """Return each cell's position in `categories`; -1 if it is missing or not among them."""
    codes, texts = distinct(column)
    known = {category: at for at, category in enumerate(categories)}
    if known.keys() <= {"False", "True"}:
        for category, at in list(known.items()):
            digit = str(int(category == "True"))
            known |= dict.fromkeys([category.lower(), category.upper(), digit], at)
    if unseen := [text for text in texts if text not in known and not cells.is_missing(text)]:
        warn(
            f"Column {name!r} holds {listing(unseen, 3)}, which the map was not trained on. "
            "Those cells count as missing."
        )
    positions: Ints = np.array([known.get(text, -1) for text in texts] + [-1])[codes]
    return positions


def row_name(rows: pd.Series | pd.DataFrame, position: int) -> str:
    """Name a row by its entry in the index."""
    return repr(rows.index[position : position + 1].tolist()[0])
