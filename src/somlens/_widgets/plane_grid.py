"""All component planes side by side."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import anywidget
import numpy as np
import traitlets
from traitlets import Enum, Unicode, validate

from somlens._cluster.clustering import Clustering
from somlens._core import Lattice, Som, cached, feature_indices, form_of, space_of
from somlens._utils.checks import one_of
from somlens.analysis._planes import MOST_COMPARED, Plane, planes_of, similar_planes, varying
from somlens.analysis._unit_sets import map_of
from somlens.layers import ComponentPlane, Layer
from somlens.marks import ColorScale
from somlens.marks._colors import THEMES

from . import report as offline_page
from . import wire
from .base import bundle
from .view import SomView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ORDERS = ["similarity", "table"]
_FIRST_PLANES = 48
"""About two screens of planes are sent at once. The rest follow as they scroll into view."""
_PLANES_IN_PICTURE = 24
_SAME_COLOR, _MOST_UNITS = 0.05, 0.85
"""A plane looks blank if most of its units are within a twentieth of its range of the median."""


@cached
def nearly_constant(som: Som) -> set[str]:
    """Return the columns whose planes look blank, as those of an image's corner pixels do."""
    codebook = som.codebook
    is_usual = np.abs(codebook - np.median(codebook, axis=0)) <= _SAME_COLOR * np.ptp(codebook, 0)
    is_blank = (is_usual.mean(axis=0) >= _MOST_UNITS) | ~varying(som)
    columns = np.array([feature.column for feature in space_of(som).coding.features], object)
    return set(columns) - set(columns[~is_blank])


class PlaneGrid(SomView, anywidget.AnyWidget):
    """A small picture of each column, linked by hover with other views of the same map.

    A text column is one plane, which opens into its categories. Columns that were not trained on
    come last, and are marked.

    Parameters
    ----------
    som : Som
    features : list of str, optional
        The default is all. Hundreds can be scrolled and searched.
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
    _planes = traitlets.Any().tag(sync=True)
    _levels = traitlets.Any().tag(sync=True)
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
        known = {plane.name: plane for plane in planes}
        # The epochs of one training share their lattice, and in playback planes must stay put.
        if self._shown is som.lattice and set(self._similar) == known.keys():
            return planes, self._similar, None
        blank = nearly_constant(som)

        def lateness(name: str) -> tuple[bool, bool]:
            return not known[name].is_trained, (known[name].column or name) in blank

        similar = [name for name in similar_planes(som) if name in known]
        return planes, sorted(similar, key=lateness), None

    def _send_map(self) -> None:
        self._listed, self._similar, self._scale = self._content()
        before, self._shown = self._shown, self.som.lattice
        captions = wire.plane_captions(self._listed, self._similar, self._scale)
        order = captions["similar"] if self.order == "similarity" else range(len(self._listed))
        first = [at for at in order if self._listed[at].column is None][:_FIRST_PLANES]
        with self.hold_sync():
            if before and before != self._shown:
                self.selection = []
            self._lattice = wire.lattice(self._shown)
            self._planes = captions
            self._levels = wire.plane_levels(self._listed, first, self._scale)

    def _send_wanted(self) -> None:
        """Send the planes that have scrolled into view."""
        if wanted := [index for index in self._wanted if index < len(self._listed)]:
            with self.hold_sync():
                self._levels = wire.plane_levels(self._listed, wanted, self._scale)
                self._wanted = []

    def _page(self, title: str = offline_page.TITLE) -> bytes:
        som = self.som.select_features(self._features) if self._features else self.som
        return offline_page.render(som, None, self.selection, title)

    def _figure(self, most: int | None = None) -> "Figure":
        from somlens._plotting.figure import plot_planes

        whole = [plane.name for plane in self._listed if plane.column is None]
        if self.order == "similarity":
            whole.sort(key=self._similar.index)
        return plot_planes(self.som, whole[:most])

    def _preview(self) -> "Figure":
        return self._figure(_PLANES_IN_PICTURE)
