"""The layers of one picture: checking them, drawing each, and making them give way to each other.

A layer draws as if it were alone. `Picture` then settles what two layers could both claim: the
cells' colour, the hues, and the room for text.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import somlens.layers
from somlens._core import Som, labelled, placement_of
from somlens.marks import Drawing, Mark, Polylines, Texts, Wedges
from somlens.marks._colors import has_hue
from somlens.marks._primitives import check_on

from ._layer import Layer
from ._prototypes import usual_style
from ._regions import Fill, Names

# Only lightness carries a value in these, so grey tells the same. A diverging scale needs its
# hues, and any other palette is one that a user asked for.
_SEQUENTIAL = ("relief", "density", "viridis")


def layers_or_default(layers: Layer | Iterable[Layer] | None, som: Som) -> list[Layer]:
    """Check the given layers; for None, return those that a map opens on."""
    if layers is not None:
        return checked_layers(layers)
    if usual_style(som) == "star":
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


def composed(layers: Iterable[Layer], som: Som) -> dict[Layer, Drawing]:
    """Draw layers as one picture, from the bottom up."""
    drawings = {layer: drawn(layer, som) for layer in layers}
    return Picture().update(drawings, drawings)


class _Claim(NamedTuple):
    """What a layer takes, and the others must leave to it."""

    color: bool
    """Whether it colours the map, so that regions must not tint it."""
    palettes: frozenset[str]
    """The palettes that its hues could be mistaken for."""
    obstacles: tuple[Mark, ...]
    """Its texts, pies and bold lines, which a name must not hide."""


class Picture:
    """The drawings that lie on one map, each adapted to the others."""

    def __init__(self) -> None:
        self._drawings: dict[Layer, tuple[Drawing, _Claim]] = {}
        self._taken: dict[Layer, _Claim] = {}

    def update(
        self, layers: Iterable[Layer], drawings: Mapping[Layer, Drawing]
    ) -> dict[Layer, Drawing]:
        """Show these layers, some with new drawings. Return all drawings that may have changed."""
        self._drawings = {
            layer: (drawings[layer], _claim(layer, drawings[layer]))
            if layer in drawings
            else self._drawings[layer]
            for layer in stacked(layers)
        }
        before, self._taken = self._taken, {layer: self._beside(layer) for layer in self._drawings}
        return {
            layer: _adapted(drawing, self._taken[layer], is_background=layer.background)
            for layer, (drawing, _) in self._drawings.items()
            if layer in drawings
            or (self._taken[layer] != before[layer] and _yields(layer, drawing))
        }

    def _beside(self, layer: Layer) -> _Claim:
        others = [claim for other, (_, claim) in self._drawings.items() if other is not layer]
        return _Claim(
            any(claim.color for claim in others),
            frozenset(palette for claim in others for palette in claim.palettes),
            tuple(mark for claim in others for mark in claim.obstacles),
        )


def _has_regions(drawing: Drawing) -> bool:
    return any(isinstance(mark, Fill) for mark in drawing.marks)


def _yields(layer: Layer, drawing: Drawing) -> bool:
    return layer.background or _has_regions(drawing)


def _claim(layer: Layer, drawing: Drawing) -> _Claim:
    has_hues = any(has_hue(swatch.color) for swatch in drawing.legend)
    palettes: Iterable[str] = ()
    if has_hues and not layer.background:
        # Outlines cover little, so a plane beneath them keeps the colours of its small twin.
        palettes = ["relief"] if _has_regions(drawing) else _SEQUENTIAL
    return _Claim(
        layer.background or layer._fills_cells or has_hues or bool(drawing.scales),
        frozenset(palettes),
        tuple(filter(_is_obstacle, drawing.marks)),
    )


def _is_obstacle(mark: Mark) -> bool:
    return isinstance(mark, Texts | Wedges) or (isinstance(mark, Polylines) and mark.halo)


def _adapted(drawing: Drawing, taken: _Claim, *, is_background: bool) -> Drawing:
    marks: list[Mark] = []
    for mark in drawing.marks:
        if isinstance(mark, Names):
            marks += mark.tags(taken.obstacles)
        elif is_background and mark.scale and mark.scale.palette in taken.palettes:
            marks.append(replace(mark, scale=replace(mark.scale, palette="grey")))
        elif not (isinstance(mark, Fill) and taken.color):
            marks.append(mark)
    return replace(drawing, marks=marks)
