"""The planes beside the map, and the Planes tab, which says what sets the clusters apart."""

import html
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from somlens._cluster.clustering import Clustering
from somlens._core import Som, cached, has_labels, has_rows, placement_of, space_of
from somlens._utils.arrays import Ints
from somlens._utils.words import counted, sentences, short
from somlens._widgets import markup
from somlens._widgets.base import Owner
from somlens._widgets.elements import InteractiveHtml, hint, styled
from somlens._widgets.plane_grid import PlaneGrid
from somlens.analysis._describe import GroupMoments
from somlens.analysis._differences import differences, percent
from somlens.analysis._planes import MOST_COMPARED, nearly_constant
from somlens.layers import ComponentPlane, Layer, UMatrix
from somlens.layers._glyphs import class_count

from .groups_tab import GroupsTab
from .tabs import QualityTab, Tab, TabContext, Tabs

_MOST_NAMED = 3  # in the opening sentence
_MOST_CLASSES = 100  # more are names of rows, which differ in everything
_MOST_LISTED = 5  # the lines of the table that fit above the planes
_MOST_LEADING = 6  # two rows of three planes
_LITTLE = 0.1
"""Clusters that account for less of a column's variance than this hardly differ in it."""


def explained_shares(som: Som, units: Ints | None) -> pd.Series:
    """Rank the columns by the share of their variance that lies between groups (η²).

    The groups are the clusters in a number per unit, or for None the rows' classes.
    """
    return _explained_shares(som, None if units is None else units.astype(np.intp).tobytes())


@cached
def _explained_shares(som: Som, units: bytes | None) -> pd.Series:
    if units is None:
        rows: Any = placement_of(som).rows
        values, groups = rows.values, rows.labels.cat.codes.to_numpy(np.intp)
    else:
        values, groups = som.codebook, np.frombuffer(units, np.intp)
        if has_rows(som):
            values, groups = (
                placement_of(som).rows.values,
                np.r_[groups, -1][placement_of(som).units],
            )
    counts, means, within = GroupMoments.of(values, groups, groups.max(initial=0) + 1)
    middle = np.nansum(counts * means, axis=0) / np.maximum(counts.sum(axis=0), 1)
    between = np.nansum(counts * (means - middle) ** 2, axis=0)
    total = between + np.nansum(within, axis=0)
    columns = [feature.column for feature in space_of(som).coding.features]
    table = pd.DataFrame({"between": between, "total": total}, columns)
    # A text column's categories are summed. Rounding noise on a constant explains nothing.
    sums = table[total > 1e-12 * total.max()].groupby(level=0, sort=False).sum()
    return (sums["between"] / sums["total"]).clip(0, 1).sort_values(ascending=False, kind="stable")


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


def _answer(clustering: Clustering) -> list[markup.Html]:
    if (size := len(clustering.names)) < 2:
        return [markup.answer("There are no clusters to tell apart.")]
    shares = explained_shares(clustering.som, clustering.units)
    if shares.empty:
        return [markup.answer("No column varies.")]
    leading = (f"{short(name)} ({percent(share)})" for name, share in shares[:_MOST_NAMED].items())
    idle = shares.index[_MOST_NAMED:][shares[_MOST_NAMED:] < _LITTLE]
    rest = short(idle[0]) if len(idle) == 1 else counted(len(idle), "column")
    opening = sentences(
        f"The {counted(size, clustering._noun)} differ most in {', '.join(leading)}.",
        f"They hardly differ in {rest}." if len(idle) else "",
    )
    lines = [
        (
            markup.tag("button", short(name), data_action=f"show {name}", title="Show its plane"),
            markup.Bar(share, percent(share), markup.CSS_COLORS["muted"]),
        )
        for name, share in shares[:_MOST_LISTED].items()
    ]
    return [markup.answer(opening), markup.table(["column", "variance explained"], lines)]


class LinkedPlanes(Owner, ipywidgets.VBox):
    """A `grid` that shares the map's selection, led by the planes that bear on the open answer.

    A click on a plane makes it the background.
    """

    def __init__(self, context: TabContext, tabs: Tabs) -> None:
        view = self._view = context.view
        self._panel, self._tabs = context.panel, tabs
        self.grid, self._caption = PlaneGrid(view.som), hint()
        super().__init__([self._caption, self.grid])
        styled(self, "linked-planes")
        self._plane: ComponentPlane | None = None
        self._beneath: Layer | None = self._panel.layer(UMatrix)
        self._link(view, "selection", self.grid)
        self._follow_layers()
        self._lead()
        self._watch(view, "layers", self._follow_layers)
        self._watch(view, "som", lambda: setattr(self.grid, "som", view.som))
        self._watch(view, ["selection", "_picked_class", "clustering"], self._lead)
        self._watch(tabs, "current", self._lead)
        self._watch(self.grid, "active", self._clicked)

    def _lead(self) -> None:
        with self._view._attempt(self):
            caption, columns = self._telling_columns()
            self._caption.value = html.escape(caption if columns else "")
            self.grid._leading = columns[:_MOST_LEADING]

    def _telling_columns(self) -> tuple[str, list[str]]:
        """Return why some columns matter now, and those columns, the most telling first."""
        view, som, tab = self._view, self._view.som, self._tabs.current
        labels: Any = placement_of(som).rows.labels if has_labels(som) else None
        if view._picked_class is not None:
            found = differences(som, rows=labels.cat.codes.to_numpy() == view._picked_class)
            return "The class differs most in", [difference.column for difference in found]
        if 0 < len(view.selection) < som.lattice.size:
            found = differences(som, view.selection)
            return "The selection differs most in", [difference.column for difference in found]
        if issubclass(tab, GroupsTab) and 1 < class_count(som) <= _MOST_CLASSES:
            return "The classes differ most in", list(explained_shares(som, None).index)
        at_quality = issubclass(tab, QualityTab)
        if not at_quality and view.clustering is not None and np.ptp(view.clusters) > 0:
            shares = explained_shares(som, view.clusters)
            return f"The {view.clustering._noun}s differ most in", list(shares.index)
        # Of very many features, those that vary most over the map come first anyway.
        is_wide = som.codebook.shape[1] > MOST_COMPARED
        if issubclass(tab, PlanesTab) or is_wide or not has_rows(som):
            return "", []
        explained = som.columns["explained"].dropna().sort_values(kind="stable")
        blank = nearly_constant(som)
        columns = [name for name in map(str, explained.index) if name not in blank]
        if at_quality:
            return "The map fits these least well", columns
        return "The map fits these best", columns[::-1]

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
            self._unwatch(self._plane)
        self._plane = background if isinstance(background, ComponentPlane) else None
        if self._plane:
            self._watch(self._plane, "feature", self._mark_plane)
        else:
            self._beneath = background
        self._mark_plane()

    def _mark_plane(self) -> None:
        self.grid.active = self._shown_feature()
