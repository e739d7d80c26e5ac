"""The categories of a text column."""

from collections import defaultdict

import numpy as np
import pandas as pd

from somlens.support import cells
from somlens.support.alerts import warn
from somlens.support.checks import listing
from somlens.support.types import Ints

MAX_CATEGORIES = 100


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
