"""The live map."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import anywidget
import traitlets
from traitlets import HasTraits, Int, Unicode

from somlens._cluster.clustering import Clustering
from somlens._core import Som, has_rows
from somlens._io.map_file import file_with
from somlens._utils.progress import reporting
from somlens._utils.threads import serial_blas
from somlens.analysis._unit_sets import map_of
from somlens.layers._classes import class_names
from somlens.layers._connvis import ConnLayer, Editable
from somlens.layers._fields import GradientField
from somlens.layers._layer import Layer
from somlens.layers._stack import Picture, drawn, layers_or_default, stacked
from somlens.marks import Drawing
from somlens.marks._colors import THEMES

from . import wire
from .base import bundle
from .elements import explanation
from .export import figure_bytes
from .readouts import unit_facts
from .view import Layers, SomView


def export_menu(view: SomView) -> dict[str, tuple[str, Callable[[], bytes]]]:
    """Return each file's name, its label, and how to make it."""

    def whole() -> bytes:
        return file_with(view.edits._som, view._attachments())

    def figure(kind: str) -> bytes:
        return figure_bytes(view._figure(), kind)

    def rows(selected: bool) -> bytes:
        if selected and not view.selection:
            raise ValueError("No unit is selected. Click or lasso some on the map first.")
        return view._rows_csv(selected)

    menu: dict[str, tuple[str, Callable[[], bytes]]] = {
        "map.somlens": ("Map file, with clusters and layers", whole)
    }
    if has_rows(view.som):
        menu["rows.csv"] = ("All rows with their clusters (CSV)", partial(rows, False))
        menu["selected-rows.csv"] = ("Selected rows (CSV)", partial(rows, True))
    for kind in ("png", "svg", "pdf"):
        menu[f"map.{kind}"] = (f"Picture ({kind.upper()})", partial(figure, kind))
    menu["map.html"] = ("Report, as an interactive page (HTML)", view._page)
    return menu


