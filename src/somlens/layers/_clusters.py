"""Clusters as regions of the map."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from traitlets import Bool, Dict, Enum, Float, Int, List

from somlens import analysis
from somlens._core import Som, has_rows, placement_of
from somlens._utils.arrays import Ints
from somlens._utils.words import counted, sentences
from somlens.analysis._conn import conn_graph
from somlens.analysis._conn_clusters import (
    MOST_ROWS,
    binding_edges,
    coarse_clusters,
    conn_tree,
    settle_boundaries,
)
from somlens.analysis._unit_clusters import METHODS, MOST_LINKED, clustered_units, suggested_count
from somlens.analysis._unit_sets import checked_labels
from somlens.marks import Drawing

from ._connvis import ConnLayer, with_edges
from ._hand_edits import Editable
from ._layer import Options, Span
from ._regions import colors_of as colors_of
from ._regions import draw_regions

_SLIDER_END = 30


class RegionLayer(Editable):
    """A layer that shows a cluster per unit."""

    opacity = Float(0.5, min=0, max=1, help="How much the colours cover the background.").tag(
        advanced=True
    )
    numbers = Bool(True, help="Write each cluster's number on it.").tag(advanced=True)

    def clusters(self, som: Som) -> Ints:
        return self._edits.over(self._computed(som))

    def draw(self, som: Som) -> Drawing:
        labels, assigned = self.clusters(som), self._edits.assigned
        by_hand = f"Assigned by hand: {counted(len(assigned), 'unit')}." if assigned else ""
        return draw_regions(
            som,
            labels,
            self._legend_names(),
            opacity=self.opacity,
            labelled=self.numbers,
            note=sentences(self._remark(som, labels), by_hand),
        )

    def _computed(self, som: Som) -> Ints:
        """Give the clusters before the hand assignments."""
        raise NotImplementedError

    def _remark(self, som: Som, labels: Ints) -> str:
        """Say how the clusters came about, or how good they are."""
        return ""

    def _given_names(self) -> Mapping[int, str]:
        """Give the names that are written on the map, by number."""
        return self._names

    def _legend_names(self) -> Mapping[int, str]:
        return self._given_names()


def count_span(chosen: int | None, suggested: int, most: int) -> Span:
    """Return the range of a slider for the number of clusters."""
    return Span(1, max(1, min(max(_SLIDER_END, chosen or 1, suggested), most)), suggested)


class Clusters(RegionLayer):
    """Clusters that are given, not found. A view keeps its own one equal to its `clustering`."""

    title = "Clusters"
    hint = "Each colour is one cluster of similar rows."

    units: Any = List(help="Each unit's cluster, or -1 for none.").tag(control=False)
    names: Any = Dict(help="The names that a user gave, by number.").tag(control=False)
    descriptions: Any = Dict(help="What the legend calls the others.").tag(control=False)
    lines = Bool(False, help="Draw the edges of CONN, which the scissors can cut.").tag(
        label="CONN edges, to cut"
    )

    def draw(self, som: Som) -> Drawing:
        drawing, cuts = super().draw(som), self._edits.cuts
        if not (self.lines and has_rows(som)):
            return drawing
        return with_edges(drawing, som, binding_edges(som, cuts), cuts)

    def _computed(self, som: Som) -> Ints:
        if not self.units:
            return np.full(som.lattice.size, -1)
        return checked_labels(self.units, som.lattice.size)

    def _given_names(self) -> Mapping[int, str]:
        return self._names or _by_number(self.names)

    def _legend_names(self) -> Mapping[int, str]:
        return {**_by_number(self.descriptions), **self._given_names()}

    def __repr__(self) -> str:
        return "Clusters()"


def _by_number(names: Mapping[Any, object]) -> dict[int, str]:
    """A layers file holds the numbers as text."""
    return {int(number): str(name) for number, name in names.items()}


class ConnClusters(ConnLayer, RegionLayer):
    """Regions of units that CONN binds together; see `analysis.conn_clusters`.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 4), [[0], [1], [2], [3]]).with_data([[0.3], [0.7], [2.3], [2.7]])
    >>> ConnClusters(n_clusters=2).clusters(som).tolist()
    [0, 0, 1, 1]
    """

    title = "CONN clusters"
    hint = (
        "Shared rows bind the units of one colour. Raise the strength or cut lines to split them."
    )

    n_clusters = Int(
        None,
        min=1,
        allow_none=True,
        help="How many clusters before thresholds and cuts; None counts those that gaps set apart.",
    ).tag(label="Clusters")
    boundary_rules = Bool(
        True, help="Move each unit on a boundary to the cluster that it has most edges to."
    ).tag(advanced=True)
    lines = Bool(True, help="Draw the edges that hold the clusters together.").tag(advanced=True)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        tree = conn_tree(som)
        span = count_span(self.n_clusters, tree.suggested, len(tree.units))
        return {"n_clusters": span} | super().ranges(som)

    def clusters(self, som: Som) -> Ints:
        labels = super().clusters(som)
        if not self.boundary_rules:
            return labels
        edges = binding_edges(som, self._all_cuts())
        return settle_boundaries(som, labels, edges, self._edits.assigned)

    def draw(self, som: Som) -> Drawing:
        drawing = super().draw(som)
        if not self.lines:
            return drawing
        cuts = self._all_cuts()
        edges = binding_edges(som, cuts) & self._passing(conn_graph(som))
        return with_edges(drawing, som, edges, cuts)

    def _computed(self, som: Som) -> Ints:
        # One layer can serve maps of several sizes.
        n_clusters = self.n_clusters and min(self.n_clusters, max(1, len(conn_tree(som).units)))
        edges = binding_edges(som, self._all_cuts())
        return coarse_clusters(som, n_clusters, edges, self._passing(conn_graph(som)))

    def _remark(self, som: Som, labels: Ints) -> str:
        suggested = conn_tree(som).suggested
        sample = f" in a sample of {counted(MOST_ROWS)}" * bool(
            placement_of(som).hits.sum() > MOST_ROWS
        )
        if suggested > 1:
            return f"Suggested{sample}: {suggested:,}."
        return f"No clear gap was found{sample}." + " Choose a count." * (self.n_clusters is None)


class UnitClusters(RegionLayer):
    """Regions of units with similar prototypes, by a linkage or by k-means.

    Examples
    --------
    >>> from somlens import Lattice
    >>> UnitClusters(n_clusters=2).clusters(Som(Lattice(1, 3), [[0], [1], [9]])).tolist()
    [0, 0, 1]
    """

    title = "Codebook clusters"
    hint = "Units of one colour have similar prototypes. Trust the borders that follow a ridge."

    n_clusters = Int(
        None,
        min=1,
        allow_none=True,
        help="How many clusters; None takes the count where the Davies-Bouldin index dips most.",
    ).tag(label="Clusters")
    method = Enum(list(METHODS), "ward", help="A linkage, or k-means.")
    skip_empty = Bool(False, help="Leave out the units without rows.").tag(label="Skip empty units")

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        suggested = suggested_count(som, self.method, self._skips(som))
        return {"n_clusters": count_span(self.n_clusters, suggested, self._size(som))}

    def _skips(self, som: Som) -> bool:
        return self.skip_empty and has_rows(som)

    def _size(self, som: Som) -> int:
        return len(clustered_units(som, self._skips(som)))

    def _computed(self, som: Som) -> Ints:
        # One layer can serve maps of several sizes.
        n_clusters = self.n_clusters and min(self.n_clusters, self._size(som))
        return analysis.unit_clusters(
            som, n_clusters=n_clusters, method=self.method, skip_empty=self._skips(som)
        )

    def _remark(self, som: Som, labels: Ints) -> str:
        index = analysis.davies_bouldin(som, labels)
        remarks = [f"Suggested: {suggested_count(som, self.method, self._skips(som))}."]
        if math.isfinite(index):
            remarks.append(f"Davies-Bouldin index {index:.2f}; lower is better.")
        if self._size(som) > MOST_LINKED:
            remarks.append(f"Linked on a sample of {MOST_LINKED:,} units.")
        if self.skip_empty and not has_rows(som):
            remarks.append("No unit is skipped, as the map has no rows.")
        return " ".join(remarks)
