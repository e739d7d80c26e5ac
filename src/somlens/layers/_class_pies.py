"""The classes on each unit as a pie."""

import numpy as np
from traitlets import Bool

from somlens.core import Som, labelled
from somlens.marks import Drawing, Points, Wedges
from somlens.support.words import sentences

from .shared.classes import ClassKey, ClassLayer
from .shared.glyphs import MOST_ITEMS, largest, pie_turns, radii, sized_by_rows


class ClassPies(ClassLayer):
    """A pie of each unit's classes."""

    title = "Class pies"
    hint = "Slices show the classes of a unit's rows; pies of several colours are where they mix."

    sized = Bool(True, help="Make a pie's area show its number of rows.").tag(label="size by rows")

    def draw(self, som: Som) -> Drawing:
        counts = labelled(som).class_hits.tocoo()
        kept = self._kept(som, counts.col) & (counts.data > 0)
        units, codes, rows = counts.row[kept], counts.col[kept], counts.data[kept]
        totals = np.bincount(units, rows, som.lattice.size).astype(int)
        radius, sizes = sized_by_rows(totals, "muted") if self.sized else (radii(totals, 1), [])
        radius = 0.94 * radius
        turns, capped = pie_turns(units, rows), ""
        if len(rows) > MOST_ITEMS:
            capped = f"Shows the {MOST_ITEMS:,} largest of {len(rows):,} slices."
            shown = largest(rows)
            units, codes, rows, turns = units[shown], codes[shown], rows[shown], turns[shown]

        key, places, pies = ClassKey(som, codes, rows), som.lattice.positions, np.unique(units)
        rims = Points(places[pies], radius=radius[pies] + 0.035, color="paper")
        slices = key.marks(
            lambda items, color, name: Wedges(
                places[units[items]],
                turns[items],
                radius=radius[units[items]],
                color=color,
                key=name,
            )
        )
        return Drawing([rims, *slices], [*key.legend(), *sizes], sentences(key.note, capped))
