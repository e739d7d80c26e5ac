"""Training one manifold on a given grid (Pölzlbauer 2008, section 5.4.1)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from somlens.core import kernels
from somlens.core.metrics import unit_length
from somlens.core.search import nearest
from somlens.support.types import Bools, Floats, Ints

from .hyperplanes import PlaneFitter
from .manifold import Manifold
from .topology import Topology, grid_distances

_LAST_SIGMA = 0.2
"""So narrow that only a classifier without a hyperplane of its own still follows a neighbour."""


class Sample:
    """Rows with their classes as signs, −1 or 1."""

    def __init__(self, rows: Floats, signs: Floats) -> None:
        self.rows, self.signs = rows, signs
        # With rows laid out as [x, sign, 1], one matrix product gives all sums of a cell.
        self.table = np.column_stack([rows, signs, np.ones(len(rows))])


@dataclass(frozen=True)
class Recipe:
    """How to train, whatever the grid."""

    fit: PlaneFitter
    epochs: int
    sigma: tuple[float, float] | None
    voting_widths: Sequence[float]

    def train(self, topology: Topology, sample: Sample, rng: np.random.Generator) -> Manifold:
        """Start on random rows, facing in random directions; run the epochs; tune the vote."""
        size, rows = len(grid_distances(topology)), sample.rows
        start = rows[rng.choice(len(rows), size, replace=size > len(rows))]
        states = [Manifold(topology, start, unit_length(rng.normal(size=start.shape)))]
        first, last = self.sigma or (max(topology) / 2, _LAST_SIGMA)
        for sigma in np.geomspace(last, first, self.epochs)[::-1].tolist():
            settled = size == 1 and len(states) > 1
            states.append(
                states[-1] if settled else next_epoch(states[-1], sample, sigma, self.fit)
            )
        trained = replace(states[-1], earlier=tuple(states[:-1]))
        return trained.tuned(rows, sample.signs, self.voting_widths)


def next_epoch(manifold: Manifold, sample: Sample, sigma: float, fit: PlaneFitter) -> Manifold:
    """Fit a hyperplane in each cell with both classes, and smooth over the grid (eq. 5.3-5.7)."""
    size = len(manifold.representatives)
    cells = manifold.cells(sample.rows)
    sizes = np.bincount(cells, minlength=size)
    balance = np.bincount(cells, sample.signs, size)
    mixed = np.flatnonzero(np.abs(balance) < sizes)
    if not len(mixed):
        return _face_other_class(manifold, positive=balance > 0, negative=balance < 0)
    stops = sizes.cumsum()
    spans = np.column_stack([stops - sizes, stops])[mixed]
    # NumPy sorts small integer types by radix, in linear time.
    order = np.argsort(cells.astype(np.min_scalar_type(size)), kind="stable")
    centroids, weights, heights = fit(sample.table.take(order, axis=0), spans)

    length = np.linalg.norm(weights, axis=1)
    sloped = length > 0
    if not sloped.any():
        return manifold
    mixed, length = mixed[sloped], length[sloped, None]
    normals = weights[sloped] / length
    feet = centroids[sloped] - heights[sloped, None] / length * normals
    shares = _smoothing(grid_distances(manifold.topology)[:, mixed], sizes[mixed], sigma)
    return Manifold(manifold.topology, shares @ feet, shares @ normals)


def _smoothing(distances: Floats, sizes: Ints, sigma: float) -> Floats:
    # Measuring from the nearest source cancels in the ratio, and keeps far nodes from 0 / 0.
    beyond = np.sqrt(distances**2 - distances.min(axis=1, keepdims=True) ** 2)
    pull = kernels.weights("gaussian", beyond, sigma) * sizes
    shares: Floats = pull / pull.sum(axis=1, keepdims=True)
    return shares


def _face_other_class(manifold: Manifold, *, positive: Bools, negative: Bools) -> Manifold:
    """Move halfway to the nearest cell of the other class, when no cell holds both."""
    points = manifold.representatives
    others = np.empty_like(points)
    for side, opposite in ((positive, negative), (~positive, positive)):
        others[side] = points[opposite][nearest(points[side], points[opposite], "euclidean")[:, 0]]
    normals = unit_length(points - others) * np.where(positive, 1, -1)[:, None]
    return Manifold(manifold.topology, (points + others) / 2, normals)
