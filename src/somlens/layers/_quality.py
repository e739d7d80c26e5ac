"""The quality measures on the map."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from traitlets import Enum, Float, Int, List

from somlens import quality
from somlens._core import Som, final_sigma, geometry, placement_of
from somlens._core.kernels import KERNELS
from somlens._utils.arrays import Ints
from somlens._utils.words import counted, figure, sentences
from somlens.marks import Drawing, Points, Segments, Swatch
from somlens.marks._scale import Format
from somlens.quality import Measure
from somlens.quality._errors import intrinsic_ways, violations

from ._contours import blurred
from ._glyphs import largest
from ._layer import Options, Span
from ._surfaces import CornerSetting, Surface, surface

_PRODUCT_PAIRS = 10_000_000  # of units: few enough to redraw while one waits
_LEAST_UNITS = 200  # fewer would be too coarse a picture
_MOST_LINES = 5_000  # more are slow to draw, and only darken the bundles
_THINNEST = 0.3  # of the widest line, so that a single row's can be seen
_MOST_COVERED, _FAINTEST = (
    0.1,
    0.12,
)  # the share of the map that ink may hide, and the least opacity


class MeasureLayer(Surface):
    """A background that shows a measure over each unit's own rows."""

    needs = "rows"

    statistic = Enum(["mean", "sum"], "mean", help="Average over a unit's rows, or add them up.")

    def _shown(
        self, measure: Measure, label: str = "", whole: str = "", format: Format = "number"
    ) -> Drawing:
        values = measure.per_unit_mean
        if self.statistic == "sum":
            values = np.where(np.isnan(values), np.nan, measure.per_unit)
        label = label or f"{measure.name.lower()}, {self.statistic} over the unit's rows"
        note = sentences(f"Whole map: {whole or figure(measure.value)}.", measure.note)
        return surface(values, label, "density", note=note, limits=self.limits, format=format)


class QuantizationError(MeasureLayer):
    """The distance from each unit's rows to its prototype."""

    title = "Quantization error"
    hint = "Where it is high, prototypes stand badly for their rows: look there for outliers."

    def draw(self, som: Som) -> Drawing:
        return self._shown(quality.quantization_error(som))


class TopographicError(MeasureLayer, CornerSetting):
    """Each unit's rows whose second-best unit is not adjacent to it."""

    title = "Topographic error"
    hint = "Where it is high, rows also fit a unit elsewhere: the map is folded or torn there."

    statistic = Enum(["mean", "sum"], "sum", help="Show the share of a unit's rows, or the count.")

    def draw(self, som: Som) -> Drawing:
        error = quality.topographic_error(som, diagonals=self.diagonals)
        label = "rows whose second-best unit is not adjacent"
        whole = f"{error.value:.1%} of rows"
        if self.statistic == "mean":
            return self._shown(error, f"share of {label}", whole, "percent")
        return self._shown(error, label, whole)


class Distortion(MeasureLayer):
    """The squared distances from each unit's rows to the prototypes around it."""

    title = "Distortion"
    hint = (
        "What training lowers: rows' scatter (quantization), offset (bias) and stretch (variance)."
    )

    part = Enum(
        ["total", "quantization", "bias", "variance"], "total", help="The whole, or one part."
    )
    sigma = Float(
        None,
        min=0.01,
        allow_none=True,
        help="The neighbourhood radius; None takes training's last.",
    ).tag(label="σ")
    kernel = Enum(list(KERNELS), "gaussian", help="The neighbourhood kernel.").tag(advanced=True)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        last = final_sigma(som)
        widest = max(som.lattice.rows / 4, som.lattice.cols / 4, 2 * last)
        return {"sigma": Span(min(0.3, last), widest, last, step=0.1)}

    def draw(self, som: Som) -> Drawing:
        total = quality.distortion(som, sigma=self.sigma, kernel=self.kernel)
        if self.part == "total" or not total.value:
            return self._shown(total)
        part = getattr(total, self.part)
        return self._shown(part, whole=f"{part.value / total.value:.0%} of {figure(total.value)}")


