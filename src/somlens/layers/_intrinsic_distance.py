"""The intrinsic distance as a background, with the ways that some rows take."""

from dataclasses import replace
from typing import Any

import numpy as np
from traitlets import Int, List

from somlens import quality
from somlens.core import Som, geometry, placed
from somlens.marks import Drawing, Points, Segments, Swatch
from somlens.quality.errors import intrinsic_ways
from somlens.support.types import Ints

from ._quality import CornerSetting, MeasureLayer
from .base.layer import Options, Span


class IntrinsicDistance(MeasureLayer, CornerSetting):
    """The way from each unit's rows along the map to their second-best unit."""

    title = "Intrinsic distance"
    hint = "Where it is high, rows fit badly or their second-best unit is far off along the map."

    paths = Int(0, min=0, help="Draw the ways of so many rows whose two best units lie farthest.")
    rows: Any = List(help="Also draw the ways of the rows with these labels in the index.").tag(
        control=False
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        return {"paths": Span(0, 10, step=1)}

    def draw(self, som: Som) -> Drawing:
        drawing = self._shown(quality.intrinsic_distance(som, diagonals=self.diagonals))
        if not (ways := intrinsic_ways(som, self._chosen(som), diagonals=self.diagonals)):
            return drawing
        places, width = som.lattice.positions, np.sqrt(som.lattice.size) / 120
        tails, heads = (
            places[np.concatenate([way[part] for way in ways])]
            for part in (slice(-1), slice(1, None))
        )
        firsts, lasts = (places[[way[end] for way in ways]] for end in (0, -1))
        marks = [
            Segments(
                *geometry.split_at_seams(som.lattice, tails, heads)[:2], width=width, halo=True
            ),
            Points(lasts, radius=1.7 * width, color="paper", edge="ink", edge_width=0.7 * width),
            Points(firsts, radius=2 * width, edge="paper", edge_width=0.4 * width),
        ]
        legend = [Swatch("a row's best unit", shape="dot"), Swatch("its second", shape="ring")]
        return replace(drawing, marks=[*drawing.marks, *marks], legend=[*drawing.legend, *legend])

    def _chosen(self, som: Som) -> Ints:
        """Return the positions of the rows whose ways are drawn."""
        placement, index = placed(som), placed(som).rows.frame.index
        if strangers := [it for it in self.rows if it not in index]:
            raise ValueError(
                f"The map has no row {strangers[0]!r}. {placement.sample_note}".strip()
            )
        chosen = np.flatnonzero(index.isin(self.rows) & (placement.units >= 0))
        if not self.paths:
            return chosen
        pairs, rows = np.unique(np.sort(placement.ranked(2))[:, [0, -1]], axis=0, return_index=True)
        pairs, rows = pairs[pairs[:, 0] >= 0], rows[pairs[:, 0] >= 0]
        apart = geometry.steps(som.lattice, *pairs.T, diagonals=self.diagonals)
        return np.union1d(chosen, rows[np.argsort(-apart, kind="stable")[: self.paths]])
