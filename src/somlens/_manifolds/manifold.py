"""One Decision Manifold: its training and its vote (Pölzlbauer 2008, sections 5.4.1 and 5.4.2)."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from sklearn.base import clone

from somlens._core import kernels
from somlens._search import nearest
from somlens._search.metrics import pairwise, unit_length
from somlens._utils.arrays import Bools, Floats, Ints, blocks
from somlens._utils.checks import count

Topology: TypeAlias = tuple[int, ...]
"""The number of local classifiers along each axis of the grid."""

Planes: TypeAlias = tuple[Floats, Floats, Floats]
"""Per cell: its centroid, its weights w, and the height w·centroid + bias."""

PlaneFitter: TypeAlias = Callable[[Floats, Ints], Planes]
"""From rows [x, sign, 1] sorted by cell, and the (cells, 2) start and stop of each cell."""

VOTING_WIDTHS = (0.1, 0.5, 0.6, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0)
"""At 0.1 the nearest classifier decides alone; below 0.5 its neighbours can hardly outvote it."""

_LAST_SIGMA = 0.2  # so narrow that only a classifier without a hyperplane still follows a neighbour
_NOISE = 1e-13  # scatter below this share of a cell's raw sum of squares is rounding error
_BLOCK = 2**16  # votes at a time, few enough to stay in the processor's cache


def topology_name(topology: Topology) -> str:
    """Write a grid as 4×3×2."""
    return "×".join(map(str, topology))


@functools.lru_cache(maxsize=128)
def grid_distances(topology: Topology) -> Floats:
    """Return the (M, M) straight-line distances between the nodes, which are in C order."""
    nodes = np.array(list(np.ndindex(topology)), dtype=float)
    distances = pairwise(nodes, nodes, "euclidean")
    distances.flags.writeable = False
    return distances


def grid_links(topology: Topology) -> Ints:
    """Return each pair of adjacent nodes once, as (links, 2)."""
    return np.argwhere(np.triu(np.isclose(grid_distances(topology), 1)))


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
        shares = self._vote_shares(self.voting_width)
        scores = np.empty(len(rows))
        for block in blocks(len(rows), _BLOCK // len(shares)):
            weights, distances = shares[self.cells(rows[block])], self.distances(rows[block])
            vote = np.einsum("nm,nm->n", weights, np.sign(distances))
            scores[block] = vote * np.einsum("nm,nm->n", weights, np.abs(distances))
        return scores

    def mistakes(self, rows: Floats, signs: Floats) -> int:
        """Count the rows that the vote gets wrong."""
        return int(np.count_nonzero((self.decide(rows) > 0) != (signs > 0)))

    def tuned(self, rows: Floats, signs: Floats, widths: Sequence[float]) -> "Manifold":
        """Take the first of the voting widths with the fewest mistakes (eq. 5.10)."""
        shares = np.stack([self._vote_shares(width) for width in widths], axis=-1)
        mistakes = np.zeros(len(widths), dtype=int)
        for block in blocks(len(rows), _BLOCK // len(shares)):
            opinions = np.sign(self.distances(rows[block]))
            votes = (opinions[:, None] @ shares[self.cells(rows[block])])[:, 0]
            mistakes += ((votes > 0) != (signs[block, None] > 0)).sum(axis=0)
        return replace(self, voting_width=widths[int(mistakes.argmin())])

    def embedded(self, origin: Floats, axes: Floats | None) -> "Manifold":
        """Leave a frame with this origin and these orthonormal axes; None for the usual axes."""
        points, normals = self.representatives, self.normals
        if axes is not None:
            points, normals = points @ axes, normals @ axes
        earlier = tuple(state.embedded(origin, axes) for state in self.earlier)
        return replace(self, representatives=points + origin, normals=normals, earlier=earlier)

    def _vote_shares(self, width: float) -> Floats:
        """Return (M, M): for a row in each cell, each classifier's share of the vote."""
        kernel = kernels.weights("gaussian", grid_distances(self.topology), width)
        shares: Floats = kernel / kernel.sum(axis=1, keepdims=True)
        return shares


