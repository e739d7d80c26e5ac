"""Guesses about a column that may be wrong, each with the options that would put it right."""

from collections.abc import Mapping
from typing import Any, NamedTuple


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
