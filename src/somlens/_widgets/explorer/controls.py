"""A layer's controls, made from its traits."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import ipywidgets
import traitlets
from traitlets import TraitType

from somlens._utils.words import sentences
from somlens._widgets.base import Owner, dispose
from somlens._widgets.elements import (
    PICK_SEVERAL,
    Fold,
    button,
    explained,
    hint,
    list_options,
    reveal,
    styled,
)
from somlens._widgets.map_view import MapView
from somlens.layers import Layer, Options, Span

Range: TypeAlias = Span | Options | None

_LIST_ROWS = 4
"""A longer list scrolls, so that the switches beneath it stay in the panel."""


class GroupEditor(ipywidgets.VBox):
    """A list of features for each group. A feature picked in one list leaves the others."""

    value: Any = traitlets.Dict(allow_none=True, default_value=None)

    def __init__(self) -> None:
        self._names: tuple[str, ...] = ()
        self._lists: dict[str, ipywidgets.SelectMultiple] = {}
        self._proposal: dict[str, list[str]] = {}
        self._filling = False
        self._box = ipywidgets.VBox()
        buttons = [
            button("Add group", "Add a list to pick features in", self._add),
            button("Propose", "Group the planes that look alike", self._propose),
        ]
        self._wanting = hint("Pick features for two groups. Until then the picture stays as it is.")
        super().__init__([self._box, self._wanting, styled(ipywidgets.HBox(buttons), "row")])

    def show(self, value: dict[str, list[Any]] | None, options: Options) -> None:
        """Show a layer's groups, or the proposed ones while it has none."""
        self.value, self._names = value, tuple(options.choices)
        groups = {
            group: [self._name_of(feature) for feature in features]
            for group, features in (value or options.default or {}).items()
        }
        if value is None:
            self._proposal = groups
        # A list that is still empty stays while the user is filling the others.
        if value is None or groups != self._picked():
            self._fill(groups)

    def _name_of(self, feature: str | int) -> str:
        return feature if isinstance(feature, str) else self._names[feature % len(self._names)]

    def _picked(self) -> dict[str, list[str]]:
        return {group: list(box.value) for group, box in self._lists.items() if box.value}

    def _fill(self, groups: dict[str, list[str]]) -> None:
        self._filling = True
        old = self._lists
        self._lists = {group: old.pop(group, None) or self._new_list(group) for group in groups}
        for group, box in self._lists.items():
            box.value = [name for name in groups[group] if name in self._names]
        self._box.children = list(self._lists.values())
        for box in old.values():
            dispose(box)
        reveal(self._wanting, len(self._picked()) < 2)
        self._filling = False

    def _new_list(self, group: str) -> ipywidgets.SelectMultiple:
        box = ipywidgets.SelectMultiple(
            options=list_options(self._names),
            description=group,
            rows=min(_LIST_ROWS, len(self._names)),
        )
        explained(box, PICK_SEVERAL)
        box.observe(lambda _: self._changed(group), "value")
        return box

    def _changed(self, group: str) -> None:
        if not self._filling:
            taken = set(self._lists[group].value)
            self._fill(
                {
                    other: [name for name in box.value if other == group or name not in taken]
                    for other, box in self._lists.items()
                }
            )
            if len(self._picked()) > 1:
                self.value = self._picked()

    def _add(self) -> None:
        names = (f"group {number}" for number in itertools.count(1))
        groups = {group: list(box.value) for group, box in self._lists.items()}
        self._fill(groups | {next(name for name in names if name not in groups): []})

    def _propose(self) -> None:
        if self.value is None:
            self._fill(self._proposal)
        self.value = None


@dataclass(frozen=True)
class Control:
    """A widget with a `value`, how to show a setting in it, and how to read one from it."""

    widget: ipywidgets.Widget
    show: Callable[[Any, Any], None]
    read: Callable[[Any], Any] = lambda value: value


def moved(old: object, new: object) -> bool:
    """Tell whether two values of a control differ by more than the browser's rounding."""
    if isinstance(old, float) and isinstance(new, float):
        return not math.isclose(old, new, rel_tol=1e-6)
    return old != new


def own_range(trait: "TraitType[Any, Any]") -> Range:
    """Return the range that a trait has on any map."""
    if isinstance(trait, traitlets.Enum):
        return Options(list(trait.values or ()))
    low, high = getattr(trait, "min", None), getattr(trait, "max", None)
    if low is None or high is None or not math.isfinite(high - low):
        return None
    return Span(low, high)


def control_for(trait: "TraitType[Any, Any]", extent: Range) -> Control | None:
    """Return the control that suits a trait, if one does."""
    label = str(trait.metadata.get("label") or trait.name).replace("_", " ")
    # A symbol such as σ or k means something else as a capital.
    caption = label[0].upper() + label[1:] if label[0].isascii() and label[1:] else label
    control = _control(trait, extent, caption)
    if control and not isinstance(control.widget, GroupEditor):
        is_list = isinstance(control.widget, ipywidgets.SelectMultiple)
        explained(control.widget, sentences(trait.help, PICK_SEVERAL if is_list else ""))
    return control


