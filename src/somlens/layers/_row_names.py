"""The rows' names on their units."""

from typing import Any

import numpy as np
from traitlets import Int, Unicode, Union

from somlens.analysis.rows.names import name_columns, row_names
from somlens.core import Som, has_rows, placed
from somlens.marks import Drawing, Texts
from somlens.support.words import sentences, short

from .base.layer import Layer, Options, Span

_ROOM = {"hex": (0.95, 0.8), "rect": (0.94, 0.94)}
_MOST_NAMES, _MOST_ON_A_UNIT, _LONGEST = 20_000, 40, 24


class RowNames(Layer):
    """The names of the rows on each unit: as many as fit, with a count of the rest.

    The rows nearest to the prototype come first, and more names appear as you zoom.

    Examples
    --------
    >>> import pandas as pd, somlens
    >>> animals = pd.DataFrame({"legs": [4, 2, 0], "kg": [30, 2, 5]}, ["dog", "hen", "eel"])
    >>> figure = somlens.plot(somlens.train(animals, shape=(2, 3)), [RowNames()])
    """

    title = "Row names"
    hint = "Rows that are written close together are alike; zoom in for more."
    needs = "rows"

    column = Union(
        [Unicode(), Int()],
        default_value=None,
        allow_none=True,
        help="The column that names the rows; None takes the index or a column of names.",
    )

    def __init__(self, column: str | int | None = None, **settings: Any) -> None:
        super().__init__(column=column, **settings)

    def suits(self, som: Som) -> bool:
        return has_rows(som) and (self.column is not None or bool(name_columns(som)))

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        choices = name_columns(som)
        return {"column": Options(choices, next(iter(choices), None))}

    def draw(self, som: Som) -> Drawing:
        placement = placed(som)
        order = np.lexsort([placement.distances, placement.units])
        order = order[placement.units[order] >= 0]
        units, starts, sizes = np.unique(
            placement.units[order], return_index=True, return_counts=True
        )
        most = int(np.clip(_MOST_NAMES // max(len(units), 1), 1, _MOST_ON_A_UNIT))
        names = row_names(som, self.column).to_numpy()
        listed = [
            [
                short(name, _LONGEST)
                for name in names[order[start : start + min(size, most)]]
                if name
            ]
            or ["(no name)"]
            for start, size in zip(starts, sizes, strict=True)
        ]
        rest = placement.hits[units] - np.array([len(it) for it in listed], dtype=int)
        # Where names compete for room, those of the fuller unit win.
        first = np.argsort(-sizes, kind="stable")
        texts = Texts(
            som.lattice.positions[units[first]],
            ["\n".join(listed[it]) for it in first],
            fit=_ROOM[som.lattice.grid],
            rest=rest[first],
        )
        counted = "A number counts the other rows on that unit." if (sizes > 1).any() else ""
        return Drawing([texts], note=sentences(counted, placement.sample_note))
