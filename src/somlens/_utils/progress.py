"""Progress bars that appear only when work turns out to be long."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Literal, TypeAlias, TypeVar

T = TypeVar("T")

Progress: TypeAlias = bool | Literal["auto"] | Callable[[float], None]
"""Always, never, on long runs, or a function that is told the share done."""

PATIENCE = 2.0
"""Seconds of work before an automatic bar shows."""

_STATUS_SECONDS = 0.4  # between a widget's messages: quick work sends none, long work looks alive
_status: ContextVar[Callable[[str], None] | None] = ContextVar("status", default=None)


@contextmanager
def reporting(status: Callable[[str], None]) -> Iterator[None]:
    """Send word of long work to `status` instead of to automatic bars, as a widget needs."""
    token = _status.set(status)
    try:
        yield
    finally:
        _status.reset(token)


def track(steps: Collection[T], task: str, progress: Progress = "auto") -> Iterator[T]:
    """Yield the steps while reporting how many are done."""
    status = _status.get() if progress == "auto" else None
    since, bar = time.monotonic(), None
    try:
        for done, step in enumerate(steps):
            waited = time.monotonic() - since
            if status is not None:
                if waited > _STATUS_SECONDS:
                    status(f"{task}… {done / len(steps):.0%}")
                    since = time.monotonic()
            elif bar is None and (progress is True or (progress == "auto" and waited > PATIENCE)):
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


def parts_of(progress: Progress, parts: int, task: str) -> Iterator[Progress]:
    """Yield what each of so many equal parts of a task reports to, so that they count as one."""
    if callable(progress):
        yield from (partial(_share, progress, part, parts) for part in range(parts))
    elif parts == 1:
        yield progress
    else:
        yield from (False for _ in track(range(parts), task, progress))


def _share(report: Callable[[float], None], part: int, parts: int, done: float) -> None:
    report((part + done) / parts)
