"""Component planes side by side as a figure."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from somlens.analysis.features.planes import plane_named, planes_of, similar_planes
from somlens.analysis.features.similarity import plane_places
from somlens.core import Som, geometry, require_som
from somlens.layers import ComponentPlane
from somlens.support.checks import one_of
from somlens.support.types import Ints
from somlens.support.words import short

from .artists import add_mark
from .figure import NotebookFigure, frame_lattice
from .legend import add_colorbar, add_small_legend
from .style import FONT_SIZE, themed

_TILE_INCHES = 1.9
_CAPTIONS_INCHES = 0.75
_MOST_PLANES = 400
_SPARE_PLACES = 1.7


@themed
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
    require_som(som, "plot_planes")
    one_of("layout", layout, ["rows", "similarity"])
    if features is None:
        every = map(planes_of(som).__getitem__, similar_planes(som))
        features = [it.name for it in every if it.is_trained and it.column is None]
    given = [features] if isinstance(features, str) else features
    planes = list({it.name: it for it in (plane_named(som, name) for name in given)}.values())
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
        places = plane_places(np.column_stack([it.values for it in planes]), rows, cols)
    left, top, right, bottom = geometry.bounds(som.lattice)
    tall = _TILE_INCHES * float(np.clip((bottom - top) / (right - left), 0.1, 1.4))
    size = cols * (_TILE_INCHES + 0.3), rows * (tall + _CAPTIONS_INCHES)
    figure = NotebookFigure(size, layout="constrained")
    for place, plane in zip(places.tolist(), planes, strict=True):
        ax = figure.add_subplot(rows, cols, place + 1)
        drawing = ComponentPlane(plane.name).draw(som)
        frame_lattice(ax, som.lattice)
        for mark in drawing.marks:
            add_mark(mark, ax, som.lattice)
        title = short(plane.name) + " (not trained on)" * (not plane.is_trained)
        ax.set_title(title, fontsize=FONT_SIZE, pad=3, parse_math=False)
        if drawing.scales:
            add_colorbar(ax, drawing.scales[0], small=True)
        else:
            add_small_legend(ax, drawing.legend, f"{plane.name}: ")
    return figure
