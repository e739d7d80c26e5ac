"""Small widgets that the views are made of."""

import html
import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError
from typing import Any, TypeVar

import anywidget
import ipywidgets
import traitlets

from somlens._utils.words import short

from .base import bundle
from .markup import Html, tag

T = TypeVar("T")
W = TypeVar("W", bound=ipywidgets.DOMWidget)

PICK_SEVERAL = "Ctrl-click or ⌘-click picks several."


def styled(widget: W, *names: str) -> W:
    """Give a widget style classes, named without their "somlens-" prefix."""
    for name in names:
        widget.add_class(f"somlens-{name}")
    return widget


def flag(widget: ipywidgets.DOMWidget, name: str, on: bool) -> None:
    """Add or remove a style class."""
    (widget.add_class if on else widget.remove_class)(f"somlens-{name}")


def explained(widget: W, text: str) -> W:
    """Give a control a tooltip, which ipywidgets 7 keeps under another name."""
    setattr(widget, "tooltip" if widget.has_trait("tooltip") else "description_tooltip", text)
    return widget


def reveal(widget: ipywidgets.DOMWidget, shown: bool) -> None:
    """Show or hide a widget."""
    widget.layout.display = None if shown else "none"


def hint(text: str = "") -> ipywidgets.HTML:
    """Return a quiet sentence."""
    return styled(ipywidgets.HTML(html.escape(text)), "hint")


def button(label: str, tooltip: str, action: Callable[[], object]) -> ipywidgets.Button:
    """Return a button that calls `action`."""
    widget = ipywidgets.Button(description=label, tooltip=tooltip)
    widget.on_click(lambda _: action())
    return widget


def list_options(names: Iterable[str]) -> tuple[tuple[str, str], ...]:
    """Return options for a list in the panel, captioned to fit it."""
    return tuple((short(name, 18), name) for name in names)


class Fold(ipywidgets.VBox):
    """A heading that opens and closes what `content` gives, which is made when first opened."""

    children: Sequence[ipywidgets.Widget]

    def __init__(self, label: str, content: Callable[[], list[ipywidgets.Widget]]) -> None:
        self.toggle = styled(ipywidgets.ToggleButton(description=label), "fold")
        self._content = content
        super().__init__([self.toggle])
        self.toggle.observe(lambda _: self._toggled(), "value")

    def refill(self) -> None:
        """Ask for the content again, if it was asked for before."""
        if len(self.children) > 1:
            self.children = [self.toggle, *self._content()]

    def _toggled(self) -> None:
        if len(self.children) == 1:
            self.children = [self.toggle, *self._content()]
        flag(self, "folded", not self.toggle.value)


class Picker(anywidget.AnyWidget):
    """A drop-down list under headings. It also brings the explorer's style sheet to the page."""

    _esm = bundle("picker.js")
    _css = bundle("explorer.css")

    label = traitlets.Unicode().tag(sync=True)
    groups: Any = traitlets.List().tag(sync=True)
    value = traitlets.Unicode().tag(sync=True)


class InteractiveHtml(anywidget.AnyWidget):
    """Shows markup. An element with `data_action="verb argument"` calls `act` when it is used.

    `act` gets the verb, the argument, and a field's value, or for a click whether Shift was held.
    """

    _esm = bundle("html.js")

    html = traitlets.Unicode().tag(sync=True)

    def __init__(self, act: Callable[[str, str, Any], object]) -> None:
        super().__init__()
        self._act = act
        self.on_msg(InteractiveHtml._received)

    def show(self, *parts: Html) -> None:
        """Replace the content."""
        self.html = tag("div", *parts)

    def _received(self, message: dict[str, Any], _: object) -> None:
        verb, _, argument = message["action"].partition(" ")
        self._act(verb, argument, message["value"])


def explanation(error: Exception) -> str:
    """Return what a widget shows in place of an error, whose traceback goes to the log."""
    logging.getLogger("somlens").debug("A widget's callback failed.", exc_info=error)
    is_worded = isinstance(error, ValueError | traitlets.TraitError | OSError)
    return str(error) if is_worded else f"{type(error).__name__}: {error}"


class Task(InteractiveHtml):
    """A progress bar with a Stop button. The work runs on a thread, so the kernel hears a click."""

    def __init__(self) -> None:
        super().__init__(lambda *_: self.stop())
        self._stopped = threading.Event()
        self.thread: threading.Thread | None = None

    def start(
        self, label: str, work: Callable[[Callable[[float], None]], T], done: Callable[[T], object]
    ) -> None:
        """Call `work(progress)` in place of any earlier work, and `done` with its result."""
        self.stop()
        stopped = self._stopped = threading.Event()

        def progress(share: float) -> None:
            if stopped.is_set():
                raise CancelledError
            bar = tag("progress", value=f"{share:.2f}")
            self.show(tag("div", label, bar, action("Stop", "stop", "Stop now"), kind="message"))

        def run() -> None:
            outcome = []
            try:
                result = work(progress)
                progress(1)
                done(result)
            except CancelledError:
                pass
            except Exception as error:
                outcome = [tag("div", explanation(error), kind="message", role="alert")]
            if stopped is self._stopped:
                self.show(*outcome)

        progress(0)
        self.thread = threading.Thread(target=run, daemon=True)
        self.thread.start()

    def stop(self) -> None:
        """Make the work end at its next report of progress, with no result."""
        self._stopped.set()
        self.show()


def action(label: object, name: str, tooltip: str, *, enabled: bool = True) -> Html:
    """Return a button for `InteractiveHtml`."""
    return tag(
        "button", label, kind="action", data_action=name, title=tooltip, disabled=not enabled
    )


def choice(name: str, label: str, options: Iterable[tuple[object, str]], now: object = "") -> Html:
    """Return a drop-down list for `InteractiveHtml`, from pairs of a value and its caption."""
    entries = (tag("option", text, value=value, selected=value == now) for value, text in options)
    return tag("select", *entries, data_action=name, aria_label=label, title=label)
