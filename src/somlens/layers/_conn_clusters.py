"""Clusters from CONN, which thresholds, cuts and the lasso reshape."""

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
from somlens.marks import Drawing
from somlens.support.types import Ints
from somlens.support.words import counted

from .base.layer import Options, Span
from .shared.conn_layer import ConnLayer, with_edges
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
        sample = f" in a sample of {counted(MOST_ROWS)}" * bool(placed(som).hits.sum() > MOST_ROWS)
        if suggested > 1:
            return f"Suggested{sample}: {suggested:,}."
        return f"No clear gap was found{sample}." + " Choose a count." * (self.n_clusters is None)
