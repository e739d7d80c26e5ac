"""The Groups tab: where the rows of each class, category, season or year lie."""

from collections.abc import Sequence
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd
from scipy import sparse

from somlens._core import Lattice, Som, cached, has_labels, has_rows, labelled, placement_of
from somlens._utils.arrays import Floats
from somlens._utils.words import short
from somlens._widgets import markup
from somlens._widgets.elements import InteractiveHtml, choice, styled
from somlens._widgets.markup import note, tag
from somlens._widgets.plane_grid import PlaneGrid
from somlens.analysis._differences import percent
from somlens.analysis._group_hits import group_hits, groupings
from somlens.analysis._planes import Plane
from somlens.layers import GroupContrast
from somlens.layers._classes import class_caption
from somlens.marks import ColorScale, category_colors

from .tabs import Tab, TabContext

_MOST_CLASSES = 30
"""More are no longer read, and their colours cannot be told apart."""
_MOST_OF = 2 / 3
"""A class lies in a region that holds this share of it: clearly more than the half of chance."""
_WELL, _PARTLY = 0.75, 0.2
"""Classes keep well apart, or partly, if `own` goes so far from chance towards 100%."""


def class_company(som: Som) -> pd.DataFrame:
    """Say for each class what share of the other rows on its rows' units is of its `own` class.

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
    corners = {f"{end} {side}": down[end] & across[side] for end in down for side in across}
    halves = {f"{name} half": inside for name, inside in (across | down).items()}
    along = x if np.ptp(x) > np.ptp(y) else y
    middle = {"middle": np.abs(along) < np.ptp(along) / 5}
    for regions in (corners, halves | middle):
        rows, name = max((hits[inside].sum(), name) for name, inside in regions.items())
        if (share := rows / hits.sum()) >= _MOST_OF:
            return f"{name} ({percent(share)})"
    return "spread out"


@cached
def _classes(som: Som) -> list[markup.Html]:
    """Say how well the classes keep apart, and where each lies."""
    placement, company = labelled(som), class_company(som)
    present = company[company["rows"] > 0]
    listed = present.nlargest(_MOST_CLASSES, "rows").sort_index()
    colors = category_colors(int(np.max(listed.index.to_numpy(), initial=0)) + 1)
    lines = [
        (
            tag(
                "button",
                tag("i", kind="dot", style=f"background:{colors[place]}"),
                class_caption(som, placement.classes[place]),
                data_action=f"compare {place}",
                title="Compare its rows with the rest",
            ),
            int(rows),
            place_of(som.lattice, placement.class_hits[:, [place]].toarray().ravel()),
            "–" if np.isnan(own) else percent(own),
        )
        for place, rows, own in listed[["rows", "own"]].itertuples()
    ]
    cut = f"The {len(listed)} largest are listed. " if len(listed) < len(present) else ""
    return [
        markup.answer(_verdict(company)),
        markup.table(["class", "rows", "where", "same class"], lines),
        note(f"{cut}Click a class, here or in the legend, to see what sets it apart."),
    ]


def _verdict(company: pd.DataFrame) -> str:
    judged = company[company["judged"] > 0]
    if (company["rows"] > 0).sum() < 2:
        return "There is only one class."
    if judged.empty:
        return "No two rows share a unit. A smaller map would tell whether the classes mix."
    own, chance = np.average(judged[["own", "chance"]], axis=0, weights=judged["judged"])
    gain = (own - chance) / (1 - chance)
    how = "keep well apart" if gain > _WELL else "overlap" if gain > _PARTLY else "are mixed"
    return (
        f"The classes {how}. On average, {percent(own)} of the other rows on a row's unit are of "
        f"the same class. Chance would give {percent(chance)}."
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
        self._view, self._panel = context.view, context.panel
        self._text = InteractiveHtml(self._do)
        self._by = next(iter(_offered(self._view.som)), None)
        self._grid: _GroupGrid | None = None
        super().__init__([self._text])

    def refresh(self) -> None:
        """Catch up with the view."""
        som = self._view.som
        classes = _classes(som) if has_labels(som) else []
        if self._by is None:
            self._text.show(*classes)
            return
        listed = choice("by", "Group by", [(by, _caption(by)) for by in _offered(som)], self._by)
        self._text.show(
            *classes,
            tag("div", "Share of each group's rows, by", listed, kind="row"),
            note("Click a group to set it against the others on the map."),
        )
        if self._grid is None:
            self._grid = styled(_GroupGrid(som, self._by), "group-maps")
            self._grid.observe(self._clicked, "active")
            self.children = [self._text, self._grid]
        self._grid.show(som, self._by)

    def _do(self, verb: str, argument: str, value: Any) -> None:
        with self._view._attempt(self):
            if verb == "compare":
                self._view._compare_class(int(argument))
            else:
                self._by = value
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
        planes = [Plane(str(name), own.to_numpy) for name, own in shares.items()]
        most = float(np.nan_to_num(shares.to_numpy()).max(initial=0))
        scale = ColorScale("share of the group's rows", 0, most, "density", format="percent")
        return planes, [plane.name for plane in planes], scale


def _offered(som: Som) -> list[str]:
    """Return the groupings, the classes first."""
    labels = placement_of(som).rows.labels
    return sorted(groupings(som), key=lambda by: labels is None or by != str(labels.name))


def _caption(by: str) -> str:
    name, _, period = by.rpartition(".")
    is_period = name and period in ("season", "month", "year")
    return f"{period} of {short(name, 18)}" if is_period else short(by)
