"""Closing a widget together with all that it made."""

from collections.abc import Callable, Iterator
from typing import Any

from ipywidgets import Widget
from traitlets import All, HasTraits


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
    for key in widget.keys:
        value = getattr(widget, key)
        values = value.values() if isinstance(value, dict) else value
        for part in values if isinstance(value, dict | list | tuple) else [value]:
            if isinstance(part, Widget):
                yield part


class Owner:
    """A mixin for widgets that watch other objects, and let go of all when they close."""

    _watched: tuple[tuple[HasTraits, Callable[[Any], None], Any], ...] = ()

    def _watch(self, source: HasTraits, names: Any, react: Callable[[], object]) -> None:
        """Call `react` whenever one of the source's traits changes; None watches them all."""

        def handler(_: object) -> None:
            react()

        source.observe(handler, names or All)
        self._watched += ((source, handler, names or All),)

    def _unwatch(self, source: HasTraits | None = None) -> None:
        """Stop watching one source, or all."""
        leaving = [it for it in self._watched if source is None or it[0] is source]
        self._watched = tuple(it for it in self._watched if it not in leaving)
        for watched, handler, names in leaving:
            watched.unobserve(handler, names)

    def close(self) -> None:
        """Remove the widget from the page, and free it."""
        self._unwatch()
        _close_with_parts(self)
