"""What every widget is built on: its scripts, how it closes, and what it puts in a cell."""

import base64
import html
import logging
import os
import sys
import weakref
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import anywidget
from IPython.core.getipython import get_ipython
from ipywidgets import Widget
from traitlets import All, HasTraits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

W = TypeVar("W", bound=Widget)

STATIC = Path(__file__).with_name("static")
"""The scripts and styles that are bundled from js/."""

_WIDGET_TYPE = "application/vnd.jupyter.widget-view+json"

_NO_WIDGETS = (
    "This is a still picture. The live view needs a running notebook. If this one is running, "
    "Jupyter lacks the widget packages: install anywidget, bqplot and ipywidgets where Jupyter "
    "itself is installed, and restart it."
)
_NO_BROWSER = (
    "This is a still picture, because the notebook was run without a browser. Run it in Jupyter "
    "for the live view."
)
_MARIMO = (
    "This is a still picture, because marimo does not show the controls of ipywidgets. "
    "The live view works in Jupyter."
)


def bundle(name: str) -> str | Path:
    """Return a bundled script or style sheet for anywidget.

    Given a path, anywidget watches it for hot reloading, which keeps closed widgets alive.
    """
    path = STATIC / name
    return path if os.environ.get("ANYWIDGET_HMR") == "1" else path.read_text(encoding="utf-8")


class _Watch(NamedTuple):
    source: HasTraits
    handler: Callable[[Any], None]
    names: Any
    react: Callable[[], object]


def dispose(widget: Widget) -> None:
    """Close a widget, its children, layouts and styles: ipywidgets keeps each alive until then."""
    if isinstance(widget, Owner):
        widget.close()
    else:
        _close_with_parts(widget)


def _close_with_parts(widget: Widget) -> None:
    if widget.comm is not None:
        parts = list(_parts(widget))
        Widget.close(widget)
        for part in parts:
            dispose(part)


def _parts(widget: Widget) -> Iterator[Widget]:
    yield from getattr(widget, "_owned", ())
    for key in widget.keys:
        value = getattr(widget, key)
        values = value.values() if isinstance(value, dict) else value
        for part in values if isinstance(value, dict | list | tuple) else [value]:
            if isinstance(part, Widget):
                yield part


class Owner:
    """A mixin for widgets that watch other objects, and let go of all when they close."""

    _watched: tuple[_Watch, ...] = ()
    _owned: tuple[Widget, ...] = ()

    def _own(self, widget: W) -> W:
        """Make a widget that is not always among the children close with this one."""
        self._owned += (widget,)
        return widget

    def _watch(self, source: HasTraits, names: Any, react: Callable[[], object]) -> None:
        """Call `react` whenever one of the source's traits changes; None watches them all."""
        # A layer that the user keeps must not keep every view that ever showed it.
        reference = weakref.ref(react)

        def handler(_: object) -> None:
            if (living := reference()) is not None:
                living()

        source.observe(handler, names or All)
        self._watched += (_Watch(source, handler, names or All, react),)

    def _link(self, source: HasTraits, name: str, target: HasTraits) -> None:
        """Copy a trait to `target`, and keep the two equal until this widget stops watching."""

        def copy(origin: HasTraits, destination: HasTraits) -> None:
            destination.set_trait(name, getattr(origin, name))

        copy(source, target)
        self._watch(source, name, partial(copy, source, target))
        self._watch(target, name, partial(copy, target, source))

    def _unwatch(self, source: HasTraits | None = None) -> None:
        """Stop watching one source, or all."""
        leaving = [watch for watch in self._watched if source is None or watch.source is source]
        self._watched = tuple(watch for watch in self._watched if watch not in leaving)
        for watch in leaving:
            watch.source.unobserve(watch.handler, watch.names)

    def close(self) -> None:
        """Remove the widget from the page, and free it."""
        self._unwatch()
        _close_with_parts(self)


class Displayed(HasTraits):
    """A mixin for the widgets that also have a still picture, for where they cannot be live."""

    # ipywidgets 7 defines this method, which IPython would prefer to the one below.
    _ipython_display_ = None

    def _figure(self) -> "Figure":
        raise NotImplementedError

    def _preview(self) -> "Figure":
        return self._figure()

    def open(self) -> None:
        """Connect the widget to the page. Making a widget does this."""
        # Released as a method of the views, where the guard of the API looks for it.
        super().open()  # type: ignore[misc]

    def _repr_mimebundle_(self, **_: Any) -> Any:
        """Show the widget where a kernel runs, and elsewhere a picture that says why it is one."""
        # The metadata turns on Colab's manager for third-party widgets.
        outputs, metadata = anywidget.AnyWidget._repr_mimebundle_(self)  # type: ignore[arg-type, misc]
        if "marimo" in sys.modules and sys.modules["marimo"].running_in_notebook():
            # marimo would make a tab of each kind of output.
            return {"text/html": self._still(_MARIMO)["text/html"]}
        if _has_no_browser():
            # An exported page would prefer the widget, which is blank offline and dead online.
            del outputs[_WIDGET_TYPE]
            outputs |= self._still(_NO_BROWSER)
        else:
            outputs |= self._still(_NO_WIDGETS)
        return (outputs, metadata) if metadata else outputs

    def _still(self, reason: str) -> dict[str, str]:
        from somlens._plotting.figure import export

        caption = f'<p style="max-width:45em;font-size:0.9em;opacity:0.75">{reason}</p>'
        try:
            png = base64.b64encode(export(self._preview(), "png", dpi=80)).decode()
        except Exception as error:
            # The live widget shows the same error, and must not be lost to it.
            logging.getLogger("somlens").debug("No static picture.", exc_info=True)
            return {"text/html": f"<p>No picture can be drawn. {html.escape(str(error))}</p>"}
        image = f'<img src="data:image/png;base64,{png}" alt="{html.escape(repr(self))}">'
        return {"image/png": png, "text/html": image + caption}


def _has_no_browser() -> bool:
    """Say whether a program such as nbconvert runs the cell, and no browser will follow."""
    request = getattr(get_ipython(), "parent_header", None) or {}
    takes_no_input = request.get("content", {}).get("allow_stdin") is False
    # Voila runs cells as nbconvert does, and then hands the kernel to a browser.
    return takes_no_input and not any(name.startswith("VOILA_") for name in os.environ)
