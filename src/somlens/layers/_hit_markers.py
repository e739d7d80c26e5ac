"""The hits as an overlay."""

import numpy as np
from traitlets import Enum

from somlens.core import Som, placed
from somlens.marks import Drawing, Points, Swatch, Texts
from somlens.support.types import Ints
from somlens.support.words import sentences

from .base.layer import Layer
from .shared.glyphs import MOST_ITEMS, largest, sized_by_rows, text_size

_MOST_NUMBERS = 2_500


class HitMarkers(Layer):
    """The number of rows on each unit, as a disc of that area or in figures."""

    title = "Hit markers"
    hint = "The larger a unit's disc or number, the more rows it holds; a bare unit holds none."
    needs = "rows"

    style = Enum(["markers", "numbers"], "markers", help="What to draw on each unit.")

    def draw(self, som: Som) -> Drawing:
        hits = placed(som).hits
        if self.style == "markers":
            return hit_discs(som, hits, "ink")
        units, note = _fullest(hits, _MOST_NUMBERS)
        texts = [_compact(int(rows)) for rows in hits[units]]
        size = min(0.7, 1.35 / max(map(len, texts), default=1), 1.5 * text_size(som.lattice))
        numbers = Texts(som.lattice.positions[units], texts, size=size)
        return Drawing([numbers], note=sentences("Numbers count each unit's rows.", note))


def hit_discs(som: Som, hits: Ints, color: str, *heading: Swatch) -> Drawing:
    """Draw a disc on each unit with rows, its area in proportion to them."""
    units, note = _fullest(hits, MOST_ITEMS)
    radius, sizes = sized_by_rows(hits[units], color)
    discs = Points(som.lattice.positions[units], radius=0.85 * radius, color=color, edge="paper")
    return Drawing([discs], [*heading, *sizes], note)


def _fullest(hits: Ints, most: int) -> tuple[Ints, str]:
    units = np.flatnonzero(hits)
    if len(units) <= most:
        return units, ""
    return np.sort(largest(hits, most)), f"Shows the {most:,} fullest of {len(units):,} units."


def _compact(number: int) -> str:
    """Write a count in at most four characters."""
    if number < 10_000:
        return str(number)
    return (
        f"{number / 1e3:.0f}k" if number < 999_500 else f"{number / 1e6:.{int(number < 9.95e6)}f}M"
    )
