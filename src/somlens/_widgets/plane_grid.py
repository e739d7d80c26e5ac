"""All component planes side by side."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import anywidget
import traitlets
from traitlets import Enum, Unicode, validate

from somlens._cluster.clustering import Clustering
from somlens._core import Lattice, Som, feature_indices, form_of
from somlens._utils.checks import one_of
from somlens.analysis._planes import MOST_COMPARED, Plane, planes_of, similar_planes
from somlens.analysis._unit_sets import map_of
from somlens.layers import ComponentPlane, Layer
from somlens.marks import ColorScale
from somlens.marks._colors import THEMES

from . import report as offline_page
from . import wire
from .base import bundle
from .readouts import plane_batch, plane_list
from .view import SomView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ORDERS = ["similarity", "table"]
_FIRST_PLANES = 48
"""About two screens of planes are sent at once. The rest follow as they scroll into view."""
_PLANES_IN_PICTURE = 24  # in the still picture that a notebook shows without a kernel


class PlaneGrid(SomView, anywidget.AnyWidget):
    """A small picture of each column, linked by hover with other views of the same map.

    A text column is one plane of where each category is commoner than usual, and a click opens it
    into a plane per category. Columns that were not trained on come last, and are marked.

    Parameters
    ----------
    som : Som
    features : list of str, optional
        The default is all. Thousands can be scrolled and searched.
    order : {"similarity", "table"}, optional
        The default puts similar planes together and nearly constant ones last, unless `features`
        gives an order.
    """

    _esm = bundle("planes.js")
    _css = bundle("planes.css")

    active = Unicode(None, allow_none=True, help="The plane that was clicked.").tag(sync=True)
    order = Enum(_ORDERS, "similarity", help="How the planes are arranged.").tag(sync=True)

    _lattice = traitlets.Any().tag(sync=True)
    _themes = traitlets.Any(THEMES).tag(sync=True)
    _list = traitlets.Any().tag(sync=True)
    _batch = traitlets.Any().tag(sync=True)
    _leading = traitlets.Any([]).tag(sync=True)
    _wanted = traitlets.Any([]).tag(sync=True)

    def __init__(
        self,
        som: Som | Clustering,
        features: Iterable[str] | None = None,
        *,
        order: Literal["similarity", "table"] | None = None,
    ) -> None:
        given, som = som, map_of(som, "PlaneGrid")
        names = som.feature_names
        self._features = (
            None if features is None else [names[i] for i in feature_indices(som, features)]
        )
        usual = "similarity" if features is None else "table"
        super().__init__(som=som, order=one_of("order", order or usual, _ORDERS))
        self._shown: Lattice | None = None
        self._similar: list[str] = []
        self._version = 0
        self._send_map()
        self._watch(self, "som", self._send_map)
        self._watch(self, "_wanted", self._send_wanted)
        if isinstance(given, Clustering):
            self.clustering = given

    @property
    def features(self) -> list[str]:
        """The features that are shown."""
        return list(self._features or self.som.feature_names)

    @property
    def layers(self) -> list[Layer]:
        """A `ComponentPlane` layer for each feature that is shown."""
        return [ComponentPlane(name) for name in self.features]

    @validate("som")
    def _has_features(self, proposal: Any) -> Any:
        if self._features:
            feature_indices(proposal.value, self._features)
        return proposal.value

    def _content(self) -> tuple[list[Plane], list[str], ColorScale | None]:
        """Return the planes, their names with similar ones together, and any scale they share."""
        som = self.som.select_features(self._features) if self._features else self.som
        planes = list(planes_of(som).values())
        if self._features:
            planes = [plane for plane in planes if plane.is_trained]
        if form_of(som).kind != "table" and not self._features:
            # Neighbouring pixels are alike, so evenly spaced ones stand for those of a large image.
            planes = planes[:: -(-len(planes) // MOST_COMPARED)]
        names = {plane.name for plane in planes}
        # The epochs of one training share their lattice, and in playback planes must stay put.
        if self._shown is som.lattice and set(self._similar) == names:
            return planes, self._similar, None
        return planes, [name for name in similar_planes(som) if name in names], None

    def _send_map(self) -> None:
        planes, self._similar, self._scale = self._content()
        self._planes = {plane.name: plane for plane in planes}
        before, self._shown = self._shown, self.som.lattice
        self._version += 1
        with self.hold_sync():
            if before and before != self._shown:
                self.selection = []
            self._lattice = wire.lattice(self._shown)
            self._list = plane_list(planes, self._similar, self._scale)
            self._send_batch([*self._leading, *self._arranged()[:_FIRST_PLANES]])

    def _send_wanted(self) -> None:
        """Send the planes that have scrolled into view."""
        if self._wanted:
            with self.hold_sync():
                self._send_batch(self._wanted)
                self._wanted = []

    def _send_batch(self, names: Iterable[str]) -> None:
        planes = (self._planes[name] for name in dict.fromkeys(names) if name in self._planes)
        self._batch = plane_batch(planes, self._scale, self._version)

    def _arranged(self) -> list[str]:
        """Return the names in the order that is shown, with the text columns closed."""
        names = self._similar if self.order == "similarity" else self._planes
        return [name for name in names if not self._planes[name].is_nested]

    def _page(self, title: str = offline_page.TITLE) -> bytes:
        som = self.som.select_features(self._features) if self._features else self.som
        return offline_page.render(som, None, self.selection, title)

    def _figure(self, most: int | None = None) -> "Figure":
        from somlens._plotting.figure import plot_planes

        return plot_planes(self.som, self._arranged()[:most])

    def _preview(self) -> "Figure":
        return self._figure(_PLANES_IN_PICTURE)
