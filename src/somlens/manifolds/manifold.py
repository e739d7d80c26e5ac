"""One Decision Manifold and its vote (Pölzlbauer 2008, section 5.4.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from somlens.core import kernels
from somlens.core.metrics import unit_length
from somlens.core.search import nearest
from somlens.support.blocks import blocks
from somlens.support.checks import count
from somlens.support.types import Floats, Ints

from .topology import Topology, grid_distances

VOTING_WIDTHS = (0.1, 0.5, 0.6, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0)
"""At 0.1 the nearest classifier decides alone; below 0.5 its neighbours can hardly outvote it."""

_BLOCK = 2**16


@dataclass(frozen=True, eq=False)
class Manifold:
    """Local linear classifiers on a grid. Each is a point on its hyperplane and a normal."""

    topology: Topology
    representatives: Floats = field(repr=False)
    normals: Floats = field(repr=False)
    """Towards the positive class. Smoothing can leave them shorter than 1."""
    voting_width: float = VOTING_WIDTHS[0]
    earlier: tuple["Manifold", ...] = field(default=(), repr=False)
    """The random start, and the state after each epoch but the last."""

    def at_epoch(self, epoch: int) -> "Manifold":
        """Return the manifold as it stood after an epoch; 0 is the start."""
        return (*self.earlier, self)[count("epoch", epoch, least=0, most=len(self.earlier))]

    def cells(self, rows: Floats) -> Ints:
        """Return each row's nearest representative."""
        return nearest(rows, self.representatives, "euclidean")[:, 0]

    def distances(self, rows: Floats) -> Floats:
        """Return the (N, M) signed distances from rows to hyperplanes."""
        normals = unit_length(self.normals)
        offsets: Floats = np.einsum("md,md->m", self.representatives, normals)
        return rows @ normals.T - offsets

    def decide(self, rows: Floats) -> Floats:
        """Return the vote, from −1 to 1, times the voters' mean distance from their planes."""
        say = self._say(self.voting_width)
        scores = np.empty(len(rows))
        for block in blocks(len(rows), _BLOCK // len(say)):
            weights, distances = say[self.cells(rows[block])], self.distances(rows[block])
            vote = np.einsum("nm,nm->n", weights, np.sign(distances))
            scores[block] = vote * np.einsum("nm,nm->n", weights, np.abs(distances))
        return scores

    def mistakes(self, rows: Floats, signs: Floats) -> int:
        """Count the rows that the vote gets wrong."""
        return int(np.count_nonzero((self.decide(rows) > 0) != (signs > 0)))

    def tuned(self, rows: Floats, signs: Floats, widths: Sequence[float]) -> "Manifold":
        """Take the first of the voting widths with the fewest mistakes (eq. 5.10)."""
        says = np.stack([self._say(width) for width in widths], axis=-1)
        mistakes = np.zeros(len(widths), dtype=int)
        for block in blocks(len(rows), _BLOCK // len(says)):
            opinions = np.sign(self.distances(rows[block]))
            votes = (opinions[:, None] @ says[self.cells(rows[block])])[:, 0]
            mistakes += ((votes > 0) != (signs[block, None] > 0)).sum(axis=0)
        return replace(self, voting_width=widths[int(mistakes.argmin())])

    def embedded(self, origin: Floats, axes: Floats | None) -> "Manifold":
        """Leave a frame with this origin and these orthonormal axes; None for the usual axes."""
        points, normals = self.representatives, self.normals
        if axes is not None:
            points, normals = points @ axes, normals @ axes
        earlier = tuple(state.embedded(origin, axes) for state in self.earlier)
        return replace(self, representatives=points + origin, normals=normals, earlier=earlier)

    def _say(self, width: float) -> Floats:
        say = kernels.weights("gaussian", grid_distances(self.topology), width)
        shares: Floats = say / say.sum(axis=1, keepdims=True)
        return shares


def joint_score(manifolds: Sequence[Manifold], rows: Floats) -> Floats:
    """Return the mean of several manifolds' scores."""
    return sum((it.decide(rows) for it in manifolds), np.zeros(len(rows))) / len(manifolds)
