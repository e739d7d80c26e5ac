"""HTML with buttons and fields that act in the kernel, as one widget however many it has."""

from collections.abc import Callable, Iterable
from typing import Any

import anywidget
import traitlets

from . import assets
from .markup import Html, tag


class Sheet(anywidget.AnyWidget):
    """Shows markup. An element with `data_action="verb argument"` calls `act` when it is used.

    `act` gets the verb, the argument, and a field's value, or for a click whether Shift was held.
    """

    _esm = assets.source("sheet.js")

    html = traitlets.Unicode().tag(sync=True)

    def __init__(self, act: Callable[[str, str, Any], object]) -> None:
        super().__init__()
        self._act = act
        self.on_msg(Sheet._received)

    def show(self, *parts: Html) -> None:
        """Replace the content."""
        self.html = tag("div", *parts)

    def _received(self, message: dict[str, Any], _: object) -> None:
        verb, _, argument = message["action"].partition(" ")
        self._act(verb, argument, message["value"])


def action(label: object, name: str, tooltip: str, *, enabled: bool = True) -> Html:
    """Return a button for a sheet."""
    return tag(
        "button", label, kind="action", data_action=name, title=tooltip, disabled=not enabled
    )


def choice(name: str, label: str, options: Iterable[tuple[object, str]], now: object = "") -> Html:
    """Return a drop-down list for a sheet, from pairs of a value and its caption."""
    entries = (tag("option", text, value=value, selected=value == now) for value, text in options)
    return tag("select", *entries, data_action=name, aria_label=label, title=label)
