"""The Clusters tab: the clusters as a list, bars or a heatmap, under the tools that edit them."""

from typing import Any

import numpy as np

from somlens._cluster.clustering import Clustering
from somlens._core import has_rows, placement_of
from somlens._tables.coding import Feature
from somlens._utils.checks import listing
from somlens._utils.words import counted, short
from somlens._widgets.cluster_table import cluster_bars, cluster_heatmap, cluster_table
from somlens._widgets.elements import InteractiveHtml, action, choice
from somlens._widgets.markup import Html, answer, note, tag
from somlens.analysis._cluster_profiles import STATISTICS, ClusterProfiles
from somlens.analysis._differences import differences, notable
from somlens.layers import ConnClusters

from .tabs import Tab, TabContext

_MOST_COUNTS, _MOST_COLUMNS = 30, 300  # A longer drop-down list is of no use.
_METHODS = {
    "auto": "Automatic",
    "conn": "CONN",
    "field": "Basins of the arrows",
    "kmeans": "k-means",
    "ward": "Ward linkage",
    "average": "Average linkage",
    "complete": "Complete linkage",
    "single": "Single linkage",
    "thresholds": "CONN with thresholds…",
}
_NEED_ROWS = ("conn", "thresholds")


class ClustersTab(Tab, InteractiveHtml):
    """Shows and edits a view's `clustering`."""

    title = "Clusters"
    stays_on_selecting = True

    def __init__(self, context: TabContext) -> None:
        super().__init__(self._do)
        self._view, self._edits, self._panel = context.view, context.view.edits, context.panel
        # What lies beneath the tools: a heatmap of a statistic, a column's bars, or else the list.
        self._shown: dict[str, str] = {}

    def refresh(self) -> None:
        """Catch up with the view."""
        if (clustering := self._view.clustering) is None:
            find = action("Find clusters", "show", "Find the clusters, and show them on the map")
            self.show(answer("This view has no clusters yet."), _row(find, *self._history()))
            return
        whole = self._selected_clusters(clustering)
        switches, body = self._comparison(clustering, whole)
        tools = self._finding_tools(clustering), self._editing_tools(clustering, whole), switches
        self.show(
            answer(clustering.how),
            tag("div", *tools, self._status(clustering, whole), kind="tools"),
            body,
        )

    def _selected_clusters(self, clustering: Clustering) -> list[int]:
        """Return the clusters that the selection is made of, if it holds each of them whole."""
        units, selection = clustering.units, self._view.selection
        numbers = np.unique(units[selection])
        is_whole = np.all(numbers >= 0) and np.isin(units, numbers).sum() == len(selection)
        return list(numbers.tolist()) if is_whole else []

    def _finding_tools(self, clustering: Clustering) -> Html:
        som, size, noun = clustering.som, len(clustering.names), clustering._noun
        most = np.count_nonzero(placement_of(som).hits) if has_rows(som) else som.lattice.size
        offered = sorted({size, *range(1, min(_MOST_COUNTS, most) + 1)})
        counts = [("", "Best count"), *((n, counted(n, noun)) for n in offered)]
        methods = [pair for pair in _METHODS.items() if has_rows(som) or pair[0] not in _NEED_ROWS]
        if clustering.method is None:
            methods.append(("", "As given"))
        tools = [
            choice("count", "Count", counts, size),
            choice("method", "Method", methods, clustering.method or ""),
        ]
        if others := [n for n in clustering.other_counts if n != size]:
            offers = (action(n, f"count {n}", f"Find {counted(n, noun)}") for n in others)
            tools.append(tag("div", note("or"), *offers, kind="row", title="Other good counts"))
        if not self._view._shows_clusters():
            tools.append(action("Show on the map", "show", "Switch the clusters on"))
        return _row(*tools)

    def _editing_tools(self, clustering: Clustering, whole: list[int]) -> Html:
        size, noun = len(self._view.selection), clustering._noun
        targets = [(number, short(name)) for name, number in clustering.numbers.items()]
        move = choice("move", "Move to", [("", "Move…"), *targets, (-1, f"no {noun}")])
        is_lasso = size > 0 and not whole
        return _row(
            action("Split", "split", "Click one to divide it", enabled=len(whole) == 1 < size),
            action("Merge", "merge", "Shift-click several to join them", enabled=len(whole) > 1),
            action(f"New {noun}", "new", "Lasso units on the map to make one", enabled=is_lasso),
            move if size else action("Move…", "move", "Lasso units to move them", enabled=False),
            *self._history(),
        )

    def _history(self) -> list[Html]:
        return [
            action("Undo", "undo", "Take back the last change", enabled=self._edits.can_undo),
            action("Redo", "redo", "Make that change again", enabled=self._edits.can_redo),
        ]

    def _status(self, clustering: Clustering, whole: list[int]) -> Html:
        """Say what is in the lasso, or else what the last change has cost."""
        if (selection := self._view.selection) and not whole:
            found = "; ".join(map(str, notable(differences(clustering.som, selection), 2)))
            return note(f"In the lasso, {found}." if found else "Nothing sets these units apart.")
        if lost := _left_behind(self._edits._previous, clustering):
            return tag("div", f"This left behind {lost}. Undo goes back.", role="status")
        return Html()

    def _comparison(self, clustering: Clustering, whole: list[int]) -> tuple[Html, Html]:
        """Return the switches between the list, the heatmap and the bars, and what they show."""
        profiles = ClusterProfiles(clustering.som, clustering.units)
        statistic, column, category = map(self._shown.get, ("statistic", "column", "category"))
        columns = profiles.columns(_MOST_COLUMNS)
        column = column if column in columns else None
        options = [("", "Compare a column…"), *((name, short(name)) for name in columns)]
        switches = [
            _switch("List", "list", is_on=not (statistic or column)),
            _switch("Heatmap", "statistic mean", is_on=bool(statistic)),
            choice("column", "Compare a column", options, column or ""),
        ]
        if statistic:
            plurals = [(name, f"{name}s") for name in STATISTICS]
            switches.append(choice("statistic", "Statistic", plurals, statistic))
            return _row(*switches), cluster_heatmap(clustering, statistic)
        if not column:
            if clustering._edits:
                switches.append(action("Clear edits", "clear", "Drop all cuts and moves"))
            return _row(*switches), cluster_table(clustering, whole, editable=True)
        feature = Feature(column)
        if categories := profiles.categories(column):
            feature = Feature(column, category if category in categories else categories[-1])
            options = [(name, short(name)) for name in categories]
            switches.append(choice("category", "Category", options, feature.category))
        return _row(*switches), cluster_bars(clustering, profiles.of(feature), whole)

    def _do(self, verb: str, argument: str, value: Any) -> None:
        view = self._view
        with view._attempt(task="Working…"):
            if verb in ("list", "statistic", "column", "category"):
                # A button carries its setting as an argument, and a drop-down list as its value.
                kept = self._shown if verb == "category" else {}
                self._shown = kept | {verb: argument or value}
                self.refresh()
            elif verb in ("undo", "redo", "clear"):
                getattr(self._edits, verb)()
            else:
                if view.clustering is not None:
                    self._change(view.clustering, verb, argument, value)
                view._show_clusters()
        if view.error:
            # The browser still shows what was typed or picked, though it was refused.
            self.html += " "

    def _change(self, clustering: Clustering, verb: str, argument: str, value: Any) -> None:
        view, edits, whole = self._view, self._edits, self._selected_clusters(clustering)
        match verb:
            case "count":
                edits._find(int(argument or value or 0) or None, clustering.method or "auto")
            case "method" if value == "thresholds":
                self._panel.switch_on(ConnClusters)
            case "method" if value:
                edits._find(len(clustering.names) or None, value)
            case "select":
                # A click on the one selected cluster lets it go, and Shift keeps the others.
                kept = whole if value or whole == [int(argument)] else []
                view.selection = np.isin(clustering.units, list(set(kept) ^ {int(argument)}))
            case "rename":
                edits._push(clustering.rename({int(argument): value}))
            case "split":
                edits._push(clustering.split(whole[0]))
            case "merge":
                edits._push(clustering.merge(whole))
            case "new" | "move":
                edits.assign(view.selection, int(value) if verb == "move" else None)
        if verb in ("count", "method", "split", "merge", "new", "move"):
            view.selection = []


def _left_behind(before: Clustering, now: Clustering) -> str:
    """Name the work by hand that other clusters have replaced."""
    if now._edits.assignments:
        return ""
    moved, cuts = before._edits.assigned, set(before._edits.cuts) - set(now._edits.cuts)
    lost = [f"your edits of {counted(len(moved), 'unit')}"] if moved else []
    lost += [f"your {counted(len(cuts), 'cut')}"] if cuts else []
    names = [name for name in before._chosen_names.values() if name not in now.names]
    if names and not np.array_equal(before.units, now.units):
        lost.append(f"the name{'s' if len(names) > 1 else ''} {listing(names, 3)}")
    return " and ".join(lost)


def _row(*tools: Html) -> Html:
    return tag("div", *tools, kind="row")


def _switch(label: str, name: str, *, is_on: bool) -> Html:
    return tag("button", label, kind="action", data_action=name, aria_pressed=str(is_on).lower())
