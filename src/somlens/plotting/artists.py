"""Marks as matplotlib artists."""

from functools import singledispatch
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from somlens import marks
from somlens.core import Lattice, geometry
from somlens.marks.colors import Rgba
from somlens.marks.primitives import SHORTEST_ARROW, arrow_outline
from somlens.support.types import Floats

from .style import FONT_SIZE as FONT_SIZE
from .style import THEME, points_per_unit, tone
from .texts import add_texts

_HAIRLINE = 0.3
_MOSAIC_PIXELS = 2_400


class _Lines(LineCollection):
    """Lines whose width is in lattice units, whatever the size of the figure."""

    def __init__(self, paths: Any, width: ArrayLike, **style: Any) -> None:
        super().__init__(paths, capstyle="round", joinstyle="round", snap=False, **style)
        self._width = np.atleast_1d(np.asarray(width, dtype=float))

    def draw(self, renderer: RendererBase) -> None:
        self.set_linewidth(np.maximum(self._width * points_per_unit(self.axes), _HAIRLINE).tolist())
        super().draw(renderer)


def _colors(mark: marks.Mark) -> Floats:
    if mark.scale is not None and mark.values is not None:
        colors = mark.scale.colors(mark.values, THEME.get())
    else:
        colors = marks.rgba(mark.color, THEME.get())
    return colors / 255 * [1, 1, 1, mark.opacity]


def _pairs(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float).reshape(-1, 2)


def _fill(ax: Axes, shapes: Any, colors: Floats, *, tiles: bool = False) -> None:
    # An outline in the fill's colour hides the seams that antialiasing leaves between tiles.
    edges = np.where(colors[:, 3:] == 1, colors, 0) if tiles else "none"
    collection = PolyCollection(shapes, facecolors=colors, edgecolors=edges, linewidths=0.3)
    ax.add_collection(collection, autolim=False).set_zorder(1)


def _stroke(ax: Axes, paths: Any, width: ArrayLike, colors: Any, *, halo: float = 0) -> None:
    if halo:
        rim = np.asarray(width) * 1.3 + 0.045
        ax.add_collection(
            _Lines(paths, rim, colors=tone("paper"), alpha=halo, zorder=1), autolim=False
        )
    ax.add_collection(_Lines(paths, width, colors=colors, zorder=1), autolim=False)


def _arcs(centres: Floats, radius: ArrayLike, turns: Floats) -> Floats:
    angles = 2 * np.pi * np.linspace(turns[:, 0], turns[:, 1], 33, axis=1)
    around = np.stack([np.sin(angles), -np.cos(angles)], axis=-1)
    arcs: Floats = centres[:, None] + np.reshape(radius, (-1, 1, 1)) * around
    return arcs


@singledispatch
def add_mark(mark: marks.Mark, ax: Axes, lattice: Lattice) -> None:
    """Draw a mark on top of what the axes hold."""
    raise TypeError(f"A drawing holds marks from somlens.marks, not {mark!r}.")


@add_mark.register
def _cells(mark: marks.Cells, ax: Axes, lattice: Lattice) -> None:
    cells = lattice.positions[:, None] + geometry.cell_corners(lattice)
    _fill(ax, cells, _colors(mark), tiles=True)


@add_mark.register
def _arrows(mark: marks.Arrows, ax: Axes, lattice: Lattice) -> None:
    vectors = _pairs(mark.vectors)
    centres = lattice.positions if mark.positions is None else _pairs(mark.positions)
    length = np.hypot(*vectors.T)
    shown = length > SHORTEST_ARROW
    colors = np.broadcast_to(_colors(mark), (len(vectors), 4))[shown]
    vectors, centres, length = vectors[shown], centres[shown], length[shown, None]
    along, across = arrow_outline(length, mark.width, heads=mark.heads)
    forward = (vectors / length)[:, None]
    sideways = forward[..., ::-1] * [-1, 1]
    shapes = centres[:, None] + along[..., None] * forward + across[..., None] * sideways
    if mark.halo:
        _stroke(ax, np.concatenate([shapes, shapes[:, :1]], axis=1), 0.05, (1, 1, 1, 0.55))
    _fill(ax, shapes, colors)


