"""Clustering by hand: the cuts and assignments that belong to one map."""

import weakref
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from traitlets import HasTraits, Int

from somlens.analysis.clusters.unit_sets import checked_labels, checked_units
from somlens.core import Som
from somlens.support.checks import count
from somlens.support.types import Ints

_HIGHEST_NUMBER = 99_999


@dataclass(frozen=True)
class _Cut:
    first: int
    second: int


@dataclass(frozen=True)
class _Assignment:
    units: tuple[int, ...]
    cluster: int
    new: bool


class ClusterEdits(HasTraits):
    """The edits to the clusters of a map of `size` units, in order. Observe `revision`."""

    revision = Int(0, help="Rises with every change.")

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size = size
        self._states: list[tuple[_Cut | _Assignment, ...]] = [()]
        # How many numbers the clustering last shown takes up: a new cluster comes after them.
        self._beneath = 0

    @property
    def can_undo(self) -> bool:
        """Whether there is a change to take back."""
        return len(self._states) > 1

    @property
    def cuts(self) -> list[tuple[int, int]]:
        """The cut edges, oldest first, each with its lower unit first."""
        return [(edit.first, edit.second) for edit in self._states[-1] if isinstance(edit, _Cut)]

    @property
    def assigned(self) -> set[int]:
        """The units that were given a cluster, or taken out of one."""
        return {unit for edit in self._assignments() for unit in edit.units}

    def cut(self, first: int, second: int) -> None:
        """Cut the edge between two units."""
        ends = checked_units([first, second], self._size).tolist()
        if len(ends) < 2:
            raise ValueError(f"An edge joins two different units, not unit {first} to itself.")
        if tuple(ends) not in self.cuts:
            self._push(*self._states[-1], _Cut(*ends))

    def assign(self, units: ArrayLike | Iterable[int], cluster: int | None = None) -> int:
        """Put units in a cluster, and return its number. None starts a new one; -1 is none."""
        chosen = checked_units(units, self._size).tolist()
        if cluster is None:
            taken = self._numbers(self._beneath).tolist()
            number = 1 + max([-1, *taken, *(edit.cluster for edit in self._assignments())])
        else:
            number = count("cluster", cluster, least=-1, most=_HIGHEST_NUMBER)
        if chosen:
            self._push(*self._states[-1], _Assignment(tuple(chosen), number, cluster is None))
        return number

    def undo(self) -> None:
        """Take back the last cut, assignment or `clear`, if there is one."""
        if self.can_undo:
            self._states.pop()
            self.revision += 1

    def clear(self) -> None:
        """Drop all edits; `undo` brings them back."""
        if self._states[-1]:
            self._push()

    def over(self, base: ArrayLike | None) -> Ints:
        """Lay the assignments over a cluster per unit, or over nothing."""
        labels = np.full(self._size, -1)
        if base is not None:
            given = checked_labels(base, self._size)
            self._beneath = int(given.max()) + 1
            labels[given >= 0] = self._numbers(self._beneath)[given[given >= 0]]
        for edit in self._assignments():
            labels[list(edit.units)] = edit.cluster
        return labels

    def _numbers(self, size: int) -> Ints:
        """Number computed clusters, passing over the numbers of those started by hand."""
        started = [edit.cluster for edit in self._assignments() if edit.new]
        return np.setdiff1d(np.arange(size + len(started)), started)[:size]

    def _assignments(self) -> list[_Assignment]:
        return [edit for edit in self._states[-1] if isinstance(edit, _Assignment)]

    def _push(self, *edits: _Cut | _Assignment) -> None:
        self._states.append(edits)
        self.revision += 1


_edits: weakref.WeakKeyDictionary[Som, ClusterEdits] = weakref.WeakKeyDictionary()


def edits_of(som: Som) -> ClusterEdits:
    """Return the map's edits, which every view and layer of it shares."""
    if som not in _edits:
        _edits[som] = ClusterEdits(som.lattice.size)
    return _edits[som]


def hand_clusters(som: Som, base: ArrayLike | None = None) -> Ints:
    """Return each unit's cluster, (M,): as assigned by hand, else as in `base`, else -1.

    A cluster started by hand keeps its number to itself: should `base` grow to need that number,
    its clusters from there on move up by one.
    """
    return edits_of(som).over(base)
