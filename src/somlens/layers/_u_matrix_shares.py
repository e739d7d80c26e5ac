"""Each feature's part in the U-matrix, as pies."""

import numpy as np
from traitlets import List, Unicode

from somlens import analysis
from somlens.core import Som, feature_indices
from somlens.marks import Drawing, Mark, Points, Swatch, Wedges

from ._base import Layer, Options, Span
from ._glyphs import counted, feature_legend, pie_turns, radii, sentences, spaced_units

_MOST_BY_DEFAULT = 8
_MOST_SLICES = 24


class UMatrixShares(Layer):
    """A pie on each unit, as large as its U-matrix value, and sliced by the features behind it."""

    title = "U-matrix shares"
    hint = "Large pies lie on borders, and their largest slices are the features that make them."

    features = List(
        Unicode(),
        None,
        allow_none=True,
        help="The features with a slice of their own; None takes the eight with the largest parts.",
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        return {"features": Options(som.feature_names)}

    def draw(self, som: Som) -> Drawing:
        parts, heights = analysis.u_matrix_shares(som).to_numpy(), analysis.u_matrix(som)
        leading = sorted(np.argsort(-parts.sum(axis=0), kind="stable")[:_MOST_BY_DEFAULT].tolist())
        indices = feature_indices(som, self.features)[:_MOST_SLICES] if self.features else leading
        legend = feature_legend(som, indices)
        units, centres, zoom, spacing = spaced_units(som.lattice, len(indices) + 1)
        amounts = parts[np.ix_(units, indices)]
        if others := parts.shape[1] - len(indices):
            amounts = np.column_stack([amounts, np.delete(parts[units], indices, 1).sum(axis=1)])
            legend.append(Swatch(counted(others, "other feature"), "muted"))

        pies, slots = np.nonzero(amounts)
        turns = pie_turns(pies, amounts[pies, slots])
        radius, drawn = 0.94 * zoom * radii(heights[units], heights.max()), np.unique(pies)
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
        return Drawing(marks, legend, sentences("Area shows the distance to neighbours.", spacing))
