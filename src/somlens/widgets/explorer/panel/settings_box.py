"""A layer's generated controls."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import ipywidgets
from traitlets import TraitType

from somlens.layers import Layer
from somlens.widgets.map_view import MapView
from somlens.widgets.shared.elements import Fold, button, hint, styled
from somlens.widgets.shared.lifetime import Owner

from .controls import Control, Range, control_for, moved, own_range


class SettingsBox(Owner, ipywidgets.VBox):
    """A control for each of a layer's traits, kept in step with it, and its hint."""

    def __init__(self, layer: Layer, view: MapView) -> None:
        ranges = layer.ranges(view.som)
        super().__init__()
        self._layer, self._view = layer, view
        self._settings = _in_written_order(layer)
        self._controls: dict[str, Control] = {}
        self._showing = False
        self._advanced = [
            it for it in self._settings if self._settings[it].metadata.get("advanced")
        ]
        plain = self._made([it for it in self._settings if it not in self._advanced], ranges)
        has_more = self._advanced or any(self._settings[it].allow_none for it in self._controls)
        self.children = [
            *plain,
            hint(layer.hint),
            *([Fold("More", self._more)] if has_more else []),
        ]
        styled(self, "settings")
        self._watch(layer, None, self._show)
        self._watch(view, "som", self._show)

    def _made(self, names: list[str], ranges: Mapping[str, Range]) -> list[ipywidgets.Widget]:
        for name in names:
            trait = self._settings[name]
            if control := control_for(trait, ranges.get(name) or own_range(trait)):
                self._controls[name] = control
                control.widget.observe(partial(self._moved, name), "value")
        self._show()
        return [self._controls[name].widget for name in names if name in self._controls]

    def _more(self) -> list[ipywidgets.Widget]:
        controls = []
        with self._view._attempt():
            controls = self._made(self._advanced, self._layer.ranges(self._view.som))
        reset = button("Reset", "Go back to this layer's defaults", self._reset)
        return [*controls, styled(ipywidgets.HBox([reset]), "row")]

    def _show(self) -> None:
        if self._showing:
            return
        self._showing = True
        try:
            ranges = self._layer.ranges(self._view.som)
            for name, control in self._controls.items():
                extent = ranges.get(name) or own_range(self._settings[name])
                control.show(getattr(self._layer, name), extent)
        except ValueError:
            # The map is showing why the layer's settings do not fit it.
            pass
        finally:
            self._showing = False

    def _moved(self, name: str, change: Any) -> None:
        if not self._showing and moved(change.old, change.new):
            with self._view._attempt():
                setattr(self._layer, name, self._controls[name].read(change.new))

    def _reset(self) -> None:
        with self._layer.hold_trait_notifications():
            for name in self._controls:
                self._layer.set_trait(name, self._layer.trait_defaults(name))


def _in_written_order(layer: Layer) -> "dict[str, TraitType[Any, Any]]":
    traits = layer.traits()
    names = (name for kind in reversed(type(layer).__mro__) for name in vars(kind))
    return {
        name: traits[name]
        for name in names
        if name in traits and name[0] != "_" and traits[name].metadata.get("control", True)
    }
