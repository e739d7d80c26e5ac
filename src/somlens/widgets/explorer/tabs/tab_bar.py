"""The tabs beside the map. Each is built when first opened, and updated only while it is open."""

from collections.abc import Callable
from typing import Protocol

import ipywidgets
from traitlets import Bool, Unicode

from somlens.widgets.map_view import MapView
from somlens.widgets.shared.elements import reveal, styled
from somlens.widgets.shared.lifetime import Owner
from somlens.widgets.shared.markup import tag
from somlens.widgets.shared.sheet import Sheet

_LAYERS = "Layers"
_FOR_SELECTING = ("Clusters", "Charts")


class Page(Protocol):
    """A tab's content."""

    def refresh(self) -> None:
        """Catch up with the view's map, selection and clusters."""


class Tabs(Owner, ipywidgets.Box):
    """Pages by title, each given as a function that builds it, and the `bar` that turns them."""

    title = Unicode(help="The tab that is open.")
    at_layers = Bool(True, help="Whether the panel covers the page, where it has no column.")

    def __init__(self, view: MapView, builders: dict[str, Callable[[], Page]]) -> None:
        super().__init__(title=next(iter(builders)))
        styled(self, "pages")
        self._view, self._builders = view, builders
        self._was_clicked = False
        self.titles = list(builders)
        self.pages: dict[str, Page] = {}
        self.bar = styled(Sheet(self._clicked), "tabs")
        self._show_bar()
        self._refresh()
        self._watch(view, "selection", self._selected)
        self._watch(view, "_picked_class", self._class_picked)
        self._watch(view, ["som", "layers", "_clusters_revision"], self._refresh)

    def turn_to(self, title: str) -> None:
        """Open a tab."""
        self.title, self.at_layers, self._was_clicked = title, False, False
        self._show_bar()
        self._refresh("Working…")

    def _clicked(self, title: str, *_: object) -> None:
        if title == _LAYERS:
            self.at_layers = True
        else:
            self.turn_to(title)
            self._was_clicked = True

    def _selected(self) -> None:
        """Answer a lasso, unless the user has opened another tab to watch it there."""
        is_wanted = self._was_clicked or self.title in _FOR_SELECTING
        if self._view.selection and not is_wanted:
            self.turn_to("Selection")
        else:
            self._refresh()

    def _class_picked(self) -> None:
        if self._view._picked_class is None:
            self._refresh()
        else:
            self.turn_to("Selection")

    def _show_bar(self) -> None:
        tabs = (
            tag(
                "button",
                it,
                role="tab",
                data_action=it,
                aria_selected=str(it == self.title).lower(),
            )
            for it in [_LAYERS, *self.titles]
        )
        self.bar.show(tag("div", *tabs, role="tablist"))

    def _refresh(self, task: str = "") -> None:
        with self._view._attempt(self, task):
            if self.title not in self.pages:
                self.pages[self.title] = self._own(self._builders[self.title]())
            try:
                self.pages[self.title].refresh()
            finally:
                self.children = list(self.pages.values())
                for title, page in self.pages.items():
                    reveal(page, title == self.title)
