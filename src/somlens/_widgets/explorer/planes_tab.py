"""The planes beside the map, and the Planes tab, which says what sets the clusters apart."""

from typing import Any

import numpy as np
import pandas as pd
import traitlets

from somlens._cluster.clustering import Clustering
from somlens._core import Som, has_rows, labelled, placement_of, space_of
from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.words import counted, short
from somlens._widgets import markup
from somlens._widgets.elements import InteractiveHtml, styled
from somlens._widgets.map_view import MapView
from somlens._widgets.plane_grid import PlaneGrid
from somlens.analysis._differences import differences, percent
from somlens.layers import ComponentPlane, Layer, UMatrix

from .panel import Panel
from .tabs import Tab, TabContext

_MOST_LINES, _MOST_NAMED = 30, 3
_LITTLE = 0.1

_IN_A_ROW = 3


class PlanesTab(Tab, InteractiveHtml):
    """The answer to "Which features drive them?". It is empty until the view has clusters."""

    title = "Planes"

    def __init__(self, context: TabContext) -> None:
        super().__init__(lambda _, feature, __: context.panel.show_plane(feature))
        self._view = context.view
        self._shown: Clustering | None = None

    def refresh(self) -> None:
        """Catch up with the view."""
        if (clustering := self._view.clustering) is not self._shown:
            self.show(*([] if clustering is None else _answer(clustering)))
            self._shown = clustering


def explained_shares(som: Som, labels: Ints) -> pd.DataFrame:
    """Rank the columns by the `share` of their variance that lies between groups of units (η²).

    A text column's categories are summed, and its `feature` is the one that parts the groups most.
    """
    values, groups = som.codebook, labels
    if has_rows(som):
        values, groups = (
            placement_of(som).rows.values,
            np.append(labels, -1)[placement_of(som).units],
        )
    between, total = _sums_of_squares(values, groups, som.codebook.mean(axis=0))
    columns = [it.column for it in space_of(som).coding.features]
    table = pd.DataFrame({"between": between, "total": total, "column": columns}, som.feature_names)
    by_column = table[table["total"] > 1e-12 * total.max()].groupby("column", sort=False)
    shares = (by_column["between"].sum() / by_column["total"].sum()).clip(0, 1)
    found = pd.DataFrame({"share": shares, "feature": by_column["between"].idxmax()})
    return found.sort_values("share", ascending=False, kind="stable")


def _sums_of_squares(values: Floats, groups: Ints, middle: Floats) -> tuple[Floats, Floats]:
    """Return each feature's sum of squares between the groups, and in all. Group -1 is left out."""
    counts, sums = np.zeros((2, groups.max(initial=0) + 1, values.shape[1]))
    squares = np.zeros(values.shape[1])
    for at in blocks(len(values), max(1, 2**18 // values.shape[1])):
        inside = groups[at] >= 0
        block = pd.DataFrame(values[at][inside] - middle)
        grouped = block.groupby(groups[at][inside])
        present = np.unique(groups[at][inside])
        counts[present] += grouped.count().to_numpy()
        sums[present] += grouped.sum().to_numpy()
        squares += np.nansum(block.to_numpy() ** 2, axis=0)
    offset = sums.sum(axis=0) ** 2 / np.maximum(counts.sum(axis=0), 1)
    return np.sum(sums**2 / np.maximum(counts, 1), axis=0) - offset, squares - offset


def _answer(clustering: Clustering) -> list[markup.Html]:
    som, size = clustering.som, len(clustering.names)
    groups, labels = f"the {size:,} clusters", clustering.units
    if size < 2:
        groups, labels = "the map's units", np.arange(som.lattice.size)
    table = explained_shares(som, labels)
    if table.empty:
        return [markup.answer("No column varies.")]
    shares = table["share"]
    leading = ", ".join(
        f"{short(name)} ({percent(it)})" for name, it in shares[:_MOST_NAMED].items()
    )
    idle = shares.index[shares < _LITTLE]
    rest = short(idle[0]) if len(idle) == 1 else counted(len(idle), "column") if len(idle) else ""
    opening = markup.answer(
        "There are no clusters to tell apart. " * (size < 2)
        + f"{groups.capitalize()} differ most in {leading}."
        + (f" They hardly differ in {rest}." if rest else "")
    )
    lines = [
        (
            markup.tag(
                "button", short(name), data_action=f"show {feature}", title="Show its plane"
            ),
            markup.Bar(share, percent(share), "#8793a0"),
        )
        for name, share, feature in table[:_MOST_LINES].itertuples()
    ]
    return [opening, markup.table(["column", f"variance between {groups.split()[-1]}"], lines)]


class LinkedPlanes:
    """A `grid` that shares the map's selection. A click on a plane makes it the background."""

    def __init__(self, view: MapView, panel: Panel) -> None:
        self._view, self._panel = view, panel
        self.grid = grid = styled(PlaneGrid(view.som), "linked-planes")
        self._plane: ComponentPlane | None = None
        self._beneath: Layer | None = panel.layer(UMatrix)
        traitlets.link((view, "selection"), (grid, "selection"))
        self._follow_layers()
        grid._watch(view, "layers", self._follow_layers)
        grid._watch(view, "som", lambda: setattr(grid, "som", view.som))
        grid._watch(view, ["selection", "_picked_class"], self._lead)
        grid._watch(grid, "active", self._clicked)

    def _lead(self) -> None:
        """Bring to the front the planes that set the selection apart."""
        view, found = self._view, []
        with view._attempt(self):
            if view._picked_class is not None:
                labels: Any = labelled(view.som).rows.labels
                found = differences(
                    view.som, rows=labels.cat.codes.to_numpy() == view._picked_class
                )
            elif view.selection:
                found = differences(view.som, view.selection)
            self.grid._leading = [it.column for it in found[:_IN_A_ROW]]

    def _clicked(self) -> None:
        feature = self.grid.active
        if feature is not None and feature != self._shown_feature():
            self._panel.show_plane(feature)
        elif feature is None and self._shown_feature() is not None:
            self._panel.set_background(self._beneath)

    def _shown_feature(self) -> str | None:
        try:
            return self._plane.shown(self._view.som) if self._plane else None
        except ValueError:
            return None

    def _follow_layers(self) -> None:
        background = [None, *(layer for layer in self._view.layers if layer.background)][-1]
        if self._plane:
            self.grid._unwatch(self._plane)
        self._plane = background if isinstance(background, ComponentPlane) else None
        if self._plane:
            self.grid._watch(self._plane, "feature", self._mark_plane)
        else:
            self._beneath = background
        self._mark_plane()

    def _mark_plane(self) -> None:
        self.grid.active = self._shown_feature()
