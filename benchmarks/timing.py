"""What the benchmarks share: a stopwatch and a table."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence


def seconds(
    work: Callable[[], object], *, repeat: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    """Return the median time of some runs."""
    times = []
    for _ in range(repeat):
        started = clock()
        work()
        times.append(clock() - started)
    return statistics.median(times)


def fastest(
    *works: Callable[[], object], clock: Callable[[], float] = time.process_time
) -> list[float]:
    """Return each work's least time. They take turns, up to nine times while that is quick."""
    rounds: list[list[float]] = []
    while not rounds or (sum(map(sum, rounds)) < 0.7 * len(works) and len(rounds) < 9):
        rounds.append([seconds(work, repeat=1, clock=clock) for work in works])
    return [min(times) for times in zip(*rounds, strict=True)]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, with floats to three digits."""
    lines = [[_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for line in lines:
        print("|", " | ".join(map(str.ljust, line, widths)), "|", flush=True)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.3g}"
    return str(cell)
