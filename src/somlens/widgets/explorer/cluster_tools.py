"""The buttons for clustering by hand."""

from collections.abc import Callable
from typing import Any

import ipywidgets
import numpy as np

from somlens.widgets.map_view import MapView
from somlens.widgets.shared.elements import button, hint, reveal, styled
from somlens.widgets.shared.lifetime import Owner


class ClusterTools(Owner, ipywidgets.HBox):
    """Assigns the selected units to clusters. It shows while some layer follows the edits."""

    def __init__(self, view: MapView, show_clusters: Callable[[], None]) -> None:
        self._view, self._show_clusters = view, show_clusters
        self._new = button("New cluster", "Make the selected units a cluster", self._assign)
        self._target = ipywidgets.Dropdown(tooltip="Move the selected units to a cluster")
        self._target.layout.width = "110px"
        self._target.observe(self._moved, "value")
        self._undo = button("Undo", "Take back the last edit", lambda: view.edits.undo())
        self._clear = button(
            "Clear edits", "Drop all cuts and assignments", lambda: view.edits.clear()
        )
        label = hint("Cluster by hand: lasso units, then")
        super().__init__([label, self._new, self._target, self._undo, self._clear])
        styled(self, "row", "wide")
        self._edits = view.edits
        self._follow_map()
        self._watch(view, "som", self._follow_map)
        self._watch(view, ["selection", "layers", "_clusters_revision"], self._refresh)

    def _follow_map(self) -> None:
        self._unwatch(self._edits)
        self._edits = self._view.edits
        self._watch(self._edits, "revision", self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        view, edits = self._view, self._edits
        wanted = any(edits in layer.sources(view.som) for layer in view.layers)
        reveal(self, wanted)
        if not wanted:
            return
        self._new.disabled = self._target.disabled = not view.selection
        self._undo.disabled = not edits.can_undo
        self._clear.disabled = not (edits.cuts or edits.assigned)
        with view._attempt(self):
            numbers = np.unique(view.clusters) if view.selection else np.arange(0)
            targets = [(f"cluster {it}", it) for it in numbers[numbers >= 0].tolist()]
            self._target.options = [("Move to…", None), *targets, ("no cluster", -1)]
            self._target.index = 0

    def _moved(self, change: Any) -> None:
        if change.new is not None:
            self._assign(change.new)

    def _assign(self, cluster: int | None = None) -> None:
        view = self._view
        with view._attempt():
            self._show_clusters()
            view.edits.assign(view.selection, cluster)
            view.selection = []
