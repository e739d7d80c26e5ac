"""Two ways to spare most of the scores of a large table. Neither changes a winner.

Pruning suits rows that form compact groups. Take a group's centre c and the unit a nearest to it.
A unit j is as near as a only beyond the plane half-way between the two, and that plane is
(‖c − mⱼ‖² − ‖c − mₐ‖²) / 2‖mⱼ − mₐ‖ from c: the unit's clearance. With the rows sorted by their
distance from c, and the units by clearance, each shell of rows needs only the first so many units.

Projection suits wide rows. A map is smooth, so its prototypes lie close to a subspace even where
the rows do not. Split x and m into their parts p and a within it, and the rests r and e. Then
x·m = p·a + r·e, and the second term is at most ‖r‖‖e‖. The short product p·a leaves few contenders.
"""

import math
from typing import NamedTuple

import numpy as np

from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.threads import in_parallel

from .metrics import paired, pairwise
from .ranking import most_contenders
from .scores import (
    BLOCK,
    EPS,
    LONGEST,
    SHELL,
    SINGLE_EPS,
    UNDERFLOW,
    Frame,
    Products,
    Task,
    Terms,
    middle_of,
)

LEAST_GROUPED_UNITS, _LEAST_GROUPED_ROWS = 256, 8192  # Below, grouping costs more than it saves.
_GROUP_ROWS = 2048  # Smaller groups prune more, and cost more to prepare in every epoch.
_LEAST_GROUPS, _MOST_GROUPS = 16, 64  # Fewer miss clusters, and more are slow to form.
_SEED_ROWS = 1024  # a sample that shows every cluster that is worth a group
_COMPACT = 0.25  # Groups must leave at most this share of the squared distances between rows.

_RANKS = (4, 8, 16, 24, 32, 48, 64, 96, 128)  # the numbers of directions that are tried
# Below these sizes, finding the directions costs more than they save.
_ROWS_PER_RANK, _LEAST_FEATURES, _LEAST_WORK = 128, 32, 2**28
_MOST_COST = 0.8  # as a share of the full product's, since the cost is only an estimate


class Group(NamedTuple):
    """Rows around a centre, nearest first."""

    rows: Ints
    frame: Frame
    terms: Terms
    radii: Floats
    """The distance from the centre to the last row of each shell."""

    def contenders(self, bounds: Floats) -> tuple[Ints, Ints]:
        """Given the clearances, return the units that can win, and how many for each shell."""
        units = np.flatnonzero(bounds <= self.radii[-1])
        units = units[np.argsort(bounds[units])]
        return units, np.searchsorted(bounds[units], self.radii, side="right")


