"""The panel beside the map: a choice of background, and a switch for each overlay."""

import itertools
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import ipywidgets

from somlens.layers.base.layer import Layer
from somlens.layers.base.stack import stacked
from somlens.layers.shared.regions import RegionLayer
from somlens.widgets.explorer.catalog import BACKGROUNDS, OVERLAYS
from somlens.widgets.map_view import MapView
from somlens.widgets.shared.elements import Fold, Picker, styled
from somlens.widgets.shared.lifetime import Owner, dispose

from .settings_box import SettingsBox

L = TypeVar("L", bound=Layer)

_NO_BACKGROUND, _OWN = "None", "Your layers"


@dataclass(eq=False)
class _Entry:
    """A line of the panel. It keeps its layer, and so its settings, while it is switched off."""

    name: str
    heading: str
    layer: Layer
    box: ipywidgets.VBox = field(default_factory=ipywidgets.VBox)
    switch: ipywidgets.Checkbox | None = None


class Panel(Owner, ipywidgets.VBox):
    """Edits a view's `layers`, and follows them when code does."""

    def __init__(self, view: MapView) -> None:
        self._view = view
        self._entries: list[_Entry] = []
        self._folds: dict[str, Fold] = {}
        self._following = False
        self._picker = Picker(label="Background")
        self._backgrounds = ipywidgets.VBox()
        heading = styled(ipywidgets.Label("Background"), "heading-label")
        super().__init__([heading, self._picker, self._backgrounds])
        styled(self, "panel")
        for heading, kinds in (BACKGROUNDS | OVERLAYS).items():
            for layer in (kind() for kind in kinds):
                if layer.suits(view.som):
                    self._add(heading, layer)
        next(iter(self._folds.values())).toggle.value = True
        self._follow()
        self._watch(view, "layers", self._follow)
        self._picker.observe(lambda change: self._picked(change.new), "value")

    def layer(self, kind: type[L]) -> L | None:
        """Return the panel's layer of a kind, if it suits the map."""
        found = (entry.layer for entry in self._entries if type(entry.layer) is kind)
        return next(found, None)

    def set_background(self, layer: Layer | None) -> None:
        """Put a layer, or none, beneath the overlays."""
        overlays = [it for it in self._view.layers if not it.background]
        self._view.layers = [layer, *overlays] if layer else overlays

    def fold_idle(self) -> None:
        """Close the groups in which nothing is switched on, to bring the others into view."""
        used = {entry.heading for entry in self._entries if entry.layer in self._view.layers}
        for heading, fold in self._folds.items():
            fold.toggle.value = heading in used

    def _add(self, heading: str, layer: Layer) -> _Entry:
        taken = {_NO_BACKGROUND, *(entry.name for entry in self._entries)}
        names = (f"{layer.title} {number}" for number in itertools.count(2))
        name = next(it for it in itertools.chain([layer.title], names) if it not in taken)
        entry = _Entry(name, heading, layer)
        self._entries.append(entry)
        if layer.background:
            self._backgrounds.children += (entry.box,)
            return entry
        switch = ipywidgets.Checkbox(description=name, indent=False, tooltip=layer.hint)
        entry.switch = styled(switch, "switch")
        switch.observe(partial(self._switched, entry), "value")
        if heading not in self._folds:
            self._folds[heading] = styled(Fold(heading), "group-of-layers")
            self.children += (self._folds[heading],)
        self._folds[heading].body.children += (switch, entry.box)
        return entry

    def _entry_for(self, layer: Layer) -> _Entry:
        """Find a layer's entry. A new layer takes over an idle entry of its kind, or gets one."""
        idle = [it for it in self._entries if it.layer not in self._view.layers]
        own = (it for it in self._entries if it.layer is layer)
        alike = (it for it in idle if type(it.layer) is type(layer))
        entry = next(itertools.chain(own, alike), None) or self._add(_OWN, layer)
        if entry.layer is not layer:
            _empty(entry.box)
            entry.layer = layer
        return entry

    def _follow(self) -> None:
        self._following = True
        try:
            shown = [self._entry_for(layer) for layer in self._view.layers]
            for entry in self._entries:
                self._show(entry, entry in shown)
            groups: dict[str, list[str]] = {}
            for entry in self._entries:
                if entry.layer.background:
                    groups.setdefault(entry.heading, []).append(entry.name)
            self._picker.groups = [*map(list, groups.items()), ["Plain", [_NO_BACKGROUND]]]
            beneath = [entry.name for entry in shown if entry.layer.background]
            self._picker.value = [_NO_BACKGROUND, *beneath][-1]
        finally:
            self._following = False

    def _show(self, entry: _Entry, on: bool) -> None:
        if entry.switch:
            entry.switch.value = on
        if not on:
            _empty(entry.box)
        elif not entry.box.children:
            if entry.switch:
                self._folds[entry.heading].toggle.value = True
            # A layer that the map cannot draw has its error there, and no ranges for controls.
            with suppress(ValueError):
                entry.box.children = [SettingsBox(entry.layer, self._view)]

    def _switched(self, entry: _Entry, change: Any) -> None:
        if not self._following:
            others = [layer for layer in self._view.layers if layer is not entry.layer]
            place = len(others)
            if change.new and isinstance(entry.layer, RegionLayer):
                # One clustering at a time, beneath the lines and arrows that it would tint.
                others = stacked(it for it in others if not isinstance(it, RegionLayer))
                place = sum(layer.background for layer in others)
            self._view.layers = [*others[:place], *[entry.layer] * change.new, *others[place:]]

    def _picked(self, name: str) -> None:
        if not self._following:
            self.set_background(next((it.layer for it in self._entries if it.name == name), None))


def _empty(box: ipywidgets.VBox) -> None:
    old, box.children = box.children, []
    for child in old:
        dispose(child)
