"""The rows themselves, as points."""

import numpy as np
from traitlets import Float, Int

from somlens.analysis.rows.positions import positions_of
from somlens.analysis.rows.sampling import at_most, rows_with_values
from somlens.core import Som, cached, has_labels, placed
from somlens.marks import Drawing, Points, Swatch
from somlens.support.types import Floats, Ints
from somlens.support.words import sentences

from .shared.classes import ClassKey, ClassLayer, class_indices
from .shared.glyphs import text_size


class RowPoints(ClassLayer):
    """Each row as a point in its unit's cell, drawn towards its next-best units."""

    title = "Rows as points"
    hint = "Each point is a row, in its best unit's cell and leaning towards its next-best units."
    needs = "rows"

    size = Float(1.0, min=0.2, max=4, help="The points' size, relative to the usual one.")
    max_rows = Int(5_000, min=1, max=20_000, help="Draw a sample of this many rows.").tag(
        advanced=True
    )

    def draw(self, som: Som) -> Drawing:
        placement = placed(som)
        chosen = tuple(class_indices(som, self.classes)) if self.classes else ()
        codes, places, total = _sample(som, chosen, self.max_rows)
        # Points cover about a tenth of the map, within what can be seen and told apart.
        usual, letter = np.sqrt(som.lattice.size / max(len(codes), 1) / 32), text_size(som.lattice)
        radius = self.size * float(np.clip(usual, 0.14 * letter, 0.36 * letter))
        # One rim beneath all points, as a rim on each would hide the others in a crowd.
        rims = Points(places, radius=1.35 * radius, color="paper", opacity=0.9)
        sampled = f"A sample of {len(codes):,} of {total:,} rows." if len(codes) < total else ""
        note = sentences(sampled, placement.sample_note)
        if not has_labels(som):
            plain = Points(places, radius=radius, opacity=0.8)
            return Drawing([rims, plain], [Swatch("a row", shape="dot")], note)

        known = codes >= 0
        key, classified = ClassKey(som, codes[known]), places[known]
        marks = key.marks(
            lambda items, color, name: Points(
                classified[items], radius=radius, color=color, key=name
            )
        )
        legend = key.legend("dot")
        if not known.all():
            marks.insert(0, Points(places[~known], radius=radius, color="muted"))
            legend.append(Swatch("no label", "muted", "dot"))
        return Drawing([rims, *marks], legend, sentences(key.note, note))


@cached
def _sample(som: Som, classes: tuple[int, ...], most: int) -> tuple[Ints, Floats, int]:
    """Return the classes and places of the rows to draw, and the number they were taken from."""
    placement, rows = placed(som), rows_with_values(som)
    labels = placement.rows.labels
    codes = np.full(len(placement.units), -1) if labels is None else labels.cat.codes.to_numpy()
    if classes:
        rows = rows[np.isin(codes[rows], classes)]
    shown = at_most(rows, most)
    return codes[shown], positions_of(som, shown), len(rows)
