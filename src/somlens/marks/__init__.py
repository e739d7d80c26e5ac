"""The drawing primitives that layers are made of, and their colours."""

from ._colors import ColorScale, category_colors, rgba
from ._drawing import Drawing, Swatch
from ._primitives import (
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
