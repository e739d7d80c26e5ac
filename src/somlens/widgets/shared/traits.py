"""The traits that views share, each checked as it is set."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar

from traitlets import TraitType

from somlens.analysis.clusters.unit_sets import checked_units
from somlens.core import Som, require_som
from somlens.layers.base.layer import Layer, SettingError
from somlens.layers.base.stack import checked_layers

T = TypeVar("T")

if TYPE_CHECKING:
    _Trait = TraitType[T, Any]
else:

    class _Trait(TraitType, Generic[T]):
        """A trait that holds a T. Before traitlets 5.10, TraitType itself takes no subscript."""


class SomTrait(_Trait[Som]):
    """A map."""

    def validate(self, owner: Any, value: Som) -> Som:
        require_som(value, type(owner).__name__)
        return value


class Selection(_Trait[list[int]]):
    """Sorted unit indices, which may be given as any sequence, or as a mask."""

    default_value = ()

    def validate(self, owner: Any, value: Any) -> list[int]:
        if value is None or (isinstance(value, list | tuple) and not value):
            return _Fixed([], "selection")
        try:
            return _Fixed(checked_units(value, owner.som.lattice.size).tolist(), "selection")
        except ValueError as error:
            raise SettingError(f"Cannot set the selection. {error}") from None


class Layers(_Trait[list[Layer]]):
    """A list of layers."""

    default_value = ()

    def validate(self, owner: Any, value: Any) -> list[Layer]:
        return _Fixed(checked_layers(value), "layers")


class _Fixed(list[Any]):
    """A list that refuses changes in place, which the picture would never hear of."""

    def __init__(self, items: Iterable[Any], name: str) -> None:
        super().__init__(items)
        self._name = name

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        name = self._name
        raise TypeError(
            f"{name} cannot be changed in place. Assign it: view.{name} = [*view.{name}, another]."
        )

    append = extend = insert = remove = pop = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = _refuse

    def __iadd__(self, more: Iterable[Any]) -> list[Any]:  # type: ignore[override, misc]
        return [*self, *more]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)
