"""Loops compiled by numba: when they are worth loading, and how they are made.

Compiled loops give the winners and maps of their NumPy forms, and gradient fields to single
precision, so the choice does not show in a result.
"""

import functools
import importlib
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import somlens

from .checks import one_of

F = TypeVar("F", bound=Callable[..., Any])

ANY_ORDER = {"reassoc", "contract"}
"""numba's `fastmath` flags that let it reorder a sum."""
_LOADING_SECONDS = 1.5  # About what importing numba and reading its cached loops takes.

_work: defaultdict[str, float] = defaultdict(float)


def worth_compiling(loops: str, seconds: float) -> bool:
    """Count work that would take NumPy about so long, and say whether these loops should do it.

    `seconds` is an estimate from the sizes of arrays, never a reading of the clock, so a script
    takes the same path each time that it is run.
    """
    choice = one_of("somlens.USE_NUMBA", somlens.USE_NUMBA, ("auto", True, False))
    _work[loops] += seconds
    if not choice or (choice == "auto" and _work[loops] < _LOADING_SECONDS):
        return False
    try:
        return not importlib.import_module("numba").config.DISABLE_JIT
    except ImportError as error:
        if choice == "auto":
            return False
        raise ImportError(
            "somlens.USE_NUMBA is True, but numba cannot be imported. Install it with "
            "pip install 'somlens[fast]', or set somlens.USE_NUMBA = 'auto'."
        ) from error


def inner_jit(function: F, **options: Any) -> F:
    """Compile a function that only other compiled functions call, whose code includes it."""
    import numba

    return cast(F, numba.njit(function, nogil=True, error_model="numpy", **options))


def jit(function: F, **options: Any) -> F:
    """Compile a function on its first call, and keep the code on disk where that works."""
    uncached = inner_jit(function, **options)
    try:
        chosen: Any = inner_jit(function, cache=True, **options)
    except RuntimeError:  # Nowhere to keep the code, as on a read-only system.
        return uncached

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal chosen
        if (cached := chosen) is not uncached:
            try:
                return cached(*arguments)
            except Exception:
                # The loops raise nothing, so the cache is damaged or its disk is full. Recompiling
                # empties it, which lets the next process write a sound one.
                chosen = uncached
                with suppress(Exception):
                    cached.recompile()
        return uncached(*arguments)

    return cast(F, call)


def summing_jit(function: F) -> F:
    """Do as `jit`, for sums that may be added up in any order, and so be vectorised."""
    return jit(function, fastmath=ANY_ORDER)
