"""What the text in a cell stands for: a number, a date, a word or nothing."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

EXCEL_ERRORS = frozenset(
    {"#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"}
    | {"#FIELD!", "#BLOCKED!", "#CONNECT!", "#BUSY!", "#UNKNOWN!", "#GETTING_DATA", "#ERROR!"}
    | {"#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#VALEUR!", "#NOM?", "#NOMBRE!", "#N/D", "#VALOR!"}
    | {"#¡VALOR!", "#¡DIV/0!", "#¡REF!", "#¡NUM!", "#¿NOMBRE?", "#VALORE!", "#RIF!", "#NOME?"}
    | {f"Err:{code}" for code in range(501, 541)}
)
"""What a spreadsheet writes for a formula that failed, in its commonest languages."""

MISSING_TEXT = EXCEL_ERRORS | {"", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "?"}
"""What means "no value" in a file's column of text, where "None" or "-" may be a category."""

MISSING_NUMBER = (
    {text.casefold() for text in MISSING_TEXT}
    | {"none", "nil", "missing", "n.a.", "n.a", "n.d.", "#na", "-nan", "\\n"}
    | {"-", "--", "---", "–", "—", ".", "..", "...", "…"}
)
"""What means "no value" among numbers, in lower case."""

BOOLEANS = {"true": True, "false": False}

_LONGEST_NUMBER = 400  # the largest float has 309 digits, and longer text only slows the patterns
_MANY_VALUES = 10  # more distinct numbers than a rating scale has


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group} '’])(?:\d{{2,3}}(?P=group))*\d{{3}}"
    whole = rf"(?:{grouped}|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_INFINITY = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_NEGATIVE = re.compile(r"\(([\d.,' ]+)\)|([\d.,' ]+)-")
_WITH_UNIT = re.compile(
    r"(?P<sign>[-−(]?)(?P<before>[$€£¥₹]?) ?(?P<number>[-+−(]?[\d.,'’ ]{0,30}\d\)?) ?"
    r"(?P<after>[%‰$€£¥₹]|°[CF]?|[kmcµn]?[gm]|m?[lL]|lbs?|EUR|USD|GBP|CHF|)"
)
_CODE = re.compile(r"0\d+|\d{16,}")  # 00501 or a card number would lose digits as a number
_BOUND = re.compile(r"[<>≤≥]=? *(.+)")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d(:?\d\d)?)?"
_DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/])\d\d?\3\d\d(\d\d)?|\d\d?\.\d\d?\.\d{4}"
    r"|[0-3]\d\.[01]\d\.\d\d"
    rf"|(19|20)\d\d-(0\d|1[012])|(\d\d?[-. ]+)?{_MONTH}[- ]+(\d\d?,? )?\d\d(\d\d)?)([t ,]+{_TIME})?"
    rf"|{_TIME}",
    re.IGNORECASE,
)


def tidy(cell: Any) -> str:
    """Spell a value one way, so that equal categories compare equal wherever they came from."""
    if (
        isinstance(cell, float | np.floating)
        and float(cell).is_integer()
        and abs(float(cell)) < 2**53
    ):
        return str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ")
    return text.strip(" \t\r\n\0\ufeff\u200b\u3000")


def are_tidy(values: list[Any]) -> bool:
    """Tell quickly that `tidy` would change none of these; False may mean only "not sure"."""
    try:
        joined = "\x1f".join(["", *values, ""])
    except TypeError:
        return False
    padded = (pair for blank in " \t\r\n\0" for pair in (blank + "\x1f", "\x1f" + blank))
    return joined.isascii() and not any(pair in joined for pair in padded)


def is_missing(text: str) -> bool:
    """Tell whether tidy text, found among numbers, means "no value"."""
    return text.casefold() in MISSING_NUMBER


def present(texts: Collection[Any]) -> set[Any]:
    """Return those of a text column's tidy values that do not mean "no value"."""
    words = set(texts) - MISSING_TEXT
    # Among codes such as EU and AS, NA is North America or Namibia.
    are_codes = len(words) > 1 and all(re.fullmatch("[A-Z]{2}", str(word)) for word in words)
    return words | {"NA"} if are_codes and "NA" in texts else words


def is_date(text: str) -> bool:
    """Tell whether tidy text is a date or a time of day."""
    return _DATE.fullmatch(text) is not None


def to_number(text: str, decimal: str = ".") -> float | None:
    """Read tidy text as a number with this decimal mark, or return None."""
    if not text.isascii():
        text = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)
        text = text.replace("−", "-").replace("–", "-").replace("\u2009", " ")
    if len(text) > _LONGEST_NUMBER:
        return None
    if match := _NUMBERS[decimal].fullmatch(text):
        digits = text.replace(match["group"], "") if match["group"] else text
        return float(digits.replace(decimal, "."))
    if match := _NEGATIVE.fullmatch(text):
        return to_number(f"-{match[1] or match[2]}", decimal)
    return float(text.replace("∞", "inf")) if _INFINITY.fullmatch(text) else None


def is_number(text: str) -> bool:
    """Tell whether tidy text is a number with either decimal mark."""
    return to_number(text) is not None or to_number(text, ",") is not None


def _is_bound(text: str) -> bool:
    """Tell whether tidy text is a limit that stands for a reading, such as <0.5 or >= 100."""
    match = _BOUND.fullmatch(text)
    return match is not None and is_number(match[1])


def holds_numbers(counts: Mapping[str, int]) -> bool:
    """Tell whether a column is numbers, but for a few stray words, from its tidy texts' counts."""
    numbers = [text for text in counts if is_number(text)]
    words = [text for text in counts.keys() - numbers if not is_missing(text)]
    are_digits = all(map(str.isdigit, numbers))
    if not numbers or (are_digits and any(map(_CODE.fullmatch, numbers))):
        return False
    strays, total = (sum(counts[text] for text in texts) for texts in (words, words + numbers))
    return (
        strays <= max(1, 0.1 * total)
        or (len(words) <= 3 and len(numbers) > _MANY_VALUES)  # such as "<LOD" for low readings
        or (len(words) == 1 and len(numbers) > 3 and not are_digits)
        or (all(map(_is_bound, words)) and not _are_steps(numbers))
    )


def _are_steps(numbers: list[str]) -> bool:
    """Tell whether numbers run as 1, 2, 3, beside which ">3" is a category and no reading."""
    values = sorted(int(text) for text in numbers if text.isdecimal())
    return len(values) == len(numbers) and bool((np.diff(values) == 1).all())


def without_unit(texts: Iterable[str]) -> tuple[list[str], str]:
    """Take off a currency sign or a unit that all the numbers among `texts` share."""
    texts = list(texts)
    matches = [_WITH_UNIT.fullmatch(text) for text in texts]
    units = {match["before"] + match["after"] for match in matches if match and match[0] != "0"}
    if len(units) != 1 or units == {""}:
        return texts, ""
    bare = [
        match["sign"] + match["number"] if match else text
        for text, match in zip(texts, matches, strict=True)
    ]
    return bare, units.pop()


def unique_names(names: Iterable[str]) -> list[str]:
    """Name the nameless, and number repeats as pandas does: x, x.1, x.2."""
    names = list(names)
    taken, repeats = set(names), dict[str, int]()
    for at, name in enumerate(names):
        base = names[at] = name or f"column {at + 1}"
        if base in repeats or (not name and base in taken):
            while names[at] in taken:
                repeats[base] = repeats.get(base, 0) + 1
                names[at] = f"{base}.{repeats[base]}"
        repeats.setdefault(base, 0)
        taken.add(names[at])
    return names
