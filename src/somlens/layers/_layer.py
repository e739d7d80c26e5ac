"""What every layer is: typed settings, and a way to draw a map."""

import inspect
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from inspect import Parameter
from typing import Any, ClassVar, Literal, Never

import numpy as np
import traitlets
from traitlets import Enum, HasTraits, TraitError

from somlens._core import Som, has_labels, has_rows
from somlens._utils.arrays import Ints
from somlens._utils.checks import listing, unknown
from somlens.marks import Drawing

_TYPES: dict[type, str] = {
    traitlets.Bool: "bool",
    traitlets.Int: "int",
    traitlets.Float: "float",
    traitlets.Unicode: "str",
    traitlets.Tuple: "tuple",
    traitlets.List: "list",
    traitlets.Dict: "dict",
}
_SECTION = re.compile(r"^(?=\w[\w ]*\n-{3,}$)", re.MULTILINE)
_HEADING = "Parameters\n----------\n"


class SettingError(TraitError, ValueError):
    """A value that a setting cannot take."""


def checked_setting(layer: HasTraits, name: str, value: Any) -> Any:
    """Return a value in the form that a trait takes, or say in plain words what is wrong."""
    trait, setting = getattr(type(layer), name), f"{type(layer).__name__}.{name}"
    if forms := _forms(value):
        value = next((form for form in forms if _takes(layer, trait, form)), forms[-1])
    if value is None and trait.allow_none:
        return value
    if isinstance(trait, Enum) and not _takes(layer, trait, value):
        raise SettingError(unknown(setting, value, trait.values or ()))
    if hasattr(trait, "min") and isinstance(value, int | float):
        low, high = trait.min, getattr(trait, "max", None)
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        if not (low <= value <= high and math.isfinite(value)):
            span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            sign = "a positive number, " if low > 0 else ""
            raise SettingError(f"{setting} must be {sign}{span}, not {value!r}. {trait.help}")
    return value


def _forms(value: Any) -> list[Any]:
    """Return the forms in which a trait might take an array or a series, the best first."""
    if isinstance(value, np.generic | np.ndarray):
        return [value, value.tolist()] if value.ndim else [value.tolist()]
    if hasattr(type(value), "to_list"):
        return [value.to_list(), value, np.asarray(value), value.to_list()]
    return []


def _takes(layer: HasTraits, trait: Any, value: Any) -> bool:
    try:
        if hasattr(trait, "validate"):
            trait.validate(layer, value)
    except (TraitError, ValueError):  # An array that is compared with a choice raises ValueError.
        return False
    return True


def is_default(layer: HasTraits, name: str) -> bool:
    """Tell whether a setting has its default value, also if it holds arrays."""
    try:
        return bool(getattr(layer, name) == layer.trait_defaults(name))
    except ValueError:
        return False


def signature_of(kind: type) -> inspect.Signature:
    """Return the constructor's own arguments, with a keyword for each trait in `**settings`."""
    written = list(inspect.signature(kind.__init__).parameters.values())[1:]  # type: ignore[misc]
    named = {
        argument.name: argument.replace(annotation=Parameter.empty)
        for argument in written
        if argument.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    }
    if any(argument.kind is Parameter.VAR_KEYWORD for argument in written):
        for name, trait in _traits(kind).items():
            named.setdefault(name, Parameter(name, Parameter.KEYWORD_ONLY, default=_default(trait)))
    return inspect.Signature(list(named.values()))


def documented(kind: type) -> str:
    """Return the class's docstring with an entry for each trait that it does not describe."""
    summary, *sections = _SECTION.split(inspect.cleandoc(kind.__doc__ or ""))
    written = sections.pop(0) if sections and sections[0].startswith(_HEADING) else _HEADING
    traits = _traits(kind)
    entries = [
        _entry(name, traits[name])
        for name in signature_of(kind).parameters
        if name in traits and not re.search(rf"^(\w+, )*{name}\b", written, re.MULTILINE)
    ]
    parameters = "\n".join([written.strip(), *entries]) if entries or written != _HEADING else ""
    return "\n\n".join(filter(None, map(str.strip, [summary, parameters, *sections])))


def _traits(kind: type) -> dict[str, Any]:
    """Return the public traits as they were declared, those of a base class first."""
    members = {name: own for base in kind.__mro__[::-1] for name, own in vars(base).items()}
    return {
        name: member
        for name, member in members.items()
        if isinstance(member, traitlets.TraitType) and not name.startswith("_")
    }


def _default(trait: Any) -> Any:
    value = trait.default()
    return None if value is traitlets.Undefined else value


def _entry(name: str, trait: Any) -> str:
    default = _default(trait)
    heading = [_type_of(trait), "optional" if default is None else f"default {default!r}"]
    text = textwrap.fill(f"{trait.help} {_range_of(trait)}".strip(), 92)
    return f"{name} : {', '.join(filter(None, heading))}\n{textwrap.indent(text, '    ')}".rstrip()


def _type_of(trait: Any) -> str:
    if isinstance(trait, traitlets.Enum):
        return "{" + ", ".join(map(repr, trait.values or ())) + "}"
    if isinstance(trait, traitlets.Union):
        return " or ".join(filter(None, map(_type_of, trait.trait_types)))
    other = getattr(getattr(trait, "klass", None), "__name__", "")
    return next((word for kind, word in _TYPES.items() if isinstance(trait, kind)), other)


