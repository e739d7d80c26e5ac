"""Component planes side by side as a figure."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from somlens import analysis
from somlens.core import Som, feature_indices, geometry, require_som
from somlens.layers import ComponentPlane
from somlens.support.words import short

from .artists import FONT_SIZE, add_mark
from .figure import NotebookFigure, frame_lattice
from .legend import add_colorbar

_TILE_INCHES = 1.9
_CAPTIONS_INCHES = 0.75
_MOST_PLANES = 400


def plot_planes(som: Som, features: Iterable[str] | None = None) -> Figure:
    """Draw component planes with matplotlib, each with a colour bar in original units.

    Parameters
    ----------
    som : Som
    features : list of str, optional
        The planes to draw, in order. The default is all, with similar ones together.
    """
    require_som(som, "plot_planes")
    indices = feature_indices(som, analysis.plane_order(som) if features is None else features)
    if len(indices) > _MOST_PLANES:
        raise ValueError(
            f"{len(indices):,} planes do not fit in one figure. "
            f"Pass at most {_MOST_PLANES} as features."
        )
    rows = math.ceil(len(indices) / max(4, math.ceil(math.sqrt(len(indices)))))
    cols = math.ceil(len(indices) / rows)
    left, top, right, bottom = geometry.bounds(som.lattice)
    tall = _TILE_INCHES * float(np.clip((bottom - top) / (right - left), 0.1, 1.4))
    size = cols * (_TILE_INCHES + 0.3), rows * (tall + _CAPTIONS_INCHES)
    figure = NotebookFigure(size, layout="constrained")
    for place, index in enumerate(indices, start=1):
        name = som.feature_names[index]
        ax, drawing = figure.add_subplot(rows, cols, place), ComponentPlane(name).draw(som)
        frame_lattice(ax, som.lattice)
        add_mark(drawing.marks[0], ax, som.lattice)
        ax.set_title(short(name), fontsize=FONT_SIZE, pad=3, parse_math=False)
        add_colorbar(ax, drawing.scales[0], small=True)
    return figure
