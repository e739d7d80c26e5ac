"""Topographic errors as lines."""

import numpy as np
from scipy import sparse

from somlens.core import Som, geometry, placed
from somlens.marks import Drawing, Segments, Swatch
from somlens.quality.errors import violations
from somlens.support.words import counted, sentences

from ._quality import CornerSetting
from .shared.glyphs import largest

_MOST_LINES = 5_000
_THINNEST = 0.3
_CROWD = 200


class TopographicErrorLines(CornerSetting):
    """A line between the two best units of each row for which they are not adjacent."""

    title = "Error lines"
    hint = "Lines join distant units that fit the same rows; a bundle of long ones marks a fold."
    needs = "rows"

    def draw(self, som: Som) -> Drawing:
        lattice = som.lattice
        best, second, rows = violations(som, diagonals=self.diagonals)
        if not len(rows):
            return Drawing([], note="No row has its two best units apart.")
        undirected = np.minimum(best, second), np.maximum(best, second)
        lines = sparse.csr_array((rows, undirected), shape=(lattice.size,) * 2).tocoo()
        shown = largest(lines.data, _MOST_LINES)
        units, counts = np.column_stack([lines.row, lines.col])[shown], lines.data[shown]
        # A lone row must not look like a bundle just because no line has more.
        weights = np.maximum(np.sqrt(counts / max(counts[-1], 4)), _THINNEST)
        starts, ends, source = geometry.split_at_seams(lattice, *lattice.positions[units.T])
        widest = np.sqrt(lattice.size) / 75 * min(1, (100 / len(shown)) ** 0.3)
        # In a crowd, faint lines add up to show the bundles, and leave the background in view.
        opacity = min(1.0, (_CROWD / len(shown)) ** 0.4)
        width = widest * weights[source]
        marks = [Segments(starts, ends, width=width, opacity=opacity, halo=opacity == 1)]
        extremes = {int(counts[end]): 1.5 * float(weights[end]) for end in (0, -1)}
        legend = [Swatch(counted(n), shape="line", size=size) for n, size in extremes.items()]
        total = f"Errors in {rows.sum():,} of {counted(placed(som).hits.sum())}."
        capped = f"Shows the {len(shown):,} heaviest of {lines.nnz:,} lines."
        return Drawing(marks, legend, sentences(total, capped if len(shown) < lines.nnz else ""))
