"""The Groups tab: where the rows of each class, category, season or year lie."""

from collections.abc import Sequence
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd
from scipy import sparse

from somlens._core import Lattice, Som, has_labels, has_rows, labelled, placement_of
from somlens._utils.arrays import Floats
from somlens._utils.words import short
from somlens._widgets import markup
from somlens._widgets.elements import InteractiveHtml, choice, styled
from somlens._widgets.map_view import MapView
from somlens._widgets.markup import note, tag
from somlens._widgets.plane_grid import PlaneGrid
from somlens.analysis._differences import percent
from somlens.analysis._group_hits import group_hits, groupings
from somlens.analysis._planes import Plane
from somlens.layers import GroupContrast
from somlens.marks import ColorScale, category_colors

from .tabs import Tab, TabContext

_MOST_CLASSES = 30
_MOST_OF = 2 / 3
_WELL, _PARTLY = 0.75, 0.2


class ClassPlaces(InteractiveHtml):
    """How well the classes keep apart, and where each lies. A click compares one with the rest."""

    def __init__(self, view: MapView) -> None:
        super().__init__(lambda _, place, __: view._compare_class(int(place)))
        self._view = view
        self._shown: Som | None = None

    def refresh(self) -> None:
        """Catch up with the view."""
        if (som := self._view.som) is not self._shown:
            self.show(*_answer(som))
            self._shown = som


def class_company(som: Som) -> pd.DataFrame:
    """Say for each class how many of the other rows on its rows' units are of its `own` kind.

    A row is not its own company, or a map with a unit for each row would look pure. `judged`
    counts the rows that have company, and `chance` is what `own` would be in a random order.
    """
    hits = sparse.coo_array(labelled(som).class_hits)
    size, others = hits.shape[1], hits.sum(axis=1)[hits.row] - 1
    alike = np.bincount(hits.col, hits.data * (hits.data - 1) / np.maximum(others, 1), size)
    judged, rows = np.bincount(hits.col, hits.data * (others > 0), size), hits.sum(axis=0)
    own = alike / np.where(judged > 0, judged, np.nan)
    chance = (rows - 1) / max(1, rows.sum() - 1)
    return pd.DataFrame({"rows": rows, "judged": judged, "own": own, "chance": chance})


def place_of(lattice: Lattice, hits: Floats) -> str:
    """Name the corner, or else the half, of the map that holds most of some rows."""
    x, y = (lattice.positions - lattice.positions.mean(axis=0)).T
    across, down = {"left": x < 0, "right": x > 0}, {"top": y < 0, "bottom": y > 0}
    corners = {f"{a} {b}": down[a] & across[b] for a in down for b in across}
    halves = {f"{name} half": inside for name, inside in (across | down).items()}
    along = x if np.ptp(x) > np.ptp(y) else y
    middle = {"middle": np.abs(along) < np.ptp(along) / 5}
    for regions in (corners, halves | middle):
        share, name = max((hits[inside].sum() / hits.sum(), it) for it, inside in regions.items())
        if share >= _MOST_OF:
            return f"{name} ({percent(share)})"
    return "spread out"


def _answer(som: Som) -> list[markup.Html]:
    placement, company = labelled(som), class_company(som)
    present = company[company["rows"] > 0]
    listed = present.nlargest(_MOST_CLASSES, "rows").sort_index()
    colors = category_colors(int(np.max(listed.index.to_numpy(), initial=0)) + 1)
    lines = [
        (
            markup.tag(
                "button",
                markup.tag("i", kind="dot", style=f"background:{colors[place]}"),
                short(str(placement.classes[place]), 20),
                data_action=f"compare {place}",
                title="Compare its rows with the rest",
            ),
            int(rows),
            place_of(som.lattice, placement.class_hits[:, [place]].toarray().ravel()),
            "–" if np.isnan(own) else percent(own),
        )
        for place, rows, own in listed[["rows", "own"]].itertuples()
    ]
    cut = f"The {len(listed)} largest are listed. " * (len(listed) < len(present))
    return [
        markup.answer(_verdict(company)),
        markup.table(["class", "rows", "where", "own kind"], lines),
        markup.note(f"{cut}Click a class, here or in the legend, to see what sets it apart."),
    ]


def _verdict(company: pd.DataFrame) -> str:
    judged = company[company["judged"] > 0]
    if (company["rows"] > 0).sum() < 2:
        return "There is only one class."
    if judged.empty:
        return "No two rows share a unit. A smaller map would tell whether the classes mix."
    own, chance = (np.average(judged[it], weights=judged["judged"]) for it in ("own", "chance"))
    gain = (own - chance) / (1 - chance)
    how = "keep well apart" if gain > _WELL else "overlap" if gain > _PARTLY else "are mixed"
    return (
        f"The classes {how}: of the rows that share a unit with a row, {percent(own)} are of its "
        f"own kind, where chance would give {percent(chance)}."
    )


class GroupsTab(Tab, ipywidgets.VBox):
    """Small maps of each group's rows. A click on one sets it against the others on the map."""

    title = "Groups"
    children: Sequence[ipywidgets.Widget]

    @staticmethod
    def suits(som: Som) -> bool:
        """Tell whether anything divides the map's rows into groups."""
        return has_labels(som) or (has_rows(som) and bool(groupings(som)))

    def __init__(self, context: TabContext) -> None:
        view = context.view
        self._view, self._panel = view, context.panel
        self._classes = [ClassPlaces(view)] if has_labels(view.som) else []
        self._chooser = InteractiveHtml(self._choose)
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
            layer = self._panel.layer(GroupContrast) or GroupContrast()
            with layer.hold_trait_notifications():
                layer.by, layer.group = self._by, change.new
            self._panel.set_background(layer)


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
    labels = placement_of(som).rows.labels
    return sorted(groupings(som), key=lambda it: labels is None or it != str(labels.name))


def _caption(by: str) -> str:
    name, _, period = by.rpartition(".")
    is_period = name and period in ("season", "month", "year")
    return f"{period} of {short(name, 18)}" if is_period else short(by)
