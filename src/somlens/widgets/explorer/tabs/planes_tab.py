"""The Planes tab."""

import ipywidgets
import traitlets

from somlens.widgets.map_view import MapView
from somlens.widgets.plane_grid import PlaneGrid


class PlanesTab(ipywidgets.VBox):
    """The component planes, sharing the map's selection."""

    def __init__(self, view: MapView) -> None:
        self._view, self.grid = view, PlaneGrid(view.som)
        super().__init__([self.grid])
        traitlets.link((view, "selection"), (self.grid, "selection"))

    def refresh(self) -> None:
        """Catch up with the view."""
        self.grid.som = self._view.som
