"""The Clusters tab: the table of clusters, and the tools that find, name and mend them."""

from typing import Any

import numpy as np

from somlens._cluster.clustering import Clustering
from somlens._core import has_rows, placement_of
from somlens._utils.words import counted, short
from somlens._widgets.cluster_table import cluster_table
from somlens._widgets.elements import InteractiveHtml, action, choice
from somlens._widgets.markup import Html, answer, note, tag
from somlens.analysis._differences import differences, notable
from somlens.layers import ConnClusters

from .tabs import Tab, TabContext

_MOST_OFFERED = 30
_BY_LAYER = "layer"
_METHODS = {
    "auto": "Automatic",
    "conn": "CONN",
    "field": "Basins of the arrows",
    "kmeans": "k-means",
    "ward": "Ward linkage",
    "average": "Average linkage",
    "complete": "Complete linkage",
    "single": "Single linkage",
}


class ClustersTab(Tab, InteractiveHtml):
    """Shows and edits a view's `clustering`."""

    title = "Clusters"
    stays_on_selecting = True

    def __init__(self, context: TabContext) -> None:
        super().__init__(self._do)
        self._view, self._panel = context.view, context.panel

    def refresh(self) -> None:
        """Catch up with the view."""
        view = self._view
        if (clustering := view.clustering) is None:
            undo = [action("Undo", "undo", "Take back the last change")] * view.edits.can_undo
            find = action("Find clusters", "show", "Find the clusters, and show them on the map")
            self.show(answer("This view has no clusters yet."), tag("div", find, *undo, kind="row"))
            return
        whole = self._selected_clusters(clustering)
        self.show(
            answer(clustering.how),
            self._finding_tools(clustering),
            tag("div", self._mending_tools(clustering, whole), self._lasso(whole), kind="tools"),
            cluster_table(clustering, whole, editable=True),
        )

    def _selected_clusters(self, clustering: Clustering) -> list[int]:
        """Return the clusters that the selection is made of, if it holds each of them whole."""
        units, selection = clustering.units, self._view.selection
        numbers = np.unique(units[selection])
        is_whole = np.all(numbers >= 0) and np.isin(units, numbers).sum() == len(selection)
        return list(numbers.tolist()) if is_whole else []

    def _finding_tools(self, clustering: Clustering) -> Html:
        view, size = self._view, len(clustering.names)
        method, has_data = view.edits._current.method, has_rows(view.som)
        most = np.count_nonzero(placement_of(view.som).hits) if has_data else view.som.lattice.size
        counts = sorted({size, *range(1, min(_MOST_OFFERED, most) + 1)})
        methods = [(key, name) for key, name in _METHODS.items() if has_data or key != "conn"]
        methods += [("thresholds", "CONN with thresholds…")] * has_data
        methods += [(_BY_LAYER, "As shown")] * (method is None)
        others = [it for it in clustering.other_counts if it != size]
        offers = [action(it, f"count {it}", f"Find {counted(it, 'cluster')}") for it in others]
        return tag(
            "div",
            choice("count", "Count", [(it, counted(it, "cluster")) for it in counts], size),
            choice("method", "Method", methods, method or _BY_LAYER),
            *[tag("div", note("Also good:"), *offers, kind="row")] * bool(others),
            *[action("Show on the map", "show", "Switch the clusters on")]
            * (not view._shows_clusters()),
            kind="row",
        )

    def _mending_tools(self, clustering: Clustering, whole: list[int]) -> Html:
        edits, size = self._view.edits, len(self._view.selection)
        targets = [(n, f"{n} {short(name)}") for name, n in clustering.numbers.items()]
        options = [("", "Move to…"), *targets, (-1, "no cluster")]
        is_lasso = size > 0 and not whole
        return tag(
            "div",
            action("New cluster", "new", "Make the selected units a cluster", enabled=is_lasso),
            *[choice("move", "Move to", options)] * bool(size),
            action("Split", "split", "Divide the selected cluster", enabled=len(whole) == 1 < size),
            action("Merge", "merge", "Join the selected clusters", enabled=len(whole) > 1),
            action("Undo", "undo", "Take back the last change", enabled=edits.can_undo),
            *[action("Clear edits", "clear", "Drop all cuts and moves")]
            * bool(edits._current._edits),
            kind="row",
        )

    def _lasso(self, whole: list[int]) -> Html:
        som, selection = self._view.som, self._view.selection
        if whole:
            return note("Shift-click another cluster to merge them.")
        if not selection:
            return note("Click a cluster to select it, or lasso units on the map to move them.")
        found = "; ".join(map(str, notable(differences(som, selection), 2)))
        return note(f"In the lasso, {found}." if found else "Nothing sets these units apart.")

    def _do(self, verb: str, argument: str, value: Any) -> None:
        view = self._view
        with view._attempt(task="Working…"):
            if verb in ("count", "method"):
                self._find(verb, argument or value)
            elif verb in ("undo", "clear"):
                getattr(view.edits, verb)()
            elif verb != "show" and view.clustering is not None:
                self._edit(view.clustering, verb, argument, value)
            if verb != "undo":
                view._show_clusters()
        if view.error:
            # The browser still shows what was typed or picked, though it was refused.
            self.html += " "

    def _find(self, verb: str, value: str) -> None:
        edits = self._view.edits
        if verb == "count":
            edits._find(int(value), edits._current.method or "auto")
        elif value == "thresholds":
            self._panel.switch_on(ConnClusters)
        elif value != _BY_LAYER:
            edits._find(None, value)

    def _edit(self, clustering: Clustering, verb: str, argument: str, value: Any) -> None:
        view, whole = self._view, self._selected_clusters(clustering)
        if verb == "select":
            numbers = set(whole if value or whole == [int(argument)] else []) ^ {int(argument)}
            view.selection = np.isin(clustering.units, list(numbers))
        elif verb == "rename":
            view.edits._push(clustering.rename({int(argument): value}))
        else:
            if verb in ("split", "merge"):
                edited = clustering.merge(whole) if verb == "merge" else clustering.split(whole[0])
                view.edits._push(edited)
            else:
                view.edits.assign(view.selection, int(value) if verb == "move" else None)
            view.selection = []