def joint_score(manifolds: Sequence[Manifold], rows: Floats) -> Floats:
    """Return the mean of several manifolds' scores."""
    scores = (manifold.decide(rows) for manifold in manifolds)
    return sum(scores, np.zeros(len(rows))) / len(manifolds)


def least_squares(table: Floats, spans: Ints, *, alpha: float | Literal["auto"]) -> Planes:
    """Minimise ‖sign − Xw − bias‖² + α‖w‖² in every cell, with one batched solve."""
    # With rows laid out as [x, sign, 1], one matrix product gives all sums of a cell.
    sums = np.empty((len(spans), table.shape[1], table.shape[1]))
    for products, (start, stop) in zip(sums, spans.tolist(), strict=True):
        block = table[start:stop]
        np.dot(block.T, block, out=products)
    sizes = sums[:, -1, -1]
    means = sums[:, -1, :-1] / sizes[:, None]
    centred = sums[:, :-1, :-1] - sums[:, -1, :-1, None] * means[:, None]
    scatter, with_sign = centred[:, :-1, :-1], centred[:, :-1, -1]
    noise = _NOISE * np.einsum("cii->c", sums[:, :-2, :-2]) + 1e-100
    if alpha == "auto":
        weights = _shrunk(scatter, with_sign, centred[:, -1, -1], sizes, noise)
    elif alpha == 0:
        weights = _shortest(scatter, with_sign, noise)
    else:
        weights = _ridge(scatter, with_sign, alpha + noise)
    return means[:, :-1], weights, means[:, -1]


def _ridge(scatter: Floats, with_sign: Floats, alphas: Floats) -> Floats:
    system = scatter.copy()
    np.einsum("cii->ci", system)[:] += alphas[:, None]
    return np.linalg.solve(system, with_sign[..., None])[..., 0]


def _shortest(scatter: Floats, with_sign: Floats, noise: Floats) -> Floats:
    """Apply the pseudoinverse, which also serves cells with fewer rows than features."""
    spread, axes = np.linalg.eigh(scatter)
    spread[spread <= noise[:, None]] = np.inf
    along = np.einsum("cij,ci->cj", axes, with_sign) / spread
    weights: Floats = np.einsum("cij,cj->ci", axes, along)
    return weights


def _shrunk(
    scatter: Floats, with_sign: Floats, sign_scatter: Floats, sizes: Floats, noise: Floats
) -> Floats:
    """Take α from the oracle approximating shrinkage of each cell's within-class scatter."""
    features = with_sign.shape[1]
    within = scatter - with_sign[:, :, None] * (with_sign / sign_scatter[:, None])[:, None]
    trace = np.maximum(np.einsum("cii->c", within), noise)
    squares = np.einsum("cij,cij->c", within, within) / trace**2
    share = (squares + 1) / np.maximum((sizes - 1) * (squares - 1 / features), 1e-9)
    share = np.minimum(share, 0.999)  # a share of 1 would make α infinite
    weights = _ridge(scatter, with_sign, share / (1 - share) * trace / features + noise)
    # A ridge shortens w but not the bias, which pushes the plane out of a cell with unequal
    # classes. So only its direction is kept, and the length is fitted without a penalty.
    explained = np.einsum("ci,ci->c", weights, with_sign)
    spread = np.einsum("ci,ci->c", weights, (scatter @ weights[..., None])[..., 0])
    stretched: Floats = weights * (explained / np.where(spread > 0, spread, np.inf))[:, None]
    return stretched


