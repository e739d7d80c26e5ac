"""Decorators for loops that numba compiles. Import this only where `worth_compiling` says so."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def jit(function: F, **options: Any) -> F:
    """Compile a function on its first call, and keep the code on disk."""
    compile_with = partial(numba.njit, function, nogil=True, error_model="numpy", **options)
    try:
        return cast(F, compile_with(cache=True))
    except RuntimeError:  # Nowhere to keep the compiled code, as on a read-only system.
        return cast(F, compile_with())


def summing_jit(function: F) -> F:
    """Compile a function whose sums may be added up in any order, and so be vectorised."""
    return jit(function, fastmath={"reassoc", "contract"})