def _control(trait: "TraitType[Any, Any]", extent: Range, caption: str) -> Control | None:
    if isinstance(extent, Span):
        return _slider(isinstance(trait, traitlets.Int), caption)
    if isinstance(extent, Options):
        if not extent.choices:
            return None
        if isinstance(trait, traitlets.Dict):
            editor = GroupEditor()
            return Control(editor, editor.show)
        return (_list if isinstance(trait, traitlets.List) else _dropdown)(caption)
    plain: dict[type, Callable[[], ipywidgets.Widget]] = {
        traitlets.Bool: lambda: ipywidgets.Checkbox(indent=False, description=caption),
        traitlets.Int: lambda: ipywidgets.IntText(description=caption),
        traitlets.Float: lambda: ipywidgets.FloatText(description=caption),
        traitlets.Unicode: lambda: ipywidgets.Text(continuous_update=False, description=caption),
    }
    widget = next((make() for kind, make in plain.items() if isinstance(trait, kind)), None)
    if widget is None:
        return None
    blank = widget.value
    return Control(widget, lambda value, _: setattr(widget, "value", value or blank))


def _slider(whole: bool, caption: str) -> Control:
    kind = ipywidgets.IntSlider if whole else ipywidgets.FloatSlider
    slider = kind(description=caption)
    last: Span | None = None

    def show(value: float | None, span: Span) -> None:
        nonlocal last
        now = next(known for known in (value, span.default, span.low) if known is not None)
        # A value from code may lie beyond the range that is useful to drag through.
        # The track then stays that long, or it would shrink under the pointer.
        ends = (slider.min, slider.max) if span == last else (span.low, span.high)
        low, high, last = min(ends[0], now), max(ends[1], now), span
        # A power of ten that gives from 20 to 200 steps.
        usual = 1 if whole else 10 ** math.floor(math.log10((high - low) / 20 or 1))
        step = span.step or usual
        # The browser snaps a value between two steps and reports that as a move, so snap it here.
        steps = min(round((now - low) / step), math.floor((high - low) / step + 1e-9))
        new_track = (slider.min, slider.max, slider.step) != (low, high, step)
        with slider.hold_sync():
            with slider.hold_trait_notifications():
                slider.min, slider.max, slider.step = low, high, step
                if moved(slider.value, low + steps * step):
                    slider.value = low + steps * step
            slider.readout_format = f".{max(0, -math.floor(math.log10(slider.step)))}f"
            if new_track:
                # Held changes go in any order, and the value must not meet the old track.
                slider.send_state(["min", "max", "step", "value"])

    return Control(slider, show)


def _dropdown(caption: str) -> Control:
    dropdown = ipywidgets.Dropdown(description=caption)

    def show(value: object, options: Options) -> None:
        now = options.default if value is None else value
        choices = [*options.choices] if now in options.choices else [now, *options.choices]
        pairs = tuple(("(none)" if choice is None else str(choice), choice) for choice in choices)
        if dropdown.options != pairs:
            dropdown.options = pairs
        dropdown.index = choices.index(now)

    return Control(dropdown, show)


def _list(caption: str) -> Control:
    box = ipywidgets.SelectMultiple(description=caption)

    def show(value: list[object] | None, options: Options) -> None:
        names = tuple(map(str, options.choices))
        chosen = set(map(str, value or options.default or ()))
        # Sent apart, a shorter list would meet the old picks in the browser.
        with box.hold_sync():
            if box.options != (captioned := list_options(names)):
                box.options, box.rows = captioned, max(2, min(_LIST_ROWS, len(names)))
            if chosen != set(box.value):
                box.value = [name for name in names if name in chosen]

    return Control(box, show, lambda picked: list(picked) or None)


class SettingsBox(Owner, ipywidgets.VBox):
    """A control for each of a layer's traits, kept in step with it, and its hint."""

    def __init__(self, layer: Layer, view: MapView) -> None:
        ranges = layer.ranges(view.som)
        super().__init__()
        self._layer, self._view = layer, view
        self._settings = _in_written_order(layer)
        self._controls: dict[str, Control] = {}
        self._showing = False
        settings = self._settings
        self._advanced = [name for name in settings if settings[name].metadata.get("advanced")]
        plain = self._made([name for name in settings if name not in self._advanced], ranges)
        self.children = [*plain, hint(layer.hint)]
        # No control can go back to None, which lets the map decide; Reset under More does.
        if self._advanced or any(settings[name].allow_none for name in self._controls):
            self.children += (Fold("More", self._more),)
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