def by_estimator(table: Floats, spans: Ints, *, estimator: Any) -> Planes:
    """Fit a copy of a linear scikit-learn classifier in every cell.

    A cell is magnified to the spread of all rows, which is the scale that the classifier's penalty
    suits. At its own small scale the penalty would push the plane out of it.
    """
    planes, whole = [], table[:, :-2].std(axis=0).mean()
    for block in (table[cell] for cell in itertools.starmap(slice, spans)):
        rows, signs = block[:, :-2], block[:, -2]
        centroid, spread = rows.mean(axis=0), rows.std(axis=0).mean()
        zoom = whole / spread if spread > _NOISE * whole else 1.0
        fitted = clone(estimator).fit(centroid + zoom * (rows - centroid), signs)
        if not (hasattr(fitted, "coef_") and hasattr(fitted, "intercept_")):
            raise ValueError(
                "estimator must be a linear classifier, with coef_ and intercept_, such as "
                f"LogisticRegression() or LinearSVC(), not {estimator!r}."
            )
        weights, bias = np.ravel(fitted.coef_), np.ravel(fitted.intercept_)[0]
        planes.append((centroid, zoom * weights, weights @ centroid + bias))
    centroids, weights, heights = map(np.array, zip(*planes, strict=True))
    return centroids, weights, heights


@dataclass(frozen=True)
class Trainer:
    """How to train, whatever the grid."""

    fit: PlaneFitter
    epochs: int
    sigma: tuple[float, float] | None
    voting_widths: Sequence[float]

    def train(
        self, topology: Topology, rows: Floats, signs: Floats, rng: np.random.Generator
    ) -> Manifold:
        """Start on random rows, facing in random directions; run the epochs; tune the vote."""
        size = len(grid_distances(topology))
        start = rows[rng.choice(len(rows), size, replace=size > len(rows))]
        states = [Manifold(topology, start, unit_length(rng.normal(size=start.shape)))]
        first, last = self.sigma or (max(topology) / 2, _LAST_SIGMA)
        # Counted from the end, so that a single epoch gets the last σ.
        for sigma in np.geomspace(last, first, self.epochs)[::-1].tolist():
            settled = size == 1 and len(states) > 1  # a lone cell holds the same rows every time
            states.append(
                states[-1] if settled else next_epoch(states[-1], rows, signs, sigma, self.fit)
            )
        trained = replace(states[-1], earlier=tuple(states[:-1]))
        return trained.tuned(rows, signs, self.voting_widths)


def next_epoch(
    manifold: Manifold, rows: Floats, signs: Floats, sigma: float, fit: PlaneFitter
) -> Manifold:
    """Fit a hyperplane in each cell with both classes, and smooth over the grid (eq. 5.3-5.7)."""
    size = len(manifold.representatives)
    cells = manifold.cells(rows)
    sizes = np.bincount(cells, minlength=size)
    balance = np.bincount(cells, signs, size)
    mixed = np.flatnonzero(np.abs(balance) < sizes)
    if not len(mixed):
        return _face_other_class(manifold, positive=balance > 0, negative=balance < 0)
    stops = sizes.cumsum()
    spans = np.column_stack([stops - sizes, stops])[mixed]
    # NumPy sorts small integer types by radix, in linear time.
    order = np.argsort(cells.astype(np.min_scalar_type(size)), kind="stable")
    table = np.column_stack([rows.take(order, axis=0), signs[order], np.ones(len(rows))])
    centroids, weights, heights = fit(table, spans)

    # A cell's new representative is the foot of its centroid on its hyperplane.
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
    kernel = kernels.weights("gaussian", beyond, sigma) * sizes
    shares: Floats = kernel / kernel.sum(axis=1, keepdims=True)
    return shares


def _face_other_class(manifold: Manifold, *, positive: Bools, negative: Bools) -> Manifold:
    """Move halfway to the nearest cell of the other class, when no cell holds both."""
    points = manifold.representatives
    others = np.empty_like(points)
    for side, opposite in ((positive, negative), (~positive, positive)):
        others[side] = points[opposite][nearest(points[side], points[opposite], "euclidean")[:, 0]]
    normals = unit_length(points - others) * np.where(positive, 1, -1)[:, None]
    return Manifold(manifold.topology, (points + others) / 2, normals)