class TopographicFunction(Surface, CornerSetting):
    """Each unit's neighbours on only one of the lattice and the CONN graph."""

    title = "Topographic function"
    hint = "Where it is high, a unit's neighbours on the map are not those that share its rows."
    needs = "rows"

    def draw(self, som: Som) -> Drawing:
        function = quality.topographic_function(som, diagonals=self.diagonals)
        note = sentences(f"Whole map: {figure(function.value)}.", function.note)
        return surface(
            function.per_unit, "mismatched neighbours", "density", note=note, limits=self.limits
        )


class TopographicProduct(Surface):
    """How well each unit's order of neighbours on the lattice matches that in feature space."""

    title = "Topographic product"
    hint = "Below 0 the map folds to fill more dimensions than it has; above 0 it has too many."

    max_units = Int(
        None,
        min=1,
        allow_none=True,
        help="Compute this many units and interpolate the rest; None keeps a large map quick.",
    ).tag(control=False)

    def draw(self, som: Som) -> Drawing:
        most = self.max_units or max(_LEAST_UNITS, _PRODUCT_PAIRS // som.lattice.size)
        product = quality.topographic_product(som, max_units=most)
        values, computed = product.per_unit, np.isfinite(product.per_unit).mean()
        if computed < 1:
            # The Gaussian is as wide as the gaps between the units that were computed.
            values = blurred(som.lattice, values, 0.6 / np.sqrt(computed))
        # Rounding noise on a perfect map must not be stretched into a pattern.
        values, whole = values.round(12), round(product.value, 12)
        note = sentences(f"Whole map: {figure(whole)}.".replace("-", "−"), product.note)
        return surface(values, "topographic product", "diverging", note=note, limits=self.limits)


class TopographicErrorLines(CornerSetting):
    """A line between the two best units of each row, where they are not adjacent."""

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
        width = widest * weights[source]
        # In a crowd, faint lines add up to show the bundles, and leave the background in view.
        covered = width @ np.linalg.norm(ends - starts, axis=1) / lattice.size
        opacity = float(np.clip(_MOST_COVERED / covered, _FAINTEST, 1))
        marks = [Segments(starts, ends, width=width, opacity=opacity, halo=opacity == 1)]
        extremes = {int(counts[end]): 1.5 * float(weights[end]) for end in (0, -1)}
        legend = [Swatch(counted(n), shape="line", size=size) for n, size in extremes.items()]
        total = f"Errors in {rows.sum():,} of {counted(placement_of(som).hits.sum())}."
        capped = f"Shows the {len(shown):,} heaviest of {lines.nnz:,} lines."
        return Drawing(marks, legend, sentences(total, capped if len(shown) < lines.nnz else ""))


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
        legend = [
            Swatch("a row's best-matching unit", shape="dot"),
            Swatch("its second", shape="ring"),
        ]
        return replace(drawing, marks=[*drawing.marks, *marks], legend=[*drawing.legend, *legend])

    def _chosen(self, som: Som) -> Ints:
        """Return the positions of the rows whose ways are drawn."""
        placement, index = placement_of(som), placement_of(som).rows.frame.index
        if strangers := [row for row in self.rows if row not in index]:
            raise ValueError(
                f"The map has no row {strangers[0]!r}. {placement.sample_note}".strip()
            )
        chosen = np.flatnonzero(index.isin(self.rows) & (placement.units >= 0))
        if not self.paths:
            return chosen
        pairs, rows = np.unique(np.sort(placement.best_two)[:, [0, -1]], axis=0, return_index=True)
        pairs, rows = pairs[pairs[:, 0] >= 0], rows[pairs[:, 0] >= 0]
        apart = geometry.steps(som.lattice, *pairs.T, diagonals=self.diagonals)
        return np.union1d(chosen, rows[np.argsort(-apart, kind="stable")[: self.paths]])
