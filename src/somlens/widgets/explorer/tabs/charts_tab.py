"""The Charts tab."""

from collections.abc import Callable
from functools import partial

import ipywidgets

from somlens import charts
from somlens.analysis.clusters.unit_clusters import LINKAGES
from somlens.analysis.features.planes import MOST_COMPARED
from somlens.core import form_of, has_rows
from somlens.layers import UnitClusters
from somlens.layers.shared.regions import colors_of
from somlens.widgets.map_view import MapView
from somlens.widgets.shared.chart_view import ChartView
from somlens.widgets.shared.elements import reveal, styled
from somlens.widgets.shared.lifetime import dispose


class ChartsTab(ipywidgets.VBox):
    """The projection, the dendrograms, and the curves of training and of quality."""

    def __init__(
        self, view: MapView, pick_feature: Callable[[str], None], epoch: Callable[[], int | None]
    ) -> None:
        self._view, self._epoch = view, epoch
        self._new_view = partial(ChartView, partial(setattr, view, "selection"), pick_feature)
        self._views = {"projection": self._new_view()}
        self._conn = ipywidgets.Checkbox(
            description="CONN edges instead of the lattice", indent=False
        )
        self._conn.observe(lambda _: self.refresh(), "value")
        reveal(self._conn, has_rows(view.som))
        self._views["projection"].children += (styled(self._conn, "switch"),)
        super().__init__()

    def refresh(self) -> None:
        """Catch up with the view."""
        view = self._view
        som, selection = view.som, view.selection
        methods = [it.method for it in view.layers if isinstance(it, UnitClusters)]
        methods.append(view.edits._stage.method or "")
        method = next((it for it in methods if it in LINKAGES), "ward")
        edges, drawn = "conn" if self._conn.value else "lattice", {}
        if form_of(som).kind == "curve" and (found := view.clustering) is not None:
            colors = colors_of(som, found.units)
            drawn["clusters"] = charts.cluster_curves(som, found.units, found.numbers, colors)
        drawn["projection"] = charts.projection(som, selection, edges=edges)
        drawn["units"] = charts.unit_dendrogram(
            som, selection, method=method, clusters=view.clusters
        )
        if len(som.feature_names) <= MOST_COMPARED:
            drawn["features"] = charts.feature_dendrogram(som, selection)
        if som.history is not None:
            drawn["training"] = charts.training_curve(som, self._epoch())
        drawn["product"] = charts.topographic_product(som)
        if has_rows(som):
            drawn["function"] = charts.topographic_function(som)
        for name in self._views.keys() - drawn.keys():
            dispose(self._views.pop(name))
        for name, chart in drawn.items():
            self._views[name] = self._views.get(name) or self._new_view()
            self._views[name].show(chart, selection)
        self.children = [self._views[name] for name in drawn]
