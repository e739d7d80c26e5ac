"""The cuts and assignments that a clustering has had by hand, which can be repeated on another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from somlens._core import Som, has_rows, placement_of
from somlens._utils.arrays import Ints
from somlens._utils.checks import count
from somlens.analysis._conn import conn_graph
from somlens.analysis._conn_clusters import binding_edges
from somlens.analysis._unit_sets import checked_units, components

# Colours and totals are held in arrays as long as the highest number.
_HIGHEST_NUMBER = 99_999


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

    @classmethod
    def read(cls, som: Som, entry: dict[str, Any]) -> "HandEdits":
        """Check and return the `cuts` and `assignments` of a file's entry."""
        assignments = (
            Assignment(
                tuple(checked_units(units, som.lattice.size).tolist()),
                checked_number(number),
                bool(new),
            )
            for units, number, new in entry["assignments"]
        )
        return cls(tuple(checked_edge(som, *pair) for pair in entry["cuts"]), tuple(assignments))

    @property
    def assigned(self) -> set[int]:
        """The units that were given a cluster, or taken out of one."""
        return {unit for step in self.assignments for unit in step.units}

    def over(self, found: Ints) -> Ints:
        """Lay the assignments over a cluster per unit.

        A cluster started by hand keeps its number to itself: should `found` grow to need that
        number, its clusters from there on move up by one.
        """
        started = [step.cluster for step in self.assignments if step.new]
        numbers = np.setdiff1d(np.arange(found.max() + 1 + len(started)), started)
        labels: Ints = np.append(numbers, -1)[found]
        for step in self.assignments:
            labels[list(step.units)] = step.cluster
        return labels


def checked_number(number: object) -> int:
    """Return a cluster's number, or -1 for none."""
    return count("cluster", number, least=-1, most=_HIGHEST_NUMBER)


def checked_edge(som: Som, first: int, second: int) -> tuple[int, int]:
    """Return the ends of an edge, the lower unit first."""
    ends = checked_units([first, second], som.lattice.size).tolist()
    if len(ends) < 2:
        raise ValueError(f"An edge joins two different units, not unit {first} to itself.")
    return ends[0], ends[1]


def broken_off(som: Som, labels: Ints, cuts: Sequence[tuple[int, int]]) -> Ints:
    """Return the units that the last cut parts from their cluster: the side with fewer rows."""
    ends = list(cuts[-1])
    if not has_rows(som) or labels[ends[0]] < 0:
        return np.arange(0)

    def sides(made: Sequence[tuple[int, int]]) -> list[Ints]:
        pairs = conn_graph(som).ends[binding_edges(som, made)]
        pieces = components(len(labels), pairs[labels[pairs[:, 0]] == labels[pairs[:, 1]]])
        return [np.flatnonzero(pieces == piece) for piece in np.unique(pieces[ends])]

    if len(sides(cuts[:-1])) > 1 or len(parts := sides(cuts)) == 1:
        return np.arange(0)
    return min(parts, key=lambda units: int(placement_of(som).hits[units].sum()))
