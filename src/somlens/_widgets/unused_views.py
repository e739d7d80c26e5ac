"""Freeing the views that nobody holds or sees any more.

ipywidgets keeps every widget until it is closed, and IPython keeps every cell's value. After a
cell that made or replaced a view, both let go of the views that are not on the page. The garbage
collector then closes those that nothing else refers to, and the others are put back.
"""

import gc
import re
import weakref
from dataclasses import dataclass, field
from typing import Any

from IPython.core.getipython import get_ipython
from ipywidgets import Widget
from ipywidgets.widgets import widget as widget_module

from .lifetime import family

_RUNNING_CELL = object()
_CACHED_VALUE = re.compile(r"_{1,3}|_?\d+")


@dataclass
class _Use:
    """What is known of a view's outputs: the cells that have one, or None for an unnamed cell."""

    is_new: bool = True
    cells: set[object] = field(default_factory=set)


_uses: weakref.WeakKeyDictionary[Widget, _Use] = weakref.WeakKeyDictionary()


def follow(view: Widget) -> None:
    """Start to follow a new view, if IPython runs."""
    shell = get_ipython()
    if shell is None or view in _uses:
        return
    _uses[view] = use = _Use()
    # From now on the browser's count tells whether an unnamed cell still shows the view.
    view.observe(lambda _: use.cells.discard(None), "_view_count")
    if _after_cell not in shell.events.callbacks["post_run_cell"]:
        shell.events.register("post_run_cell", _after_cell)


def shown(view: Widget) -> None:
    """Note that the running cell has put a view in its output."""
    if view in _uses:
        _uses[view].cells.add(_RUNNING_CELL)


def _after_cell(result: Any) -> None:
    cell = getattr(getattr(result, "info", None), "cell_id", None)
    changed = False
    for use in list(_uses.values()):
        changed |= use.is_new or (cell is not None and cell in use.cells)
        use.is_new = False
        if cell is not None:
            use.cells.discard(cell)
        if _RUNNING_CELL in use.cells:
            use.cells = use.cells - {_RUNNING_CELL} | {cell}
    if changed:
        _collect(get_ipython())


def _collect(shell: Any) -> None:
    widgets, cached = _let_go(shell)
    if not widgets:
        return
    try:
        gc.collect()
    finally:
        for widget in widgets:
            if widget.comm is not None:
                widget._comm_changed({"new": widget.comm})
        for cache, key, view in cached:
            cache[key] = view()


def _let_go(shell: Any) -> tuple[weakref.WeakSet[Widget], list[tuple[Any, Any, Any]]]:
    """Take the unseen views out of the registry and of IPython's caches, and say what was taken."""
    views = {view for view in _uses if view.comm is not None}
    names = shell.user_ns.items()
    kept = {id(value) for name, value in names if not _CACHED_VALUE.fullmatch(str(name))}
    kept |= {id(view) for view in views if _uses[view].cells or (view._view_count or 0) > 0}
    kept |= {id(part) for view in views if id(view) in kept for part in family(view)}
    unseen = {id(view): view for view in views if id(view) not in kept}

    widgets = weakref.WeakSet(
        part for view in unseen.values() for part in family(view) if id(part) not in kept
    )
    registry = vars(widget_module).get("_instances") or Widget.widgets
    for widget in widgets:
        registry.pop(widget.model_id, None)
        widget.comm.on_msg(None)

    caches = shell.user_ns, shell.user_ns_hidden, shell.user_ns["_oh"], vars(shell.displayhook)
    cached = [
        (cache, key, weakref.ref(value))
        for cache in caches
        for key, value in cache.items()
        if id(value) in unseen
    ]
    for cache, key, _ in cached:
        cache[key] = None
    return widgets, cached
