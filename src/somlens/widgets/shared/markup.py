"""Tables and legends as HTML. All text that goes in is escaped here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real

import pandas as pd

from somlens.marks import Swatch
from somlens.support.words import figure

_LONGEST_TEXT = 400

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


def heading(text: str) -> str:
    """Return a small heading."""
    return f'<div class="somlens-title">{escape(text)}</div>'


def note(text: str) -> str:
    """Return a quiet sentence."""
    return f'<div class="somlens-aside">{escape(text)}</div>' if text else ""


def legend(swatches: Iterable[Swatch]) -> str:
    """Return legend entries in a row."""
    entries = (
        f'<span><i class="somlens-{escape(it.shape)}-key" '
        f'style="background:{escape(CSS_COLORS.get(it.color, it.color))}"></i>'
        f"{escape(it.label)}</span>"
        for it in swatches
    )
    return f'<div class="somlens-keys">{"".join(entries)}</div>'


def table(
    header: Sequence[object], rows: Iterable[Sequence[object]], *, prose: bool = False
) -> str:
    """Return a scrolling table. With `prose`, its last column holds sentences."""
    body = [list(row) for row in rows]
    styles = ["somlens-number" * _is_number(cell) for cell in (body[0] if body else header)]
    if prose:
        styles[-1] = "somlens-prose"

    def line(tag: str, cells: Sequence[object]) -> str:
        pairs = zip(styles, cells, strict=True)
        return "".join(f'<{tag} class="{style}">{_cell(cell)}</{tag}>' for style, cell in pairs)

    lines = "".join(f"<tr>{line('td', row)}</tr>" for row in body)
    head = line("th", [str(name) for name in header])
    return f'<div class="somlens-table"><table><tr>{head}</tr>{lines}</table></div>'


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool)


def _cell(cell: object) -> str:
    if isinstance(cell, Bar):
        style = f"width:{max(1, 56 * cell.share):.0f}px;background:{escape(cell.color)}"
        return f'<i class="somlens-bar" style="{style}"></i>{escape(cell.text)}'
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return "–" if pd.isna(cell) else figure(float(cell)).replace("-", "−")
    if isinstance(cell, pd.Timestamp) and cell == cell.normalize():
        return str(cell.date())
    return (
        "–"
        if cell is None or cell is pd.NA or cell is pd.NaT
        else escape(str(cell)[:_LONGEST_TEXT])
    )
