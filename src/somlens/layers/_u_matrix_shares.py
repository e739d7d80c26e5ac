"""Each feature's part in the U-matrix, as pies."""

import numpy as np
from traitlets import List, Unicode

from somlens import analysis
from somlens.core import Som, feature_indices
from somlens.marks import Drawing, Mark, Points, Swatch, Wedges
from somlens.support.words import counted, sentences

from .shared.feature_glyphs import FeatureGlyphs, feature_legend
from .shared.glyphs import pie_turns, radii

_MOST_BY_DEFAULT = 10
_MOST_SLICES = 24


class UMatrixShares(FeatureGlyphs):
    """A pie on each unit, as large as its U-matrix value, and sliced by the features behind it."""

    title = "U-matrix shares"
    hint = "Large pies lie on borders, and their largest slices are the features that make them."

    features = List(
        Unicode(),
        None,
        allow_none=True,
        help="The features with a slice of their own; None takes the ten with the largest parts.",
    )

    def draw(self, som: Som) -> Drawing:
        parts = analysis.u_matrix_shares(som).to_numpy()
        leading = sorted(np.argsort(-parts.sum(axis=0), kind="stable")[:_MOST_BY_DEFAULT].tolist())
        indices = feature_indices(som, self.features)[:_MOST_SLICES] if self.features else leading
        legend = feature_legend(som, indices)
        patches = self._patches(som.lattice, len(indices) + 2)
        parts, heights = patches.means @ parts, patches.means @ analysis.u_matrix(som)
        amounts, centres, zoom = parts[:, indices], patches.centres, patches.zoom
        if others := parts.shape[1] - len(indices):
            amounts = np.column_stack([amounts, np.delete(parts, indices, 1).sum(axis=1)])
            legend.append(Swatch(counted(others, "other feature"), "empty"))

        pies, slots = np.nonzero(amounts)
        turns = pie_turns(pies, amounts[pies, slots])
        radius, drawn = 0.94 * zoom * radii(heights, heights.max()), np.unique(pies)
        marks: list[Mark] = [
            Points(centres[drawn], radius=radius[drawn] + 0.03 * zoom, color="paper")
        ]
        for slot, swatch in enumerate(legend):
            own = pies[slots == slot]
            marks.append(
                Wedges(
                    centres[own],
                    turns[slots == slot],
                    radius=radius[own],
                    color=swatch.color,
                    key=swatch.key,
                )
            )
        note = sentences("A pie's area shows the distance to neighbours.", patches.note)
        return Drawing(marks, legend, note)
