"""Marks as matplotlib artists, in the sizes and colours that all figures share."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from somlens import marks
from somlens._core import Lattice, geometry
from somlens._utils.arrays import Floats
from somlens.marks import Texts
from somlens.marks._colors import THEMES, Color, Rgba

P = ParamSpec("P")

FONT_SIZE = 8.5
PIXELS_PER_POINT = 96 / 72

THEME = ContextVar("theme", default="light")
"""The theme of the figure that is being drawn."""

# The settings of matplotlib that take the colour of the ink.
_INKED = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")

_SMALLEST_FITTED, _LARGEST_FITTED = 6.0, 9.5  # in points: still legible, and not above a title
_LEADING = 1.15
_HAIRLINE = 0.3  # in points: a thinner line vanishes in print
_SHORTEST_ARROW = 0.04  # in units: a shorter one would be a speck
_MOSAIC_PIXELS = 2_400  # eight inches at 300 dpi


def tone(name: str) -> str:
    """Return "ink", "paper", "muted" or "empty" for the figure that is being drawn."""
    return THEMES[THEME.get()][name]


def themed(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Draw in colours that suit the page: light, unless a given `ax` lies on a dark figure."""

    @functools.wraps(draw)
    def in_theme(*args: P.args, **options: P.kwargs) -> Figure:
        ax: Any = options.get("ax")
        token = THEME.set("dark" if ax is not None and _is_dark(ax.figure) else "light")
        style: dict[Any, Any] = dict.fromkeys(_INKED, tone("ink"))
        style |= {
            "axes.titlecolor": "auto",
            "xtick.labelcolor": "inherit",
            "ytick.labelcolor": "inherit",
        }
        style |= {"axes.facecolor": tone("paper"), "axes.grid": False, "legend.labelcolor": None}
        try:
            with matplotlib.rc_context(style):
                figure = draw(*args, **options)
            # Ticks are made only when a figure is shown, in the style of that moment.
            for own in figure.axes if ax is None else [ax]:
                for part in (own, *own.child_axes):
                    part.tick_params(labelcolor=tone("ink"), color=tone("muted"))
            return figure
        finally:
            THEME.reset(token)

    return in_theme


def _is_dark(figure: Any) -> bool:
    *color, opacity = to_rgba(figure.get_facecolor())
    if not opacity:
        return sum(to_rgba(matplotlib.rcParams["text.color"])[:3]) > 1.5
    return sum(color) < 1.5


def points_per_unit(ax: Any) -> float:
    """Return the width of a cell on the page."""
    start, end = ax.transData.transform([(0, 0), (1, 0)])
    return float(abs(end[0] - start[0]) * 72 / ax.figure.dpi)


@dataclass
class _Page:
    """What the texts of one mark have taken so far, in one drawing of the figure."""

    boxes: list[Bbox] = field(default_factory=list)
    entries: int = 0


class _Label(Text):
    """One text of a mark."""

    mark: Texts
    item: int
    page: _Page

    def draw(self, renderer: RendererBase) -> None:
        mark, points = self.mark, points_per_unit(self.axes)
        if self.item == 0:
            self.page.boxes, self.page.entries = [], 0
        if mark.size is not None:
            self.set_fontsize(mark.size * points)
        elif not (self._claim(renderer) if mark.fit is None else self._fit(renderer, points)):
            return
        if mark.halo:
            rim = min(2.2, float(self.get_fontsize()) / 4)
            self.set_path_effects([withStroke(linewidth=rim, foreground=tone("paper"))])
        super().draw(renderer)

    def _claim(self, renderer: RendererBase) -> bool:
        """Take the text's place, if it is free."""
        box = self.get_window_extent(renderer)
        gap = 0 if self.mark.fit is None else 0.7 * _pixels_per_point(renderer)
        if box.padded(gap).count_overlaps(self.page.boxes):
            return False
        self.page.boxes.append(box)
        return True

    def _fit(self, renderer: RendererBase, points: float) -> bool:
        """Show as many entries as the box has lines, or fewer where an earlier text is near."""
        width, height = np.multiply(self.mark.fit or 0, points)
        entries = self.mark.texts[self.item].splitlines()
        room = max(1, int(height / (_LEADING * _SMALLEST_FITTED)))
        rest = None if self.mark.rest is None else _rests(self.mark)[self.item]
        for size in range(min(room, len(entries)), 0, -1):
            lines, shown = _lines(entries, size, rest)
            self.set(text="\n".join(lines), fontsize=_LARGEST_FITTED)
            wide = self.get_window_extent(renderer).width / _pixels_per_point(renderer)
            font = min(_LARGEST_FITTED * width / (wide or 1), height / (_LEADING * len(lines)))
            self.set_fontsize(float(np.clip(font, _SMALLEST_FITTED, _LARGEST_FITTED)))
            if self._claim(renderer):
                self.page.entries += shown
                return True
        return False