@add_mark.register
def _segments(mark: marks.Segments, ax: Axes, lattice: Lattice) -> None:
    paths = np.stack([_pairs(mark.starts), _pairs(mark.ends)], axis=1)
    _stroke(ax, paths, mark.width, _colors(mark), halo=0.85 * mark.halo)


@add_mark.register
def _polylines(mark: marks.Polylines, ax: Axes, lattice: Lattice) -> None:
    _stroke(ax, mark.paths, mark.width, _colors(mark), halo=0.85 * mark.halo)


@add_mark.register
def _points(mark: marks.Points, ax: Axes, lattice: Lattice) -> None:
    discs = _arcs(_pairs(mark.positions), mark.radius, np.array([[0.0, 1.0]]))
    if mark.edge is None:
        _fill(ax, discs, _colors(mark))
    else:
        edge = marks.rgba(mark.edge, THEME.get()) / 255 * [1, 1, 1, mark.opacity]
        rings = _Lines(discs, mark.edge_width, colors=edge, facecolors=_colors(mark), zorder=1)
        ax.add_collection(rings, autolim=False)


@add_mark.register
def _wedges(mark: marks.Wedges, ax: Axes, lattice: Lattice) -> None:
    centres = _pairs(mark.positions)
    arcs = _arcs(centres, mark.radius, _pairs(mark.turns))
    _fill(ax, np.concatenate([centres[:, None], arcs], axis=1), _colors(mark))


@add_mark.register
def _bars(mark: marks.Bars, ax: Axes, lattice: Lattice) -> None:
    boxes = np.asarray(mark.boxes, dtype=float).reshape(-1, 1, 4)
    _fill(ax, boxes[..., :2] + boxes[..., 2:] * [(0, 0), (1, 0), (1, 1), (0, 1)], _colors(mark))


@add_mark.register
def _polygons(mark: marks.Polygons, ax: Axes, lattice: Lattice) -> None:
    _fill(ax, mark.paths, _colors(mark), tiles=True)


@add_mark.register
def _texts(mark: marks.Texts, ax: Axes, lattice: Lattice) -> None:
    add_texts(ax, mark, np.broadcast_to(_colors(mark), (len(mark.texts), 4)))


@add_mark.register
def _images(mark: marks.Images, ax: Axes, lattice: Lattice) -> None:
    """Paste the pictures into one, as hundreds of matplotlib images are slow to draw and save."""
    pixels, size = np.asarray(mark.pixels), np.asarray(mark.size)
    if not len(pixels):
        return
    corners = _pairs(mark.positions) - size / 2
    low, high = corners.min(axis=0), corners.max(axis=0) + size
    own = np.array(pixels.shape[2:0:-1])
    density = min(_MOSAIC_PIXELS / (high - low).max(), (np.maximum(4 * own, 96) / size).max())
    width, height = tile = np.maximum(1, np.rint(size * density)).astype(int)
    across, down = ((2 * np.arange(n) + 1) * m // (2 * n) for n, m in zip(tile, own, strict=True))
    starts = np.rint((corners - low) * density).astype(int)
    mosaic = np.zeros((*(starts.max(axis=0) + tile)[::-1], 4), dtype=np.uint8)
    for (x, y), picture in zip(starts, pixels, strict=True):
        mosaic[y : y + height, x : x + width] = _picture(picture, mark.scale)[down][:, across]
    image = AxesImage(ax, origin="upper", interpolation="antialiased", zorder=1)
    image.set(data=mosaic, alpha=mark.opacity, extent=(low[0], high[0], high[1], low[1]))
    ax.add_image(image)


def _picture(pixels: Floats, scale: marks.ColorScale | None) -> Rgba:
    if scale is None:
        colors = marks.rgba(np.rint(255 * np.nan_to_num(pixels).clip(0, 1)).astype(np.uint8))
    else:
        colors = scale.colors(pixels.ravel(), THEME.get())
    colors[np.isnan(pixels).reshape(len(colors), -1).any(axis=1)] = marks.rgba([tone("paper")])
    return colors.reshape(*pixels.shape[:2], 4)
