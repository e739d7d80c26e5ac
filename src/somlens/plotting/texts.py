"""Texts in a figure, which are sized and left out as it is drawn. See also js/src/texts.js."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from somlens.marks import Texts
from somlens.support.types import Floats

from .style import FONT_SIZE, points_per_unit, tone

_SMALLEST_FITTED, _LARGEST_FITTED = 6.0, 9.5
_LEADING = 1.15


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


def add_texts(ax: Axes, mark: Texts, colors: Floats) -> None:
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
