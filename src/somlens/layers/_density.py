"""Backgrounds that show how densely the rows lie."""

import math

import numpy as np
from traitlets import Bool, Enum, Float, Int

from somlens import analysis
from somlens.analysis.surfaces.density import PARETO_PERCENTILE, WEIGHTINGS, pareto_radius
from somlens.core import Som, placed
from somlens.marks import Drawing
from somlens.support.types import Floats
from somlens.support.words import sentences

from .base.layer import Options, Span
from .shared.surface import Surface, surface

_WIDEST_SPREAD = 128
_QUICK_PAIRS = 160_000_000
_LEAST_ROWS = 10_000


class DensityLayer(Surface):
    """A background that compares rows with many units, and so takes a sample of large data."""

    needs = "rows"

    max_rows = Int(
        None,
        min=1,
        allow_none=True,
        help="Estimate from a sample of this many rows; None takes as many as stay quick.",
    ).tag(control=False)

    def _most_rows(self, som: Som) -> int:
        return self.max_rows or max(_LEAST_ROWS, _QUICK_PAIRS // som.lattice.size)

    def _sample_note(self, som: Som) -> str:
        placement, most = placed(som), self._most_rows(som)
        if most >= (placement.units >= 0).sum():
            return placement.sample_note
        return f"Estimated from {most:,} of {placement.hits.sum():,} rows."


class SmoothedHits(DensityLayer):
    """The smoothed data histogram: each row votes for several of its best units."""

    title = "Smoothed hits"
    hint = "Peaks are clusters. Raise the spread to merge small ones into the main ones."

    spread = Int(None, min=1, allow_none=True, help="The number of units that each row votes for.")
    weighting = Enum(list(WEIGHTINGS), "rank", help="How a vote falls off with the unit's rank.")

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        widest = min(som.lattice.size, _WIDEST_SPREAD)
        return {"spread": Span(1, widest, _default_spread(som), step=1)}

    def draw(self, som: Som) -> Drawing:
        votes, label, note = self._votes(som)
        return surface(votes, label, "density", note=note, limits=self.limits)

    def _votes(self, som: Som) -> tuple[Floats, str, str]:
        """Return the histogram, the label of its colour bar, and a note."""
        spread = min(self.spread or _default_spread(som), som.lattice.size)
        votes = analysis.smoothed_hits(
            som, spread=spread, weighting=self.weighting, max_rows=self._most_rows(som)
        )
        note = self._sample_note(som) if spread > 2 else ""
        return votes, f"rows per unit, at spread {spread}", note


def _default_spread(som: Som) -> int:
    """Grow with the map, and reach across the gaps between rows on a sparse one."""
    size, rows = som.lattice.size, max(len(placed(som).units), 1)
    return min(round(max(3, math.sqrt(size) / 1.6, 8 * size / rows)), _WIDEST_SPREAD, size // 4 + 1)


class PMatrix(DensityLayer):
    """The number of rows within a fixed radius of each prototype."""

    title = "P-matrix"
    hint = "High values are dense regions of the data; low ones are gaps and outliers."

    percentile = Float(
        PARETO_PERCENTILE,
        min=0.1,
        max=100,
        help="The radius, as a percentile of the distances between rows: small for fine detail.",
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        return {"percentile": Span(1, 50, PARETO_PERCENTILE, step=1)}

    def draw(self, som: Som) -> Drawing:
        counts = analysis.p_matrix(som, percentile=self.percentile, max_rows=self._most_rows(som))
        label = f"rows within {pareto_radius(som, self.percentile):.3g} of the prototype"
        return surface(counts, label, "density", note=self._note(som), limits=self.limits)

    def _note(self, som: Som) -> str:
        """Warn of a radius that does not show the density."""
        counts = analysis.p_matrix(som, percentile=self.percentile, max_rows=self._most_rows(som))
        heights, warning = analysis.u_matrix(som), ""
        if not counts.any():
            warning = "No row is that close to a prototype: raise the percentile."
        elif (heights - heights.mean()) @ (counts - counts.mean()) > 0 < np.ptp(heights.round(9)):
            # With many features, a prototype between clusters has all of them within reach.
            warning = "The radius reaches across the gaps between clusters: lower the percentile."
        return sentences(warning, self._sample_note(som))


class UStarMatrix(PMatrix):
    """The U-matrix, flattened where the rows are dense."""

    title = "U*-matrix"
    hint = "Ridges separate clusters, as in the U-matrix, but those inside dense regions fade."

    diagonals = Bool(False, help="Count corner neighbours too, on a rectangular grid.").tag(
        advanced=True
    )

    def draw(self, som: Som) -> Drawing:
        heights = analysis.u_star_matrix(
            som, diagonals=self.diagonals, percentile=self.percentile, max_rows=self._most_rows(som)
        )
        return surface(
            heights, "distance to neighbours × sparseness", note=self._note(som), limits=self.limits
        )
