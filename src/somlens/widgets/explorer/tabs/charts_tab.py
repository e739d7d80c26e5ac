"""The Charts tab."""

from collections.abc import Callable

import ipywidgets

from somlens import charts
from somlens.analysis.clusters.unit_clusters import LINKAGES
from somlens.core import has_rows
from somlens.layers import UnitClusters
from somlens.widgets.map_view import MapView
from somlens.widgets.shared.chart_view import ChartView
from somlens.widgets.shared.elements import reveal, styled


class ChartsTab(ipywidgets.VBox):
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

    def refresh(self) -> None:
        """Catch up with the view."""
        view = self._view
        som, selection = view.som, view.selection
        methods = [it.method for it in view.layers if isinstance(it, UnitClusters)]
        methods.append(view.edits._stage.method)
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
