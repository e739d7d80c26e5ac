"""The quality measures as backgrounds."""

import numpy as np
from traitlets import Bool, Enum, Float, Int

from somlens import quality
from somlens.core import Lattice, Som, final_sigma
from somlens.core.kernels import KERNELS
from somlens.marks import Drawing
from somlens.marks.scale import Format
from somlens.quality import Measure
from somlens.quality.measure import per_row
from somlens.support.types import Floats
from somlens.support.words import figure, sentences
from somlens.training.neighborhood import smooth

from .base.layer import Layer, Options, Span
from .shared.surface import Surface, surface

_PRODUCT_PAIRS = 10_000_000
_LEAST_UNITS = 200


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
        # Rounding noise on a perfect map must not be stretched into a pattern.
        values, whole = _filled(som.lattice, product.per_unit).round(12), round(product.value, 12)
        note = sentences(f"Whole map: {figure(whole)}.".replace("-", "−"), product.note)
        return surface(values, "topographic product", "diverging", note=note, limits=self.limits)


def _filled(lattice: Lattice, values: Floats) -> Floats:
    """Interpolate between the units that have a value, with a Gaussian as wide as their gaps."""
    known = ~np.isnan(values)
    if known.all():
        return values
    terms = np.column_stack([np.nan_to_num(values), known])
    sums, weights = smooth(lattice, terms, "gaussian", 0.6 / np.sqrt(known.mean())).T
    return per_row(sums, weights)
