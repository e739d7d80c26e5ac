"""The live map."""

import itertools
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import anywidget
import traitlets
from traitlets import HasTraits, Int, Unicode

from somlens.core import Som, has_rows, require_som
from somlens.core.threads import serial_blas
from somlens.layers.base.layer import Layer
from somlens.layers.base.stack import layers_or_default, stacked
from somlens.marks.colors import THEMES
from somlens.support.progress import reporting

from . import wire
from .export import downloads
from .shared import assets
from .shared.som_view import SomView
from .shared.traits import Layers


class MapView(SomView, anywidget.AnyWidget):
    """The lattice under a stack of layers, redrawn whenever one of their settings changes.

    Parameters
    ----------
    som : Som
    layers : list of layers, optional
        The default is the U-matrix under the gradient field.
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

    _esm = assets.source("map.js")
    _css = assets.source("map.css")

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

    def __init__(
        self, som: Som, layers: Iterable[Layer] | None = None, *, height: int = 460
    ) -> None:
        require_som(som, "MapView")
        layers = layers_or_default(layers)
        # Here there is no last good picture yet, so a layer that cannot be drawn raises.
        drawings = {layer: wire.drawing(layer, som) for layer in layers}
        super().__init__(som=som, layers=layers, height=height)
        # JupyterLab handles widgets' messages on a thread beside the one that runs cells.
        self._lock = threading.RLock()
        self._slots: dict[Layer, str] = {}
        self._sources: list[HasTraits] = []
        self._errors: dict[object, str] = {}
        self._shown = som
        with self.hold_sync():
            self._send_map()
            self._send_drawings(drawings)
        self._follow_layers()
        self._watch(self, "layers", self._restack)
        self._watch(self, "som", self._swap_map)
        self.on_msg(MapView._received)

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
                logging.getLogger("somlens").debug("A view's callback failed.", exc_info=True)
                worded = isinstance(error, ValueError | traitlets.TraitError | OSError)
                message = str(error) if worded else f"{type(error).__name__}: {error}"
                about = f"{subject.title}: " if isinstance(subject, Layer) else ""
                self._errors[subject] = about + message
            finally:
                self._busy = ""
                self._show_errors()

    def _show_errors(self) -> None:
        for layer in [it for it in self._errors if isinstance(it, Layer) and it not in self.layers]:
            del self._errors[layer]
        # A layer's fault also fails the tabs that ask for its clusters; once is enough to say so.
        texts = list(self._errors.values())
        unique = [it for it in texts if not any(other.endswith(f": {it}") for other in texts)]
        self.set_trait("error", "\n".join(dict.fromkeys(unique)))

    def _draw(self, layers: Iterable[Layer], *, announce: bool = False) -> dict[Layer, wire.State]:
        """Draw the layers that can be drawn."""
        self._errors.pop(None, None)
        drawings = {}
        for layer in layers:
            with self._attempt(layer, f"Drawing: {layer.title}…" if announce else ""):
                drawings[layer] = wire.drawing(layer, self.som)
        return drawings

    def _send_drawings(self, drawings: dict[Layer, wire.State]) -> None:
        """Give each layer a trait of its own, so that a change sends only that layer."""
        wanted = [layer for layer in self.layers if layer in drawings or layer in self._slots]
        failed = any(layer.background for layer in self.layers if layer not in wanted)
        # A background that fails leaves the last good one in its place.
        wanted += [it for it in self._slots if failed and it.background and it not in wanted]
        for layer in set(self._slots).difference(wanted):
            self.set_trait(self._slots.pop(layer), None)
        for layer, drawing in drawings.items():
            if layer not in self._slots:
                self._slots[layer] = self._free_slot()
            self.set_trait(self._slots[layer], drawing)
        self._stack = [self._slots[layer] for layer in stacked(wanted)]

    def _free_slot(self) -> str:
        names = (f"_slot{number}" for number in itertools.count())
        name = next(name for name in names if name not in self._slots.values())
        if not self.has_trait(name):
            self.add_traits(**{name: traitlets.Any().tag(sync=True)})
        return name

    def _send_map(self) -> None:
        self._lattice = wire.lattice(self.som.lattice)
        self._facts = wire.unit_facts(self.som)
        self._exports = [[name, label] for name, (label, _) in self._downloads().items()]

    def _follow_layers(self) -> None:
        for source in self._sources:
            self._unwatch(source)
        pairs = [(it, layer) for layer in self.layers for it in (layer, *layer.sources(self.som))]
        self._sources = [source for source, _ in pairs]
        for source, layer in pairs:
            self._watch(source, None, partial(self._redraw, layer))

    def _redraw(self, layer: Layer) -> None:
        # BLAS threads spin for a while after their work, on the cores that the browser paints with.
        with self._lock, serial_blas():
            if layer in self.layers:
                self._send_drawings(self._draw([layer]))
        if type(layer).clusters is not Layer.clusters:
            self._clusters_revision += 1

    def _restack(self) -> None:
        with self._lock:
            self._follow_layers()
            # A background that was only left standing has not followed its settings.
            new = [it for it in self.layers if it not in self._slots or self._errors]
            drawings = self._draw(new, announce=True)
            with self.hold_sync():
                self._send_drawings(drawings)
                self._show_errors()

    def _swap_map(self) -> None:
        with self._lock:
            self._follow_layers()
            drawings = self._draw(self.layers)
            with self.hold_sync():
                if self.som.lattice != self._shown.lattice:
                    self.selection = []
                self._shown = self.som
                # No picture of the old map may pass for one of the new.
                for layer in set(self._slots).difference(drawings):
                    self.set_trait(self._slots.pop(layer), None)
                self._send_map()
                self._send_drawings(drawings)

    def _downloads(self) -> dict[str, tuple[str, Callable[[], bytes]]]:
        """Return the export menu: each file's name, its label, and how to make it."""

        def figure(kind: str) -> bytes:
            return downloads.figure_bytes(self._figure(), kind)

        def rows(selected: bool) -> bytes:
            if selected and not self.selection:
                raise ValueError("No unit is selected. Click or lasso some on the map first.")
            return self._rows_csv(selected)

        menu: dict[str, tuple[str, Callable[[], bytes]]] = {
            f"map.{kind}": (f"Picture ({kind.upper()})", partial(figure, kind))
            for kind in ("png", "svg", "pdf")
        }
        menu["map.html"] = ("Interactive page (HTML)", self._page)
        if has_rows(self.som):
            menu["selected-rows.csv"] = ("Selected rows (CSV)", partial(rows, True))
            menu["rows.csv"] = ("All rows with their units (CSV)", partial(rows, False))
        menu["map.somlens"] = ("Map file, for somlens.load", partial(downloads.map_file, self.som))
        return menu

    def _received(self, message: dict[str, Any], _: object) -> None:
        if message["type"] == "export":
            with self._attempt(task="Exporting…"):
                content = self._downloads()[message["kind"]][1]()
                self.send({"type": "download", "name": message["kind"]}, [content])
        elif message["type"] == "cut":
            with self._attempt():
                for layer in self.layers:
                    layer.cut(self.som, *map(int, message["units"]))
