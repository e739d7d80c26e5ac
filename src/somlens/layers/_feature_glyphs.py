"""A small chart of the features on each unit: bars, or pies of the U-matrix."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from traitlets import Int, List, Unicode

from somlens import analysis
from somlens._core import Lattice, Som, feature_indices, geometry
from somlens._utils.arrays import Floats
from somlens._utils.words import counted, sentences, short
from somlens.analysis._planes import varying
from somlens.marks import Bars, Drawing, Mark, Points, Swatch, Wedges
from somlens.marks._colors import FEATURE_COLORS, feature_colors

from ._glyphs import MOST_ITEMS, class_count, pie_turns, radii
from ._layer import Layer, Options, Span

_LEGIBLE_ACROSS = 22  # charts across a map in a notebook, each about 25 pixels wide
_USUAL_BARS, _MOST_BARS = len(FEATURE_COLORS), 40  # more bars would be under a pixel wide
_MOST_WEDGES, _MOST_SLICES = 10, 24  # those that a pie shows by default, and if asked
# In cells: the largest chart that stays within its own, and the card's rim round it.
_CHART = {"hex": np.array([0.74, 0.58]), "rect": np.array([0.8, 0.8])}
_MARGIN = 0.03
_STUB = 0.05
"""The height of the lowest bar, which would otherwise look missing."""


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
    slots = indices if len(names) <= len(FEATURE_COLORS) else range(len(indices))
    colors = feature_colors(max(slots) + 1, class_count(som))
    return [
        Swatch(short(names[i]), colors[slot], key=f"feature:{names[i]}", features=[names[i]])
        for i, slot in zip(indices, slots, strict=True)
    ]


class BarProfiles(FeatureGlyphs):
    """A bar for each feature on each unit, as high as the value lies in that feature's range."""

    title = "Bar profiles"
    hint = "Each unit's bars are its prototype: a full bar is that feature's highest on the map."

    features = List(
        Unicode(), None, allow_none=True, help="The features to draw; None draws the first twelve."
    )

    def draw(self, som: Som) -> Drawing:
        wanted = feature_indices(som, self.features or som.feature_names)
        indices = wanted[: _MOST_BARS if self.features else _USUAL_BARS]
        patches = self._patches(som.lattice, len(indices) + 1)
        values = som.codebook[:, indices]
        low, span, varies = values.min(axis=0), np.ptp(values, axis=0), varying(som)[indices]
        levels = np.where(varies, (patches.means @ values - low) / np.where(varies, span, 1), 0.5)

        chart, margin = patches.zoom * _CHART[som.lattice.grid], patches.zoom * _MARGIN
        corners, width = patches.centres - chart / 2, chart[0] / len(indices)
        cards = np.column_stack([corners - margin, np.tile(chart + 2 * margin, (len(levels), 1))])
        marks, legend = [Bars(cards, color="paper", opacity=0.85)], feature_legend(som, indices)
        for slot, swatch in enumerate(legend):
            height = chart[1] * (_STUB + (1 - _STUB) * levels[:, slot])
            left, top = corners[:, 0] + (slot + 0.05) * width, corners[:, 1] + chart[1] - height
            boxes = np.column_stack([left, top, np.full(len(levels), 0.9 * width), height])
            marks.append(Bars(boxes, color=swatch.color, key=swatch.key))
        some = f"Shows {len(indices)} of {len(wanted):,} features." if indices != wanted else ""
        meaning = "Bars run from a feature's lowest to its highest on the map."
        return Drawing(marks, legend, sentences(meaning, some, patches.note))


class UMatrixShares(FeatureGlyphs):
    """A pie on each unit, as large as its U-matrix value, and sliced by the features behind it."""

    title = "U-matrix shares"
    hint = "Large pies lie on borders, and their largest slices are the features that make them."

    features = List(
        Unicode(),
        None,
        allow_none=True,
        help="The features with a slice of their own; None takes the ten with the largest parts.",
    )

    def draw(self, som: Som) -> Drawing:
        parts = analysis.u_matrix_shares(som).to_numpy()
        leading = sorted(np.argsort(-parts.sum(axis=0), kind="stable")[:_MOST_WEDGES].tolist())
        indices = feature_indices(som, self.features)[:_MOST_SLICES] if self.features else leading
        legend = feature_legend(som, indices)
        patches = self._patches(som.lattice, len(indices) + 2)
        parts, heights = patches.means @ parts, patches.means @ analysis.u_matrix(som)
        amounts, centres, zoom = parts[:, indices], patches.centres, patches.zoom
        if others := parts.shape[1] - len(indices):
            amounts = np.column_stack([amounts, np.delete(parts, indices, 1).sum(axis=1)])
            legend.append(Swatch(counted(others, "other feature"), "empty"))

        pies, slots = np.nonzero(amounts)
        turns = pie_turns(pies, amounts[pies, slots])
        radius, drawn = 0.94 * zoom * radii(heights, heights.max()), np.unique(pies)
        marks: list[Mark] = [
            Points(centres[drawn], radius=radius[drawn] + 0.03 * zoom, color="paper")
        ]
        for slot, swatch in enumerate(legend):
            own = pies[slots == slot]
            marks.append(
                Wedges(
                    centres[own],
                    turns[slots == slot],
                    radius=radius[own],
                    color=swatch.color,
                    key=swatch.key,
                )
            )
        note = sentences("A pie's area shows the distance to neighbours.", patches.note)
        return Drawing(marks, legend, note)
