"""Clusters of the prototypes, as regions."""

import math

from traitlets import Bool, Enum, Int

from somlens import analysis
from somlens.analysis.clusters.unit_clusters import (
    METHODS,
    MOST_LINKED,
    clustered_units,
    suggested_count,
)
from somlens.core import Som, has_rows
from somlens.support.types import Ints

from .base.layer import Options, Span
from .shared.regions import RegionLayer, count_span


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
