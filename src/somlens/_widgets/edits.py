"""A view's clusters: a list of `Clustering` values, to go back and forth in."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from traitlets import HasTraits, Int

from somlens._cluster.cluster import cluster, with_chosen_names, with_numbers_of
from somlens._cluster.clustering import Clustering, Origin, blank, with_edits, with_origin
from somlens._cluster.hand_edits import HandEdits, checked_edge, checked_number
from somlens._core import Som
from somlens._utils.arrays import Ints
from somlens.analysis._unit_sets import (
    checked_labels,
    checked_units,
    is_epoch_of,
    is_same_map,
    labels_on,
)
from somlens.layers._clusters import Clusters
from somlens.layers._connvis import Editable
from somlens.layers._layer import Layer


class ClusterEdits(HasTraits):
    """The edits that were made by hand in one view. Observe `revision`."""

    revision = Int(0, help="Rises with every change.")

    def __init__(self, som: Som) -> None:
        super().__init__()
        # The clusters belong to `_som`, also while playback shows another of its epochs.
        self._som = self._shown = som
        self._history, self._undone = [blank(som)], list[Clustering]()
        self._layer = Clusters()
        # The topmost layer with clusters of its own, and the last that a `Clusters` layer gave.
        self._finder: Layer | None = None
        self._offered: Clustering | None = None

    @property
    def can_undo(self) -> bool:
        """Whether there is a change to take back."""
        return len(self._history) > 1

    @property
    def can_redo(self) -> bool:
        """Whether there is a change that `undo` took back."""
        return bool(self._undone)

    @property
    def cuts(self) -> list[tuple[int, int]]:
        """The cut edges, oldest first, each with its lower unit first."""
        return list(self._current._edits.cuts)

    @property
    def assigned(self) -> set[int]:
        """The units that were given a cluster, or taken out of one."""
        return self._current._edits.assigned

    def cut(self, first: int, second: int) -> None:
        """Cut the CONN edge between two units. What that parts from a cluster becomes a new one.

        Parameters
        ----------
        first, second : int
        """
        if (edge := checked_edge(self._som, first, second)) not in self.cuts:
            # A layer that finds clusters decides for itself what a cut parts.
            self._push(self._current._cut(edge, splits=not self._is_finding))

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
        chosen, current = checked_units(units, self._som.lattice.size), self._current
        number = checked_number(current._free_numbers(1)[0] if cluster is None else cluster)
        if len(chosen):
            self._push(current._assigned(chosen, number, {}))
        return number

    def undo(self) -> None:
        """Take back the last change to the clusters, if there is one."""
        if self.can_undo:
            self._undone.append(self._history.pop())
            self._settle()

    def redo(self) -> None:
        """Make the change that `undo` last took back, unless another was made since."""
        if self.can_redo:
            self._history.append(self._undone.pop())
            self._settle()

    def clear(self) -> None:
        """Drop all cuts and assignments; `undo` brings them back."""
        if (current := self._current)._edits:
            self._push(with_chosen_names(current, current._found))

    def over(self, base: ArrayLike | Clustering | None) -> Ints:
        """Lay the assignments over other clusters.

        Parameters
        ----------
        base : array of shape (M,), Clustering or None
            Each unit's cluster. None stands for no clusters.

        Returns
        -------
        array of shape (M,)
        """
        given = blank(self._som) if base is None else base
        return self._current._edits.over(labels_on(self._som, given))

    @property
    def _current(self) -> Clustering:
        return self._history[-1]

    @property
    def _previous(self) -> Clustering:
        """What `undo` would go back to."""
        return self._history[-2:][0]

    @property
    def _clustering(self) -> Clustering | None:
        """The view's `clustering`."""
        return None if self._current._is_blank else self._current

    @property
    def _is_finding(self) -> bool:
        """Whether the clusters follow the settings of a layer."""
        return not isinstance(self._finder, Clusters | None)

    def _find(self, n_clusters: int | None = None, method: str = "auto") -> None:
        """Find clusters anew, or in one cloud the best segments. Chosen names are passed on."""
        found = cluster(self._som, n_clusters, method=method)
        if n_clusters is None and len(found.names) == 1 and found.other_counts:
            found = cluster(self._som, found.other_counts[0], method=method)
        self._take(with_chosen_names(self._current, found))

    def _find_like(self, old: Clustering) -> None:
        """Find as many clusters as another map had, by its method and in its colours."""
        found = cluster(self._som, len(old.names) or None, method=old.method or "auto")
        self._take(with_numbers_of(old, found))

    def _take(self, clustering: Clustering | None) -> None:
        """Go on to other clusters. Unless only their names differ, no layer overrules them."""
        given, current = clustering or blank(self._som), self._current
        if given._is_blank or (self._is_finding and not np.array_equal(given.units, current.units)):
            self._finder = None
        if current._is_blank and not self.can_undo:
            self._restart(given)
        else:
            self._push(given)

    def _restart(self, clustering: Clustering | None) -> None:
        self._history, self._undone = [clustering or blank(self._som)], []
        self._settle()

    def _push(self, clustering: Clustering) -> None:
        self._history.append(clustering)
        self._undone.clear()
        self._settle()

    def _settle(self) -> None:
        """Let a layer go on finding the clusters, unless they now come from elsewhere."""
        if self._is_finding and not self._current._origin.follows_layers:
            self._finder = None
        self._history[-1] = self._refound(self._shown)
        self.revision += 1

    def _follow(self, layer: Layer | None) -> None:
        """Take the clusters from a layer for as long as it is on. Afterwards they stay."""
        self._finder, before, offered = layer, self._current, self._offered
        self._offered = layer._own(self._som) if isinstance(layer, Clusters) else None
        if self._offered not in (None, offered, before):
            self._take(self._offered)
        elif isinstance(layer, Clusters) and before._is_blank:
            self._find()
        elif self._is_finding and not before._origin.follows_layers:
            # Assignments mean nothing among other clusters, but a cut edge is still cut.
            self._push(self._refound(self._shown, HandEdits(before._edits.cuts)))
        elif (refound := self._refound(self._shown)) is not before:
            self._history[-1] = refound
            self.revision += 1

    def _refound(self, som: Som, edits: HandEdits | None = None) -> Clustering:
        """Repeat edits on what the layer finds now. Without a change, return the same object."""
        layer, current = self._finder, self._current
        if layer is None or not self._is_finding or (plain := layer.clusters(som)) is None:
            return current
        plain = checked_labels(plain, som.lattice.size)
        edits = current._edits if edits is None else edits
        twin = layer._in_view(edits) if isinstance(layer, Editable) else None
        labels = np.asarray(twin.clusters(som) if twin else edits.over(plain))
        is_same = current.som is som and np.array_equal(
            [current._found.units, current.units], [plain, labels]
        )
        if is_same and current._origin.follows_layers:
            return current
        how = f"These are the clusters of the layer “{layer.title}”."
        found = with_origin(som, plain, Origin(how, follows_layers=True))
        return with_chosen_names(current, with_edits(found, edits, labels))

    def _move_to(self, som: Som) -> None:
        """Follow the view to another epoch, to other rows, or to another map."""
        if som is self._shown:
            return
        self._shown = som
        if is_epoch_of(som, self._som):
            return
        if not is_same_map(som, self._som):
            self._history, self._undone, self._offered = [blank(som)], [], None
        for clusterings in self._history, self._undone:
            clusterings[:] = [clustering._on(som) for clustering in clusterings]
        self._offered = self._offered and self._offered._on(som)
        self._som, self._finder = som, None
        self.revision += 1

    def _dressed(self, layer: Layer) -> Layer:
        """Return a layer as this view draws it: with the edits and the names."""
        if not isinstance(layer, Editable):
            return layer
        if layer is self._layer:
            # So that `plot(view.som, view.layers)` and `save_layers` have the clusters too.
            self._layer.clustering = self._clustering
        shows_ours = layer is self._layer or layer is self._finder
        if isinstance(layer, Clusters) and not shows_ours:
            return layer
        return layer._in_view(self._current._edits, self._current if shows_ours else None)