def _range_of(trait: Any) -> str:
    low, high = getattr(trait, "min", None), getattr(trait, "max", None)
    if low is None or not math.isfinite(low):
        return ""
    if high is None or not math.isfinite(high):
        return f"It is at least {low:g}."
    return f"It runs from {low:g} to {high:g}."


@dataclass(frozen=True)
class Span:
    """A slider's range on one map, for `Layer.ranges`.

    Parameters
    ----------
    low, high : float
        The ends of the slider.
    default : float, optional
        The value that stands in while the setting is None.
    step : float, optional
        The slider's step. By default it suits the range.
    """

    low: float
    high: float
    default: float | None = None
    step: float | None = None


@dataclass(frozen=True)
class Options:
    """What a setting can name on one map, for `Layer.ranges`.

    Parameters
    ----------
    choices : sequence
        The entries of the setting's list.
    default : optional
        The choice that stands in while the setting is None.
    """

    choices: Sequence[Any]
    default: Any = None


class Layer(HasTraits):
    """A visualization. Subclass it, declare traits as its settings, and write `draw`.

    A layer keeps no map, so one layer can serve several views. The explorer makes a control for
    each trait, from its type, `min`, `max` and `help`, and from these tags: `label` (the
    control's caption), `advanced=True` (folded away under "More") and `control=False` (none).
    A subclass's signature and the Parameters of its docstring are made from its traits too.

    Parameters
    ----------
    **settings
        A value for any of the traits.

    Attributes
    ----------
    title : str
        The layer's name in the panel. By default it is the name of the class.
    hint : str
        One sentence on how to read the picture.
    background : bool
        Whether it fills the cells. Backgrounds lie beneath the overlays.
    needs : {"rows", "labels", None}
        What a map must have for the layer to be drawn.
    """

    title: ClassVar[str] = ""
    hint: ClassVar[str] = ""
    background: ClassVar[bool] = False
    _fills_cells: ClassVar[bool] = False  # as prototypes do, which lie beneath the other overlays
    needs: ClassVar[Literal["rows", "labels"] | None] = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "title" not in vars(cls):
            cls.title = cls.__name__
        cls.__signature__ = signature_of(cls)  # type: ignore[attr-defined]
        cls.__doc__ = documented(cls)

    def __init__(self, *unnamed: Never, **settings: Any) -> None:
        if unnamed:
            names = listing(self.class_trait_names(), 12)
            raise TypeError(f"{type(self).__name__} takes its settings by name: {names}.")
        super().__init__()
        for name, value in settings.items():
            if not self.has_trait(name):
                raise TypeError(self._unknown(name))
            setattr(self, name, value)

    def draw(self, som: Som) -> Drawing:
        """Turn a map into marks and a legend.

        Parameters
        ----------
        som : Som

        Returns
        -------
        marks.Drawing
        """
        raise NotImplementedError(f"{type(self).__name__} needs a draw(self, som) method.")

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        """Give the controls whose range or choices depend on the map.

        Parameters
        ----------
        som : Som

        Returns
        -------
        dict
            A `Span` or `Options` under the name of each such setting.
        """
        return {}

    def suits(self, som: Som) -> bool:
        """Tell whether the explorer should offer this layer for a map.

        Parameters
        ----------
        som : Som

        Returns
        -------
        bool
            By default, whether the map has what the layer `needs`.
        """
        return {None: True, "rows": has_rows(som), "labels": has_labels(som)}[self.needs]

    def sources(self, som: Som) -> Iterable[HasTraits]:
        """Name whatever else the picture depends on.

        Parameters
        ----------
        som : Som

        Returns
        -------
        iterable of HasTraits
            A change in any of them redraws the layer.
        """
        return ()

    def clusters(self, som: Som) -> Ints | None:
        """Give the clusters that this layer shows.

        Parameters
        ----------
        som : Som

        Returns
        -------
        array of shape (units,), or None
            Each unit's cluster, with -1 for none. None means that the layer shows no clusters.
        """
        return None

    def cut(self, som: Som, first: int, second: int) -> None:
        """React to a click of the scissors on a line that joins two units.

        Parameters
        ----------
        som : Som
        first, second : int
            The units at the ends of the line.
        """

    def _meet(self, layers: Sequence["Layer"]) -> None:
        """Take note of the layers that share a picture with this one."""

    def _for_selection(self, selection: Sequence[int]) -> "Layer":
        """Return the layer as a view draws it while these units are selected."""
        return self

    def __setattr__(self, name: str, value: Any) -> None:
        if self.has_trait(name):
            value = self._checked(name, value)
        elif self._is_misspelt(name):
            raise AttributeError(self._unknown(name))
        super().__setattr__(name, value)

    def _checked(self, name: str, value: Any) -> Any:
        return checked_setting(self, name, value)

    def _is_misspelt(self, name: str) -> bool:
        """Tell whether this narrowly misses a setting's name, and so would do nothing.

        Only built-in layers are checked, as the author of another may name attributes freely.
        """
        if name.startswith("_") or name.endswith("_") or name in dir(self):
            return False
        is_near = bool(get_close_matches(name, self.trait_names(), cutoff=0.75))
        return is_near and is_built_in(type(self))

    def _unknown(self, name: str) -> str:
        return unknown(f"{type(self).__name__} option", name, self.trait_names())

    def __repr__(self) -> str:
        changed = (
            f"{name}={value!r}"
            for name, value in self.trait_values().items()
            if not is_default(self, name)
        )
        return f"{type(self).__name__}({', '.join(changed)})"


def is_built_in(kind: type[Layer]) -> bool:
    """Tell a layer of somlens from a user's own."""
    return kind.__module__.startswith("somlens.")
