"""Asking one question of a map's own rows or of new ones, lazily where they are Dask's."""

from collections.abc import Callable
from functools import partial
from typing import Any

from somlens.core import FeatureSpace, Placement, Rows, Som, placed, space_of
from somlens.core.streaming.opening import as_parts
from somlens.core.streaming.parts import Part
from somlens.support.types import Floats
from somlens.tables import as_frame

Question = Callable[[Placement], Any]
"""Gives a series or frame that is indexed like the placement's rows. It may run in any process."""


def ask(som: Som, data: Any, question: Question) -> Any:
    """Return the answers for all rows of `data`, or of the map if that is None."""
    if data is None:
        return question(placed(som))
    space = space_of(som)
    if (parts := as_parts(data)) is not None:
        return parts.table(partial(_ask_part, space, som.codebook, som.metric, question))
    frame = as_frame(data)
    return question(Rows(frame, space.encode(frame)).place(som.codebook, som.metric))


def _ask_part(
    space: FeatureSpace, codebook: Floats, metric: str, question: Question, part: Part
) -> Any:
    placement = Rows(part.frame, space.encode(part.frame)).place(codebook, metric)
    placement.progress = False
    return question(placement)
