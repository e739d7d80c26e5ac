"""A control for each kind of setting."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import ipywidgets
import traitlets
from traitlets import TraitType

from somlens.layers import Options, Span
from somlens.support.words import sentences
from somlens.widgets.shared.elements import PICK_SEVERAL, explained, list_options

from .group_editor import GroupEditor

Range: TypeAlias = Span | Options | None

_LIST_ROWS = 5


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
    caption = label[0].upper() + label[1:] if label[0].isascii() and label[1:] else label
    control = _control(trait, extent, caption)
    if control and not isinstance(control.widget, GroupEditor):
        is_list = isinstance(control.widget, ipywidgets.SelectMultiple)
        explained(control.widget, sentences(trait.help, PICK_SEVERAL * is_list))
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
        now = next(it for it in (value, span.default, span.low) if it is not None)
        # A value from code may lie beyond the range that is useful to drag through.
        # The track then stays that long, or it would shrink under the pointer.
        ends = (slider.min, slider.max) if span == last else (span.low, span.high)
        low, high, last = min(ends[0], now), max(ends[1], now), span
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
        pairs = tuple((_wording(choice), choice) for choice in choices)
        if dropdown.options != pairs:
            dropdown.options = pairs
        dropdown.index = choices.index(now)

    return Control(dropdown, show)


def _wording(choice: object) -> str:
    return "(none)" if choice is None else str(choice)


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
