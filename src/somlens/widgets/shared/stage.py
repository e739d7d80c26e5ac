"""A view's clusters at one step of their history."""

from dataclasses import dataclass, field, replace

import numpy as np

from somlens.analysis.clusters.unit_sets import checked_labels
from somlens.clustering import Clustering, on_map
from somlens.core import Som
from somlens.layers.base.layer import Layer
from somlens.layers.shared.hand_edits import Editable, HandEdits
from somlens.layers.shared.regions import RegionLayer
from somlens.support.types import Ints
from somlens.support.words import sentences

from .kinship import with_names_of

HIGHEST_NUMBER = 99_999


@dataclass(frozen=True)
class Stage:
    """Some clusters, where they came from, and what was done to them by hand."""

    clustering: Clustering | None = None
    found: Clustering | None = None
    """The clusters before the edits."""
    edits: HandEdits = field(default_factory=HandEdits)
    method: str | None = None
    """What `cluster` is asked for another count. It is None if the clusters are a layer's."""
    named: Clustering | None = None
    """The clusters as the user last left them. Their names come back when a slider does."""

    @classmethod
    def given(cls, clustering: Clustering | None) -> "Stage":
        """Start from clusters that came from code or from a file."""
        method = None if clustering is None else "auto"
        return cls(clustering, clustering, method=method, named=clustering)

    def on(self, som: Som) -> "Stage":
        """Return the same clusters on the same map under other rows."""
        clustering, found = (it and on_map(it, som) for it in (self.clustering, self.found))
        return replace(self, clustering=clustering, found=found)

    def refound(self, layer: Layer | None, som: Som) -> "Stage":
        """Repeat the edits on what a layer finds now. Without a change, return this stage."""
        if layer is None or self.method is not None or (plain := layer.clusters(som)) is None:
            return self
        plain, found = checked_labels(plain, som.lattice.size), self.found
        how = f"These are the clusters of the layer “{layer.title}”."
        if found is None or not _holds(found, som, plain):
            names = layer._given_names() if isinstance(layer, RegionLayer) else {}
            found = Clustering(som, plain, names, how=how)
        twin = layer._edited(self.edits, {}) if isinstance(layer, Editable) else None
        labels = np.asarray(self.edits.over(plain) if twin is None else twin.clusters(som))
        if self.clustering is not None and _holds(self.clustering, som, labels):
            return self if found is self.found else replace(self, found=found)
        edited = Clustering(som, labels, how=sentences(how, "Edited by hand."))
        fresh = found if _holds(found, som, labels) else edited
        return replace(self, clustering=with_names_of(self.named, fresh), found=found)


def _holds(clustering: Clustering, som: Som, labels: Ints) -> bool:
    return clustering.som is som and np.array_equal(clustering.units, labels)
