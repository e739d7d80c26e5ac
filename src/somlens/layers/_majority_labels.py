"""Each unit's most frequent class."""

import numpy as np
from scipy import sparse
from traitlets import Enum

from somlens import analysis
from somlens.core import Lattice, Som, geometry, labelled
from somlens.marks import Drawing, Points, Texts
from somlens.support.graphs import as_graph
from somlens.support.types import Ints
from somlens.support.words import sentences, short

from .shared.classes import ClassKey, ClassLayer
from .shared.glyphs import MOST_ITEMS, largest, text_size
from .shared.name_tags import name_tags, text_width

_MOST_NAMES = 2_500
_MOST_REGIONS = 200
_LONGEST_IN_CELL = 10
_MINOR = 0.5
"""A region with less than this share of the rows of its class's largest gets no name."""


class MajorityLabels(ClassLayer):
    """The most frequent class on each unit, as a coloured dot and by name."""

    title = "Majority labels"
    hint = "Each dot has the colour of its unit's most frequent class."

    style = Enum(
        ["regions", "units", "dots"],
        "regions",
        help="Name each class's main regions or every unit, or draw only the dots.",
    )

    def draw(self, som: Som) -> Drawing:
        lattice = som.lattice
        majority = analysis.majority_labels(som).cat.codes.to_numpy()
        rows = labelled(som).class_hits.max(axis=1).toarray().ravel()
        candidates = np.flatnonzero(self._kept(som, majority))
        most = _MOST_NAMES if self.style == "units" else MOST_ITEMS
        units = candidates[largest(rows[candidates], most)]
        key = ClassKey(som, majority[units], rows[units])
        # Dots on the small cells of a large map need more of the room, and have none for a rim.
        letter = text_size(lattice)
        radius, edge = (0.38, None) if letter > 1.4 else (min(0.28, 0.85 * letter), "paper")
        lift = np.zeros(2)
        if self.style == "units":
            lift[1], radius = 0.17, min(radius, 0.14)
        marks = key.marks(
            lambda items, color, name: Points(
                lattice.positions[units[items]] + 1.4 * lift,
                radius=radius,
                color=color,
                edge=edge,
                key=name,
            )
        )
        if self.style == "units":
            texts = [short(key.names[code], _LONGEST_IN_CELL) for code in majority[units]]
            widest = max([1.0, *map(text_width, set(texts))])
            size = min(0.55, 0.92 / widest, 1.3 * letter)
            marks.append(Texts(lattice.positions[units] - 0.7 * lift, texts, size=size))
        elif self.style == "regions" and len(units):
            centres = _region_centres(lattice, majority, rows)
            centres = centres[np.isin(centres, candidates)][:_MOST_REGIONS]
            texts = [short(key.names[code]) for code in majority[centres]]
            colors = [key.colors[code] for code in majority[centres]]
            marks += name_tags(lattice, lattice.positions[centres], texts, colors)
        capped = f"Shows {most:,} of {len(candidates):,} units." if len(candidates) > most else ""
        return Drawing(marks, key.legend("dot"), sentences(key.note, capped))


def _region_centres(lattice: Lattice, majority: Ints, rows: Ints) -> Ints:
    """Return the innermost labelled unit of each class's main regions, the fullest region first.

    An empty unit joins the nearest labelled one, or a sparse map would be all tiny regions.
    """
    from scipy.sparse.csgraph import connected_components, dijkstra

    adjacency, units = as_graph(lattice.adjacency()), np.flatnonzero(majority >= 0)
    nearest = dijkstra(adjacency, indices=units, min_only=True, return_predecessors=True)[2]
    first, second = geometry.edges(lattice)
    alike = majority[nearest[first]] == majority[nearest[second]]
    links = sparse.coo_array((alike[alike], (first[alike], second[alike])), shape=adjacency.shape)
    _, region = connected_components(links, directed=False)

    row, col = np.divmod(np.arange(lattice.size), lattice.cols)
    rim = np.flatnonzero(np.isin(row, [0, row[-1]]) | np.isin(col, [0, col[-1]]))
    shore = np.unique(np.r_[rim, first[~alike], second[~alike]])
    depth = dijkstra(adjacency, indices=shore, min_only=True)
    units = units[np.lexsort([-rows[units], -depth[units]])]
    centres = units[np.unique(region[units], return_index=True)[1]]

    sizes = np.bincount(region, rows)[region[centres]]
    largest_of_class = np.zeros(majority.max() + 1)
    np.maximum.at(largest_of_class, majority[centres], sizes)
    main = sizes >= _MINOR * largest_of_class[majority[centres]]
    ordered: Ints = centres[main][np.argsort(-sizes[main], kind="stable")]
    return ordered
