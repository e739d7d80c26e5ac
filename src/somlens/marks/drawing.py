"""What a layer hands to the canvas or to matplotlib."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from somlens.support.checks import one_of

from .colors import color_name
from .mark import Mark
from .scale import ColorScale


@dataclass(frozen=True)
class Swatch:
    """One entry of a legend.

    Parameters
    ----------
    label : str
    color : colour, default "ink"
        Any single colour that a mark takes.
    shape : {"box", "dot", "ring", "line", "arrow"}, default "box"
    size : float, default 1.0
        A line's width or a dot's radius, relative to the usual one.
    key : str, default ""
        The marks with this key light up with the entry.
    features : list of str, optional
        The component planes that light up with it.
    """

    label: str
    color: str = "ink"
    shape: Literal["box", "dot", "ring", "line", "arrow"] = "box"
    _: KW_ONLY
    size: float = 1.0
    key: str = ""
    features: Sequence[str] = ()

    def __post_init__(self) -> None:
        one_of("Swatch shape", self.shape, ["box", "dot", "ring", "line", "arrow"])
        object.__setattr__(self, "label", str(self.label))
        object.__setattr__(self, "color", color_name("Swatch.color", self.color))


@dataclass(frozen=True, eq=False)
class Drawing:
    """What a layer draws.

    Parameters
    ----------
    marks : list of marks
        From bottom to top.
    legend : list of Swatch, optional
    note : str, optional
        A sentence under the legend, such as what was left out.
    """

    marks: Sequence[Mark]
    legend: Sequence[Swatch] = ()
    note: str = ""

    def __post_init__(self) -> None:
        for name, kind in (("marks", Mark), ("legend", Swatch)):
            given = getattr(self, name)
            entries = list(given) if isinstance(given, Iterable) else [given]
            for entry in entries:
                if not isinstance(entry, kind) or type(entry) is Mark:
                    wanted = "Swatch entries" if kind is Swatch else "marks from somlens.marks"
                    raise TypeError(f"Drawing.{name} holds {wanted}, not {entry!r}.")
            if not isinstance(given, Sequence):
                object.__setattr__(self, name, entries)

    @property
    def scales(self) -> list[ColorScale]:
        """The colour scales in use, each once."""
        return list(dict.fromkeys(mark.scale for mark in self.marks if mark.scale is not None))
