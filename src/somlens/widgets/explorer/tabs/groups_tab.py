"""The Groups tab: where the rows of each class, category, season or year lie."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
import numpy as np

from somlens.analysis.features.planes import Plane
from somlens.analysis.surfaces.group_hits import group_hits, groupings
from somlens.core import Som, has_labels, has_rows, placed
from somlens.marks import ColorScale
from somlens.support.words import short
from somlens.widgets.map_view import MapView
from somlens.widgets.plane_grid import PlaneGrid
from somlens.widgets.shared.elements import styled
from somlens.widgets.shared.markup import note, tag
from somlens.widgets.shared.sheet import Sheet, choice

from .class_places import ClassPlaces


def has_groups(som: Som) -> bool:
    """Tell whether anything parts the map's rows into groups."""
    return has_labels(som) or (has_rows(som) and bool(groupings(som)))


class GroupsTab(ipywidgets.VBox):
    """Small maps of each group's rows. A click on one sets it against the others on the map."""

    children: Sequence[ipywidgets.Widget]

    def __init__(self, view: MapView, contrast: Callable[[str, str], None]) -> None:
        self._view, self._contrast = view, contrast
        self._classes = [ClassPlaces(view)] * has_labels(view.som)
        self._chooser = Sheet(self._choose)
        self._by = next(iter(_offered(view.som)), None)
        self._grids: list[_GroupGrid] = []
        super().__init__([*self._classes, self._chooser])

    def refresh(self) -> None:
        """Catch up with the view."""
        for page in self._classes:
            page.refresh()
        if self._by is None:
            return
        som, options = self._view.som, _offered(self._view.som)
        listed = choice("by", "Group by", [(it, _caption(it)) for it in options], self._by)
        self._chooser.show(
            tag("div", "Share of each group's rows, by", listed, kind="row"),
            note("All are on one scale. Click one to set it against the others on the map."),
        )
        if not self._grids:
            self._grids = [styled(_GroupGrid(som, self._by), "group-maps")]
            self._grids[0].observe(self._clicked, "active")
            self.children = [*self.children, *self._grids]
        self._grids[0].show(som, self._by)

    def _choose(self, _: str, __: str, by: str) -> None:
        with self._view._attempt(self):
            self._by = by
            self.refresh()

    def _clicked(self, change: Any) -> None:
        if change.new is not None and self._by is not None:
            self._contrast(self._by, change.new)


class _GroupGrid(PlaneGrid):
    """A plane for each group, with each unit's share of the group's rows."""

    def __init__(self, som: Som, by: str) -> None:
        self._by = by
        super().__init__(som, order="table")

    def show(self, som: Som, by: str) -> None:
        if by != self._by:
            self._by, self.active = by, None
            self._send_map()
        self.som = som

    def _content(self) -> tuple[list[Plane], list[str], ColorScale | None]:
        hits = group_hits(self.som, self._by)
        shares = (hits / hits.sum().clip(lower=1)).where(hits > 0)
        planes = [Plane(str(name), own.to_numpy()) for name, own in shares.items()]
        most = float(np.nan_to_num(shares.to_numpy()).max(initial=0))
        scale = ColorScale("share of the group's rows", 0, most, "density", format="percent")
        return planes, [plane.name for plane in planes], scale


def _offered(som: Som) -> list[str]:
    """Return the groupings, the classes first."""
    labels = placed(som).rows.labels
    return sorted(groupings(som), key=lambda it: labels is None or it != str(labels.name))


def _caption(by: str) -> str:
    name, _, period = by.rpartition(".")
    is_period = name and period in ("season", "month", "year")
    return f"{period} of {short(name, 18)}" if is_period else short(by)
