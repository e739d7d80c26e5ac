"""What every layer is: typed settings, and a way to draw a map."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, ClassVar, Literal, Never

import numpy as np
from traitlets import Enum, HasTraits, TraitError, TraitType

from somlens.core import Som, has_labels, has_rows
from somlens.marks import Drawing
from somlens.support.checks import listing, unknown
from somlens.support.types import Ints


class SettingError(TraitError, ValueError):
    """A value that a setting cannot take."""


@dataclass(frozen=True)
class Span:
    """A slider's range on one map, and the value that stands in while the setting is None."""

    low: float
    high: float
    default: float | None = None
    step: float | None = None


@dataclass(frozen=True)
class Options:
    """What a setting can name on one map, and the choice that stands in while it is None."""

    choices: Sequence[Any]
    default: Any = None


class Layer(HasTraits):
    """A visualization. Subclass it, declare traits as its settings, and write `draw`.

    A layer keeps no map, so one layer can serve several views. The explorer makes a control for
    each trait, from its type, `min`, `max` and `help`, and from these tags: `label` (the
    control's caption), `advanced=True` (folded away under "More") and `control=False` (none).
    """

    title: ClassVar[str] = ""
    hint: ClassVar[str] = ""
    """One sentence on how to read the picture."""
    background: ClassVar[bool] = False
    """Whether it fills the cells. Backgrounds lie beneath the overlays."""
    needs: ClassVar[Literal["rows", "labels"] | None] = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "title" not in vars(cls):
            cls.title = cls.__name__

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
        """Turn a map into marks and a legend."""
        raise NotImplementedError(f"{type(self).__name__} needs a draw(self, som) method.")

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        """Give the controls whose range or choices depend on the map."""
        return {}

    def suits(self, som: Som) -> bool:
        """Tell whether the explorer should offer this layer for a map."""
        return {None: True, "rows": has_rows(som), "labels": has_labels(som)}[self.needs]

    def sources(self, som: Som) -> Iterable[HasTraits]:
        """Name whatever else the picture depends on; a change there redraws it."""
        return ()

    def clusters(self, som: Som) -> Ints | None:
        """Give each unit's cluster, -1 for none, if this layer shows a clustering."""
        return None

    def cut(self, som: Som, first: int, second: int) -> None:
        """React to the scissors on a line that joins two units."""

    def __setattr__(self, name: str, value: Any) -> None:
        if self.has_trait(name):
            value = self._checked(name, value)
        elif not name.startswith("_") and get_close_matches(name, self.trait_names(), cutoff=0.75):
            # A near miss of a setting's name is a typo, which would otherwise do nothing.
            raise AttributeError(self._unknown(name))
        super().__setattr__(name, value)

    def _checked(self, name: str, value: Any) -> Any:
        trait: TraitType[Any, Any] = getattr(type(self), name)
        if isinstance(value, np.generic | np.ndarray) or hasattr(value, "to_list"):
            value = value.tolist()
        setting = f"{type(self).__name__}.{name}"
        if value is None and trait.allow_none:
            return value
        if isinstance(trait, Enum) and value not in (trait.values or ()):
            raise SettingError(unknown(setting, value, trait.values or ()))
        if hasattr(trait, "min") and isinstance(value, int | float):
            low, high = trait.min, getattr(trait, "max", None)
            low, high = -math.inf if low is None else low, math.inf if high is None else high
            if not (low <= value <= high and math.isfinite(value)):
                span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
                sign = "a positive number, " if low > 0 else ""
                raise SettingError(f"{setting} must be {sign}{span}, not {value!r}. {trait.help}")
        return value

    def _unknown(self, name: str) -> str:
        return unknown(f"{type(self).__name__} option", name, self.trait_names())

    def __repr__(self) -> str:
        changed = (
            f"{name}={value!r}"
            for name, value in self.trait_values().items()
            if value != self.trait_defaults(name)
        )
        return f"{type(self).__name__}({', '.join(changed)})"
