"""What every picture starts from: a map, and its layers."""

from collections.abc import Iterable

from ._base import Layer, checked_layers
from ._gradient_field import GradientField
from ._u_matrix import UMatrix


def layers_or_default(layers: Layer | Iterable[Layer] | None) -> list[Layer]:
    """Check the given layers; for None, return the U-matrix under the gradient field."""
    return [UMatrix(), GradientField()] if layers is None else checked_layers(layers)
