"""The explorer, and the one line that opens it."""

import os
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets
import numpy as np
from traitlets import Int, Unicode, validate

from somlens._cluster.clustering import Clustering
from somlens._core import Som, has_rows, notice_of, placement_of, relabelled
from somlens._core.notices import quiet
from somlens._io.files import is_map_file, load
from somlens._training.train import train
from somlens._utils.checks import listing
from somlens._utils.words import counted, sentences, short
from somlens._widgets import view_file
from somlens._widgets.base import dispose
from somlens._widgets.elements import InteractiveHtml, button, flag, styled
from somlens._widgets.map_view import MapView
from somlens._widgets.markup import Html, note, tag
from somlens._widgets.playback import Playback, last_recorded_epoch
from somlens._widgets.view import Layers, SomTrait, SomView
from somlens._widgets.view_file import SavedView
from somlens.analysis._columns import name_columns, row_names
from somlens.analysis._prototypes import natural_style
from somlens.analysis._unit_sets import map_of
from somlens.layers import Layer, Prototypes
from somlens.layers._clusters import Clusters
from somlens.layers._layer import SettingError

from .catalog import BACKGROUNDS, OVERLAYS, QUESTIONS, TABS, Question
from .clusters_tab import ClustersTab
from .panel import Panel
from .planes_tab import LinkedPlanes, PlanesTab
from .retraining import Retraining
from .selection_tab import SelectionTab
from .tabs import TabContext, Tabs

# The style sheet that hides this comes through anywidget, so it stays only if that is missing.
_UNLOADED = tag(
    "div",
    Html("<style>@keyframes somlens-wait { from, to { visibility: hidden } }</style>"),
    "The map did not load. Install anywidget and bqplot where Jupyter itself is installed, "
    "and restart Jupyter.",
    kind="unloaded",
    style="animation: somlens-wait 8s",
)

_MOST_SUGGESTED = 1000
"""With more rows, the search box suggests no names, as all would have to be sent."""


class RowSearch(InteractiveHtml):
    """Selects the units of the rows whose name is what was typed, or else contains it."""

    def __init__(self, view: MapView) -> None:
        super().__init__(lambda _, __, text: self._find(text.strip()))
        self._view = view
        self._show("", "")

    def _find(self, text: str) -> None:
        with self._view._attempt(self):
            som, outcome = self._view.som, ""
            if text:
                names = row_names(som)
                folded = names.str.casefold()
                found = (folded == text.casefold()).to_numpy()
                if not found.any():
                    found = folded.str.contains(text.casefold(), regex=False).to_numpy(bool)
                units = placement_of(som).units[found]
                outcome = short(names[found].iloc[0]) if len(units) == 1 else counted(len(units))
                outcome += " in the sample" if placement_of(som).sample_note else ""
                self._view.selection = np.unique(units[units >= 0])
            self._show(text, outcome and f"Found {outcome}.")

    def _show(self, text: str, outcome: str) -> None:
        som, key = self._view.som, f"somlens-names-{id(self)}"
        is_few = len(placement_of(som).units) <= _MOST_SUGGESTED
        names = sorted(set(row_names(som)) - {""}) if is_few else []
        label = {"placeholder": "Find a row by name", "aria_label": "Find a row by name"}
        self.show(
            note(outcome) or tag("div"),
            tag("input", type="search", value=text, list=key, data_action="find", **label),
            tag("datalist", *(tag("option", value=name) for name in names), id=key),
        )