def _rests(mark: Texts) -> Any:
    return np.broadcast_to(np.asarray(mark.rest, dtype=int), len(mark.texts))


def _lines(entries: list[str], size: int, rest: int | None) -> tuple[list[str], int]:
    """Return `size` lines that also count what is left out, and the number of entries in them."""
    lines = entries[:size]
    left = 0 if rest is None else len(entries) - size + rest
    if not left:
        return lines, size
    if size < 3:
        return [*lines[:-1], f"{lines[-1]} +{left:,}"], size
    return [*lines[:-1], f"+{left + 1:,} more"], size - 1


class _Tally(Text):
    """Says how many entries were written, if that is not all."""

    total: int
    page: _Page

    def draw(self, renderer: RendererBase) -> None:
        shown = self.page.entries
        self.set_text(f"{shown:,} of {self.total:,} written" if shown < self.total else "")
        super().draw(renderer)


def _add_texts(ax: Axes, mark: Texts, colors: Floats) -> None:
    """Write a mark's texts on top of what the axes hold."""
    page = _Page()
    style: dict[str, Any] = {"fontsize": FONT_SIZE, "parse_math": False, "usetex": False}
    for item, (x, y) in enumerate(np.asarray(mark.positions)):
        label = _Label(x, y, mark.texts[item], color=colors[item], **style)
        label.set(ha=mark.align, va="center_baseline" if mark.fit is None else "center", zorder=1)
        label.set_linespacing(_LEADING)
        label.mark, label.item, label.page = mark, item, page
        ax.add_artist(label).set(clip_on=False, in_layout=False)
    if mark.fit is not None and mark.rest is not None:
        tally = _Tally(1, 0, " ", color=tone("muted"), ha="right", va="top", zorder=1, **style)
        tally.total = sum(len(text.splitlines()) for text in mark.texts) + int(_rests(mark).sum())
        tally.page = page
        ax.add_artist(tally).set(transform=ax.transAxes, clip_on=False)


def _pixels_per_point(renderer: RendererBase) -> float:
    return float(np.asarray(renderer.points_to_pixels(1)))


class _Lines(LineCollection):
    """Lines whose width is in lattice units, whatever the size of the figure."""

    def __init__(self, paths: Any, width: ArrayLike, **style: Any) -> None:
        super().__init__(paths, capstyle="round", joinstyle="round", snap=False, **style)
        self._width = np.atleast_1d(np.asarray(width, dtype=float))

    def draw(self, renderer: RendererBase) -> None:
        self.set_linewidth(np.maximum(self._width * points_per_unit(self.axes), _HAIRLINE).tolist())
        super().draw(renderer)


def _rgba(color: Color, opacity: float) -> Floats:
    return marks.rgba(color, THEME.get()) / 255 * [1, 1, 1, opacity]


def _add(ax: Axes, collection: Collection) -> None:
    # With one zorder for all, later marks lie on top.
    ax.add_collection(collection, autolim=False).set_zorder(1)


def _fill(ax: Axes, shapes: Any, colors: Floats, *, tiles: bool = False) -> None:
    # An outline in the fill's colour hides the seams that antialiasing leaves between tiles.
    edges = np.where(colors[:, 3:] == 1, colors, 0) if tiles else "none"
    _add(ax, PolyCollection(shapes, facecolors=colors, edgecolors=edges, linewidths=_HAIRLINE))


def _stroke(ax: Axes, paths: Any, mark: marks.Segments | marks.Polylines, colors: Floats) -> None:
    if mark.halo:
        _add(ax, _Lines(paths, np.asarray(mark.width) * 1.3 + 0.045, colors=_rgba("paper", 0.85)))
    _add(ax, _Lines(paths, mark.width, colors=colors))


