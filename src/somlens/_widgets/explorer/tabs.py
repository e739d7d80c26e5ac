"""The tabs beside the map. Each is built when first opened, and updated only while it is open."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import ipywidgets
from traitlets import Bool, Type

from somlens import _charts as charts
from somlens import quality
from somlens._core import Som, form_of, has_rows
from somlens._utils.words import figure
from somlens._widgets.base import Owner, dispose
from somlens._widgets.chart_view import ChartView
from somlens._widgets.elements import InteractiveHtml, reveal, styled
from somlens._widgets.map_view import MapView
from somlens._widgets.markup import Html, answer, note, tag
from somlens.analysis._planes import MOST_COMPARED
from somlens.analysis._unit_clusters import LINKAGES
from somlens.layers import UnitClusters
from somlens.layers._regions import colors_of
from somlens.quality._summary import verdict

from .panel import Panel
from .retraining import Retraining


@dataclass(frozen=True)
class TabContext:
    """What a tab works with: the live map, its panel, its training, and the epoch in playback."""

    view: MapView
    panel: Panel
    retraining: Retraining
    epoch: Callable[[], int | None]


class Tab:
    """A mixin for the widget that fills a tab. A line in `catalog.TABS` puts it in the explorer.

    It is made from a `TabContext` when it is first opened. A whole tab::

        class CountTab(Tab, ipywidgets.Label):
            title, stays_on_selecting = "Count", True

            def __init__(self, context: TabContext) -> None:
                super().__init__()
                self._view = context.view

            def refresh(self) -> None:
                self.value = f"{len(self._view.selection)} units are selected."
    """

    title: ClassVar[str]
    stays_on_selecting: ClassVar[bool] = False
    """Whether it stays open when units are selected. Other tabs give way to Selection."""
    wants_planes: ClassVar[bool] = True
    """Whether the strip of planes stands beneath it. Without, it has the whole column."""

    @staticmethod
    def suits(som: Som) -> bool:
        """Tell whether a map gets this tab."""
        return True

    def refresh(self) -> None:
        """Catch up with the view's map, layers, selection and clusters. Called only while open."""


class Tabs(Owner, ipywidgets.Box):
    """The pages of the tabs that suit a map, and the `bar` that turns them."""

    current: Any = Type(klass=Tab, help="The tab that is open.")
    at_layers = Bool(True, help="Whether the panel covers the page, where it has no column.")

    def __init__(self, context: TabContext, kinds: Iterable[type[Tab]]) -> None:
        self.kinds = [kind for kind in kinds if kind.suits(context.view.som)]
        super().__init__(current=self.kinds[0])
        styled(self, "pages")
        self._context = context
        self.was_clicked = False
        """Whether the user chose the open tab, and not the explorer for them."""
        self.pages: dict[type[Tab], Any] = {}
        self.bar = styled(InteractiveHtml(self._clicked), "tabs")
        self._show_bar()
        self.refresh()
        # The explorer passes on a new selection, as that may first turn to another tab.
        self._watch(context.view, ["som", "layers", "_clusters_revision"], self.refresh)

    def turn_to(self, kind: type[Tab]) -> None:
        """Open a tab."""
        self.current, self.at_layers, self.was_clicked = kind, False, False
        self._show_bar()
        self.refresh("Working…")

    def refresh(self, task: str = "") -> None:
        """Bring the open tab up to date, and say meanwhile what `task` is being done."""
        kind: Any = self.current
        with self._context.view._attempt(self, task):
            if kind not in self.pages:
                self.pages[kind] = self._own(kind(self._context))
            try:
                self.pages[kind].refresh()
            finally:
                self.children = list(self.pages.values())
                for other, page in self.pages.items():
                    reveal(page, other is kind)

    def _clicked(self, verb: str, position: str, _: object) -> None:
        if verb == "layers":
            self.at_layers = True
        else:
            self.turn_to(self.kinds[int(position)])
            self.was_clicked = True

    def _show_bar(self) -> None:
        def button(title: str, action: str, is_open: bool) -> Html:
            state = str(is_open).lower()
            return tag("button", title, role="tab", data_action=action, aria_selected=state)

        tabs = (
            button(kind.title, f"open {position}", kind is self.current)
            for position, kind in enumerate(self.kinds)
        )
        self.bar.show(tag("div", button("Layers", "layers", False), *tabs, role="tablist"))


class ChartsTab(Tab, ipywidgets.VBox):
    """The projection, the dendrograms, and the curves of training and of quality."""

    title = "Charts"
    stays_on_selecting = True

    def __init__(self, context: TabContext) -> None:
        view = context.view
        self._view, self._epoch = view, context.epoch
        select = partial(setattr, view, "selection")
        self._new_view = partial(ChartView, select, context.panel.show_plane)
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
        methods = [layer.method for layer in view.layers if isinstance(layer, UnitClusters)]
        methods.append(view.edits._current.method or "")
        method = next((method for method in methods if method in LINKAGES), "ward")
        edges, drawn = "conn" if self._conn.value else "lattice", {}
        unit_colors = []
        if (found := view.clustering) is not None:
            colors = colors_of(som, found.units)
            unit_colors = [colors.get(number, "muted") for number in found.units.tolist()]
            if form_of(som).kind == "curve":
                drawn["clusters"] = charts.cluster_curves(som, found.units, found.numbers, colors)
        drawn["projection"] = charts.projection(som, selection, edges=edges)
        drawn["units"] = charts.unit_dendrogram(som, selection, method=method, colors=unit_colors)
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


class QualityTab(Tab, InteractiveHtml):
    """A verdict on the map, and beneath it each measure with a sentence on what it says."""

    title = "Quality"

    def __init__(self, context: TabContext) -> None:
        super().__init__(lambda *_: None)
        self._view = context.view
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
