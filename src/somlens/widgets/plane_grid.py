"""All component planes side by side."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import anywidget
import traitlets
from traitlets import Enum, Unicode, validate

from somlens.core import Som, feature_indices, require_som
from somlens.layers import ComponentPlane, Layer
from somlens.marks.colors import THEMES
from somlens.support.checks import one_of

from . import wire
from .export import offline_page
from .shared import assets
from .shared.som_view import SomView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ORDERS = ["similarity", "table"]
_FIRST_PLANES = 48
_PLANES_IN_PICTURE = 24


class PlaneGrid(SomView, anywidget.AnyWidget):
    """A small picture of each feature, linked by hover with other views of the same map.

    Parameters
    ----------
    som : Som
    features : list of str, optional
        The default is all. Hundreds can be scrolled and searched.
    order : {"similarity", "table"}, optional
        The default puts similar planes together, unless `features` gives an order.
    """

    _esm = assets.source("planes.js")
    _css = assets.source("planes.css")

    active = Unicode(None, allow_none=True, help="The plane that was clicked.").tag(sync=True)
    order = Enum(_ORDERS, "similarity", help="How the planes are arranged.").tag(sync=True)

    _lattice = traitlets.Any().tag(sync=True)
    _themes = traitlets.Any(THEMES).tag(sync=True)
    _planes = traitlets.Any().tag(sync=True)
    _levels = traitlets.Any().tag(sync=True)
    _wanted = traitlets.Any([]).tag(sync=True)

    def __init__(
        self,
        som: Som,
        features: Iterable[str] | None = None,
        *,
        order: Literal["similarity", "table"] | None = None,
    ) -> None:
        require_som(som, "PlaneGrid")
        names = som.feature_names
        self._features = (
            None if features is None else [names[i] for i in feature_indices(som, features)]
        )
        usual = "similarity" if features is None else "table"
        super().__init__(som=som, order=one_of("order", order or usual, _ORDERS))
        self._shown: Som | None = None
        self._send_map()
        self._watch(self, "som", self._send_map)
        self._watch(self, "_wanted", self._send_wanted)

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

    def _send_map(self) -> None:
        before = self._shown
        som = self.som.select_features(self._features) if self._features else self.som
        # The epochs of one training share their lattice, and in playback planes must stay put.
        same = before and before.lattice is som.lattice and before.feature_names == self.features
        order = self._planes["similar"] if same else wire.similar_order(som)
        first = order if self.order == "similarity" else range(len(order))
        self._shown = som
        with self.hold_sync():
            if before and before.lattice != som.lattice:
                self.selection = []
            self._lattice = wire.lattice(som.lattice)
            self._planes = wire.planes(som, order)
            self._levels = wire.plane_levels(som, first[:_FIRST_PLANES])

    def _send_wanted(self) -> None:
        """Send the planes that have scrolled into view."""
        wanted = [index for index in self._wanted if index < len(self.features)]
        if wanted and self._shown:
            with self.hold_sync():
                self._levels = wire.plane_levels(self._shown, wanted)
                self._wanted = []

    def _page(self, title: str = offline_page.TITLE) -> bytes:
        return offline_page.render(
            self.som.select_features(self.features), None, self.selection, title
        )

    def _figure(self, most: int | None = None) -> "Figure":
        from somlens.plotting import plot_planes

        names = self.features
        if self.order == "similarity":
            names = [names[index] for index in self._planes["similar"]]
        return plot_planes(self.som, names[:most])

    def _preview(self) -> "Figure":
        return self._figure(_PLANES_IN_PICTURE)
