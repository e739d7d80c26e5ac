"""What the layers of classes share: their colours, their filter and their legend."""

from collections.abc import Callable, Iterable
from typing import ClassVar, Literal

import numpy as np
from traitlets import Bool, Float, Int, List, Unicode, Union

from somlens.core import Som, has_labels, labelled
from somlens.layers.base.layer import Layer, Options, Span
from somlens.marks import Mark, Swatch, category_colors, rgba
from somlens.marks.colors import Color
from somlens.support.checks import unknown
from somlens.support.types import Bools, Ints
from somlens.support.words import short

_MOST_IN_LEGEND = 26
_LARGEST_OF_MANY = 16
"""The entries of a legend that cannot name every class anyway."""

CLASS_NAME = [Unicode(), Bool(), Int(), Float()]
"""The types of trait that can name a class."""


def class_names(som: Som) -> list[str]:
    """Return the classes as text, in the order that fixes their colours."""
    return [str(name) for name in labelled(som).classes]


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
        self.names, self._codes = class_names(som), codes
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
            Swatch(short(self.names[i]), self.colors[i], shape, key=self._key(i))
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
