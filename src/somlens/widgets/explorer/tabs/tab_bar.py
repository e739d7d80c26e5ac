"""The tabs under the map. Each is built when first opened, and updated only while it is open."""

from collections.abc import Callable
from typing import Protocol

import ipywidgets

from somlens.widgets.map_view import MapView
from somlens.widgets.shared.elements import styled
from somlens.widgets.shared.lifetime import Owner


class Page(Protocol):
    """A tab's content."""

    def refresh(self) -> None:
        """Catch up with the view's map, selection and clusters."""


class Tabs(Owner, ipywidgets.Tab):
    """Pages by title, each given as a function that builds it."""

    def __init__(self, view: MapView, builders: dict[str, Callable[[], Page]]) -> None:
        super().__init__([ipywidgets.VBox() for _ in builders], titles=list(builders))
        styled(self, "tabs")
        self._view, self._builders = view, builders
        self.pages: dict[str, Page] = {}
        self._refresh()
        self._watch(self, "selected_index", self._opened)
        self._watch(view, ["som", "selection", "layers", "_clusters_revision"], self._refresh)

    def turn_to(self, title: str) -> None:
        """Open a tab."""
        self.selected_index = self.titles.index(title)

    def _opened(self) -> None:
        self._refresh("Working…")

    def _refresh(self, task: str = "") -> None:
        if self.selected_index is None:
            return
        title = self.titles[self.selected_index]
        with self._view._attempt(self, task):
            page = self.pages.get(title) or self._builders[title]()
            self.pages[title] = page
            try:
                page.refresh()
            finally:
                self.children[self.selected_index].children = [page]
