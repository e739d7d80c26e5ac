"""Clusters as regions of the map."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from traitlets import Bool, Dict, Enum, Float, Int, List

from somlens import analysis
from somlens._cluster.cluster import cluster
from somlens._cluster.clustering import Clustering
from somlens._cluster.evidence import border_tests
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
from somlens.analysis._unit_sets import labels_on
from somlens.marks import Drawing

from ._connvis import ConnLayer, Edges, Editable, plain_edges
from ._layer import Layer, Options, Span
from ._regions import draw_regions

_SLIDER_END = 30  # A longer slider could not be set to each count.
# More clusters have too few rows each for a test to pass, and too many borders for a slider.
_MOST_TESTED = 50


class RegionLayer(Editable):
    """A layer that shows a cluster per unit."""

    opacity = Float(0.5, min=0, max=1, help="How strongly a blank map is filled.").tag(
        advanced=True
    )
    numbers = Bool(True, help="Write each cluster's name on it.").tag(advanced=True)

    def clusters(self, som: Som) -> Ints:
        return self._edits.over(self._computed(som))

    def draw(self, som: Som) -> Drawing:
        labels, assigned, edges = self.clusters(som), self._edits.assigned, self._edges(som)
        by_hand = f"Assigned by hand: {counted(len(assigned), 'unit')}." if assigned else ""
        drawing = draw_regions(
            som,
            labels,
            self._names(som),
            # In playback, the clusters and their borders are still those of the trained map.
            solid=_separated(self._held.som if self._held else som, labels),
            opacity=self.opacity,
            labelled=self.numbers,
            note=sentences(self._remark(som, labels), by_hand, edges.note),
        )
        fill, *outlines = drawing.marks
        marks = [fill, *edges.marks, *outlines]
        return replace(drawing, marks=marks, legend=[*drawing.legend, *edges.legend])

    def _computed(self, som: Som) -> Ints:
        """Give the clusters before the assignments by hand."""
        raise NotImplementedError

    def _names(self, som: Som) -> Mapping[int, str]:
        """Give the names to show. Default ones take a pass over the rows, too slow for a slider."""
        return self._held._chosen_names if self._held else {}

    def _edges(self, som: Som) -> Edges:
        """Give the edges of CONN to draw."""
        return Edges()

    def _remark(self, som: Som, labels: Ints) -> str:
        """Say how the clusters came about, or how good they are."""
        return ""


def _separated(som: Som, labels: Ints) -> set[tuple[int, int]] | None:
    """Return the pairs of clusters between which the density drops, or None if untested."""
    if not has_rows(som) or len(np.unique(labels)) > _MOST_TESTED:
        return None
    pairs = border_tests(som, labels).query("separated")[["first", "second"]]
    return set(pairs.itertuples(index=False, name=None))


def _count_span(chosen: int | None, suggested: int, most: int) -> Span:
    """Return the range of a slider for the number of clusters."""
    return Span(1, max(1, min(max(_SLIDER_END, chosen or 1, suggested), most)), suggested)


class Clusters(RegionLayer):
    """A `Clustering` as named regions. A border is solid where the density drops, else dashed.

    A view takes these clusters as its `clustering`, and from then on the layer shows that.

    Parameters
    ----------
    clustering : Clustering, optional
        The default is the view's, or else `somlens.cluster(som)`.

    Examples
    --------
    >>> from somlens import Lattice
    >>> som = Som(Lattice(1, 3), [[0], [1], [9]])
    >>> Clusters(Clustering(som, [0, 0, 1])).clusters(som).tolist()
    [0, 0, 1]
    """

    title = "Clusters"
    hint = "Each outline is a cluster. A border is solid where the density drops, else dashed."

    # A layers file holds plain values and no map, so these three stand for the clustering.
    units: Any = List(help="Each unit's cluster, or -1 for none.").tag(control=False)
    names: Any = Dict(help="The names that a user gave, by number.").tag(control=False)
    descriptions: Any = Dict(help="The default names of the others.").tag(control=False)
    lines = Bool(False, help="Draw the edges of CONN, which the scissors can cut.").tag(
        label="CONN edges, to cut"
    )
    _given: Clustering | None = None

    def __init__(self, clustering: Clustering | None = None, **settings: Any) -> None:
        super().__init__(**settings)
        if clustering is not None:
            self.clustering = clustering

    @property
    def clustering(self) -> Clustering | None:
        """The clusters that were given. Set it to show others."""
        is_current = self._given and _settings(self._given) == self._settings()
        return self._given if is_current else None

    @clustering.setter
    def clustering(self, clustering: Clustering | None) -> None:
        if not isinstance(clustering, Clustering | None):
            raise TypeError(
                f"Clusters needs a Clustering, not {type(clustering).__name__}. Make one with "
                "somlens.cluster(som), or from a number per unit with Clustering(som, units)."
            )
        with self.hold_trait_notifications():
            self._given = clustering
            self.units, self.names, self.descriptions = _settings(clustering)

    def clusters(self, som: Som) -> Ints:
        return self._shown(som).units.copy()

    def _settings(self) -> tuple[Any, Any, Any]:
        return self.units, self.names, self.descriptions

    def _own(self, som: Som) -> Clustering | None:
        """Return the layer's own clusters on this map, if it has any."""
        if given := self.clustering:
            labels_on(som, given)  # This refuses the clusters of another map.
            return given._on(som)
        if not self.units:
            return None
        names = {int(number): name for number, name in (self.descriptions | self.names).items()}
        restored = Clustering(
            som, self.units, names, how="These are the clusters of a saved layer."
        )
        restored._chosen &= frozenset(map(int, self.names))
        return restored

    def _shown(self, som: Som) -> Clustering:
        return self._held or self._own(som) or cluster(som)

    def _names(self, som: Som) -> Mapping[int, str]:
        return self._shown(som)._names

    def _edges(self, som: Som) -> Edges:
        if not (self.lines and has_rows(som)):
            return Edges()
        cuts = self._shown(som)._edits.cuts
        return plain_edges(som, binding_edges(som, cuts), cuts)

    def _remark(self, som: Som, labels: Ints) -> str:
        is_divided = self._shown(som)._noun == "segment" and labels.max() > labels.min()
        return "These are segments of one cloud." if is_divided else ""

    def __repr__(self) -> str:
        return "Clusters()"


