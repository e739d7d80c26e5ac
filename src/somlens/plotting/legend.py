"""Colour bars, legends and notes beside a matplotlib map."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from somlens.marks import ColorScale, Drawing, Swatch, rgba
from somlens.marks.colors import ramp
from somlens.support.words import short

from .style import FONT_SIZE, THEME, tone

_ROWS_PER_COLUMN, _SMALL_ENTRIES = 28, 6
_MOST_ENTRIES = 4 * _ROWS_PER_COLUMN


def add_colorbar(
    ax: Axes, scale: ColorScale, slot: int = 0, slots: int = 1, *, small: bool = False
) -> None:
    """Put a colour bar under the map, in one of `slots` places; a `small` one has no label."""
    width = 0.85 if small else min(0.6, 0.85 / slots)
    # The bar's height and its gap to the map are in inches, whatever the map's proportions.
    inches = ax.figure.dpi_scale_trans + ScaledTranslation(0, 0, ax.transAxes)  # type: ignore[arg-type]
    box = (
        (slot + 0.5) / slots - width / 2,
        -0.1 if small else -0.18,
        width,
        0.06 if small else 0.1,
    )
    bar_ax = ax.inset_axes(box, transform=blended_transform_factory(ax.transAxes, inches))
    colors = ListedColormap(ramp(scale.palette, THEME.get()) / 255)
    look: dict[str, Any] = {"orientation": "horizontal", "extend": pointed_ends(scale)}
    bar = ax.figure.colorbar(ScalarMappable(cmap=colors), cax=bar_ax, **look)
    places, labels = zip(*scale.ticks(3 if small else 5), strict=True)
    bar.set_ticks(places, labels=labels, fontsize=FONT_SIZE - small)
    bar.set_label("" if small else scale.label, fontsize=FONT_SIZE, parse_math=False)
    bar_ax.spines["outline"].set_visible(False)
    bar_ax.tick_params(length=2)


def pointed_ends(scale: ColorScale) -> str:
    """Return which ends of a colour bar have values beyond them, in matplotlib's words."""
    return ["neither", "min", "max", "both"][scale.clipped[0] + 2 * scale.clipped[1]]


def _handle(swatch: Swatch) -> Line2D:
    color = tuple(rgba(swatch.color, THEME.get())[0] / 255)
    styles: dict[str, dict[str, Any]] = {
        "box": {"marker": "s", "markersize": 8, "mec": "#00000030", "mew": 0.5},
        "dot": {"marker": "o", "markersize": 7 * swatch.size, "mew": 0},
        "ring": {"marker": "o", "markersize": 7 * swatch.size, "mfc": "none", "mew": 1.3},
        "line": {"linestyle": "-", "linewidth": 2.2 * swatch.size, "solid_capstyle": "round"},
        "arrow": {"marker": r"$\rightarrow$", "markersize": 12, "mew": 0.3},
    }
    return Line2D([], [], color=color, **{"linestyle": "none", **styles[swatch.shape]})


def add_small_legend(ax: Axes, swatches: Sequence[Swatch], prefix: str) -> None:
    """List the first few entries under a small map, without the `prefix` that they share."""
    handles = [_handle(swatch) for swatch in swatches[:_SMALL_ENTRIES]]
    look: dict[str, Any] = {"fontsize": FONT_SIZE - 1.5, "handletextpad": 0, "columnspacing": 0.4}
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 0}
    legend = ax.legend(handles, ["entry"] * len(handles), ncols=2, frameon=False, **place, **look)
    for text, swatch in zip(legend.get_texts(), swatches, strict=False):
        text.set(text=short(swatch.label.removeprefix(prefix), 14), parse_math=False)
    if len(swatches) > _SMALL_ENTRIES:
        legend.set_title(f"{_SMALL_ENTRIES} of {len(swatches)}")
        legend.get_title().set_fontsize(FONT_SIZE - 1.5)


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
        wrapped = textwrap.fill(label, 32, max_lines=8, placeholder=" …")
        text.set(text=wrapped, parse_math=False, **style)
    return legend
