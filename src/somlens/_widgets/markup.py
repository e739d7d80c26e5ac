"""Sentences, tables, legends and small pictures as HTML. All text that goes in is escaped here."""

import base64
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real

import numpy as np
import pandas as pd

from somlens._utils.arrays import Floats
from somlens._utils.words import figure, short
from somlens.marks import ColorScale, Swatch
from somlens.marks._colors import THEMES

_LONGEST_TEXT = 120
"""A column of whole documents would push the others far to the right."""
_LONGEST_SIDE = 192
"""No small picture is shown with more pixels a side."""

CSS_COLORS = {
    "ink": "var(--jp-ui-font-color1)",
    "muted": "#8793a0",
    "empty": "transparent",
}
"""The theme's colours for what Jupyter itself styles, so that they follow it with no kernel."""


@dataclass(frozen=True)
class Bar:
    """A table cell that shows a `share` from 0 to 1 beside its text."""

    share: float
    text: str
    color: str


class Html(str):
    """Markup that was made here, which `tag` does not escape again."""

    __slots__ = ()


def tag(name: str, *content: object, kind: str = "", **attributes: object) -> Html:
    """Return an element of the style class `kind`. Content that is not `Html` becomes text.

    In an attribute's name, "_" stands for "-". An attribute that is False is left out.
    """
    given = {"class": f"somlens-{kind}" if kind else False, **attributes}
    written = "".join(
        f' {key.replace("_", "-")}="{"" if value is True else escape(str(value))}"'
        for key, value in given.items()
        if value is not False
    )
    if name in ("input", "img"):
        return Html(f"<{name}{written}>")
    inner = "".join(part if isinstance(part, Html) else escape(str(part)) for part in content)
    return Html(f"<{name}{written}>{inner}</{name}>")


def wrappable(name: str) -> Html:
    """Return a column's name, which may then go on to the next line after an underscore."""
    return Html(escape(name).replace("_", "_<wbr>"))


def heading(text: str) -> Html:
    """Return a small heading."""
    return tag("div", text, kind="title")


def answer(*sentences: str) -> Html:
    """Return the words that a page opens with."""
    return tag("div", *(tag("p", sentence) for sentence in sentences if sentence), kind="answer")


def note(text: str) -> Html:
    """Return a quiet sentence."""
    return tag("div", text, kind="aside") if text else Html()


def legend(swatches: Iterable[Swatch]) -> Html:
    """Return legend entries in a row."""

    def entry(swatch: Swatch) -> Html:
        style = f"background:{CSS_COLORS.get(swatch.color, swatch.color)}"
        return tag("span", tag("i", kind=f"{swatch.shape}-key", style=style), swatch.label)

    return tag("div", *map(entry, swatches), kind="keys")


def picture(pixels: Floats, scale: ColorScale | None, ratio: float, text: str) -> Html:
    """Return an image of values on a scale, or without one of RGB from 0 to 1.

    It is `ratio` times as wide as high. Each theme gets a copy, and the style sheet shows one.
    """
    from PIL import Image

    down, across = (-(-side // _LONGEST_SIDE) for side in pixels.shape[:2])
    pixels = pixels[::down, ::across]
    copies = []
    for theme in THEMES:
        if scale is None:
            opacity = ~np.isnan(pixels).any(axis=-1)
            colors = np.rint(255 * np.dstack([np.nan_to_num(pixels), opacity])).astype(np.uint8)
        else:
            colors = scale.colors(pixels, theme)
        Image.fromarray(np.ascontiguousarray(colors)).save(file := io.BytesIO(), "png")
        source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
        style = f"aspect-ratio:{ratio:.4g}"
        copies.append(tag("img", kind=theme, style=style, alt=text, src=source))
    return tag("div", *copies, kind="image")


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    """Return a scrolling table. A column that begins with a number is aligned to the right."""
    body = [list(row) for row in rows]
    kinds = ["number" if _is_number(cell) else "" for cell in (body[0] if body else header)]

    def line(name: str, cells: Iterable[object]) -> Html:
        pairs = zip(cells, kinds, strict=True)
        return tag("tr", *(tag(name, _cell(cell), kind=kind) for cell, kind in pairs))

    lines = line("th", map(str, header)), *(line("td", row) for row in body)
    return tag("div", tag("table", *lines), kind="table")


def _is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return re.fullmatch(r"[\d.<>]+%", cell) is not None
    return isinstance(cell, Real) and not isinstance(cell, bool)


def _cell(cell: object) -> str:
    if isinstance(cell, Html):
        return cell
    if isinstance(cell, Bar):
        style = f"width:{max(1, 56 * cell.share):.0f}px;background:{cell.color}"
        return tag("span", tag("i", kind="bar", style=style), cell.text)
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return "–"
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return "–" if pd.isna(cell) else figure(float(cell)).replace("-", "−")
    if isinstance(cell, pd.Timestamp) and cell == cell.normalize():
        return str(cell.date())
    return short(str(cell), _LONGEST_TEXT)
