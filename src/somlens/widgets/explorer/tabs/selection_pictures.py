"""The Selection tab's pictures, for rows that are images, as HTML."""

import base64
import io
from html import escape

import numpy as np

from somlens.analysis.features.prototype_values import prototype_values
from somlens.analysis.rows.comparison import Comparison
from somlens.core import Som
from somlens.layers.shared.pictures import aspect, pictures
from somlens.marks import ColorScale
from somlens.marks.colors import THEMES, Rgba, ramp
from somlens.support.types import Floats
from somlens.widgets.shared import markup

_MOST_STRETCH = 6
_LONGEST_SIDE = 192
_WIDE = 2
"""Pictures more than this many times as wide as high stand one below the other."""


def against_the_rest(som: Som, compared: Comparison) -> str:
    """Show the mean here, the mean elsewhere, their difference, and a few of the rows."""
    ratio, means = aspect(som, _MOST_STRETCH), compared.means
    is_wide = ratio > _WIDE
    both = pictures(som, means, np.vstack([prototype_values(som, trained=True), means]))
    cells = [_cell(both.pixels[0], both.scale, ratio, "mean here")]
    bars = _bar(both.scale, 1 if is_wide else 2)
    if compared.sizes[1]:
        gap = means[:1] - means[1:]
        pixels, scale = pictures(som, gap, gap, anomalies=True)
        cells.append(_cell(both.pixels[1], both.scale, ratio, "elsewhere"))
        last = [_cell(pixels[0], scale, ratio, "difference"), _bar(scale, 1, labelled=False)]
    else:
        last = ["<span></span>", ""]
    parts = [*cells, bars, *last] if is_wide else [*cells, last[0], bars, last[1]]
    rows = compared.examples(3 if is_wide else 12)
    pixels, scale = pictures(som, rows, np.vstack([rows, means]))
    return (
        _grid(parts, 1 if is_wide else 3)
        + markup.heading(f"{len(rows)} of its {compared.basis}")
        + _grid([_cell(it, scale, ratio) for it in pixels], 1 if is_wide else 6)
        + _grid([_bar(scale, 1)] if scale != both.scale else [], 2)
    )


def _grid(cells: list[str], across: int) -> str:
    style = f"grid-template-columns:repeat({across},minmax(0,1fr))"
    return f'<div class="somlens-pictures" style="{style}">{"".join(cells)}</div>'


def _cell(pixels: Floats, scale: ColorScale | None, ratio: float, caption: str = "") -> str:
    down, across = (-(-side // _LONGEST_SIDE) for side in pixels.shape[:2])
    pixels = pixels[::down, ::across]
    if scale is None:
        is_known = ~np.isnan(pixels).any(axis=-1, keepdims=True)
        shares = np.concatenate([np.nan_to_num(pixels), is_known], axis=-1)
        colors = dict.fromkeys(THEMES, np.rint(255 * shares).astype(np.uint8))
    else:
        colors = {theme: scale.colors(pixels, theme) for theme in THEMES}
    images = _images(colors, f"aspect-ratio:{ratio:.4g}", caption or "a row")
    return f"<div>{markup.note(caption)}{images}</div>"


def _bar(scale: ColorScale | None, span: int, *, labelled: bool = True) -> str:
    if scale is None:
        return f'<span style="grid-column:span {span}"></span>'
    colors = {theme: ramp(scale.palette, theme)[None, ::4] for theme in THEMES}
    ticks = "".join(
        f'<span style="left:{place:.1%};translate:{-place:.0%}">{escape(text)}</span>'
        for place, text in scale.ticks(3)
    )
    label = markup.note(scale.label) if labelled and scale.label != "value" else ""
    return (
        f'<div class="somlens-picture-bar" style="grid-column:span {span}">'
        f"{_images(colors, 'height:6px', 'colour scale')}<div>{ticks}</div>{label}</div>"
    )


def _images(colors: dict[str, Rgba], style: str, text: str) -> str:
    """Return an image for each theme, of which the style sheet shows one."""
    from PIL import Image

    tags = []
    for theme, pixels in colors.items():
        Image.fromarray(np.ascontiguousarray(pixels)).save(file := io.BytesIO(), "png")
        source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
        tags.append(f'<img class="somlens-{theme}" style="{style}" alt="{text}" src="{source}">')
    return "".join(tags)
