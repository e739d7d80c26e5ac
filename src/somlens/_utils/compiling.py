"""When to use numba: once the work has grown to about what loading it costs.

Compiled loops give the winners and maps of their NumPy forms, and gradient fields to single
precision, so the moment of the change does not show.
"""

import importlib
from collections import defaultdict

PATIENCE = 1.5
"""The seconds of work, done or asked for, that a process leaves to NumPy."""

_work: defaultdict[str, float] = defaultdict(float)


def worth_compiling(loops: str, seconds: float) -> bool:
    """Count work that would take NumPy about so long, and say whether these loops should do it."""
    _work[loops] += seconds
    if _work[loops] < PATIENCE:
        return False
    try:
        return not importlib.import_module("numba").config.DISABLE_JIT
    except ImportError:
        return False
