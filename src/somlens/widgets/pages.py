"""The tabs of planes, charts and quality."""

from collections.abc import Callable

import ipywidgets
import traitlets

from somlens import charts, quality
from somlens.analysis._unit_clusters import LINKAGES
from somlens.core import Som, has_rows
from somlens.layers import UnitClusters

from . import markup
from .chart_view import ChartView
from .map_view import MapView
from .parts import reveal, styled
from .plane_grid import PlaneGrid


class PlanesPage(ipywidgets.VBox):
    """The component planes, sharing the map's selection."""

    def __init__(self, view: MapView) -> None:
        self._view, self.grid = view, PlaneGrid(view.som)
        super().__init__([self.grid])
        traitlets.link((view, "selection"), (self.grid, "selection"))

    def refresh(self) -> None:
        """Catch up with the view."""
        self.grid.som = self._view.som


class ChartsPage(ipywidgets.HBox):
    """The projection, the dendrograms and the training curve."""

    def __init__(
        self, view: MapView, pick_feature: Callable[[str], None], epoch: Callable[[], int | None]
    ) -> None:
        self._view, self._epoch = view, epoch
        self._views = [
            ChartView(lambda units: setattr(view, "selection", units), pick_feature)
            for _ in range(3 if view.som.history is None else 4)
        ]
        self._conn = ipywidgets.Checkbox(
            description="CONN edges instead of the lattice", indent=False
        )
        self._conn.observe(lambda _: self.refresh(), "value")
        reveal(self._conn, has_rows(view.som))
        self._views[0].children += (styled(self._conn, "switch"),)
        super().__init__(self._views)
        styled(self, "columns")

    def refresh(self) -> None:
        """Catch up with the view."""
        view = self._view
        som, selection = view.som, view.selection
        methods = [it.method for it in view.layers if isinstance(it, UnitClusters)]
        method = next((it for it in methods if it in LINKAGES), "ward")
        drawn = [
            charts.projection(som, selection, edges="conn" if self._conn.value else "lattice"),
            charts.unit_dendrogram(som, selection, method=method, clusters=view.clusters),
            charts.feature_dendrogram(som, selection),
        ]
        if som.history is not None:
            drawn.append(charts.training_curve(som, self._epoch()))
        for chart_view, chart in zip(self._views, drawn, strict=True):
            chart_view.show(chart, selection)


class QualityPage(ipywidgets.HTML):
    """Each measure with a sentence on what it says."""

    def __init__(self, view: MapView) -> None:
        super().__init__()
        styled(self, "wide", "tall")
        self._view = view
        self._shown: Som | None = None

    def refresh(self) -> None:
        """Catch up with the view."""
        if self._shown is not self._view.som:
            lines = quality.summary(self._view.som).itertuples()
            self.value = markup.table(["measure", "value", "what it says"], lines, prose=True)
            self._shown = self._view.som
