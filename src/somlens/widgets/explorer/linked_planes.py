"""The planes beside the map."""

from typing import Any

import traitlets

from somlens.analysis.clusters.differences import differences
from somlens.core import labelled
from somlens.layers import ComponentPlane, Layer, UMatrix
from somlens.widgets.map_view import MapView
from somlens.widgets.plane_grid import PlaneGrid
from somlens.widgets.shared.elements import styled

from .panel.panel import Panel

_IN_A_ROW = 3


class LinkedPlanes:
    """A `grid` that shares the map's selection. A click on a plane makes it the background."""

    def __init__(self, view: MapView, panel: Panel) -> None:
        self._view, self._panel = view, panel
        self.grid = grid = styled(PlaneGrid(view.som), "linked-planes")
        self._plane: ComponentPlane | None = None
        self._beneath: Layer | None = panel.layer(UMatrix)
        traitlets.link((view, "selection"), (grid, "selection"))
        self._follow_layers()
        grid._watch(view, "layers", self._follow_layers)
        grid._watch(view, "som", lambda: setattr(grid, "som", view.som))
        grid._watch(view, ["selection", "_picked_class"], self._lead)
        grid._watch(grid, "active", self._clicked)

    def show(self, feature: str) -> None:
        """Make a feature's plane the background."""
        plane = self._plane or self._panel.layer(ComponentPlane) or ComponentPlane()
        plane.feature = feature
        self._panel.set_background(plane)

    def _lead(self) -> None:
        """Bring to the front the planes that set the selection apart."""
        view, found = self._view, []
        with view._attempt(self):
            if view._picked_class is not None:
                labels: Any = labelled(view.som).rows.labels
                found = differences(
                    view.som, rows=labels.cat.codes.to_numpy() == view._picked_class
                )
            elif view.selection:
                found = differences(view.som, view.selection)
            self.grid._leading = [it.column for it in found[:_IN_A_ROW]]

    def _clicked(self) -> None:
        feature = self.grid.active
        if feature is not None and feature != self._shown_feature():
            self.show(feature)
        elif feature is None and self._shown_feature() is not None:
            self._panel.set_background(self._beneath)

    def _shown_feature(self) -> str | None:
        try:
            return self._plane.shown(self._view.som) if self._plane else None
        except ValueError:
            return None

    def _follow_layers(self) -> None:
        background = [None, *(layer for layer in self._view.layers if layer.background)][-1]
        if self._plane:
            self.grid._unwatch(self._plane)
        self._plane = background if isinstance(background, ComponentPlane) else None
        if self._plane:
            self.grid._watch(self._plane, "feature", self._mark_plane)
        else:
            self._beneath = background
        self._mark_plane()

    def _mark_plane(self) -> None:
        self.grid.active = self._shown_feature()
