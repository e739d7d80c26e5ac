"""The drawing primitives that layers are made of, and their colours."""

from .colors import ColorScale, category_colors, rgba
from .drawing import Drawing, Swatch
from .primitives import (
    Arrows,
    Bars,
    Cells,
    Mark,
    Points,
    Polygons,
    Polylines,
    Segments,
    Texts,
    Wedges,
)

__all__ = [
    "Arrows",
    "Bars",
    "Cells",
    "ColorScale",
    "Drawing",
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
