"""Argument checks and warnings whose messages name the cause and the fix."""

import difflib
import inspect
import math
import warnings
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import somlens

T = TypeVar("T")

_ALL_UP_TO = 16  # so many choices still fit in a message; of more, a few are shown


def as_list(given: Any) -> list[Any]:
    """Return the values of an option that takes one or several. A text is one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def listing(names: Iterable[object], most: int = 8) -> str:
    """Quote some names, and count the rest."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def closest(value: object, known: Iterable[T], *, cutoff: float = 0.6) -> T | None:
    """Return the name that `value` is most likely a misspelling of, if any is alike enough."""
    spellings = {str(name).casefold(): name for name in known}
    close = difflib.get_close_matches(str(value).casefold(), spellings, n=1, cutoff=cutoff)
    return spellings[close[0]] if close else None


def unknown(what: str, value: object, known: Collection[object]) -> str:
    """Word the error for a misspelt name, with the likeliest correction."""
    guess = "" if (close := closest(value, known)) is None else f" Did you mean {close!r}?"
    names = listing(known, _ALL_UP_TO if len(known) <= _ALL_UP_TO else 8)
    choices = f"Choose from {names}." if names else "There is none to choose from."
    return f"Unknown {what} {value!r}.{guess} {choices}"


def one_of(what: str, value: T, known: Collection[object]) -> T:
    """Return `value` if it is among `known`."""
    if not any(value is name or (isinstance(value, str) and value == name) for name in known):
        raise ValueError(unknown(what, value, known))
    return value


def positive(name: str, value: object) -> float:
    """Return `value` as a finite float above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive number (greater than 0), not {value!r}.")
    return float(value)


def count(name: str, value: object, *, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an int from `least` to `most`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise ValueError(f"{name} must be a whole number {span}, not {value!r}.")


class TooLargeError(ValueError, MemoryError):
    """Work refused before it started, for the memory that it would take."""


def require_memory(size: float, task: str, fix: str) -> None:
    """Refuse `task` at once if it needs `size` bytes and that is past the limit."""
    limit = positive("somlens.MEMORY_LIMIT", somlens.MEMORY_LIMIT)
    if size > limit:
        raise TooLargeError(
            f"{task} would need about {size / 2**30:,.1f} GB of memory, "
            f"and the limit is {limit / 2**30:.0f} GB. {fix}"
        )


def warn(message: str) -> None:
    """Warn at the user's own line, however deep the call that found the matter."""
    # As pandas and matplotlib do it. From Python 3.12 on, `skip_file_prefixes` does the same.
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("somlens."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
