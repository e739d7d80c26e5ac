"""Closing a widget together with all that it made."""

import weakref
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from ipywidgets import Widget
from traitlets import All, HasTraits

W = TypeVar("W", bound=Widget)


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


def family(widget: Widget) -> Iterator[Widget]:
    """Yield an open widget and all that closes with it."""
    if widget.comm is not None:
        yield widget
        for part in _parts(widget):
            yield from family(part)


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

    def _unwatch(self, source: HasTraits | None = None) -> None:
        """Stop watching one source, or all."""
        leaving = [it for it in self._watched if source is None or it.source is source]
        self._watched = tuple(it for it in self._watched if it not in leaving)
        for watch in leaving:
            watch.source.unobserve(watch.handler, watch.names)

    def close(self) -> None:
        """Remove the widget from the page, and free it."""
        self._unwatch()
        _close_with_parts(self)
