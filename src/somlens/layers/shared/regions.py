"""What the cluster overlays share: tinted regions with borders, numbers and a legend."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from traitlets import Bool, Float, HasTraits

from somlens.analysis.clusters.unit_sets import foremost
from somlens.core import Lattice, Som, cached, geometry, has_rows, placed
from somlens.core.lattice import neighbors
from somlens.layers.base.layer import Layer, Span
from somlens.marks import (
    Cells,
    Drawing,
    Mark,
    Polygons,
    Segments,
    Swatch,
    Texts,
    category_colors,
    rgba,
)
from somlens.support.types import Floats, Ints
from somlens.support.words import counted, sentences

from .cluster_edits import edits_of, hand_clusters

_SLIDER_END = 30
_MOST_LISTED = 24
_MOST_NUMBERED = 100
_MOST_SIDES = 20_000
_DISTINCT_COLORS = 256


class RegionLayer(Layer):
    """A layer that shows a cluster per unit, with the map's hand assignments laid over it."""

    opacity = Float(0.5, min=0, max=1, help="How much the colours cover the background.").tag(
        advanced=True
    )
    numbers = Bool(True, help="Write each cluster's number on it.").tag(advanced=True)

    def sources(self, som: Som) -> Iterable[HasTraits]:
        return [edits_of(som)]

    def clusters(self, som: Som) -> Ints:
        return hand_clusters(som, self._computed(som))

    def draw(self, som: Som) -> Drawing:
        labels = self.clusters(som)
        present, sizes = np.unique(labels[labels >= 0], return_counts=True)
        largest = present[np.argsort(-sizes, kind="stable")]
        colors = category_colors(min(int(labels.max()) + 1, _DISTINCT_COLORS))
        fills = np.zeros((len(labels), 4), dtype=np.uint8)
        fills[labels >= 0] = rgba(colors)[labels[labels >= 0] % _DISTINCT_COLORS]
        # Left bare, a coloured background would pass for one more cluster.
        outside = som.lattice.positions[labels < 0, None] + geometry.cell_corners(som.lattice)
        veil = Polygons(list(outside), color="empty", opacity=min(1, 1.5 * self.opacity))
        marks: list[Mark] = [Cells(color=fills, opacity=self.opacity), veil]
        notes = [counted(len(present), "cluster") + ".", self._remark(som, labels)]

        starts, ends = geometry.borders(som.lattice, labels)
        if len(starts) <= _MOST_SIDES:
            width = np.clip(max(som.lattice.rows, som.lattice.cols) / 330, 0.045, 0.5)
            marks.append(Segments(starts, ends, width=width))
        else:
            notes.append("There are too many borders to draw.")
        if self.numbers:
            numbered = largest[:_MOST_NUMBERED]
            hearts = _hearts(som.lattice, labels, numbered)
            marks.append(Texts(hearts, [str(number) for number in numbered]))

        weights, noun = (placed(som).hits, "row") if has_rows(som) else (None, "unit")
        totals = np.bincount(labels + 1, weights).astype(int)
        legend = [
            Swatch(f"{number}: {counted(totals[number + 1], noun)}", colors[number % len(colors)])
            for number in np.sort(largest[:_MOST_LISTED]).tolist()
        ]
        if len(present) > _MOST_LISTED:
            notes.append(f"The {_MOST_LISTED} largest are listed.")
        if totals[0]:
            notes.append(f"In no cluster: {counted(totals[0], noun)}.")
        if assigned := edits_of(som).assigned:
            notes.append(f"Assigned by hand: {counted(len(assigned), 'unit')}.")
        return Drawing(marks, legend, sentences(*notes))

    def _computed(self, som: Som) -> Ints:
        """Give the clusters before the hand assignments."""
        raise NotImplementedError

    def _remark(self, som: Som, labels: Ints) -> str:
        """Say how the clusters came about, or how good they are."""
        raise NotImplementedError


def count_span(chosen: int | None, suggested: int, most: int) -> Span:
    """Return the range of a slider for the number of clusters."""
    return Span(1, max(1, min(max(_SLIDER_END, chosen or 1, suggested), most)), suggested)


@cached
def _flat_neighbors(lattice: Lattice) -> Ints:
    return neighbors(Lattice(lattice.rows, lattice.cols, grid=lattice.grid))


def _hearts(lattice: Lattice, labels: Ints, clusters: Ints) -> Floats:
    """Return a place deep inside each cluster, as the centroid of a ring would lie outside it."""
    others = _flat_neighbors(lattice)
    alike = (others >= 0) & (labels[others] == labels[:, None])
    # Heat that leaks out at the borders stays longest in the middle of the widest part.
    unit, side = np.nonzero(alike)
    spread = sparse.csr_array((np.ones(len(unit)), (unit, others[unit, side])), (len(labels),) * 2)
    heat = np.ones(len(labels))
    for _ in range(min(lattice.rows, lattice.cols)):
        heat = (heat + spread @ heat) / (1 + others.shape[1])
    return lattice.positions[foremost(labels, heat)[np.searchsorted(np.unique(labels), clusters)]]
