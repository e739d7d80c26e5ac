"""Work on every core, with results that do not depend on how many there are.

BLAS splits a product differently for each thread count, and gains little on cache-sized ones.
So it is held to one thread, and as many threads as it had take whole pieces of work instead.
"""

import functools
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import copy_context
from typing import Any, TypeVar

import somlens

from .checks import count
from .progress import Progress, track

T = TypeVar("T")
R = TypeVar("R")

# Beyond this, threads mostly wait for the interpreter lock.
_MOST_THREADS = 8
_AHEAD = 4  # pieces queued for each thread: enough to keep it busy, and few results to hold
# Starting threads and passing the interpreter lock between them eats the gain on shorter work.
_LEAST_SECONDS = 0.02

_lock = threading.Lock()
_holders: list[tuple[int, int]] = []
"""Each thread that is holding BLAS, with the number of threads that it may use."""
_limits = ExitStack()


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _allowed_threads() -> int:
    if somlens.THREADS != "auto":
        return count('somlens.THREADS, unless "auto",', somlens.THREADS)
    counts = [library["num_threads"] or 1 for library in _blas().info()]
    return min(*counts or [os.cpu_count() or 1], _MOST_THREADS)


@contextmanager
def serial_blas(seconds: float = math.inf) -> Iterator[int]:
    """Hold BLAS to one thread, and yield the number of threads that the caller may use instead.

    `seconds` is an estimate of the work from its size; short work gets one thread. BLAS's setting
    belongs to the process, so the last caller to leave restores it. Threads that arrive meanwhile,
    as a Dask worker's do, are already parallel and get one each.
    """
    me, holder = threading.get_ident(), None
    try:
        with _lock:
            threads = dict(_holders).get(me, 1) if _holders else _allowed_threads()
            holder = me, threads if seconds >= _LEAST_SECONDS else 1
            _holders.append(holder)
            if len(_holders) == 1:
                _limits.enter_context(_blas().limit(limits=1))
        yield holder[1]
    finally:
        with _lock:
            if holder in _holders:
                _holders.remove(holder)
            if not _holders:
                _limits.close()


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
            # A piece runs in the caller's context, such as its `np.errstate`, on any thread.
            pending.append(pool.submit(copy_context().run, function, piece))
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