def grouped(values: Floats, rows: Ints, metric: str, most_rows: int) -> list[Group]:
    """Gather these complete rows around well-spread seeds, or return no group if that won't pay."""
    if len(rows) < _LEAST_GROUPED_ROWS:
        return []
    count = min(max(len(rows) // _GROUP_ROWS, _LEAST_GROUPS), _MOST_GROUPS)
    seeds, left = _spread_seeds(values, rows, count)
    if not left <= _COMPACT:
        return []
    products = Products(seeds, Frame.of(seeds), 1)

    def assign(at: slice) -> Ints:
        task = products.task(products.frame.terms(values.take(rows[at], axis=0)))
        nearest: Ints = (task.terms @ task.weights.T).argmin(axis=1).astype(np.uint8)
        return nearest

    step = BLOCK // max(count, values.shape[1])
    homes = np.concatenate(in_parallel(assign, blocks(len(rows), step)))
    families = np.split(rows[np.argsort(homes, kind="stable")], np.cumsum(np.bincount(homes)))
    pieces = [family[at] for family in families for at in blocks(len(family), most_rows)]
    return in_parallel(lambda piece: _group(values, piece, metric), pieces)


def _spread_seeds(values: Floats, rows: Ints, count: int) -> tuple[Floats, float]:
    """Draw rows as k-means++ does, from a sample.

    Also returns the mean squared distance to the nearest seed, over that between any two rows.
    """
    rng = np.random.default_rng(0)
    sample = values[rng.choice(rows, _SEED_ROWS)].astype(float)
    points = sample - sample.mean(axis=0)
    squares = np.einsum("nd,nd->n", points, points)
    chosen, gaps = [0], squares - 2 * (points @ points[0]) + squares[0]
    for share in rng.random(count - 1):
        running = np.cumsum(np.maximum(gaps, 0))
        seed = int(np.searchsorted(running, share * running[-1]))
        gaps = np.minimum(gaps, squares - 2 * (points @ points[seed]) + squares[seed])
        chosen.append(seed)
    return sample.take(chosen, axis=0), float(gaps.mean() / (2 * squares.mean()))


def _group(values: Floats, rows: Ints, metric: str) -> Group:
    points = values.take(rows, axis=0)
    centre = np.full(len(rows), 1 / len(rows)) @ points
    distances = paired(points, centre, metric)
    order = np.argsort(distances)
    ends = np.r_[order[:-1][SHELL - 1 :: SHELL], order[-1]]
    radii = distances[ends] * (1 + 1e-6)  # far more than their rounding
    frame = Frame.around(centre, radii[-1])
    return Group(rows[order], frame, frame.terms(points.take(order, axis=0)), radii)


def clearances(centres: Floats, codebook: Floats, metric: str) -> Floats:
    """Return, (G, M), how far from each centre a point must be for each unit to win it.

    Rounding is allowed for: these are lower bounds.
    """
    rounding = 8 * (codebook.shape[1] + 4) * EPS
    if metric == "manhattan":  # There is no plane between two units, but the triangle inequality.
        distances = pairwise(centres, codebook, metric)
        return np.asarray((distances * (1 - rounding) - distances.min(axis=1, keepdims=True)) / 2)
    origin = middle_of(codebook)
    points, centres = codebook - origin, centres - origin
    squares = np.einsum("md,md->m", points, points)
    scores = squares - 2 * centres @ points.T
    near = scores.argmin(axis=1)
    own = squares[near, None]
    slack = rounding * (squares + (own + np.square(centres).sum(axis=1, keepdims=True))) + 1e-300
    apart = np.sqrt(squares - 2 * points[near] @ points.T + own + slack)
    return np.asarray((scores - scores.min(axis=1, keepdims=True) - slack) / (2 * apart))


class Projection:
    """A codebook by its `coordinates` along the orthonormal columns of `basis`."""

    def __init__(self, products: Products, basis: Floats, coordinates: Floats) -> None:
        self._products, (features, rank) = products, basis.shape
        self._basis = np.zeros((features + 1, rank + 1), np.float32)  # It takes [x, 1] to [p, 1].
        self._basis[:-1, :-1], self._basis[-1, -1] = basis, 1
        self._weights = np.hstack([-2 * coordinates, products.squares[:, None]], dtype=np.float32)
        # Each coordinate has the rounding of a full product.
        self._roundings = (features + rank + 8) * math.sqrt(rank)
        rests = products.squares - np.einsum("mr,mr->m", coordinates, coordinates)
        self._rest = math.sqrt((rests + 4 * self._roundings * EPS * products.squares).max())

    def task(self, terms: Terms) -> Task:
        """Return the scores of some complete rows by the short product."""
        short = terms.matrix @ self._basis
        within = np.einsum("nr,nr->n", short[:, :-1], short[:, :-1])
        squares = np.square(terms.lengths) * (1 + 2 * self._roundings * SINGLE_EPS)
        rests = np.sqrt(np.maximum(squares - within, 0) + UNDERFLOW)
        # Each of two scores is off by at most 2‖r‖‖e‖.
        margins = self._products.margins(terms, self._roundings) + 4 * self._rest * rests
        full = self._products.task(terms)
        return full._replace(terms=short, weights=self._weights, margins=margins)

    def cost(self, sample: Terms, compiled: bool) -> float:
        """Estimate the work for one row, as a share of the full product's."""
        (size, features), k, task = self._products.points.shape, self._products.k, self.task(sample)
        table = task.terms @ task.weights.T
        last = table.min(axis=1) if k == 1 else np.partition(table, k - 1)[:, k - 1]
        contenders = np.count_nonzero(~(table > (last + task.margins)[:, None]), axis=1)
        compared = np.where(contenders > k, contenders, 0)
        # Roughly, a contender costs 8 or 110 units' products, a row in doubt 3 times all
        # units', and a term of a projection 1.5 units'.
        price, most = 8 if compiled else 110, most_contenders(size, features, compiled)
        settling = np.where(compared <= most, price * compared / size, 3).mean()
        return float(task.terms.shape[1] * (1 / features + 1.5 / size) + settling)


def ranks_worth_trying(rows: int, size: int, features: int) -> list[int]:
    """Return the numbers of directions that could pay for a search of this shape."""
    most = min(features // 2, size // 4, rows // _ROWS_PER_RANK)
    is_large = features >= _LEAST_FEATURES and rows * size * features >= _LEAST_WORK
    return [rank for rank in _RANKS if rank <= most and is_large]


def cheapest_projection(
    products: Products, sample: Terms, ranks: list[int], compiled: bool
) -> Projection | Products:
    """Return the projection that is least work on a sample of the rows, or the full product."""
    points = products.points
    if not products.squares.max() < LONGEST**2:
        return products
    # One step of subspace iteration from random units; any first columns are a basis of their own.
    start = points[np.random.default_rng(0).choice(len(points), ranks[-1], replace=False)]
    basis = np.linalg.qr(points.T @ (points @ start.T)).Q
    coordinates = points @ basis
    best: Projection | Products = products
    least = _MOST_COST
    for rank in ranks:
        projection = Projection(products, basis[:, :rank], coordinates[:, :rank])
        cost = projection.cost(sample, compiled)
        if cost < least:
            best, least = projection, cost
        elif best is not products:  # The cost has passed its minimum.
            break
    return best
