"""Wide rows, scored along the few directions that the codebook spans.

A map is smooth, so its prototypes lie close to a subspace even where the rows do not. Split x and
m into their parts p and a within it, and the rests r and e. Then x·m = p·a + r·e, and the second
term is at most ‖r‖‖e‖. The short product p·a leaves few units in question.
"""

import math
from functools import cached_property

import numpy as np

from somlens._utils.arrays import Floats

from .products import EPS, Products, Terms, weights_of
from .scan import ARRAY_CROWD, CROWD, WIDE, Task

_RANKS = (4, 8, 16, 24, 32, 48, 64, 96, 128)
_ROWS_PER_RANK = 128  # With fewer, finding the directions costs more than they save.
_LEAST_FEATURES, _LEAST_WORK = 32, 2**28
_EPS = float(np.finfo(np.float32).eps)


class Projection:
    """A codebook along some orthonormal directions, given as columns."""

    def __init__(self, products: Products, basis: Floats, coordinates: Floats, k: int) -> None:
        self._products, self._k = products, k
        features, self.rank = basis.shape
        self._basis, self._coordinates = basis, coordinates
        rests = products.squares - np.einsum("mr,mr->m", coordinates, coordinates)
        # Each coordinate has the rounding of a full product.
        self._roundings = (features + self.rank + 8) * math.sqrt(self.rank)
        self._rest = math.sqrt((rests + 4 * self._roundings * EPS * products.squares).max())

    @cached_property
    def _matrices(self) -> tuple[Floats, Floats]:
        basis = np.zeros((len(self._basis) + 1, self.rank + 1), np.float32)
        basis[:-1, :-1], basis[-1, -1] = self._basis, 1
        return basis, weights_of(self._coordinates, self._products.squares[:, None], np.float32)

    def scores(self, terms: Terms) -> tuple[Floats, Floats, Floats]:
        """Return the short product's terms, weights and margins."""
        basis, weights = self._matrices
        short = terms.matrix @ basis
        within = np.einsum("nr,nr->n", short[:, :-1], short[:, :-1])
        squares = np.square(terms.lengths) * (1 + 2 * self._roundings * _EPS)
        rests = np.sqrt(np.maximum(squares - within, 0) + np.finfo(np.float32).tiny / _EPS)
        margins = self._products.margins(terms, self._k, self._roundings)
        return short, weights, margins + 4 * self._rest * rests

    def shorten(self, task: Task, terms: Terms) -> Task:
        """Return the task with the short product in place of the full one."""
        short, weights, margins = self.scores(terms)
        return task._replace(terms=short, weights=weights, margins=margins)

    def cost(self, sample: Terms, compiled: bool) -> float:
        """Estimate the work for one row, as a share of the full product's."""
        size, features = self._products.points.shape
        short, weights, margins = self.scores(sample)
        table = short @ weights.T
        last = (
            table.min(axis=1) if self._k == 1 else np.partition(table, self._k - 1)[:, self._k - 1]
        )
        contenders = np.count_nonzero(~(table > (last + margins)[:, None]), axis=1)
        # A contender costs so many units' products, and a row in doubt three times all units'.
        most, price = (size // CROWD, 8) if compiled else (size // ARRAY_CROWD, 110)
        most *= compiled or features >= WIDE
        compared = np.where(contenders > self._k, contenders, 0)
        rest = np.where(compared <= most, price * compared / size, 3).mean()
        return float((self.rank + 1) * (1 / features + 1.5 / size) + rest)


def worth_trying(rows: int, size: int, features: int) -> list[int]:
    """Return the numbers of directions that could pay for a search of this shape."""
    most = min(features // 2, size // 4, rows // _ROWS_PER_RANK)
    is_large = features >= _LEAST_FEATURES and rows * size * features >= _LEAST_WORK
    return [rank for rank in _RANKS if rank <= most and is_large]


def cheapest_projection(
    products: Products, sample: Terms, ranks: list[int], k: int, compiled: bool
) -> Projection | None:
    """Return the projection that is least work on a sample of the rows, if any saves work."""
    points = products.points
    if not products.squares.max() < 1e30:
        return None
    # One step of subspace iteration from random units; any first columns are a basis of their own.
    start = points[np.random.default_rng(0).choice(len(points), ranks[-1], replace=False)]
    basis = np.linalg.qr(points.T @ (points @ start.T)).Q
    coordinates = points @ basis
    best, least = None, 0.8
    for rank in ranks:
        projection = Projection(products, basis[:, :rank], coordinates[:, :rank], k)
        cost = projection.cost(sample, compiled)
        if cost < least:
            best, least = projection, cost
        elif best is not None:
            break
    return best
