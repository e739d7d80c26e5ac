"""The layer behind the explorer's "Clusters" switch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from traitlets import Bool, Dict, List

from somlens.analysis.clusters.conn_clusters import binding_edges
from somlens.analysis.clusters.unit_sets import checked_labels
from somlens.core import Som, has_rows
from somlens.marks import Drawing
from somlens.support.types import Ints

from .conn_layer import with_edges
from .regions import RegionLayer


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
