"""A readable subset of a mark, where cells are small. The other half is js/src/thinning.js."""

import dataclasses
import math
from typing import Any

import numpy as np

from somlens.core import Lattice
from somlens.support.types import Ints

from .mark import Mark, per_item

_PLACES = ("positions", "starts", "ends")
_LENGTHS = ("vectors", "width", "radius", "edge_width", "size", "fit")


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
        fields["paths"] = [step * it + by for it, by in zip(fields["paths"], shift, strict=True)]
    return dataclasses.replace(mark, on_units=None, **fields)