class MapView(SomView, anywidget.AnyWidget):
    """The lattice under a stack of layers, redrawn whenever one of their settings changes.

    Parameters
    ----------
    som : Som or Clustering
    layers : list of layers, optional
        The default is the U-matrix under the gradient field, or the prototypes if the rows are
        images, curves or words.
    height : int
        The most pixels that the map may take.

    Examples
    --------
    >>> import somlens
    >>> view = MapView(somlens.train(somlens.datasets.iris(), labels="species"))
    >>> view.select_rows([0])
    >>> set(view.selected_rows["species"])
    {'setosa'}
    >>> view.close()
    """

    _esm = bundle("map.js")
    _css = bundle("map.css")

    layers = Layers(help="What is drawn, backgrounds beneath and later overlays on top.")
    height = Int(460, min=120, help="The most pixels that the map may take.").tag(sync=True)
    error = Unicode(read_only=True, help="Why the picture is out of date, if it is.").tag(sync=True)

    _lattice = traitlets.Any().tag(sync=True)
    _facts = traitlets.Any().tag(sync=True)
    _themes = traitlets.Any(THEMES).tag(sync=True)
    _stack = traitlets.Any([]).tag(sync=True)
    _exports = traitlets.Any([]).tag(sync=True)
    _busy = Unicode().tag(sync=True)
    _clusters_revision = Int(0)
    _picked_class = Int(None, allow_none=True, help="The class that was clicked in the legend.")

    def __init__(
        self, som: Som | Clustering, layers: Iterable[Layer] | None = None, *, height: int = 460
    ) -> None:
        given, som = som, map_of(som, "MapView")
        layers = layers_or_default(layers, som)
        # Here there is no last good picture yet, so a layer that cannot be drawn raises.
        drawings = {layer: drawn(layer, som) for layer in layers}
        super().__init__(som=som, layers=layers, height=height)
        # JupyterLab handles widgets' messages on a thread beside the one that runs cells.
        self._lock = threading.RLock()
        self._picture = Picture()
        self._slots: dict[Layer, str] = {}
        self._sources: list[HasTraits] = []
        self._errors: dict[object, str] = {}
        self._finders: list[Layer] = []
        self._is_drawing = False
        self._shown = som
        drawings |= self._draw(self._follow_clusters())
        with self.hold_sync():
            self._send_map()
            self._send_drawings(drawings)
        self._follow_layers()
        self._watch(self, "layers", self._restack)
        self._watch(self, "som", self._swap_map)
        self._watch(self, "selection", self._drop_class)
        self._watch(self, "selection", self._explain_arrows)
        self._watch(self._edits, "revision", self._clusters_changed)
        self.on_msg(MapView._received)
        if isinstance(given, Clustering):
            self.clustering = given

    @contextmanager
    def _attempt(self, subject: object = None, task: str = "") -> Iterator[None]:
        """Do work that the user set off: show its progress, and its error instead of raising.

        An error stays until the next attempt on the same subject: a layer, a widget, or None.
        """
        with self._lock:
            self._errors.pop(subject, None)
            self._busy = task
            try:
                with reporting(partial(setattr, self, "_busy")):
                    yield
            except Exception as error:
                about = f"{subject.title}: " if isinstance(subject, Layer) else ""
                self._errors[subject] = about + explanation(error)
            finally:
                self._busy = ""
                self._show_errors()

    def _show_errors(self) -> None:
        for subject in [*self._errors]:
            if isinstance(subject, Layer) and subject not in self.layers:
                del self._errors[subject]
        # A layer's fault also fails the tabs that ask for its clusters; once is enough to say so.
        texts = list(self._errors.values())
        unique = [text for text in texts if not any(other.endswith(f": {text}") for other in texts)]
        self.set_trait("error", "\n".join(dict.fromkeys(unique)))

    def _draw(self, layers: Iterable[Layer], *, announce: bool = False) -> dict[Layer, Drawing]:
        """Draw the layers that can be drawn."""
        self._errors.pop(None, None)
        drawings = {}
        for layer in dict.fromkeys(layers):
            with self._attempt(layer, f"Drawing: {layer.title}…" if announce else ""):
                with self._drawing():
                    edited = self._edits._dressed(layer)
                drawings[layer] = drawn(edited._for_selection(self.selection), self.som)
        return drawings

    @contextmanager
    def _drawing(self) -> Iterator[None]:
        """Mark changes as the view's own, which it is about to draw."""
        before, self._is_drawing = self._is_drawing, True
        try:
            yield
        finally:
            self._is_drawing = before

    def _follow_clusters(self) -> list[Layer]:
        """Take the clusters from the topmost layer that finds some. Return what to draw again."""
        edits, self._finders = self._edits, []
        before = edits.revision, edits._finder
        for layer in filter(_may_find_clusters, self.layers):
            with self._attempt(layer):
                if layer is not edits._layer and layer.clusters(self.som) is not None:
                    self._finders.append(layer)
        with self._drawing(), self._attempt(edits):
            edits._follow([None, *self._finders][-1])
            if edits._layer in self.layers and self.clustering is None:
                self._busy = "Finding clusters…"
                edits._find()
        return self._editable() if before != (edits.revision, edits._finder) else []

    def _editable(self) -> list[Layer]:
        return [layer for layer in self.layers if isinstance(layer, Editable)]

    def _clusters_changed(self) -> None:
        if self._is_drawing or self._shown is not self.som:
            return
        with self._lock:
            own = self._edits._layer
            # A layer must not go on showing clusters that are no longer the view's.
            if self._edits._finder is None and (self._finders or self.clustering is None):
                stale = [own, *self._finders]
                shown = [own if layer in stale else layer for layer in self.layers]
                self.layers = [layer for layer in shown if layer is not own or self.clustering]
            self._send_drawings(self._draw(self._editable()))
        self._clusters_revision += 1

    def _shows_clusters(self) -> bool:
        return self._edits._layer in self.layers or bool(self._finders)

    def _show_clusters(self) -> None:
        """Switch the clusters on, beneath lines and arrows."""
        if not self._shows_clusters():
            below = [layer for layer in self.layers if layer.background]
            self.layers = [*below, self._edits._layer, *self.layers]

    def _take(self, clustering: Clustering | None) -> None:
        super()._take(clustering)
        if clustering is not None:
            self._show_clusters()

    def _send_drawings(self, drawings: dict[Layer, Drawing]) -> None:
        """Give each layer a trait of its own, so that a change sends only that layer."""
        wanted = [layer for layer in self.layers if layer in drawings or layer in self._slots]
        failed = any(layer.background for layer in self.layers if layer not in wanted)
        # A background that fails leaves the last good one in its place.
        wanted += [old for old in self._slots if failed and old.background and old not in wanted]
        for layer in set(self._slots).difference(wanted):
            self.set_trait(self._slots.pop(layer), None)
        for layer, drawing in self._picture.update(wanted, drawings).items():
            if layer not in self._slots:
                self._slots[layer] = self._free_slot()
            self.set_trait(self._slots[layer], wire.packed(layer, drawing))
        self._stack = [self._slots[layer] for layer in stacked(wanted)]

    def _free_slot(self) -> str:
        names = (f"_slot{number}" for number in itertools.count())
        name = next(name for name in names if name not in self._slots.values())
        if not self.has_trait(name):
            self.add_traits(**{name: traitlets.Any().tag(sync=True)})
        return name

    def _send_map(self) -> None:
        self._lattice = wire.lattice(self.som.lattice)
        self._facts = unit_facts(self.som)
        self._exports = [[name, label] for name, (label, _) in export_menu(self).items()]

    def _follow_layers(self) -> None:
        for source in self._sources:
            self._unwatch(source)
        self._sources = []
        for layer in self.layers:
            for source in (layer, *layer.sources(self.som)):
                self._sources.append(source)
                self._watch(source, None, partial(self._redraw, layer))

    def _redraw(self, layer: Layer) -> None:
        # BLAS threads spin for a while after their work, on the cores that the browser paints with.
        with self._lock, serial_blas():
            if layer not in self.layers or (self._is_drawing and layer is self._edits._layer):
                return
            changed = self._follow_clusters() if _may_find_clusters(layer) else []
            self._send_drawings(self._draw([layer, *changed]))
        self._clusters_revision += bool(changed)

    def _restack(self) -> None:
        with self._lock:
            self._follow_layers()
            # A background that was only left standing has not followed its settings.
            new = [layer for layer in self.layers if layer not in self._slots or self._errors]
            drawings = self._draw([*new, *self._follow_clusters()], announce=True)
            with self.hold_sync():
                self._send_drawings(drawings)
                self._show_errors()

    def _swap_map(self) -> None:
        with self._lock:
            self._follow_layers()
            self._follow_clusters()
            if self.som.lattice != self._shown.lattice:
                self.selection = []
            drawings = self._draw(self.layers)
            with self.hold_sync():
                self._shown, self._picked_class = self.som, None
                # No picture of the old map may pass for one of the new.
                for layer in set(self._slots).difference(drawings):
                    self.set_trait(self._slots.pop(layer), None)
                self._send_map()
                self._send_drawings(drawings)

    def _received(self, message: dict[str, Any], _: object) -> None:
        kind = message["type"]
        with self._attempt(task="Exporting…" if kind == "export" else ""):
            if kind == "export":
                content = export_menu(self)[message["kind"]][1]()
                self.send({"type": "download", "name": message["kind"]}, [content])
            elif kind == "cut":
                self._cut(*map(int, message["units"]))
            elif kind in ("undo", "redo"):
                getattr(self._edits, kind)()
            elif kind == "legend":
                self._pick(*message["key"].partition(":")[::2])

    def _cut(self, first: int, second: int) -> None:
        shown = self._editable()
        if any(isinstance(layer, ConnLayer) or getattr(layer, "lines", False) for layer in shown):
            self._edits.cut(first, second)
        for layer in self.layers:
            if type(layer).cut is not ConnLayer.cut:
                layer.cut(self.som, first, second)

    def _pick(self, kind: str, name: str) -> None:
        """Answer a click in the legend."""
        if kind == "cluster":
            self.selection = self.clusters == int(name)
        elif kind == "class":
            place = class_names(self.som).index(name)
            self._compare_class(None if place == self._picked_class else place)

    def _compare_class(self, place: int | None) -> None:
        """Pick exactly the rows of a class, which no selection of units can."""
        self.selection, self._picked_class = [], None
        self._picked_class = place

    def _explain_arrows(self) -> None:
        for layer in self.layers:
            if isinstance(layer, GradientField) and layer.explain and self._shown is self.som:
                self._redraw(layer)

    def _drop_class(self) -> None:
        if self.selection:
            self._picked_class = None


def _may_find_clusters(layer: Layer) -> bool:
    return type(layer).clusters is not Layer.clusters
