"""What every layer is: typed settings, and a way to draw a map."""

import inspect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, ClassVar, Literal, Never

from traitlets import HasTraits

from somlens.core import Som, has_labels, has_rows
from somlens.marks import Drawing
from somlens.support.checks import listing, unknown
from somlens.support.types import Ints

from .settings import SettingError as SettingError
from .settings import checked_setting, is_default
from .signatures import documented, signature_of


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
    _fills_cells: ClassVar[bool] = False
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

    def __setattr__(self, name: str, value: Any) -> None:
        if self.has_trait(name):
            value = self._checked(name, value)
        elif self._is_misspelt(name) and not _is_set_from_within(self):
            raise AttributeError(self._unknown(name))
        super().__setattr__(name, value)

    def _checked(self, name: str, value: Any) -> Any:
        return checked_setting(self, name, value)

    def _is_misspelt(self, name: str) -> bool:
        """Tell whether this narrowly misses a setting's name, and so would do nothing."""
        if name.startswith("_") or name.endswith("_") or name in dir(self):
            return False
        return bool(get_close_matches(name, self.trait_names(), cutoff=0.75))

    def _unknown(self, name: str) -> str:
        return unknown(f"{type(self).__name__} option", name, self.trait_names())

    def __repr__(self) -> str:
        changed = (
            f"{name}={value!r}"
            for name, value in self.trait_values().items()
            if not is_default(self, name)
        )
        return f"{type(self).__name__}({', '.join(changed)})"


def _is_set_from_within(layer: Layer) -> bool:
    """Tell whether the caller of `__setattr__` is one of the layer's own methods."""
    return inspect.stack(0)[2].frame.f_locals.get("self") is layer
