"""The drawing primitives that layers are made of, and their colours."""

from .colors import category_colors, rgba
from .drawing import Drawing, Swatch
from .mark import Mark
from .primitives import (
    Arrows,
    Bars,
    Cells,
    Images,
    Points,
    Polygons,
    Polylines,
    Segments,
    Texts,
    Wedges,
)
from .scale import ColorScale

__all__ = [
    "Arrows",
    "Bars",
    "Cells",
    "ColorScale",
    "Drawing",
    "Images",
    "Mark",
    "Points",
    "Polygons",
    "Polylines",
    "Segments",
    "Swatch",
    "Texts",
    "Wedges",
    "category_colors",
    "rgba",
]
