"""One bounded cache for whatever is computed from immutable maps and lattices."""

import functools
import sys
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

MAX_BYTES = 256 * 2**20  # small beside a notebook's memory, and enough for a few large maps
MAX_ENTRIES = 512  # every new entry adds up the sizes of all

# The weak reference is held so that its callback drops the entry when the owner goes.
_entries: OrderedDict[Hashable, tuple[Any, int, weakref.ref[Any]]] = OrderedDict()
_lock = threading.RLock()


def cached(function: F) -> F:
    """Remember results for as long as the first argument lives, and while there is room.

    The other arguments must be hashable. A result must not refer to the first argument, and is
    shared: its arrays are made read-only, so copy them before they go to a user.
    """

    @functools.wraps(function)
    def lookup(owner: object, *args: Hashable, **options: Hashable) -> Any:
        key = (id(owner), function, args, tuple(sorted(options.items())))
        with _lock:
            if key in _entries:
                _entries.move_to_end(key)
                return _entries[key][0]
        result = function(owner, *args, **options)
        with _lock:
            reference = weakref.ref(owner, functools.partial(_entries.pop, key))
            _entries[key] = (result, _seal(result), reference)
            _make_room()
        return result

    return cast(F, lookup)


def _make_room() -> None:
    used = sum(size for _, size, _ in list(_entries.values()))
    while len(_entries) > 1 and (used > MAX_BYTES or len(_entries) > MAX_ENTRIES):
        used -= _entries.popitem(last=False)[1][1]


def _seal(value: object) -> int:
    """Make a result's own arrays read-only, and return roughly its size in bytes."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
        return value.nbytes
    if isinstance(value, tuple | list):
        return sum(map(_seal, value))
    if isinstance(value, dict):
        return sum(map(_seal, value.values()))
    if hasattr(value, "__dataclass_fields__"):
        return _seal(vars(value))
    # SciPy sorts a sparse matrix's arrays in place, so they are counted but left writable.
    arrays = [part for part in getattr(value, "__dict__", {}).values() if hasattr(part, "nbytes")]
    return sys.getsizeof(value) + sum(int(part.nbytes) for part in arrays)
