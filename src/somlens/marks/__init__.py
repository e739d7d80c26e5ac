"""The drawing primitives that layers are made of, and their colours."""

from ._colors import category_colors, rgba
from ._drawing import Drawing, Swatch
from ._primitives import (
    Arrows,
    Bars,
    Cells,
    Images,
    Mark,
    Points,
    Polygons,
    Polylines,
    Segments,
    Texts,
    Wedges,
)
from ._scale import ColorScale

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
