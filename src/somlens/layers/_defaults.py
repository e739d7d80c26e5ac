"""What every picture starts from: a map, and its layers."""

from collections.abc import Iterable

from somlens.core import Som

from ._base import Layer, checked_layers
from ._gradient_field import GradientField
from ._u_matrix import UMatrix


def layers_or_default(layers: Layer | Iterable[Layer] | None) -> list[Layer]:
    """Check the given layers; for None, return the U-matrix under the gradient field."""
    return [UMatrix(), GradientField()] if layers is None else checked_layers(layers)


def require_som(som: object, user: str) -> None:
    """Explain what to do if `user` was given something other than a map."""
    if not isinstance(som, Som):
        holder = next((name for name in ("som", "som_") if name in dir(som)), None)
        fix = "Call somlens.train(data) first, or somlens.explore(data) to do both."
        fix = f"Pass its .{holder}." if holder else fix
        raise TypeError(f"{user} needs a Som, not {type(som).__name__}. {fix}")
