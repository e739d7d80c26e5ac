"""Clusters from CONN, which thresholds, cuts and the lasso reshape."""

from dataclasses import replace

import numpy as np
from traitlets import Bool, Int

from somlens.analysis.clusters.conn_clusters import (
    binding_edges,
    coarse_clusters,
    settle_boundaries,
)
from somlens.analysis.clusters.conn_contacts import MOST_ROWS
from somlens.analysis.clusters.conn_tree import conn_tree
from somlens.analysis.graphs.conn import conn_graph
from somlens.core import Som, placed
from somlens.marks import Drawing, Segments
from somlens.support.types import Ints
from somlens.support.words import counted

from .base.layer import Options, Span
from .shared.cluster_edits import edits_of
from .shared.conn_layer import ConnLayer, edge_lines, strongest, stumps
from .shared.regions import RegionLayer, count_span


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
        labels, edits = super().clusters(som), edits_of(som)
        if not self.boundary_rules:
            return labels
        return settle_boundaries(som, labels, binding_edges(som, edits.cuts), edits.assigned)

    def draw(self, som: Som) -> Drawing:
        drawing = super().draw(som)
        if not self.lines:
            return drawing
        graph, cuts = conn_graph(som), edits_of(som).cuts
        wanted = np.flatnonzero(binding_edges(som, cuts) & self._passing(graph))
        shown = strongest(graph, wanted)
        starts, ends, edge = edge_lines(som, graph, shown)
        width = 0.03 + 0.06 * np.minimum(graph.strength[edge] / graph.means[0], 1.5)
        lines = Segments(starts, ends, width=width, opacity=0.4, units=graph.ends[edge])
        cut_marks, cut_legend = stumps(som, graph, graph.find(cuts))
        fills, veil, *outlines = drawing.marks
        capped = f" The strongest {len(shown):,} edges are drawn." * (len(shown) < len(wanted))
        return replace(
            drawing,
            marks=[fills, veil, lines, *cut_marks, *outlines],
            legend=[*drawing.legend, *cut_legend],
            note=drawing.note + capped,
        )

    def _computed(self, som: Som) -> Ints:
        # One layer can serve maps of several sizes.
        n_clusters = self.n_clusters and min(self.n_clusters, max(1, len(conn_tree(som).units)))
        edges = binding_edges(som, edits_of(som).cuts)
        return coarse_clusters(som, n_clusters, edges, self._passing(conn_graph(som)))

    def _remark(self, som: Som, labels: Ints) -> str:
        suggested = conn_tree(som).suggested
        sample = f" in a sample of {counted(MOST_ROWS)}" * bool(placed(som).hits.sum() > MOST_ROWS)
        if suggested > 1:
            return f"Suggested{sample}: {suggested:,}."
        return f"No clear gap was found{sample}." + " Choose a count." * (self.n_clusters is None)
