"""The panel beside the map: a choice of background, and a switch for each overlay."""

import itertools
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import ipywidgets

from somlens._widgets.base import Owner, dispose
from somlens._widgets.elements import Fold, Picker, explained, styled
from somlens._widgets.map_view import MapView
from somlens.layers import ComponentPlane
from somlens.layers._clusters import Clusters, RegionLayer
from somlens.layers._layer import Layer
from somlens.layers._stack import stacked

from .controls import SettingsBox

L = TypeVar("L", bound=Layer)

_NO_BACKGROUND, _OWN, _FINDERS = "None", "Your layers", "Clusters by a layer"


@dataclass(eq=False)
class _Entry:
    """A line of the panel. It keeps its layer, and so its settings, while it is switched off.

    Its `box` and `switch` are made when it first comes into view.
    """

    name: str
    heading: str
    layer: Layer
    box: ipywidgets.VBox | None = None
    switch: ipywidgets.Checkbox | None = None
    settings: SettingsBox | None = None


class Panel(Owner, ipywidgets.VBox):
    """Edits a view's `layers`, and follows them when code does."""

    def __init__(self, view: MapView, offered: Mapping[str, list[type[Layer]]]) -> None:
        self._view = view
        self._clusters = _Entry(Clusters.title, "", view.edits._layer)
        self._entries = [self._clusters]
        self._folds: dict[str, Fold] = {}
        # While the controls are set to match the layers, their changes are not the user's.
        self._following = False
        self._picker = Picker(label="Background")
        self._backgrounds = ipywidgets.VBox()
        caption = styled(ipywidgets.Label("Background"), "heading-label")
        clusters = styled(self._box(self._clusters), "group-of-layers", "main-switch")
        super().__init__([caption, self._picker, self._backgrounds, clusters])
        styled(self, "panel")
        for heading, kinds in offered.items():
            for layer in (kind() for kind in kinds):
                if layer.suits(view.som):
                    self._add(heading, layer)
        self._follow()
        if not any(fold.toggle.value for fold in self._folds.values()):
            next(iter(self._folds.values())).toggle.value = True
        self._watch(view, "layers", self._follow)
        self._picker.observe(lambda change: self._picked(change.new), "value")

    def layer(self, kind: type[L]) -> L | None:
        """Return the panel's layer of a kind, if it suits the map."""
        found = (entry.layer for entry in self._entries if type(entry.layer) is kind)
        return next(found, None)

    def switch_on(self, kind: type[Layer]) -> None:
        """Switch on the panel's overlay of a kind, or a new one."""
        self._put_on(self.layer(kind) or kind())

    def set_background(self, layer: Layer | None) -> None:
        """Put a layer, or none, beneath the overlays."""
        overlays = [shown for shown in self._view.layers if not shown.background]
        self._view.layers = [layer, *overlays] if layer else overlays

    def show_plane(self, feature: str) -> None:
        """Make a feature's plane the background."""
        shown = [layer for layer in self._view.layers if isinstance(layer, ComponentPlane)]
        plane = shown[-1] if shown else self.layer(ComponentPlane) or ComponentPlane()
        plane.feature = feature
        self.set_background(plane)

    def fold_idle(self) -> None:
        """Close the groups in which nothing is switched on, to bring the others into view."""
        used = {entry.heading for entry in self._entries if entry.layer in self._view.layers}
        for heading, fold in self._folds.items():
            fold.toggle.value = heading in used

    def _add(self, heading: str, layer: Layer) -> _Entry:
        taken = {_NO_BACKGROUND, *(entry.name for entry in self._entries)}
        names = (f"{layer.title} {number}" for number in itertools.count(2))
        name = next(name for name in itertools.chain([layer.title], names) if name not in taken)
        entry = _Entry(name, heading, layer)
        self._entries.append(entry)
        if layer.background:
            return entry
        if heading not in self._folds:
            self._folds[heading] = styled(
                Fold(heading, partial(self._boxes, heading)), "group-of-layers"
            )
            self.children += (self._folds[heading],)
        self._folds[heading].refill()
        return entry

    def _boxes(self, heading: str) -> list[ipywidgets.VBox]:
        overlays = (entry for entry in self._entries if not entry.layer.background)
        return [self._box(entry) for entry in overlays if entry.heading == heading]

    def _box(self, entry: _Entry) -> ipywidgets.VBox:
        if entry.box is None:
            switch = ipywidgets.Checkbox(description=entry.name, indent=False)
            entry.switch = explained(styled(switch, "switch"), entry.layer.hint)
            switch.observe(partial(self._switched, entry), "value")
            entry.box = ipywidgets.VBox([switch])
        return entry.box

    def _entry_for(self, layer: Layer) -> _Entry:
        """Find a layer's entry. A new layer takes over an idle entry of its kind, or gets one."""
        for entry in self._entries:
            if entry.layer is layer:
                return entry
        # The first entry is the view's own clusters, which no other layer replaces.
        for entry in self._entries[1:]:
            if type(entry.layer) is type(layer) and entry.layer not in self._view.layers:
                self._show(entry, False)
                entry.layer = layer
                return entry
        return self._add(_FINDERS if isinstance(layer, RegionLayer) else _OWN, layer)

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
        old = entry.settings
        if not on:
            entry.settings = None
        elif old is None:
            if not entry.layer.background and entry.heading in self._folds:
                self._folds[entry.heading].toggle.value = True
            # A layer that the map cannot draw has its error there, and no ranges for controls.
            with suppress(ValueError):
                entry.settings = SettingsBox(entry.layer, self._view)
        if entry.box and entry.switch:
            entry.switch.value = on
            entry.box.children = [entry.switch, *filter(None, [entry.settings])]
        elif entry.settings is not old:
            beneath = (other.settings for other in self._entries if other.layer.background)
            self._backgrounds.children = list(filter(None, beneath))
        if old is not None and not on:
            dispose(old)

    def _switched(self, entry: _Entry, change: Any) -> None:
        if self._following:
            return
        if change.new:
            self._put_on(entry.layer)
        else:
            self._view.layers = [layer for layer in self._view.layers if layer is not entry.layer]

    def _put_on(self, layer: Layer) -> None:
        others = [other for other in self._view.layers if other is not layer]
        place = len(others)
        if isinstance(layer, RegionLayer):
            # One clustering at a time, beneath lines and arrows.
            others = stacked(other for other in others if not isinstance(other, RegionLayer))
            place = sum(other.background for other in others)
        self._view.layers = [*others[:place], layer, *others[place:]]

    def _picked(self, name: str) -> None:
        if not self._following:
            self.set_background({entry.name: entry.layer for entry in self._entries}.get(name))
