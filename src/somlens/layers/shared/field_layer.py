"""What the layers of gradient fields share: their settings, and the scale of their arrows."""

from collections.abc import Sequence

import numpy as np
from traitlets import Enum, Float

from somlens.analysis.fields.gradient_field import default_sigma
from somlens.core import Som
from somlens.core.kernels import KERNELS, weights
from somlens.layers.base.layer import Layer, Options, Span
from somlens.support.types import Floats

_LONGEST = 1.15


class FieldLayer(Layer):
    """A layer that is computed from gradient fields."""

    sigma = Float(
        None,
        min=0.01,
        allow_none=True,
        help="The kernel's width in units: small for local detail, large for the main clusters.",
    ).tag(label="σ")
    kernel = Enum(list(KERNELS), "gaussian", help="How weight falls off with distance.").tag(
        advanced=True
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        default = self._default_width(som)
        widest = max(som.lattice.rows, som.lattice.cols, 4) / 2
        return {"sigma": Span(min(0.5, default), widest, default, step=0.1)}

    def _default_width(self, som: Som) -> float:
        return default_sigma(som.lattice)

    def _width(self, som: Som) -> float:
        return self._default_width(som) if self.sigma is None else self.sigma

    def _reach_note(self, som: Som) -> str:
        if weights(self.kernel, np.ones(1), self._width(som)).any():
            return ""
        return "This kernel reaches no other unit at this σ: raise σ."


def fit_to_cells(fields: Sequence[Floats]) -> list[Floats]:
    """Scale fields by one factor, so that all but the longest 5% of arrows fit in a cell.

    Arrows grow fast with σ, and a few outliers must not shrink the rest; those are shortened.
    """
    lengths = [np.hypot(*field.T) for field in fields]
    every = np.concatenate(lengths)
    visible = every[every > 1e-3 * every.max()]
    if not visible.size:
        return list(fields)
    full = np.quantile(visible, 0.95)
    return [
        field / np.maximum(full, length / _LONGEST)[:, None]
        for field, length in zip(fields, lengths, strict=True)
    ]
