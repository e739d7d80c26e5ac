"""Work on every core, with results that do not depend on how many there are.

BLAS splits a product differently for each thread count, and gains little on cache-sized ones.
So it is held to one thread, and as many threads as it had take whole pieces of work instead.
"""

import functools
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any, TypeVar

from .progress import Progress, track

T = TypeVar("T")
R = TypeVar("R")

# Beyond this, threads mostly wait for the interpreter lock.
_MOST_THREADS = 8
_AHEAD = 4  # pieces queued for each thread
_TRIAL_SECONDS, _LEAST_GAIN = 0.1, 1.25

_lock = threading.Lock()
_holders: list[tuple[int, int]] = []
"""Each thread that is holding BLAS, with the number of threads that it may use."""
_limits = ExitStack()


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas(most: int = _MOST_THREADS) -> Iterator[int]:
    """Hold BLAS to one thread, and yield the number of threads that the caller may use instead.

    The setting belongs to the process, so the last caller to leave restores it. Threads that
    arrive meanwhile, as a Dask worker's do, are already parallel and get one each.
    """
    me, holder = threading.get_ident(), None
    try:
        with _lock:
            if _holders:
                holder = me, min(dict(_holders).get(me, 1), most)
                _holders.append(holder)
            else:
                counts = [library["num_threads"] or 1 for library in _blas().info()]
                threads = min(counts, default=os.cpu_count() or 1)
                holder = me, min(threads, most)
                _holders.append(holder)
                _limits.enter_context(_blas().limit(limits=1))
        yield holder[1]
    finally:
        with _lock:
            if holder in _holders:
                _holders.remove(holder)
            if not _holders:
                _limits.close()


class ThreadTrial:
    """Runs rounds of like work on all threads, until those turn out to be taking turns.

    On a busy machine, or a virtual one that is slow to wake a core, handing the interpreter lock
    back and forth costs more than a second thread gains.
    """

    def __init__(self) -> None:
        self._worked = self._elapsed = 0.0

    @contextmanager
    def round(self) -> Iterator[None]:
        """Do one round of work within this."""
        alone = self._elapsed > _TRIAL_SECONDS and self._worked < _LEAST_GAIN * self._elapsed
        worked, started = os.times().user, time.perf_counter()
        with serial_blas(1 if alone else _MOST_THREADS):
            yield
        self._worked += os.times().user - worked
        self._elapsed += time.perf_counter() - started


def fold(
    function: Callable[[T], R],
    pieces: Sequence[T],
    combine: Callable[[R, R], R],
    task: str = "",
    progress: Progress = False,
) -> R:
    """Combine `function` of each piece, from first to last, holding few results at a time."""
    with closing(_results(function, pieces, task, progress)) as results:
        return functools.reduce(combine, results)


def in_parallel(
    function: Callable[[T], R], pieces: Sequence[T], task: str = "", progress: Progress = False
) -> list[R]:
    """Return `function` of each piece, in order."""
    return list(_results(function, pieces, task, progress))


def _results(
    function: Callable[[T], R], pieces: Sequence[T], task: str, progress: Progress
) -> Generator[R, None, None]:
    """Yield the results in order. An error or an interrupt drops the pieces not yet begun."""
    with serial_blas() as threads, _pool(min(threads, len(pieces))) as pool:
        if pool is None:
            yield from map(function, track(pieces, task, progress))
            return
        pending: deque[Future[R]] = deque()
        for piece in track(pieces, task, progress):
            pending.append(pool.submit(function, piece))
            if len(pending) > _AHEAD * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@contextmanager
def _pool(threads: int) -> Iterator[ThreadPoolExecutor | None]:
    """Yield so many running threads; None for one, or where they cannot start, as in a browser."""
    if threads < 2:
        yield None
        return
    pool, gate = ThreadPoolExecutor(threads, thread_name_prefix="somlens"), threading.Event()
    try:
        started = False
        with suppress(RuntimeError):
            for _ in range(threads):  # A pool starts a thread only while all its others are busy.
                pool.submit(gate.wait)
            started = True
        gate.set()
        yield pool if started else None
    finally:
        gate.set()
        pool.shutdown(cancel_futures=True)
