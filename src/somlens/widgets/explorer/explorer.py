"""The whole bench in one widget."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import ipywidgets
import traitlets
from traitlets import Int, Unicode, validate

from somlens.analysis.features.words import natural_style
from somlens.analysis.rows.names import name_columns
from somlens.clustering import Clustering
from somlens.core import Som, require_som
from somlens.layers import ConnClusters, GroupContrast, Layer, Prototypes
from somlens.layers.base.layer import SettingError
from somlens.layers.shared.held_clusters import Clusters
from somlens.widgets.export.view_file import SavedView
from somlens.widgets.map_view import MapView
from somlens.widgets.shared.elements import button, flag, styled
from somlens.widgets.shared.playback import Playback, last_recorded_epoch
from somlens.widgets.shared.som_view import SomView
from somlens.widgets.shared.traits import Layers, SomTrait

from .catalog import QUESTIONS, Question
from .linked_planes import LinkedPlanes
from .notice import Notice
from .panel.panel import Panel
from .row_search import RowSearch
from .tabs.charts_tab import ChartsTab
from .tabs.clusters_tab import ClustersTab
from .tabs.groups_tab import GroupsTab, has_groups
from .tabs.planes_tab import PlanesTab
from .tabs.quality_tab import QualityTab
from .tabs.selection_tab import SelectionTab
from .tabs.tab_bar import Page, Tabs


class Explorer(SomView, ipywidgets.VBox):
    """The map between its panel of layers and its answers: clusters, rows, planes and quality.

    Parameters
    ----------
    som : Som
        A map from `train(..., record=True)` also gets playback of its epochs.
    layers : list of layers, optional
        What it opens on. The default is that of `MapView`.
    height : int
        The most pixels that the map may take.
    """

    som = SomTrait(read_only=True, help="The map that is shown: in playback, that epoch's.")
    layers = Layers(help="The layers that are switched on.")
    error = Unicode(read_only=True, help="Why the picture is out of date, if it is.")
    epoch = Int(None, allow_none=True, help="The epoch in playback; None if none were recorded.")

    def __init__(
        self, som: Som, layers: Iterable[Layer] | None = None, *, height: int = 460
    ) -> None:
        require_som(som, "Explorer")
        view = self._view = MapView(som, layers, height=height)
        super().__init__()
        styled(self, "explorer")
        for name in ("som", "error"):
            self._watch(view, name, partial(self._copy, name))
            self._copy(name)
        for name in ("layers", "selection"):
            traitlets.link((view, name), (self, name))
        self._edits = self._show_edits(view.edits)
        self.clustering = view.clustering

        self._panel = Panel(view)
        self._planes = LinkedPlanes(view, self._panel)
        self._tabs = Tabs(view, self._pages())
        self._notice = Notice(som)
        self._questions = {
            question: button(
                question.text, "Switch on what answers this", partial(self._ask, question)
            )
            for question in QUESTIONS
            if all(map(self._panel.layer, question.layers))
        }
        middle = styled(ipywidgets.VBox([*self._playback(), view]), "middle")
        parts = [self._panel, middle, self._tabs.bar, self._tabs, self._planes.grid]
        self._bench = styled(ipywidgets.Box(parts), "bench")
        search = [styled(RowSearch(view), "row-search")] if name_columns(som) else []
        questions = ipywidgets.HBox([*self._questions.values(), *search])
        styled(questions, "row", "questions")
        self.children = [questions, self._bench, self._notice]
        self._had_clusters = False
        self._follow_layers()
        self._follow_tabs()
        self._watch(view, "layers", self._follow_layers)
        self._watch(self._tabs, ["title", "at_layers"], self._follow_tabs)

    def _pages(self) -> dict[str, Callable[[], Page]]:
        view, show_plane = self._view, self._planes.show
        pages: dict[str, Any] = {
            "Planes": partial(PlanesTab, view, show_plane),
            "Clusters": partial(ClustersTab, view, partial(self._panel.switch_on, ConnClusters)),
            "Selection": partial(SelectionTab, view, show_plane),
            "Groups": has_groups(view.som) and partial(GroupsTab, view, self._contrast),
            "Quality": partial(QualityTab, view),
            "Charts": partial(ChartsTab, view, show_plane, lambda: self.epoch),
        }
        return {title: build for title, build in pages.items() if build}

    def _contrast(self, by: str, group: str) -> None:
        layer = self._panel.layer(GroupContrast) or GroupContrast()
        with layer.hold_trait_notifications():
            layer.by, layer.group = by, group
        self._panel.set_background(layer)

    def _copy(self, name: str) -> None:
        self.set_trait(name, getattr(self._view, name))

    def _playback(self) -> list[Playback]:
        self._last_epoch = last_recorded_epoch(self.som)
        if self._last_epoch is None:
            return []
        playback = Playback(self.som, self._last_epoch)
        traitlets.link((playback.slider, "value"), (self, "epoch"))
        self._watch(playback.slider, "value", lambda: setattr(self._view, "som", playback.som))
        return [playback]

    @validate("epoch")
    def _recorded(self, proposal: Any) -> Any:
        epoch, last = proposal.value, self._last_epoch
        if last is None and epoch is not None:
            raise SettingError("This map's epochs were not recorded. Train it with record=True.")
        if last is not None and (epoch is None or not 0 <= epoch <= last):
            raise SettingError(f"epoch must be from 0 to {last}, not {epoch!r}.")
        return epoch

    def _ask(self, question: Question) -> None:
        if Clusters in (kinds := self._answering(question)):
            # Over the U-matrix a thin tint would not look like the cluster's colour.
            self._edits._layer.opacity = 0.4 if Prototypes in kinds else 0.68
        self.layers = [self._panel.layer(kind) for kind in kinds]
        if question.about_clusters and self.clustering is None:
            with self._view._attempt(task="Finding clusters…"):
                self._edits._find()
        self._panel.fold_idle()
        self._tabs.turn_to(question.tab)

    def _answering(self, question: Question) -> tuple[type[Layer], ...]:
        """Images, curves and words stay in sight, in the colours of their clusters."""
        is_shaped = Clusters in question.layers and natural_style(self.som) != "star"
        return (Prototypes, Clusters) if is_shaped else question.layers

    def _take(self, clustering: Clustering | None) -> None:
        self._view._take(clustering)

    def _restore(self, saved: SavedView, *, keep_layers: bool) -> None:
        """Go on where a saved view left off."""
        view, clustering = self._view, saved.stage.clustering
        own, layers = self._edits._layer, self.layers if keep_layers else saved.layers
        for layer in saved.layers or ():
            if isinstance(layer, Clusters):
                own.opacity, own.numbers, own.lines = layer.opacity, layer.numbers, layer.lines
        if clustering is not None or saved.stage.edits:
            self._edits._restart(saved.stage)
        if layers is not None:
            self.layers = [own if isinstance(it, Clusters) else it for it in layers]
        elif clustering is not None:
            self._ask(QUESTIONS[0])
        # Should a layer find other clusters than it once did, the saved ones count.
        if clustering is not None and not keep_layers and view.clustering != clustering:
            self.clustering = clustering
        self.selection = saved.selection
        self._notice.add(saved.left_out)

    def _follow_layers(self) -> None:
        kinds = {type(layer) for layer in self._view.layers}
        for question, pill in self._questions.items():
            flag(pill, "on", kinds == set(self._answering(question)))
        had, self._had_clusters = self._had_clusters, Clusters in kinds
        if self._had_clusters and not had:
            self._tabs.turn_to("Clusters")

    def _follow_tabs(self) -> None:
        flag(self._bench, "at-layers", self._tabs.at_layers)
        flag(self._bench, "at-planes", self._tabs.title == "Planes")
