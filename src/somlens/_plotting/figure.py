"""A map and its layers as a figure with a legend, and component planes side by side."""

import io
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, cast

import matplotlib
import numpy as np
from matplotlib import cbook
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from somlens._core import Lattice, Som, geometry
from somlens._utils.arrays import Ints
from somlens._utils.checks import one_of
from somlens._utils.words import short
from somlens.analysis._planes import plane_named, plane_places, planes_of, similar_planes
from somlens.analysis._unit_sets import Clustered, map_of, takes_map
from somlens.layers import ComponentPlane
from somlens.layers._clusters import with_clusters
from somlens.layers._layer import Layer
from somlens.layers._stack import composed, layers_or_default
from somlens.marks import Cells, ColorScale, Drawing, Swatch, rgba
from somlens.marks._colors import ramp
from somlens.marks._drawing import thinned

from .artists import FONT_SIZE, PIXELS_PER_POINT, THEME, add_mark, points_per_unit, themed, tone

_ROWS_PER_COLUMN = 28  # a column of the legend is then as tall as the map
_MOST_ENTRIES = 4 * _ROWS_PER_COLUMN

Layout: TypeAlias = Literal["compressed", "constrained"]

_MAP_INCHES = (6.0, 5.2)  # with its legend, the map fits across a page
_MARGIN = 0.3  # in units, for what reaches over the cells' edge
_TILE_INCHES, _CAPTIONS_INCHES = 1.9, 0.75  # four planes fit across a page
_TILE_LETTERS, _BAR_INCHES = 44, 0.3  # what fits across a plane, and the room for its colour bar
_MOST_PLANES = 400  # matplotlib's layout is too slow for more
_SPARE_PLACES = 1.7  # enough empty places to show gaps between unlike planes


def add_colorbar(
    ax: Axes, scale: ColorScale, gaps: int = 5, font: float = FONT_SIZE, **place: Any
) -> Colorbar:
    """Draw the colour bar of a scale. `place` tells matplotlib's `colorbar` where."""
    colors = ListedColormap(ramp(scale.palette, THEME.get()) / 255)
    pointed = ["neither", "min", "max", "both"][scale.clipped[0] + 2 * scale.clipped[1]]
    bar = ax.figure.colorbar(ScalarMappable(cmap=colors), ax=ax, extend=pointed, **place)
    places, labels = zip(*scale.ticks(gaps), strict=True)
    # An ordered column's words need two lines, and so does a date with its time of day.
    wrapper = textwrap.TextWrapper(10, break_long_words=False, break_on_hyphens=False)
    bar.set_ticks(places, labels=[*map(wrapper.fill, labels)], fontsize=font, parse_math=False)
    bar.set_label(scale.label, fontsize=FONT_SIZE, parse_math=False)
    bar.ax.spines["outline"].set_visible(False)
    bar.ax.tick_params(length=2)
    return bar


def _beneath(ax: Axes, middle: float, width: float, height: float) -> dict[str, Any]:
    """Place a colour bar under a map. Its height is in inches, whatever the map's shape."""
    inches = ax.figure.dpi_scale_trans + ScaledTranslation(0, 0, ax.transAxes)  # type: ignore[arg-type]
    box = middle - width / 2, -1.8 * height, width, height
    inset = ax.inset_axes(box, transform=blended_transform_factory(ax.transAxes, inches))
    return {"cax": inset, "orientation": "horizontal"}


def _handle(swatch: Swatch) -> Line2D:
    color = tuple(rgba(swatch.color, THEME.get())[0] / 255)
    styles: dict[str, dict[str, Any]] = {
        "box": {"marker": "s", "markersize": 8, "mec": "#00000030", "mew": 0.5},
        "dot": {"marker": "o", "markersize": 7 * swatch.size, "mew": 0},
        "ring": {"marker": "o", "markersize": 7 * swatch.size, "mfc": "none", "mew": 1.3},
        "line": {"linestyle": "-", "linewidth": 2.2 * swatch.size, "solid_capstyle": "round"},
        "dashes": {"linestyle": (0, (2, 1.4)), "linewidth": 2.2 * swatch.size},
        "arrow": {"marker": r"$\rightarrow$", "markersize": 12, "mew": 0.3},
    }
    return Line2D([], [], color=color, **{"linestyle": "none", **styles[swatch.shape]})


