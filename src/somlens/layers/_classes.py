"""Where the classes lie: as hits, pies and labels."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Literal

import numpy as np
from scipy import sparse
from traitlets import Bool, Enum, Float, Int, List, Unicode, Union

from somlens import analysis
from somlens._core import Lattice, Som, geometry, has_labels, labelled
from somlens._utils.arrays import Bools, Ints, as_graph
from somlens._utils.checks import unknown
from somlens._utils.words import counted, sentences, short
from somlens.marks import Drawing, Mark, Points, Swatch, Texts, Wedges, category_colors, rgba
from somlens.marks._colors import Color

from ._density import hit_discs
from ._glyphs import (
    MOST_ITEMS,
    largest,
    name_tags,
    pie_turns,
    radii,
    sized_by_rows,
    text_size,
    text_width,
)
from ._layer import Layer, Options, Span

_MOST_IN_LEGEND = 26  # an alphabet
_LARGEST_OF_MANY = 16  # the entries of a legend that cannot name every class anyway

CLASS_NAME = [Unicode(), Bool(), Int(), Float()]
"""The types of trait that can name a class."""

_MOST_NAMES, _MOST_REGIONS = 2_500, 200  # more could not be read, and text is slow to draw
_LONGEST_IN_CELL = 10  # in letters; a longer name would shrink them all
_MINOR = 0.5
"""A region with less than this share of the rows of its class's largest gets no name."""


def class_names(som: Som) -> list[str]:
    """Return the classes as text, in the order that fixes their colours."""
    return [str(name) for name in labelled(som).classes]


def class_caption(som: Som, name: object) -> str:
    """Write a class so that it cannot be read as a count: "class 1" in place of "1"."""
    if not str(name).lstrip("-").replace(".", "", 1).isdecimal():
        return str(name)
    column = getattr(labelled(som).rows.labels, "name", None)
    return f"{short(column, 16) if isinstance(column, str) else 'class'} {name}"


def class_indices(som: Som, wanted: Iterable[object]) -> list[int]:
    """Return the positions of classes that are given as they are, or as text."""
    names = class_names(som)
    known: dict[object, int] = {name: index for index, name in enumerate(names)}
    known |= {name: index for index, name in enumerate(labelled(som).classes)}
    indices = []
    for name in wanted:
        index = known.get(name, known.get(str(name)))
        if index is None:
            raise ValueError(unknown("class", name, names))
        indices.append(index)
    return indices


class ClassKey:
    """The colours and the legend of the classes in one picture.

    `codes` holds the class of each item that is drawn, and `weights` its number of rows. Of many
    classes the legend names the largest; all keep their own colour.
    """

    def __init__(self, som: Som, codes: Ints, weights: Ints | None = None) -> None:
        self.names, self._som, self._codes = class_names(som), som, codes
        self.colors = category_colors(len(self.names))
        sizes = np.bincount(codes, weights, len(self.names))
        present = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
        listed = len(present) if len(present) <= _MOST_IN_LEGEND else _LARGEST_OF_MANY
        self._listed, self._unlisted = present[:listed], present[listed:]

    def marks(self, draw: Callable[[Bools, Color, str], Mark]) -> list[Mark]:
        """Call `draw(items, color, key)` for each entry of the legend, the smallest on top."""
        marks = [draw(self._codes == i, self.colors[i], self._key(i)) for i in self._listed]
        if len(self._unlisted):
            rest = np.isin(self._codes, self._unlisted)
            marks.insert(0, draw(rest, rgba(self.colors)[self._codes[rest]], ""))
        return marks

    def legend(self, shape: Literal["box", "dot"] = "box") -> list[Swatch]:
        """Return an entry for each listed class, in the classes' own order."""
        return [
            Swatch(
                short(class_caption(self._som, self.names[i])),
                self.colors[i],
                shape,
                key=self._key(i),
            )
            for i in np.sort(self._listed)
        ]

    @property
    def note(self) -> str:
        """What the legend leaves out."""
        if not len(self._unlisted):
            return ""
        total = len(self._listed) + len(self._unlisted)
        return f"The {len(self._listed)} largest of {total:,} classes; filter to name the others."

    def _key(self, index: int) -> str:
        return f"class:{self.names[index]}"


class ClassLayer(Layer):
    """A layer that colours by class, and can show only some of the classes."""

    needs: ClassVar[Literal["rows", "labels"] | None] = "labels"

    classes = List(
        Union(CLASS_NAME), None, allow_none=True, help="Show only these classes; None shows all."
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        return {"classes": Options(class_names(som) if has_labels(som) else [])}

    def _kept(self, som: Som, codes: Ints) -> Bools:
        """Tell which items are of a class that is shown."""
        return np.isin(codes, class_indices(som, self.classes)) if self.classes else codes >= 0


class ClassHits(Layer):
    """The number of rows of one class on each unit, as discs in that class's colour."""

    title = "One class's hits"
    hint = "Discs show where one class lies: the larger, the more of its rows."
    needs = "labels"

    label = Union(
        CLASS_NAME, default_value=None, allow_none=True, help="The class; None shows the first."
    ).tag(label="class")

    def __init__(self, label: str | float | None = None, **settings: Any) -> None:
        super().__init__(label=label, **settings)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        names = class_names(som)
        return {"label": Options(names, names[_first_present(som)])}

    def draw(self, som: Som) -> Drawing:
        index = _first_present(som) if self.label is None else class_indices(som, [self.label])[0]
        hits = labelled(som).class_hits[:, [index]].toarray()[:, 0]
        color = category_colors(index + 1)[index]
        caption = f"{short(class_caption(som, class_names(som)[index]))} ({counted(hits.sum())})"
        return hit_discs(som, hits, color, Swatch(caption, color))


def _first_present(som: Som) -> int:
    return int((labelled(som).class_hits.sum(axis=0) > 0).argmax())


class ClassPies(ClassLayer):
    """A pie of each unit's classes."""

    title = "Class pies"
    hint = "Slices show the classes of a unit's rows; pies of several colours are where they mix."

    sized = Bool(True, help="Make a pie's area show its number of rows.").tag(label="size by rows")

    def draw(self, som: Som) -> Drawing:
        counts = labelled(som).class_hits.tocoo()
        kept = self._kept(som, counts.col) & (counts.data > 0)
        units, codes, rows = counts.row[kept], counts.col[kept], counts.data[kept]
        totals = np.bincount(units, rows, som.lattice.size).astype(int)
        radius, sizes = sized_by_rows(totals, "muted") if self.sized else (radii(totals, 1), [])
        radius = 0.94 * radius
        turns, capped = pie_turns(units, rows), ""
        if len(rows) > MOST_ITEMS:
            capped = f"Shows the {MOST_ITEMS:,} largest of {len(rows):,} slices."
            shown = largest(rows)
            units, codes, rows, turns = units[shown], codes[shown], rows[shown], turns[shown]

        key, places, pies = ClassKey(som, codes, rows), som.lattice.positions, np.unique(units)
        rims = Points(places[pies], radius=radius[pies] + 0.035, color="paper")
        slices = key.marks(
            lambda items, color, name: Wedges(
                places[units[items]],
                turns[items],
                radius=radius[units[items]],
                color=color,
                key=name,
            )
        )
        return Drawing([rims, *slices], [*key.legend(), *sizes], sentences(key.note, capped))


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
