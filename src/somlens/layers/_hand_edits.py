"""Cuts and assignments made by hand, as a value, and the layers that can show them."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from somlens._utils.arrays import Ints

from ._layer import Layer


class Assignment(NamedTuple):
    """Units that were put in a cluster, which is `new` if this started it."""

    units: tuple[int, ...]
    cluster: int
    new: bool


@dataclass(frozen=True)
class HandEdits:
    """What a user did to some clusters, oldest first. A cut has its lower unit first."""

    cuts: tuple[tuple[int, int], ...] = ()
    assignments: tuple[Assignment, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.cuts or self.assignments)

    @property
    def assigned(self) -> set[int]:
        """The units that were given a cluster, or taken out of one."""
        return {unit for it in self.assignments for unit in it.units}

    def over(self, found: Ints) -> Ints:
        """Lay the assignments over a cluster per unit.

        A cluster started by hand keeps its number to itself: should `found` grow to need that
        number, its clusters from there on move up by one.
        """
        started = [it.cluster for it in self.assignments if it.new]
        numbers = np.setdiff1d(np.arange(found.max() + 1 + len(started)), started)
        labels: Ints = np.append(numbers, -1)[found]
        for it in self.assignments:
            labels[list(it.units)] = it.cluster
        return labels


class Editable(Layer):
    """A layer that a view draws with its own edits. The user's layer is never changed by them."""

    _edits = HandEdits()
    _names: Mapping[int, str] = {}

    def _edited(self, edits: HandEdits, names: Mapping[int, str]) -> Self:
        """Return a copy that shows these edits, and these names by the clusters' numbers."""
        twin = copy.copy(self)
        twin._edits, twin._names = edits, names
        return twin
