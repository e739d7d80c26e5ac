"""Names and numbers as they appear in legends, notes and tables."""

from collections.abc import Sequence


def short(name: str, longest: int = 28) -> str:
    """Cut the middle out of a long name, as names often differ only at their ends.

    Of "column=category", the column gives way first.
    """
    if len(name) <= longest:
        return name
    column, _, category = name.partition("=")
    kept = max(longest // 4, longest - len(category) - 2)
    if category and len(column) > kept:
        name = f"{column[:kept]}…={category}"
        return name if len(name) <= longest else f"{name[: longest - 1]}…"
    head = (longest - 1) // 2
    return f"{name[:head]}…{name[head + 1 - longest :]}"


def counted(number: int, noun: str = "row") -> str:
    """Write a number with its noun."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def sentences(*parts: str) -> str:
    """Join the notes that are not empty."""
    return " ".join(filter(None, parts))


def some_names(names: Sequence[str], most: int = 4) -> str:
    """List the first few names, and count the rest."""
    listed = len(names) if len(names) <= most + 1 else most
    rest = f" and {len(names) - listed:,} more" if listed < len(names) else ""
    return ", ".join(map(short, names[:listed])) + rest


def figure(value: float) -> str:
    """Write a number to about four digits, and a large one without an exponent."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