def _settings(clustering: Clustering | None) -> tuple[list[int], dict[str, str], dict[str, str]]:
    """Return the traits that stand for a clustering. JSON wants the numbers as text."""
    if clustering is None:
        return [], {}, {}
    chosen = {str(number): name for number, name in clustering._chosen_names.items()}
    others = {str(n): name for n, name in clustering._names.items() if str(n) not in chosen}
    return clustering.units.tolist(), chosen, others


def with_clusters(source: object, layers: Iterable[Layer]) -> list[Layer]:
    """Add a clustering that was passed for its map, beneath the other overlays."""
    layers = list(layers)
    if not isinstance(source, Clustering):
        return layers
    # A bare `Clusters` layer has a place and settings for it, and would find other clusters.
    bare = [layer for layer in layers if isinstance(layer, Clusters) and not layer.units]
    if bare:
        return [
            layer._in_view(source._edits, source) if layer in bare else layer for layer in layers
        ]
    return (
        layers
        if any(isinstance(layer, Clusters) for layer in layers)
        else [Clusters(source), *layers]
    )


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
        "Shared rows bind the units in one outline. Raise the strength or cut lines to split them."
    )

    n_clusters = Int(
        None,
        min=1,
        allow_none=True,
        help="How many clusters before thresholds and cuts; None counts the well separated ones.",
    ).tag(label="Clusters")
    boundary_rules = Bool(
        True, help="Move each unit on a boundary to the cluster that it has most edges to."
    ).tag(advanced=True)
    lines = Bool(True, help="Draw the edges that hold the clusters together.").tag(advanced=True)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        tree = conn_tree(som)
        span = _count_span(self.n_clusters, tree.suggested, len(tree.units))
        return {"n_clusters": span} | super().ranges(som)

    def clusters(self, som: Som) -> Ints:
        labels = super().clusters(som)
        if not self.boundary_rules:
            return labels
        edges = binding_edges(som, self._all_cuts())
        return settle_boundaries(som, labels, edges, self._edits.assigned)

    def _edges(self, som: Som) -> Edges:
        if not self.lines:
            return Edges()
        cuts = self._all_cuts()
        return plain_edges(som, binding_edges(som, cuts) & self._passing(conn_graph(som)), cuts)

    def _computed(self, som: Som) -> Ints:
        # One layer can serve maps of several sizes.
        n_clusters = self.n_clusters and min(self.n_clusters, max(1, len(conn_tree(som).units)))
        edges = binding_edges(som, self._all_cuts())
        return coarse_clusters(som, n_clusters, edges, self._passing(conn_graph(som)))

    def _remark(self, som: Som, labels: Ints) -> str:
        suggested = conn_tree(som).suggested
        is_sampled = placement_of(som).hits.sum() > MOST_ROWS
        sample = f" in a sample of {counted(MOST_ROWS)}" if is_sampled else ""
        if suggested > 1:
            return f"Suggested{sample}: {suggested:,}."
        advice = "Choose a count." if self.n_clusters is None else ""
        return sentences(f"No clear gap was found{sample}.", advice)


class UnitClusters(RegionLayer):
    """Regions of units with similar prototypes, by a linkage or by k-means.

    Examples
    --------
    >>> from somlens import Lattice
    >>> UnitClusters(n_clusters=2).clusters(Som(Lattice(1, 3), [[0], [1], [9]])).tolist()
    [0, 0, 1]
    """

    title = "Codebook clusters"
    hint = "Units in one outline have similar prototypes. Trust the solid borders."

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
        return {"n_clusters": _count_span(self.n_clusters, suggested, self._size(som))}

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
