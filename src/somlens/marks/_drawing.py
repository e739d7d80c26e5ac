"""What a layer hands to the canvas or to matplotlib, and its thinning where cells are small."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from somlens._core import Lattice
from somlens._utils.arrays import Ints
from somlens._utils.checks import one_of

from ._colors import color_name
from ._primitives import Mark, per_item
from ._scale import ColorScale

Shape: TypeAlias = Literal["box", "dot", "ring", "line", "dashes", "arrow"]

_PLACES = ("positions", "starts", "ends")
_LENGTHS = ("vectors", "width", "radius", "edge_width", "size", "fit")


@dataclass(frozen=True)
class Swatch:
    """One entry of a legend.

    Parameters
    ----------
    label : str
    color : colour, default "ink"
        Any single colour that a mark takes.
    shape : {"box", "dot", "ring", "line", "dashes", "arrow"}, default "box"
    size : float, default 1.0
        A line's width or a dot's radius, relative to the usual one.
    key : str, default ""
        The marks with this key light up with the entry.
    features : list of str, optional
        The component planes that light up with it.
    """

    label: str
    color: str = "ink"
    shape: Shape = "box"
    _: KW_ONLY
    size: float = 1.0
    key: str = ""
    features: Sequence[str] = ()

    def __post_init__(self) -> None:
        one_of("Swatch shape", self.shape, get_args(Shape))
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


def spaced_units(lattice: Lattice, step: int) -> Ints:
    """Return the units of a lattice that is `step` times as coarse, centred on this one."""

    def centred(size: int) -> Ints:
        count = size // step
        return (size - 1 - (count - 1) * step) // 2 + step * np.arange(count)

    rows, cols = centred(lattice.rows), centred(lattice.cols)
    found = []
    for index, row in enumerate(rows):
        own = cols
        if lattice.grid == "hex" and index % 2:
            own = cols + (step + rows[0] % 2 - row % 2) // 2
            own = own[own + (step - 1) / 2 <= lattice.cols - 0.5]
        found.append(row * lattice.cols + own)
    return np.concatenate(found)


def thinned(mark: Mark, lattice: Lattice, cell_pixels: float) -> Mark:
    """Keep the items of evenly spaced units, each enlarged about its unit until it can be read."""
    step = min(math.ceil(mark.min_cell / cell_pixels), lattice.rows, lattice.cols)
    if mark.on_units is None or step <= 1:
        return mark
    kept = np.flatnonzero(np.isin(mark.on_units, spaced_units(lattice, step)))
    fields: dict[str, Any] = {
        name: entries[kept] if isinstance(entries, np.ndarray) else [entries[i] for i in kept]
        for name, entries in per_item(mark).items()
    }
    shift = (1 - step) * lattice.positions[fields.pop("on_units")]
    for name in _LENGTHS:
        if (length := fields.get(name, getattr(mark, name, None))) is not None:
            fields[name] = np.multiply(length, step)
    fields |= {name: step * fields[name] + shift for name in _PLACES if name in fields}
    if "boxes" in fields:
        fields["boxes"] = step * fields["boxes"] + np.pad(shift, [(0, 0), (0, 2)])
    if "paths" in fields:
        fields["paths"] = [
            step * path + by for path, by in zip(fields["paths"], shift, strict=True)
        ]
    return dataclasses.replace(mark, on_units=None, **fields)
