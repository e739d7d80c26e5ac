"""What the cluster overlays share: tinted regions with borders, numbers and a legend."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from traitlets import Bool, Float

from somlens.analysis.clusters.trees import components
from somlens.analysis.clusters.unit_sets import foremost
from somlens.core import Lattice, Som, cached, geometry, has_rows, placed
from somlens.core.lattice import neighbors
from somlens.layers.base.layer import Span
from somlens.marks import Cells, Drawing, Mark, Polygons, Segments, Swatch, Texts, rgba
from somlens.marks.colors import cluster_colors
from somlens.support.types import Floats, Ints
from somlens.support.words import counted, sentences, short

from .hand_edits import Editable

_SLIDER_END = 30
_MOST_LISTED = 24
_MOST_NUMBERED = 100
_MOST_SIDES = 20_000
_DISTINCT_COLORS = 256


class RegionLayer(Editable):
    """A layer that shows a cluster per unit."""

    opacity = Float(0.5, min=0, max=1, help="How much the colours cover the background.").tag(
        advanced=True
    )
    numbers = Bool(True, help="Write each cluster's number on it.").tag(advanced=True)

    def clusters(self, som: Som) -> Ints:
        return self._edits.over(self._computed(som))

    def draw(self, som: Som) -> Drawing:
        labels = self.clusters(som)
        colors = colors_of(som, labels)
        fills = np.zeros((len(labels), 4), dtype=np.uint8)
        if colors:
            places = np.searchsorted(list(colors), labels[labels >= 0])
            fills[labels >= 0] = rgba(list(colors.values()))[places]
        # Left bare, a coloured background would pass for one more cluster.
        outside = som.lattice.positions[labels < 0, None] + geometry.cell_corners(som.lattice)
        veil = Polygons(list(outside), color="empty", opacity=min(1, 1.5 * self.opacity))
        marks: list[Mark] = [Cells(color=fills, opacity=self.opacity), veil]
        legend, left_out = self._legend(som, labels, colors)
        notes = [self._remark(som, labels), left_out]

        starts, ends = geometry.borders(som.lattice, labels)
        if len(starts) <= _MOST_SIDES:
            width = np.clip(max(som.lattice.rows, som.lattice.cols) / 330, 0.045, 0.5)
            marks.append(Segments(starts, ends, width=width))
        else:
            notes.append("There are too many borders to draw.")
        if self.numbers:
            marks.append(_numbers(som.lattice, labels, self._given_names()))
        if assigned := self._edits.assigned:
            notes.append(f"Assigned by hand: {counted(len(assigned), 'unit')}.")
        return Drawing(marks, legend, sentences(counted(len(colors), "cluster") + ".", *notes))

    def _legend(self, som: Som, labels: Ints, colors: dict[int, str]) -> tuple[list[Swatch], str]:
        """Return the legend, and a note on what it leaves out."""
        weights, noun = (placed(som).hits, "row") if has_rows(som) else (None, "unit")
        totals, names = np.bincount(labels + 1, weights).astype(int), self._legend_names()
        legend = [
            Swatch(
                f"{_caption(number, names)}: {counted(totals[number + 1], noun)}",
                colors[number],
                key=f"cluster:{number}",
            )
            for number in sorted(sorted(colors, key=lambda it: -totals[it + 1])[:_MOST_LISTED])
        ]
        return legend, sentences(
            f"The {_MOST_LISTED} largest are listed." * (len(colors) > _MOST_LISTED),
            f"In no cluster: {counted(totals[0], noun)}." * bool(totals[0]),
        )

    def _computed(self, som: Som) -> Ints:
        """Give the clusters before the hand assignments."""
        raise NotImplementedError

    def _remark(self, som: Som, labels: Ints) -> str:
        """Say how the clusters came about, or how good they are."""
        return ""

    def _given_names(self) -> Mapping[int, str]:
        """Give the names that are written on the map, by number."""
        return self._names

    def _legend_names(self) -> Mapping[int, str]:
        return self._given_names()


def colors_of(som: Som, labels: Ints) -> dict[int, str]:
    """Return each cluster's colour, by rising number."""
    size = min(int(labels.max()) + 1, _DISTINCT_COLORS)
    colors = cluster_colors(size, len(placed(som).classes) if has_rows(som) else 0)
    return {number: colors[number % size] for number in np.unique(labels[labels >= 0]).tolist()}


def count_span(chosen: int | None, suggested: int, most: int) -> Span:
    """Return the range of a slider for the number of clusters."""
    return Span(1, max(1, min(max(_SLIDER_END, chosen or 1, suggested), most)), suggested)


@cached
def _flat_neighbors(lattice: Lattice) -> Ints:
    return neighbors(Lattice(lattice.rows, lattice.cols, grid=lattice.grid))


def _caption(number: int, names: Mapping[int, str]) -> str:
    return f"{number} {short(names[number])}" if number in names else str(number)


def _numbers(lattice: Lattice, labels: Ints, names: Mapping[int, str]) -> Texts:
    """Number each piece of each cluster. The largest piece comes first, and has the name too."""
    others = _flat_neighbors(lattice)
    unit, side = np.nonzero((others >= 0) & (labels[others] == labels[:, None]))
    alike = np.column_stack([unit, others[unit, side]])
    pieces = components(len(labels), alike)
    hearts = foremost(pieces, _depths(lattice, alike, others.shape[1]))
    hearts = hearts[np.argsort(-np.bincount(pieces), kind="stable")]
    hearts = hearts[labels[hearts] >= 0]
    is_main = np.isin(np.arange(len(hearts)), np.unique(labels[hearts], return_index=True)[1])
    order = np.argsort(~is_main, kind="stable")[:_MOST_NUMBERED]
    texts = [_caption(int(labels[hearts[at]]), names if is_main[at] else {}) for at in order]
    return Texts(lattice.positions[hearts[order]], texts)


def _depths(lattice: Lattice, alike: Ints, sides: int) -> Floats:
    """Say how deep each unit lies in its piece, as the centroid of a ring would lie outside it."""
    # Heat that leaks out at the borders stays longest in the middle of the widest part.
    spread = sparse.csr_array((np.ones(len(alike)), alike.T), (lattice.size,) * 2)
    heat = np.ones(lattice.size)
    for _ in range(min(lattice.rows, lattice.cols)):
        heat = (heat + spread @ heat) / (1 + sides)
    return heat
