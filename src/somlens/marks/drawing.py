"""What a layer hands to the canvas or to matplotlib."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from .colors import ColorScale
from .primitives import Mark


@dataclass(frozen=True)
class Swatch:
    """One entry of a legend."""

    label: str
    color: str = "ink"
    shape: Literal["box", "dot", "ring", "line", "arrow"] = "box"
    _: KW_ONLY
    size: float = 1.0
    """A line's width or a dot's radius, relative to the usual one."""
    key: str = ""
    features: Sequence[str] = ()
    """The component planes that light up with this entry."""


@dataclass(frozen=True, eq=False)
class Drawing:
    """A layer's marks from bottom to top, their legend, and a note on what was left out."""

    marks: Sequence[Mark]
    legend: Sequence[Swatch] = ()
    note: str = ""

    @property
    def scales(self) -> list[ColorScale]:
        """The colour scales in use, each once."""
        return list(dict.fromkeys(mark.scale for mark in self.marks if mark.scale is not None))
