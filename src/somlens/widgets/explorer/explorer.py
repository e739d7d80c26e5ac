"""The whole bench in one widget, and the one line that opens it."""

import os
from collections.abc import Iterable
from functools import partial
from typing import Any

import ipywidgets
import traitlets
from traitlets import Int, Unicode, validate

from somlens.core import Som, placed, require_som
from somlens.layers import ComponentPlane, ConnClusters, Layer, UMatrix
from somlens.layers.base.layer import SettingError
from somlens.support.checks import listing
from somlens.training import train
from somlens.widgets.map_view import MapView
from somlens.widgets.shared.elements import button, styled
from somlens.widgets.shared.playback import Playback, last_recorded_epoch
from somlens.widgets.shared.som_view import SomView
from somlens.widgets.shared.traits import Layers, SomTrait

from .catalog import QUESTIONS, Question
from .cluster_tools import ClusterTools
from .panel.panel import Panel
from .tabs.charts_tab import ChartsTab
from .tabs.planes_tab import PlanesTab
from .tabs.quality_tab import QualityTab
from .tabs.selection_tab import SelectionTab
from .tabs.tab_bar import Tabs


class Explorer(SomView, ipywidgets.VBox):
    """The map with its panel of layers, over tabs of planes, rows, charts and quality.

    Parameters
    ----------
    som : Som
        A map from `train(..., record=True)` also gets playback of its epochs.
    layers : list of layers, optional
        What it opens on. The default is the U-matrix under the gradient field.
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

        self._panel = Panel(view)
        self._beneath_plane: Layer | None = self._panel.layer(UMatrix)
        self._planes = PlanesTab(view)
        pages: dict[str, Any] = {
            "Planes": lambda: self._planes,
            "Selection": partial(SelectionTab, view, self._show_plane),
            "Charts": partial(ChartsTab, view, self._show_plane, lambda: self.epoch),
            "Quality": partial(QualityTab, view),
        }
        self._tabs = Tabs(view, pages)
        self._questions = {
            question: button(
                question.text, "Switch on what answers this", partial(self._ask, question)
            )
            for question in QUESTIONS
            if all(map(self._panel.layer, question.layers))
        }
        self.children = [
            styled(ipywidgets.HBox(list(self._questions.values())), "row", "questions"),
            *self._playback(),
            styled(ipywidgets.HBox([view, self._panel]), "top"),
            ClusterTools(view, self._show_clusters),
            self._tabs,
        ]
        self._plane: ComponentPlane | None = None
        self._follow_layers()
        self._watch(view, "layers", self._follow_layers)
        self._watch(self._planes.grid, "active", self._plane_clicked)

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
        self.layers = [self._panel.layer(kind) for kind in question.layers]
        self._panel.fold_idle()
        self._tabs.turn_to(question.tab)

    def _show_clusters(self) -> None:
        """Make sure that a cluster made by hand can be seen."""
        if all(layer.clusters(self.som) is None for layer in self.layers):
            self.layers = [self._panel.layer(ConnClusters), *self.layers]

    def _show_plane(self, feature: str) -> None:
        plane = self._plane or self._panel.layer(ComponentPlane) or ComponentPlane()
        plane.feature = feature
        self._panel.set_background(plane)

    def _plane_clicked(self) -> None:
        feature = self._planes.grid.active
        if feature is not None and feature != self._shown_feature():
            self._show_plane(feature)
        elif feature is None and self._shown_feature() is not None:
            self._panel.set_background(self._beneath_plane)

    def _shown_feature(self) -> str | None:
        try:
            return self._plane.shown(self.som) if self._plane else None
        except ValueError:
            return None

    def _follow_layers(self) -> None:
        kinds = {type(layer) for layer in self._view.layers}
        for question, pill in self._questions.items():
            (pill.add_class if kinds == set(question.layers) else pill.remove_class)("somlens-on")
        background = [None, *(layer for layer in self._view.layers if layer.background)][-1]
        if self._plane:
            self._unwatch(self._plane)
        self._plane = background if isinstance(background, ComponentPlane) else None
        if self._plane:
            self._watch(self._plane, "feature", self._mark_plane)
        else:
            self._beneath_plane = background
        self._mark_plane()

    def _mark_plane(self) -> None:
        self._planes.grid.active = self._shown_feature()


def explore(
    data_or_som: Any,
    *,
    labels: Any = None,
    layers: Iterable[Layer] | None = None,
    **train_options: Any,
) -> Explorer:
    """Train a map on a table, or take a trained one, and open it in an `Explorer`.

    Parameters
    ----------
    data_or_som : array, DataFrame, path or Som
        A path names a table, or a map file that `load` reads.
    labels : column name or sequence, optional
        The class of each row. It colours the rows, and is not trained on.
    layers : list of layers, optional
    **train_options
        Passed to `train`, such as `shape=(20, 30)` or `record=True`.
    """
    from somlens.formats import is_map_file, load

    source = data_or_som.som_ if "som_" in dir(data_or_som) else data_or_som
    if isinstance(source, str | os.PathLike) and is_map_file(source):
        source = load(source)
    if not isinstance(source, Som):
        return Explorer(train(source, labels=labels, **train_options), layers)
    if train_options:
        raise TypeError(
            f"This map is trained already, so {listing(train_options)} cannot apply. "
            "Leave that out, or pass the data instead."
        )
    if labels is not None:
        source = source.with_data(placed(source).all_rows(), labels=labels)
    return Explorer(source, layers)
