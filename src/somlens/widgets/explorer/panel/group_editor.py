"""The control for groups of features."""

import itertools
from typing import Any

import ipywidgets
import traitlets

from somlens.layers import Options
from somlens.widgets.shared.elements import (
    PICK_SEVERAL,
    button,
    explained,
    hint,
    list_options,
    reveal,
    styled,
)
from somlens.widgets.shared.lifetime import dispose

_ROWS = 4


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
            group: [
                it if isinstance(it, str) else self._names[it % len(self._names)] for it in features
            ]
            for group, features in (value or options.default or {}).items()
        }
        if value is None:
            self._proposal = groups
        # A list that is still empty stays while the user is filling the others.
        if value is None or groups != self._picked():
            self._fill(groups)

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
            rows=min(_ROWS, len(self._names)),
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