def _arcs(centres: Floats, radius: ArrayLike, turns: ArrayLike = ((0, 1),)) -> Floats:
    first, last = np.transpose(turns)
    angles = 2 * np.pi * np.linspace(first, last, 33, axis=1)
    around = np.stack([np.sin(angles), -np.cos(angles)], axis=-1)
    arcs: Floats = centres[:, None] + np.reshape(radius, (-1, 1, 1)) * around
    return arcs


def add_mark(mark: marks.Mark, ax: Axes, lattice: Lattice) -> None:
    """Draw a mark on top of what the axes hold. The other renderer is js/src/painters.js."""
    if mark.scale is not None and mark.values is not None:
        colors = _rgba(mark.scale.colors(mark.values, THEME.get()), mark.opacity)
    else:
        colors = _rgba(mark.color, mark.opacity)
    places = getattr(mark, "positions", None)
    places = lattice.positions if places is None else places
    match mark:
        case marks.Cells():
            _fill(ax, places[:, None] + geometry.cell_corners(lattice), colors, tiles=True)
        case marks.Polygons():
            _fill(ax, mark.paths, colors, tiles=True)
        case marks.Bars():
            boxes = np.asarray(mark.boxes)[:, None]
            _fill(ax, boxes[..., :2] + boxes[..., 2:] * [(0, 0), (1, 0), (1, 1), (0, 1)], colors)
        case marks.Wedges():
            arcs = _arcs(places, mark.radius, mark.turns)
            _fill(ax, np.concatenate([places[:, None], arcs], axis=1), colors)
        case marks.Points(edge=str(edge)):
            discs, rim = _arcs(places, mark.radius), _rgba(edge, mark.opacity)
            _add(ax, _Lines(discs, mark.edge_width, colors=rim, facecolors=colors))
        case marks.Points():
            _fill(ax, _arcs(places, mark.radius), colors)
        case marks.Segments():
            _stroke(ax, np.stack([mark.starts, mark.ends], axis=1), mark, colors)
        case marks.Polylines():
            _stroke(ax, mark.paths, mark, colors)
        case marks.Arrows():
            _add_arrows(ax, mark, places, colors)
        case marks.Texts():
            _add_texts(ax, mark, np.broadcast_to(colors, (len(places), 4)))
        case marks.Images():
            _add_images(ax, mark, places)
        case _:
            raise TypeError(f"A drawing holds marks from somlens.marks, not {mark!r}.")


def _add_arrows(ax: Axes, mark: marks.Arrows, places: Floats, colors: Floats) -> None:
    vectors = np.asarray(mark.vectors)
    shown = np.hypot(*vectors.T) > _SHORTEST_ARROW
    colors = np.broadcast_to(colors, (len(vectors), 4))[shown]
    length = np.hypot(*vectors[shown].T)[:, None]
    along, across = _arrow_outline(length, mark.width, heads=mark.heads)
    forward = (vectors[shown] / length)[:, None]
    sideways = forward[..., ::-1] * [-1, 1]
    shapes = places[shown, None] + along[..., None] * forward + across[..., None] * sideways
    if mark.halo:
        closed = np.concatenate([shapes, shapes[:, :1]], axis=1)
        _add(ax, _Lines(closed, 0.05, colors=_rgba("paper", 0.55)))
    _fill(ax, shapes, colors)


def _arrow_outline(length: Floats, width: float, *, heads: bool) -> tuple[Floats, Floats]:
    """Return the corners of (n, 1) arrows, along and across them. Short ones shrink as a whole."""
    size = width * np.minimum(1, length / (7 * width)) ** 0.6
    if not heads:
        return length / 2 * [-1, 1, 1, -1], size / 2 * [1, 1, -1, -1]
    head = np.minimum(4 * size, 0.7 * length)
    along = length / 2 * [-1, 1, 1, 1, 1, 1, -1] - head * [0, 0.85, 1, 0, 1, 0.85, 0]
    return along, size * [0.35, 0.5, 1.8, 0, -1.8, -0.5, -0.35]


def _add_images(ax: Axes, mark: marks.Images, places: Floats) -> None:
    """Paste the pictures into one, as hundreds of matplotlib images are slow to draw and save."""
    pixels, size = np.asarray(mark.pixels), np.asarray(mark.size)
    if not len(pixels):
        return
    corners = places - size / 2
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