class Explorer(SomView, ipywidgets.VBox):
    """The map between its panel of layers and its answers: clusters, rows, planes and quality.

    Its Columns tab can train the map again, after which `som` is the new map.

    Parameters
    ----------
    som : Som or Clustering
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
    height = Int(460, min=120, help="The most pixels that the map may take.")

    def __init__(
        self, som: Som | Clustering, layers: Iterable[Layer] | None = None, *, height: int = 460
    ) -> None:
        map_of(som, "Explorer")
        view = MapView(som, layers, height=height)
        super().__init__()
        self._retraining = retraining = Retraining(self._reopen)
        # These stay when the map is trained again, so that the page does not jump.
        self._top = styled(ipywidgets.HBox(), "row", "questions")
        self._bench = styled(ipywidgets.Box(), "bench")
        self._notice = styled(ipywidgets.HTML(), "notice")
        self.children = [self._top, retraining.task, retraining.notices, self._bench, self._notice]
        styled(self, "explorer")
        self._open(view)

    def close(self) -> None:
        """Remove the explorer from the page, stop any training, and free its maps."""
        if retraining := vars(self).get("_retraining"):
            retraining.close()
        super().close()

    def _reopen(self, som: Som, saved: SavedView) -> None:
        """Show another map in place of this one, with the same tab open."""
        view = MapView(som, None if saved.layers is None else [], height=self.height)
        tab, old = self._tabs.current, [*self._top.children, *self._bench.children]
        self._unwatch()
        self._open(view)
        for part in old:
            dispose(part)
        self._restore(saved, keep_layers=False)
        if tab in self._tabs.kinds:
            self._tabs.turn_to(tab)

    def _open(self, view: MapView) -> None:
        """Build the panel, the tabs and the questions around a live map, and follow it."""
        self._view, self._edits = view, self._show_edits(view.edits)
        for name in ("som", "error", "height", "layers", "selection"):
            self._link(view, name, self)
        self.clustering = view.clustering
        self._retraining.follow(view)

        self._panel = Panel(view, BACKGROUNDS | OVERLAYS)
        context = TabContext(view, self._panel, self._retraining, lambda: self.epoch)
        self._tabs = Tabs(context, TABS)
        self._planes = LinkedPlanes(context, self._tabs)
        middle = styled(ipywidgets.VBox([*self._playback(), view]), "middle")
        self._bench.children = [self._panel, middle, self._tabs.bar, self._tabs, self._planes]
        self._questions = {
            question: button(
                question.text, "Switch on what answers this", partial(self._ask, question)
            )
            for question in QUESTIONS
            if all(map(self._panel.layer, question.layers))
        }
        search = [styled(RowSearch(view), "row-search")] if name_columns(view.som) else []
        self._top.children = [*self._questions.values(), *search]
        notice = notice_of(view.som) if has_rows(view.som) else ""
        self._notice.value = _UNLOADED + note(notice and f"{notice} See the Columns tab.")

        self._had_clusters = False
        self._follow_layers()
        self._follow_tabs()
        self._watch(view, "layers", self._follow_layers)
        self._watch(view, ["selection", "_picked_class"], self._follow_selection)
        self._watch(self._tabs, ["current", "at_layers"], self._follow_tabs)

    def _playback(self) -> list[Playback]:
        self._last_epoch = last = last_recorded_epoch(self.som)
        self.epoch = last
        if last is None:
            return []
        playback = Playback(self.som, last)
        self._link(playback, "epoch", self)
        self._watch(playback, "epoch", lambda: setattr(self._view, "som", playback.som))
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
        kinds = list(self._answering(question))
        # Once there are clusters, every answer is read against their outlines.
        if Clusters not in kinds and (question.about_clusters or self.clustering is not None):
            kinds.insert(sum(kind.background for kind in kinds), Clusters)
        self._had_clusters = Clusters in kinds
        self.layers = [self._panel.layer(kind) for kind in kinds]
        self._panel.fold_idle()
        self._retraining.tell("")
        self._tabs.turn_to(question.tab)

    def _answering(self, question: Question) -> tuple[type[Layer], ...]:
        """Images, curves and words stay in sight beneath the clusters."""
        is_shaped = Clusters in question.layers and natural_style(self.som) != "star"
        return (Prototypes, Clusters) if is_shaped else question.layers

    def _display_(self) -> object:
        """Show the map and its planes in marimo, which has no ipywidgets controls."""
        import marimo

        return marimo.vstack([self._view, self._planes.grid])

    def _take(self, clustering: Clustering | None) -> None:
        self._view._take(clustering)

    def _restore(self, saved: SavedView, *, keep_layers: bool) -> None:
        """Go on where a saved view left off."""
        view = self._view
        own, layers = self._edits._layer, self.layers if keep_layers else saved.layers
        for layer in saved.layers or ():
            if isinstance(layer, Clusters):
                own.opacity, own.numbers, own.lines = layer.opacity, layer.numbers, layer.lines
        if saved.clustering and (saved.clustering._edits or not saved.clustering._is_blank):
            self._edits._restart(saved.clustering)
        clustering = None if saved.clustering and saved.clustering._is_blank else saved.clustering
        if layers is not None:
            self.layers = [own if isinstance(layer, Clusters) else layer for layer in layers]
        elif clustering is not None:
            self._ask(QUESTIONS[0])
        # Should a layer find other clusters than it once did, the saved ones count.
        if clustering is not None and not keep_layers and view.clustering != clustering:
            self.clustering = clustering
        self.selection = saved.selection
        self._retraining.tell(sentences(*saved.left_out))

    def _follow_layers(self) -> None:
        kinds = {type(layer) for layer in self._view.layers}
        for question, pill in self._questions.items():
            answering = set(self._answering(question))
            flag(pill, "on", kinds in (answering, answering | {Clusters}))
        had, self._had_clusters = self._had_clusters, Clusters in kinds
        if self._had_clusters and not had:
            self._tabs.turn_to(ClustersTab)

    def _follow_selection(self) -> None:
        """Answer a lasso or a picked class, unless the user is watching it in another tab."""
        view, tabs = self._view, self._tabs
        stays = tabs.was_clicked or tabs.current.stays_on_selecting
        is_class = view._picked_class is not None and not view.selection
        if is_class or (view.selection and not stays):
            tabs.turn_to(SelectionTab)
        else:
            tabs.refresh()

    def _follow_tabs(self) -> None:
        flag(self._bench, "at-layers", self._tabs.at_layers)
        flag(self._bench, "at-planes", self._tabs.current is PlanesTab)
        flag(self._bench, "without-planes", not self._tabs.current.wants_planes)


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
    data_or_som : array, DataFrame, path, Som, Clustering or fitted estimator
        A path names a table or a map's file; one from `view.save` reopens with its clusters,
        layers and selection. The estimator may be the last step of a pipeline or a search.
    labels : column name or sequence, optional
        The class of each row. It colours the rows, and is not trained on.
    layers : list of layers, optional
        What it opens on.
    **train_options
        Passed to `train`, such as `shape=(20, 30)`, `ignore=["region"]` or `record=True`.

    Returns
    -------
    Explorer
    """
    som, saved = _trained(data_or_som)
    if som is None:
        with quiet():
            som = train(data_or_som, labels=labels, **train_options)
        return Explorer(som, layers)
    if train_options:
        raise TypeError(
            f"This map is trained already, so {listing(train_options)} cannot apply. "
            "Leave that out, or pass the data instead."
        )
    if labels is not None:
        som = relabelled(som, labels)
        saved = replace(saved, clustering=saved.clustering and saved.clustering._on(som))
    explorer = Explorer(som, layers)
    explorer._restore(saved, keep_layers=layers is not None)
    return explorer


def _trained(source: Any) -> tuple[Som | None, SavedView]:
    """Return the map that `source` is or holds, if any, and what came with it."""
    if isinstance(source, Clustering):
        return source.som, SavedView(source)
    if isinstance(source, str | os.PathLike) and is_map_file(source):
        som = load(source)
        return som, view_file.read(som, source)
    if not hasattr(type(source), "get_params") and "som_" not in dir(source):
        return source if isinstance(source, Som) else None, SavedView()
    if (fitted := _map_within(source)) is None:
        raise TypeError(
            f"This {type(source).__name__} holds no fitted SelfOrganizingMap. Call its fit first. "
            "For another library's map, use somlens.from_model."
        )
    return fitted, SavedView()


def _map_within(model: Any) -> Som | None:
    """Return the map of an estimator, or of the last such step in a pipeline or a search."""
    if isinstance(som := getattr(model, "som_", None), Som):
        return som
    parts = [step for _, step in getattr(model, "steps", [])[::-1]]
    parts += [model.best_estimator_] if hasattr(model, "best_estimator_") else []
    return next(filter(None, map(_map_within, parts)), None)
