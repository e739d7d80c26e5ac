"""The quality measures as backgrounds."""

import numpy as np
from traitlets import Bool, Enum, Float

from somlens import quality
from somlens.core import Som
from somlens.core.kernels import KERNELS
from somlens.marks import Drawing
from somlens.quality import Measure
from somlens.quality._distortion import final_sigma
from somlens.quality._measure import figure

from ._base import Layer, Options, Span
from ._glyphs import sentences
from ._surface import surface

_MOST_UNITS_FOR_PRODUCT = 10_000


class MeasureLayer(Layer):
    """A background that shows a measure over each unit's own rows."""

    background = True
    needs = "rows"

    statistic = Enum(["mean", "sum"], "mean", help="Average over a unit's rows, or add them up.")

    def _shown(self, measure: Measure, label: str = "", whole: str = "") -> Drawing:
        values = measure.per_unit_mean
        if self.statistic == "sum":
            values = np.where(np.isnan(values), np.nan, measure.per_unit)
        label = label or f"{measure.name.lower()}, {self.statistic} over the unit's rows"
        note = sentences(f"Whole map: {whole or figure(measure.value)}.", measure.note)
        return surface(values, label, "density", note=note)


class CornerSetting(Layer):
    """A layer that depends on which units are adjacent."""

    diagonals = Bool(False, help="Let corner neighbours be adjacent on a rectangular grid.").tag(
        advanced=True
    )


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
        label = f"share of {label}" if self.statistic == "mean" else label
        return self._shown(error, label, f"{error.value:.1%} of rows")


class IntrinsicDistance(MeasureLayer, CornerSetting):
    """The way from each unit's rows along the map to their second-best unit."""

    title = "Intrinsic distance"
    hint = "Where it is high, rows fit badly or their second-best unit is far off along the map."

    def draw(self, som: Som) -> Drawing:
        return self._shown(quality.intrinsic_distance(som, diagonals=self.diagonals))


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
        None, min=0.01, allow_none=True, help="The kernel's width; None is the last of training."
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


class TopographicProduct(Layer):
    """How well each unit's order of neighbours on the lattice matches that in feature space."""

    title = "Topographic product"
    hint = "Below 0 the map folds to fill more dimensions than it has; above 0 it has too many."
    background = True

    def suits(self, som: Som) -> bool:
        return som.lattice.size <= _MOST_UNITS_FOR_PRODUCT

    def draw(self, som: Som) -> Drawing:
        product = quality.topographic_product(som)
        # Rounding noise on a perfect map must not be stretched into a pattern.
        values, note = product.per_unit.round(12), f"Whole map: {figure(round(product.value, 12))}."
        return surface(values, "topographic product", "diverging", note=note)
