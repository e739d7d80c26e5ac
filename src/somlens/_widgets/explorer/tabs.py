"""The tabs beside the map. Each is built when first opened, and updated only while it is open."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import ipywidgets
from traitlets import Bool, Unicode

from somlens import _charts as charts
from somlens import quality
from somlens._core import Som, form_of, has_rows
from somlens._utils.words import figure
from somlens._widgets.chart_view import ChartView
from somlens._widgets.elements import Sheet, reveal, styled
from somlens._widgets.lifetime import Owner, dispose
from somlens._widgets.map_view import MapView
from somlens._widgets.markup import Html, answer, note, tag
from somlens.analysis._planes import MOST_COMPARED
from somlens.analysis._unit_clusters import LINKAGES
from somlens.layers import UnitClusters
from somlens.layers._clusters import colors_of
from somlens.quality._summary import verdict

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


class QualityTab(Sheet):
    """A verdict on the map, and beneath it each measure with a sentence on what it says."""

    def __init__(self, view: MapView) -> None:
        super().__init__(lambda *_: None)
        self._view = view
        self._shown: Som | None = None

    def refresh(self) -> None:
        """Catch up with the view."""
        if (som := self._view.som) is not self._shown:
            # The verdict is quick, and need not wait for the slowest measure.
            self.show(words := answer(verdict(som)))
            self.show(words, *(_measure(*line) for line in quality.summary(som).itertuples()))
            self._shown = som


def _measure(name: str, value: float, meaning: str) -> Html:
    text = f"{value:.1%}" if name == "Topographic error" else figure(value).replace("-", "−")
    head = tag("div", tag("span", name), tag("span", text))
    return tag("div", head, note(meaning), kind="measure")
