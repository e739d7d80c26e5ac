"""A map and its layers as a figure."""

import io
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from somlens.core import Lattice, Som, geometry, require_som
from somlens.layers.base.layer import Layer
from somlens.layers.base.stack import drawn, layers_or_default, stacked
from somlens.marks import Cells
from somlens.marks.thinning import thinned

from .artists import add_mark
from .legend import add_colorbar, add_legend
from .style import PIXELS_PER_POINT, points_per_unit, themed

Layout: TypeAlias = Literal["compressed", "constrained"]

_MAP_INCHES = (6.0, 5.2)
_MARGIN = 0.3


class NotebookFigure(Figure):
    """A figure that shows as a cell's result without pyplot, which would keep it alive."""

    def __init__(self, size: tuple[float, float], layout: Layout = "compressed") -> None:
        super().__init__(figsize=size, layout=layout, facecolor="white")
        FigureCanvasAgg(self)

    def savefig(self, *args: Any, **options: Any) -> None:
        """Save the figure on its own background, which a dark style would replace."""
        is_clear = options.get("transparent", matplotlib.rcParams["savefig.transparent"])
        if not is_clear:
            options.setdefault("facecolor", "auto")
        super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        return export(self, "png", dpi=100)


def export(figure: Figure, kind: str, *, dpi: int = 300) -> bytes:
    """Return a figure as the contents of a "png", "svg" or "pdf" file."""
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=dpi, bbox_inches="tight")
    return file.getvalue()


def figure_and_axes(
    ax: Axes | None, size: tuple[float, float], layout: Layout = "compressed"
) -> tuple[Figure, Axes]:
    """Return the given axes, or new ones of `size` inches, with their figure."""
    ax = NotebookFigure(size, layout).add_subplot() if ax is None else ax
    return cast(Figure, ax.get_figure(root=True)), ax


def frame_lattice(ax: Axes, lattice: Lattice) -> None:
    """Fit bare axes to a lattice, with y running down."""
    left, top, right, bottom = geometry.bounds(lattice)
    ax.set(xlim=(left - _MARGIN, right + _MARGIN), ylim=(bottom + _MARGIN, top - _MARGIN))
    ax.set_aspect("equal")
    ax.set_axis_off()


@themed
def plot(som: Som, layers: Iterable[Layer] | None = None, *, ax: Axes | None = None) -> Figure:
    """Draw a map with matplotlib, as the widgets draw it.

    Parameters
    ----------
    som : Som
    layers : list of layers, optional
        The default is the U-matrix under the gradient field, or the prototypes if the rows are
        images, curves or words.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure sized to the map and its legend. Make your own
        with `layout="constrained"`, which leaves room for the legend.

    Returns
    -------
    matplotlib Figure
    """
    require_som(som, "plot")
    stack = stacked(layers_or_default(layers, som))
    drawings = [(layer.title, drawn(layer, som)) for layer in stack]
    scales = [scale for _, drawing in drawings for scale in drawing.scales]
    left, top, right, bottom = geometry.bounds(som.lattice)
    inches = min(_MAP_INCHES[0] / (right - left), _MAP_INCHES[1] / (bottom - top))
    size = max((right - left) * inches, 2.5) + 0.2, (bottom - top) * inches + 0.2
    own_figure = ax is None
    figure, ax = figure_and_axes(ax, size)
    frame_lattice(ax, som.lattice)
    if not any(layer.background for layer in stack):
        add_mark(Cells(color="empty"), ax, som.lattice)
    ax.apply_aspect()
    # A new figure's layout will stretch the axes to the size that was planned for them.
    cell_pixels = PIXELS_PER_POINT * (72 * inches if own_figure else points_per_unit(ax))
    marks = [mark for _, drawing in drawings for mark in drawing.marks]
    for mark in sorted(marks, key=lambda mark: mark.on_top):
        add_mark(thinned(mark, som.lattice, cell_pixels), ax, som.lattice)
    for slot, scale in enumerate(scales):
        add_colorbar(ax, scale, slot, len(scales))
    legend = add_legend(ax, drawings)
    if own_figure:
        beside = np.divide(legend.get_window_extent().size, figure.dpi) + 0.2 if legend else (0, 0)
        figure.set_size_inches(size[0] + beside[0], max(size[1], beside[1]) + 0.6 * bool(scales))
    return figure
