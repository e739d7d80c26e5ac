"""Work on every core, with results that do not depend on how many there are.

BLAS splits a product differently for each thread count, and gains little on cache-sized ones.
So it is held to one thread, and as many threads as it had take whole pieces of work instead.
"""

import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from somlens.support.progress import Progress, track

T = TypeVar("T")
R = TypeVar("R")

# Beyond this, threads mostly wait for the interpreter lock.
_MOST_THREADS = 8

_lock = threading.Lock()
_holders: list[tuple[int, int]] = []
"""Each thread that is holding BLAS, with the number of threads that it may use."""
_limits = ExitStack()


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[int]:
    """Hold BLAS to one thread, and yield the number of threads that the caller may use instead.

    The setting belongs to the process, so the last caller to leave restores it. Threads that
    arrive meanwhile, as a Dask worker's do, are already parallel and get one each.
    """
    me, holder = threading.get_ident(), None
    try:
        with _lock:
            if _holders:
                holder = me, dict(_holders).get(me, 1)
                _holders.append(holder)
            else:
                threads = max((it["num_threads"] or 1 for it in _blas().info()), default=1)
                holder = me, min(threads, _MOST_THREADS)
                _holders.append(holder)
                _limits.enter_context(_blas().limit(limits=1))
        yield holder[1]
    finally:
        with _lock:
            if holder in _holders:
                _holders.remove(holder)
            if not _holders:
                _limits.close()


def in_parallel(
    function: Callable[[T], R], pieces: Sequence[T], task: str = "", progress: Progress = False
) -> list[R]:
    """Return `function` of each piece, in order. An interrupt drops the pieces not yet begun."""
    with serial_blas() as threads:
        if threads == 1 or len(pieces) < 2:
            return [function(piece) for piece in track(pieces, task, progress)]
        pool = ThreadPoolExecutor(threads, thread_name_prefix="somlens")
        try:
            futures = [pool.submit(function, piece) for piece in pieces]
            return [future.result() for future in track(futures, task, progress)]
        finally:
            pool.shutdown(cancel_futures=True)


def blocks(length: int, step: int) -> list[slice]:
    """Cut a length into slices of `step`, or of 1 if that is less."""
    step = max(1, step)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
