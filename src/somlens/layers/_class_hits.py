"""The hits of one class."""

from typing import Any

from traitlets import Union

from somlens.core import Som, labelled
from somlens.marks import Drawing, Swatch, category_colors
from somlens.support.words import counted, short

from ._hit_markers import hit_discs
from .base.layer import Layer, Options, Span
from .shared.classes import CLASS_NAME, class_indices, class_names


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
        heading = Swatch(f"{short(class_names(som)[index])} ({counted(hits.sum())})", color)
        return hit_discs(som, hits, color, heading)


def _first_present(som: Som) -> int:
    return int((labelled(som).class_hits.sum(axis=0) > 0).argmax())