def _add_small_legend(ax: Axes, swatches: Sequence[Swatch]) -> float:
    """List the entries under a small map in as many columns as fit; return the inches taken."""
    columns = max(1, _TILE_LETTERS // (max(len(swatch.label) for swatch in swatches) + 4))
    look: dict[str, Any] = {"fontsize": FONT_SIZE - 1.5, "handletextpad": 0, "columnspacing": 0.4}
    look |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0}
    handles = list(map(_handle, swatches))
    legend = ax.legend(handles, ["entry"] * len(handles), ncols=columns, frameon=False, **look)
    for text, swatch in zip(legend.get_texts(), swatches, strict=True):
        text.set(text=swatch.label, parse_math=False)
    return legend.get_window_extent().height / ax.figure.dpi


def add_legend(ax: Axes, drawings: Sequence[tuple[str, Drawing]]) -> Legend | None:
    """List each layer's entries and note under its title, to the right of the map."""
    rows: list[tuple[Swatch | None, str, dict[str, Any]]] = []
    for title, drawing in drawings:
        if title and (drawing.legend or drawing.note):
            rows.append((None, title, {"fontweight": "bold"}))
        rows += [(swatch, swatch.label, {}) for swatch in drawing.legend[:_MOST_ENTRIES]]
        if len(drawing.legend) > _MOST_ENTRIES:
            rows.append((None, f"and {len(drawing.legend) - _MOST_ENTRIES:,} more", {}))
        if drawing.note:
            rows.append((None, drawing.note, {"color": tone("muted")}))
    if not rows:
        return None
    legend = ax.legend(
        [_handle(swatch) if swatch else Line2D([], [], linestyle="none") for swatch, _, _ in rows],
        # Legends drop labels that start with an underscore, so the texts are set afterwards.
        ["entry"] * len(rows),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        ncols=-(-len(rows) // _ROWS_PER_COLUMN),
        frameon=False,
        fontsize=FONT_SIZE,
        handlelength=1.6,
        columnspacing=1,
        labelspacing=0.4,
    )
    for text, (_, label, style) in zip(legend.get_texts(), rows, strict=True):
        wrapped = textwrap.fill(label, 38, max_lines=8, placeholder=" …")
        text.set(text=wrapped, parse_math=False, **style)
    return legend


class NotebookFigure(Figure):
    """A figure that shows as a cell's result without pyplot, which would keep it alive."""

    def __init__(self, size: tuple[float, float], layout: Layout = "compressed") -> None:
        super().__init__(figsize=size, layout=layout, facecolor="white")
        FigureCanvasAgg(self)

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save the figure on its own background, which a dark style would replace."""
        is_clear = options.get("transparent", matplotlib.rcParams["savefig.transparent"])
        if not is_clear:
            options.setdefault("facecolor", "auto")
        if (options.get("format") or str(fname).rpartition(".")[2]).lower() != "svg":
            super().savefig(fname, **options)
            return
        # matplotlib copies a name's control characters into the file, and XML forbids them.
        options["format"] = "svg"
        super().savefig(draft := io.StringIO(), **options)
        svg = re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "\ufffd", draft.getvalue())
        with cbook.open_file_cm(fname, "w", encoding="utf-8") as file:
            file.write(svg if cbook.file_requires_unicode(file) else svg.encode())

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


def plot(
    som: Som | Clustered, layers: Iterable[Layer] | None = None, *, ax: Axes | None = None
) -> Figure:
    """Draw a map with matplotlib, as the widgets draw it.

    Parameters
    ----------
    som : Som or Clustering
        A clustering is drawn over the background.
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
    given, som = som, map_of(som, "plot")
    stack = composed(with_clusters(given, layers_or_default(layers, som)), som)
    return plot_drawings(som.lattice, stack, ax=ax)


def map_inches(lattice: Lattice) -> tuple[tuple[float, float], float]:
    """Return the size of a figure of the map alone, and the inches that a unit takes in it."""
    left, top, right, bottom = geometry.bounds(lattice)
    inches = min(_MAP_INCHES[0] / (right - left), _MAP_INCHES[1] / (bottom - top))
    return (max((right - left) * inches, 2.5) + 0.2, (bottom - top) * inches + 0.2), inches


@themed
def plot_drawings(lattice: Lattice, stack: Mapping[Layer, Drawing], *, ax: Axes | None) -> Figure:
    """Draw what some layers drew, with their colour bars and legend."""
    drawings = [(layer.title, drawing) for layer, drawing in stack.items()]
    scales = [scale for _, drawing in drawings for scale in drawing.scales]
    size, inches = map_inches(lattice)
    own_figure = ax is None
    figure, ax = figure_and_axes(ax, size)
    frame_lattice(ax, lattice)
    if not any(layer.background for layer in stack):
        add_mark(Cells(color="empty"), ax, lattice)
    ax.apply_aspect()
    # A new figure's layout will stretch the axes to the size that was planned for them.
    cell_pixels = PIXELS_PER_POINT * (72 * inches if own_figure else points_per_unit(ax))
    marks = [mark for _, drawing in drawings for mark in drawing.marks]
    for mark in sorted(marks, key=lambda mark: mark.on_top):
        add_mark(thinned(mark, lattice, cell_pixels), ax, lattice)
    for slot, scale in enumerate(scales):
        middle, width = (slot + 0.5) / len(scales), min(0.6, 0.85 / len(scales))
        add_colorbar(ax, scale, **_beneath(ax, middle, width, 0.1))
    legend = add_legend(ax, drawings)
    if own_figure:
        beside = np.divide(legend.get_window_extent().size, figure.dpi) + 0.2 if legend else (0, 0)
        figure.set_size_inches(size[0] + beside[0], max(size[1], beside[1]) + 0.6 * bool(scales))
    return figure


@themed
@takes_map
def plot_planes(som: Som, features: Iterable[str] | None = None, *, layout: str = "rows") -> Figure:
    """Draw component planes with matplotlib, each with a colour bar in original units.

    Parameters
    ----------
    som : Som
    features : list of str, optional
        The planes to draw, in order: any that `layers.ComponentPlane` takes. The default is one
        for each column that was trained on, with similar ones together.
    layout : {"rows", "similarity"}
        Fill rows in that order, or place the planes in two dimensions, so that similar and
        opposite ones lie close and others leave a gap (Pölzlbauer 2008, figure 2.19).

    Returns
    -------
    matplotlib Figure
    """
    one_of("layout", layout, ["rows", "similarity"])
    if features is None:
        every = map(planes_of(som).__getitem__, similar_planes(som))
        features = [plane.name for plane in every if plane.is_trained and not plane.is_nested]
    given = [features] if isinstance(features, str) else features
    planes = list(
        {plane.name: plane for plane in (plane_named(som, name) for name in given)}.values()
    )
    if not 0 < len(planes) <= _MOST_PLANES:
        raise ValueError(
            f"{len(planes):,} planes do not fit in one figure. "
            f"Pass from 1 to at most {_MOST_PLANES} as features."
        )
    slots = math.ceil(len(planes) * (1 if layout == "rows" else _SPARE_PLACES))
    rows = math.ceil(slots / max(4, math.ceil(math.sqrt(slots))))
    cols = math.ceil(slots / rows)
    places: Ints = np.arange(len(planes))
    if layout == "similarity":
        places = plane_places(np.column_stack([plane.read() for plane in planes]), rows, cols)
    left, top, right, bottom = geometry.bounds(som.lattice)
    tall = _TILE_INCHES * float(np.clip((bottom - top) / (right - left), 0.1, 1.4))
    size = cols * (_TILE_INCHES + 0.3), rows * (tall + _CAPTIONS_INCHES)
    figure = NotebookFigure(size, layout="constrained")
    taller = np.zeros(rows)  # the inches by which each row's legends are taller than a colour bar
    for place, plane in zip(places.tolist(), planes, strict=True):
        ax = figure.add_subplot(rows, cols, place + 1)
        drawing = ComponentPlane(plane.name).draw(som)
        frame_lattice(ax, som.lattice)
        for mark in drawing.marks:
            add_mark(mark, ax, som.lattice)
        title = short(plane.name) + ("" if plane.is_trained else " (not trained on)")
        ax.set_title(title, fontsize=FONT_SIZE, pad=3, parse_math=False)
        if drawing.scales:
            bar = add_colorbar(
                ax, drawing.scales[0], 3, FONT_SIZE - 1, **_beneath(ax, 0.5, 0.85, 0.06)
            )
            bar.set_label("")
        else:
            height = _add_small_legend(ax, drawing.legend)
            taller[place // cols] = max(taller[place // cols], height - _BAR_INCHES)
    figure.set_figheight(size[1] + taller.sum())
    return figure
