"""Cutting work into pieces of bounded size."""


def blocks(length: int, step: int) -> list[slice]:
    """Cut a length into slices of `step`, or of 1 if that is less."""
    step = max(1, step)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
