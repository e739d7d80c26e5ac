"""Tables and legends as HTML. All text that goes in is escaped here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real

import pandas as pd

from somlens._utils.words import figure
from somlens.marks import Swatch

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
    inner = "".join(it if isinstance(it, Html) else escape(str(it)) for it in content)
    return Html(f"<{name}{written}>" + f"{inner}</{name}>" * (name != "input"))


def heading(text: str) -> Html:
    """Return a small heading."""
    return tag("div", text, kind="title")


def answer(*sentences: str) -> Html:
    """Return the words that a page opens with."""
    return tag("div", *(tag("p", it) for it in sentences if it), kind="answer")


def note(text: str) -> Html:
    """Return a quiet sentence."""
    return tag("div", text, kind="aside") if text else Html()


def legend(swatches: Iterable[Swatch]) -> str:
    """Return legend entries in a row."""
    entries = (
        f'<span><i class="somlens-{escape(it.shape)}-key" '
        f'style="background:{escape(CSS_COLORS.get(it.color, it.color))}"></i>'
        f"{escape(it.label)}</span>"
        for it in swatches
    )
    return f'<div class="somlens-keys">{"".join(entries)}</div>'


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    """Return a scrolling table."""
    body = [list(row) for row in rows]
    styles = ["somlens-number" * _is_number(cell) for cell in (body[0] if body else header)]

    def line(tag: str, cells: Sequence[object]) -> str:
        pairs = zip(styles, cells, strict=True)
        return "".join(f'<{tag} class="{style}">{_cell(cell)}</{tag}>' for style, cell in pairs)

    lines = "".join(f"<tr>{line('td', row)}</tr>" for row in body)
    head = line("th", [str(name) for name in header])
    return tag("div", Html(f"<table><tr>{head}</tr>{lines}</table>"), kind="table")


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool)


def _cell(cell: object) -> str:
    if isinstance(cell, Html):
        return cell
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
