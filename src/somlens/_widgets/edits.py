"""A view's clustering, and the way back through its changes."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from traitlets import HasTraits, Int

from somlens._cluster.cluster import cluster
from somlens._cluster.clustering import Clustering, chosen_names, on_map, with_units
from somlens._core import Som, has_rows, history_of, placement_of
from somlens._utils.arrays import Ints
from somlens._utils.checks import count
from somlens._utils.words import sentences
from somlens.analysis._conn import conn_graph
from somlens.analysis._conn_clusters import binding_edges
from somlens.analysis._unit_sets import checked_labels, checked_units, components
from somlens.layers._clusters import Clusters, RegionLayer
from somlens.layers._connvis import checked_edge
from somlens.layers._hand_edits import Assignment, Editable, HandEdits
from somlens.layers._layer import Layer

HIGHEST_NUMBER = 99_999


def is_same_map(som: Som, other: Som) -> bool:
    """Tell whether two maps have the same prototypes, whatever their rows."""
    return som.lattice == other.lattice and np.array_equal(som.codebook, other.codebook)


def is_epoch_of(som: Som, other: Som) -> bool:
    """Tell whether two maps are moments of one training, under the same rows."""
    rows, other_rows = (placement_of(it).rows if has_rows(it) else None for it in (som, other))
    history = history_of(som)
    return history is not None and history is history_of(other) and rows is other_rows


def with_names_of(named: Clustering | None, clustering: Clustering) -> Clustering:
    """Pass each name that a user gave to the cluster that is much the same, if there is one.

    Two clusters are much the same if they share over two thirds of the units that either has.
    """
    if named is None:
        return clustering
    for number, name in chosen_names(named).items():
        inside = named.units == number
        heir = int(np.bincount(clustering.units[inside] + 1).argmax()) - 1
        other = clustering.units == heir
        if heir >= 0 and 3 * np.sum(inside & other) > 2 * np.sum(inside | other):
            # Another cluster may have this very name by default.
            with suppress(ValueError):
                clustering = clustering.rename({heir: name})
    return clustering


def broken_off(som: Som, labels: Ints, cuts: Sequence[tuple[int, int]]) -> Ints:
    """Return the units that the last cut parts from their cluster: the side with fewer rows."""
    ends = list(cuts[-1])
    if not has_rows(som) or labels[ends[0]] < 0:
        return np.arange(0)

    def sides(made: Sequence[tuple[int, int]]) -> list[Ints]:
        pairs = conn_graph(som).ends[binding_edges(som, made)]
        pieces = components(len(labels), pairs[labels[pairs[:, 0]] == labels[pairs[:, 1]]])
        return [np.flatnonzero(pieces == it) for it in np.unique(pieces[ends])]

    if len(sides(cuts[:-1])) > 1 or len(parts := sides(cuts)) == 1:
        return np.arange(0)
    return min(parts, key=lambda units: int(placement_of(som).hits[units].sum()))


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


class ClusterEdits(HasTraits):
    """The edits that were made by hand in one view. Observe `revision`."""

    revision = Int(0, help="Rises with every change.")

    def __init__(self, som: Som) -> None:
        super().__init__()
        # The clusters belong to `_som`, also while playback shows another of its epochs.
        self._som = self._shown = som
        self._stages = [Stage()]
        self._finder: Layer | None = None
        self._layer = Clusters()

    @property
    def can_undo(self) -> bool:
        """Whether there is a change to take back."""
        return len(self._stages) > 1

    @property
    def cuts(self) -> list[tuple[int, int]]:
        """The cut edges, oldest first, each with its lower unit first."""
        return list(self._stage.edits.cuts)

    @property
    def assigned(self) -> set[int]:
        """The units that were given a cluster, or taken out of one."""
        return self._stage.edits.assigned

    def cut(self, first: int, second: int) -> None:
        """Cut the CONN edge between two units. What that parts from a cluster becomes a new one.

        Parameters
        ----------
        first, second : int
        """
        edge, before = checked_edge(self._som, first, second), self._stage.edits
        if edge in before.cuts:
            return
        edits, labels = replace(before, cuts=(*before.cuts, edge)), self._labels()
        if self._finder is None and len(piece := broken_off(self._som, labels, edits.cuts)):
            labels[piece] = self._next_number()
        self._edit(labels, edits)

    def assign(self, units: ArrayLike | Iterable[int], cluster: int | None = None) -> int:
        """Put units in a cluster.

        Parameters
        ----------
        units : unit indices, or a mask
        cluster : int, optional
            The cluster's number. None starts a new one, and -1 stands for no cluster.

        Returns
        -------
        int
            The cluster's number.
        """
        chosen, before = checked_units(units, self._som.lattice.size), self._stage.edits
        wanted = self._next_number() if cluster is None else cluster
        number = count("cluster", wanted, least=-1, most=HIGHEST_NUMBER)
        if len(chosen):
            labels = self._labels()
            labels[chosen] = number
            step = Assignment(tuple(chosen.tolist()), number, cluster is None)
            edits = replace(before, assignments=(*before.assignments, step))
            self._push(replace(self._stage, clustering=self._with_units(labels), edits=edits))
        return number

    def undo(self) -> None:
        """Take back the last change to the clusters, if there is one."""
        if self.can_undo:
            self._stages.pop()
            self._settle()

    def clear(self) -> None:
        """Drop all cuts and assignments; `undo` brings them back."""
        if (stage := self._stage).edits:
            clustering = stage.found and with_names_of(stage.named, stage.found)
            self._push(replace(stage, clustering=clustering, edits=HandEdits()))

    def over(self, base: ArrayLike | None) -> Ints:
        """Lay the assignments over other clusters.

        Parameters
        ----------
        base : array of shape (M,), or None
            Each unit's cluster. None stands for no clusters.

        Returns
        -------
        array of shape (M,)
        """
        size = self._som.lattice.size
        given = np.full(size, -1) if base is None else checked_labels(base, size)
        return self._stage.edits.over(given)

    @property
    def _stage(self) -> Stage:
        return self._stages[-1]

    def _labels(self) -> Ints:
        clustering = self._stage.clustering
        return self.over(None) if clustering is None else clustering.units.copy()

    def _next_number(self) -> int:
        used = [it.cluster for it in self._stage.edits.assignments]
        return 1 + max([int(self._labels().max()), *used])

    def _with_units(self, labels: Ints) -> Clustering | None:
        if (clustering := self._stage.clustering) is not None:
            return with_units(clustering, labels)
        return Clustering(self._som, labels, how="Made by hand.") if labels.max() >= 0 else None

    def _edit(self, result: Clustering | Ints, edits: HandEdits | None = None) -> None:
        """Go on to edited clusters, and note which units moved, for a layer to repeat it."""
        edits = self._stage.edits if edits is None else edits
        clustering = result if isinstance(result, Clustering) else self._with_units(result)
        old, fresh = self._labels(), self._next_number()
        new = old if clustering is None else clustering.units
        steps = [
            Assignment(tuple(np.flatnonzero((new != old) & (new == it)).tolist()), it, it >= fresh)
            for it in np.unique(new[new != old]).tolist()
        ]
        edits = replace(edits, assignments=(*edits.assignments, *steps))
        self._push(replace(self._stage, clustering=clustering, edits=edits))

    def _find(self, n_clusters: int | None = None, method: str = "auto") -> None:
        """Find clusters anew. Those that stay much the same keep their names."""
        found, named = cluster(self._som, n_clusters, method=method), self._stage.named
        self._start(Stage(with_names_of(named, found), found, method=method, named=named))

    def _take(self, clustering: Clustering | None) -> None:
        """Hold the clusters that a user's code gave."""
        if clustering is None:
            self._finder = None
            self._start(Stage())
        elif self._stage.clustering and np.array_equal(clustering.units, self._labels()):
            self._edit(clustering)
        else:
            self._start(Stage.given(clustering))

    def _start(self, stage: Stage) -> None:
        is_first = self._stages == [Stage()]
        self._stages = [stage] if is_first else [*self._stages, stage]
        self._settle()

    def _restart(self, stage: Stage) -> None:
        self._stages = [stage]
        self._settle()

    def _push(self, stage: Stage) -> None:
        stage = replace(stage, named=stage.clustering).refound(self._finder, self._shown)
        self._stages.append(replace(stage, named=stage.clustering))
        self.revision += 1

    def _settle(self) -> None:
        """Let a layer go on finding the clusters, unless they now come from elsewhere."""
        if self._stage.method is not None:
            self._finder = None
        self._stages[-1] = self._stage.refound(self._finder, self._shown)
        self.revision += 1

    def _follow(self, layer: Layer | None) -> None:
        """Take the clusters from a layer for as long as it is on. Afterwards they stay."""
        self._finder, before = layer, self._stage
        if layer is not None and before.method is not None:
            stage = Stage(edits=HandEdits(before.edits.cuts), named=before.named)
            self._stages.append(stage.refound(layer, self._shown))
        else:
            self._stages[-1] = before.refound(layer, self._shown)
        if self._stage is not before:
            self.revision += 1

    def _move_to(self, som: Som) -> None:
        """Follow the view to another epoch, to other rows, or to another map."""
        if som is self._shown:
            return
        self._shown = som
        if is_epoch_of(som, self._som):
            return
        kept = self._stages if is_same_map(som, self._som) else [Stage()]
        self._som, self._finder = som, None
        self._stages = [stage.on(som) for stage in kept]
        self.revision += 1

    def _dressed(self, layer: Layer) -> Layer:
        """Return a layer as this view draws it: with the edits and the names."""
        stage = self._stage
        if not isinstance(layer, Editable):
            return layer
        names = chosen_names(stage.clustering) if stage.clustering else {}
        if layer is not self._layer:
            return layer._edited(stage.edits, names if layer is self._finder else {})
        numbers = stage.clustering.numbers if stage.clustering else {}
        with layer.hold_trait_notifications():
            self._layer.units = self._labels().tolist()
            self._layer.names = {str(number): name for number, name in names.items()}
            self._layer.descriptions = {str(n): it for it, n in numbers.items() if n not in names}
        return layer._edited(HandEdits(stage.edits.cuts), {})
