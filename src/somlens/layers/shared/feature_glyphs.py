"""What the charts of features on the units share: their colours, and pooling on large maps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from traitlets import Int

from somlens.core import Lattice, Som, geometry
from somlens.layers.base.layer import Layer, Options, Span
from somlens.marks import Swatch, category_colors
from somlens.support.types import Floats
from somlens.support.words import short

from .glyphs import MOST_ITEMS

_DISTINCT_COLORS = 12
_LEGIBLE_ACROSS = 22


@dataclass(frozen=True, eq=False)
class Patches:
    """The patches of units that share one chart each."""

    means: sparse.csr_array
    """(patches, M): multiplying by it averages over each patch."""
    centres: Floats
    zoom: float
    """How many cells wide a chart may be."""
    note: str


class FeatureGlyphs(Layer):
    """A layer with a small chart of the features on each unit, or on each patch of a large map."""

    patch = Int(
        None,
        min=1,
        allow_none=True,
        help="Average this many units each way into one chart; None keeps the charts legible.",
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        legible = _legible_patch(som.lattice)
        return {
            "features": Options(som.feature_names),
            "patch": Span(1, max(4, 2 * legible), legible, step=1),
        }

    def _patches(self, lattice: Lattice, items_each: int) -> Patches:
        wanted = side = self.patch or _legible_patch(lattice)
        shape = np.array([lattice.cols, lattice.rows])
        while np.ceil(shape / side).prod() * items_each > MOST_ITEMS:
            side += 1
        if side == 1:
            return Patches(sparse.eye_array(lattice.size, format="csr"), lattice.positions, 1, "")
        across, down = counts = -(-shape // side)
        row, col = np.divmod(units := np.arange(lattice.size), lattice.cols)
        # Spreading the remainder leaves no sliver of a patch at the edge.
        patch = (2 * row + 1) * down // (2 * lattice.rows) * across
        patch += (2 * col + 1) * across // (2 * lattice.cols)
        means = sparse.csr_array((1 / np.bincount(patch)[patch], (patch, units)))
        places = np.column_stack(np.divmod(np.arange(across * down), across)[::-1])
        pitch = shape / counts * [1, geometry.row_height(lattice)]
        centres = lattice.positions.mean(axis=0) + (places - (counts - 1) / 2) * pitch
        about = "about " if (shape % side).any() else ""
        note = f"Each averages {about}{min(side, lattice.rows)}×{min(side, lattice.cols)} units"
        note += ", as more would be too many to draw." if self.patch and side > wanted else "."
        return Patches(means, centres, float((shape / counts).min()), note)


def _legible_patch(lattice: Lattice) -> int:
    short_side, long_side = sorted([lattice.rows, lattice.cols])
    return min(math.ceil(long_side / _LEGIBLE_ACROSS), short_side)


def feature_legend(som: Som, indices: Sequence[int]) -> list[Swatch]:
    """Return an entry for each feature. Among few features, each keeps its colour when chosen."""
    names = som.feature_names
    slots = indices if len(names) <= _DISTINCT_COLORS else range(len(indices))
    colors = category_colors(max(slots) + 1)
    return [
        Swatch(short(names[i]), colors[slot], key=f"feature:{names[i]}", features=[names[i]])
        for i, slot in zip(indices, slots, strict=True)
    ]
