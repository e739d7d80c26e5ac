"""Progress bars that appear only when work turns out to be long."""

import time
from collections.abc import Callable, Collection, Iterator
from typing import Literal, TypeAlias, TypeVar

T = TypeVar("T")

Progress: TypeAlias = bool | Literal["auto"] | Callable[[float], None]
"""Always, never, on long runs, or a function that is told the share done."""

PATIENCE = 2.0
"""Seconds of work before an automatic bar shows."""


def track(steps: Collection[T], task: str, progress: Progress = "auto") -> Iterator[T]:
    """Yield the steps while reporting how many are done."""
    started, bar = time.monotonic(), None
    try:
        for done, step in enumerate(steps):
            slow = progress == "auto" and time.monotonic() - started > PATIENCE
            if bar is None and (progress is True or slow):
                from tqdm.auto import tqdm

                bar = tqdm(desc=task, total=len(steps), initial=done, leave=False)
            yield step
            if bar is not None:
                bar.update()
            if callable(progress):
                progress((done + 1) / len(steps))
    finally:
        if bar is not None:
            bar.close()
