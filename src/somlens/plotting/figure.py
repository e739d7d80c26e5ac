"""A map and its layers as a figure."""

import io
from collections.abc import Iterable
from typing import cast

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from somlens.core import Som, geometry
from somlens.layers._base import Layer, stacked
from somlens.layers._defaults import layers_or_default
from somlens.marks import Cells

from .artists import add_mark
from .legend import add_colorbar, add_legend

_MAP_INCHES = (6.0, 5.2)
_MARGIN = 0.3


class NotebookFigure(Figure):
    """A figure that shows as a cell's result without pyplot, which would keep it alive."""

    def __init__(self, size: tuple[float, float]) -> None:
        super().__init__(figsize=size, layout="compressed", facecolor="white")
        FigureCanvasAgg(self)

    def _repr_png_(self) -> bytes:
        return export(self, "png", dpi=100)


def export(figure: Figure, kind: str, *, dpi: int = 300) -> bytes:
    """Return a figure as the contents of a "png", "svg" or "pdf" file."""
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=dpi, bbox_inches="tight")
    return file.getvalue()


def plot(som: Som, layers: Iterable[Layer] | None = None, *, ax: Axes | None = None) -> Figure:
    """Draw a map with matplotlib, as the widgets draw it.

    Parameters
    ----------
    som : Som
    layers : list of layers, optional
        The default is the U-matrix under the gradient field.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure sized to the map and its legend.
    """
    if not isinstance(som, Som):
        raise TypeError(f"plot needs a Som, not {type(som).__name__}. Call somlens.train first.")
    stack = stacked(layers_or_default(layers))
    drawings = [(layer.title, layer.draw(som)) for layer in stack]
    scales = [scale for _, drawing in drawings for scale in drawing.scales]
    left, top, right, bottom = geometry.bounds(som.lattice)
    inches = min(_MAP_INCHES[0] / (right - left), _MAP_INCHES[1] / (bottom - top))
    size = max((right - left) * inches, 2.5) + 0.2, (bottom - top) * inches + 0.2
    own_figure = ax is None
    if ax is None:
        ax = NotebookFigure(size).add_subplot()
    figure = cast(Figure, ax.get_figure(root=True))

    ax.set(xlim=(left - _MARGIN, right + _MARGIN), ylim=(bottom + _MARGIN, top - _MARGIN))
    ax.set_aspect("equal")
    ax.set_axis_off()
    if not any(layer.background for layer in stack):
        add_mark(Cells(color="empty"), ax, som.lattice)
    for _, drawing in drawings:
        for mark in drawing.marks:
            add_mark(mark, ax, som.lattice)
    for slot, scale in enumerate(scales):
        add_colorbar(ax, scale, slot, len(scales))
    legend = add_legend(ax, drawings)
    if own_figure:
        beside = legend.get_window_extent().size / figure.dpi + 0.2 if legend else (0, 0)
        figure.set_size_inches(size[0] + beside[0], max(size[1], beside[1]) + 0.6 * bool(scales))
    return figure
