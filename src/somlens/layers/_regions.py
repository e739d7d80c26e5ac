"""Drawing clusters as regions of the map."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy import sparse

from somlens._core import Lattice, Som, cached, geometry, has_rows, placement_of
from somlens._core.lattice import neighbors
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import counted, sentences, short
from somlens.analysis._unit_sets import components, foremost
from somlens.marks import Cells, Drawing, Mark, Polygons, Segments, Swatch, Texts, rgba
from somlens.marks._colors import cluster_colors

_MOST_LISTED = 24
_MOST_NUMBERED = 100
_MOST_SIDES = 20_000
_DISTINCT_COLORS = 256


def draw_regions(
    som: Som,
    labels: Ints,
    names: Mapping[int, str],
    *,
    solid: Collection[tuple[int, int]] | None = None,
    opacity: float = 0.5,
    labelled: bool = True,
    beneath: Sequence[Mark] = (),
    note: str = "",
) -> Drawing:
    """Draw a cluster number per unit, with -1 for none.

    `solid` holds the pairs of clusters, the lower number first, between which the density drops;
    None means that the borders were not tested. `labelled` writes on each cluster which it is.
    The marks in `beneath` lie between the fills and the borders.
    """
    colors = colors_of(som, labels)
    fills = np.zeros((len(labels), 4), dtype=np.uint8)
    if colors:
        places = np.searchsorted(list(colors), labels[labels >= 0])
        fills[labels >= 0] = rgba(list(colors.values()))[places]
    # Left bare, a coloured background would pass for one more cluster.
    outside = som.lattice.positions[labels < 0, None] + geometry.cell_corners(som.lattice)
    veil = Polygons(list(outside), color="empty", opacity=min(1, 1.5 * opacity))
    marks: list[Mark] = [Cells(color=fills, opacity=opacity), veil, *beneath]
    legend, left_out = _legend(som, labels, colors, names)
    notes = [note, left_out]

    starts, ends = geometry.borders(som.lattice, labels)
    if len(starts) <= _MOST_SIDES:
        width = np.clip(max(som.lattice.rows, som.lattice.cols) / 330, 0.045, 0.5)
        marks.append(Segments(starts, ends, width=width))
    else:
        notes.append("There are too many borders to draw.")
    if labelled:
        marks.append(_numbers(som.lattice, labels, names))
    return Drawing(marks, legend, sentences(counted(len(colors), "cluster") + ".", *notes))


def colors_of(som: Som, labels: Ints) -> dict[int, str]:
    """Return each cluster's colour, by rising number."""
    size = min(int(labels.max()) + 1, _DISTINCT_COLORS)
    colors = cluster_colors(size, len(placement_of(som).classes) if has_rows(som) else 0)
    return {number: colors[number % size] for number in np.unique(labels[labels >= 0]).tolist()}


def _legend(
    som: Som, labels: Ints, colors: dict[int, str], names: Mapping[int, str]
) -> tuple[list[Swatch], str]:
    """Return the legend, and a note on what it leaves out."""
    weights, noun = (placement_of(som).hits, "row") if has_rows(som) else (None, "unit")
    totals = np.bincount(labels + 1, weights).astype(int)
    legend = [
        Swatch(
            f"{_caption(number, names)}: {counted(totals[number + 1], noun)}",
            colors[number],
            key=f"cluster:{number}",
        )
        for number in sorted(sorted(colors, key=lambda number: -totals[number + 1])[:_MOST_LISTED])
    ]
    return legend, sentences(
        f"The {_MOST_LISTED} largest are listed." if len(colors) > _MOST_LISTED else "",
        f"In no cluster: {counted(totals[0], noun)}." if totals[0] else "",
    )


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
