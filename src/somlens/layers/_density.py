"""How densely the rows lie: as backgrounds, contours and markers."""

import math

import numpy as np
from traitlets import Enum, Float, Int

from somlens import analysis
from somlens._core import Som, placement_of
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import sentences
from somlens.analysis._density import PARETO_PERCENTILE, WEIGHTINGS, pareto_radius
from somlens.marks import Cells, Drawing, Mark, Points, Polygons, Polylines, Swatch, Texts

from ._contours import contour_bands
from ._glyphs import MOST_ITEMS, largest, sized_by_rows, text_size
from ._layer import Layer, Options, Span
from ._surfaces import CornerSetting, Surface, surface, surface_scale

_WIDEST_SPREAD = 128  # the slider's end: ranking more units for each row grows slow
_QUICK_PAIRS = 160_000_000  # of a row and a unit: few enough to redraw while one waits
_LEAST_ROWS = 10_000  # a smaller sample would show its own noise
_MOST_NUMBERS = 2_500  # more could not be read, and text is slow to draw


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
        placement, most = placement_of(som), self._most_rows(som)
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
    size, rows = som.lattice.size, max(len(placement_of(som).units), 1)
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


class UStarMatrix(PMatrix, CornerSetting):
    """The U-matrix, flattened where the rows are dense."""

    title = "U*-matrix"
    hint = "Ridges separate clusters, as in the U-matrix, but those inside dense regions fade."

    def draw(self, som: Som) -> Drawing:
        heights = analysis.u_star_matrix(
            som, diagonals=self.diagonals, percentile=self.percentile, max_rows=self._most_rows(som)
        )
        return surface(
            heights, "distance to neighbours × sparseness", note=self._note(som), limits=self.limits
        )


class Islands(SmoothedHits):
    """The smoothed data histogram, interpolated between the units and cut into height bands."""

    title = "Islands"
    hint = (
        "Islands are clusters, and their peaks the densest places. Raise the spread to join them."
    )

    levels = Int(8, min=2, max=20, help="The number of height bands.")

    def draw(self, som: Som) -> Drawing:
        votes, label, note = self._votes(som)
        scale = surface_scale(votes, label, "density", limits=self.limits)
        outlines, bands = contour_bands(som.lattice, scale.levels(votes), self.levels)
        heights = np.linspace(scale.low, scale.high, self.levels)[bands]
        # The cells lie hidden under the bands, and give the tooltip each unit's own value.
        marks: list[Mark] = [
            Cells(values=votes, scale=scale),
            Polygons(outlines, values=heights, scale=scale),
            Polylines(outlines, width=0.05 * text_size(som.lattice), opacity=0.25),
        ]
        return Drawing(marks, note=note)


class HitMarkers(Layer):
    """The number of rows on each unit, as a disc of that area or in figures."""

    title = "Hit markers"
    hint = "The larger a unit's disc or number, the more rows it holds; a bare unit holds none."
    needs = "rows"

    style = Enum(["markers", "numbers"], "markers", help="What to draw on each unit.")

    def draw(self, som: Som) -> Drawing:
        hits = placement_of(som).hits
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
