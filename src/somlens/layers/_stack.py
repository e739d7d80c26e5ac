"""The layers of one picture: checking them, ordering them, and drawing each."""

from collections.abc import Iterable

import somlens.layers
from somlens._core import Som, labelled, placement_of
from somlens.analysis._prototypes import natural_style
from somlens.marks import Drawing
from somlens.marks._mark import check_on

from ._layer import Layer


def layers_or_default(layers: Layer | Iterable[Layer] | None, som: Som) -> list[Layer]:
    """Check the given layers; for None, return those that a map opens on."""
    if layers is not None:
        return checked_layers(layers)
    if natural_style(som) == "star":
        return [somlens.layers.UMatrix(), somlens.layers.GradientField()]
    return [somlens.layers.Prototypes()]


def checked_layers(layers: Layer | Iterable[Layer]) -> list[Layer]:
    """Return the layers as a list, each once, or explain what is not a layer."""
    found = (
        list(layers) if isinstance(layers, Iterable) and not isinstance(layers, str) else [layers]
    )
    for layer in found:
        if isinstance(layer, type) and issubclass(layer, Layer):
            raise TypeError(f"layers holds the class {layer.__name__}; write {layer.__name__}().")
        if not isinstance(layer, Layer):
            raise TypeError(f"layers must hold layers such as layers.UMatrix(), not {layer!r}.")
    for layer in found:
        layer._meet(found)
    return list(dict.fromkeys(found))


def stacked(layers: Iterable[Layer]) -> list[Layer]:
    """Return the layers in drawing order: backgrounds, then what fills its cells, then the rest."""
    return sorted(layers, key=lambda layer: (not layer.background, not layer._fills_cells))


def drawn(layer: Layer, som: Som) -> Drawing:
    """Draw a layer, and explain the mistakes that a new one is likely to make."""
    if layer.needs is not None:
        {"rows": placement_of, "labels": labelled}[layer.needs](som)
    drawing: object = layer.draw(som)
    if not isinstance(drawing, Drawing):
        name = type(layer).__name__
        raise TypeError(f"{name}.draw must return marks.Drawing([...]), not {drawing!r}.")
    for mark in drawing.marks:
        check_on(mark, som.lattice)
    return drawing
