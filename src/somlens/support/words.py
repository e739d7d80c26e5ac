"""Names and numbers as they appear in legends, notes and tables."""


def short(name: str, longest: int = 28) -> str:
    """Cut the middle out of a long name, as names often differ only at their ends."""
    head = (longest - 1) // 2
    return name if len(name) <= longest else f"{name[:head]}…{name[head + 1 - longest :]}"


def counted(number: int, noun: str = "row") -> str:
    """Write a number with its noun."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
