"""Asking one question of a map's own rows or of new ones, lazily where they are Dask's."""

from collections.abc import Callable
from typing import Any

from somlens.core import Placement, Som, placed, rows_for

Question = Callable[[Placement], Any]
"""Gives a series or frame that is indexed like the placement's rows. It may run in any process."""


def ask(som: Som, data: Any, question: Question) -> Any:
    """Return the answers for all rows of `data`, or of the map if that is None."""
    if data is None:
        return placed(som).ask(question)
    return rows_for(som, data).place(som.codebook, som.metric).ask(question)
