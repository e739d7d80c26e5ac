"""Rows in compact groups, so that each row is scored only against the units that can win it.

Take a group's centre c and the unit a nearest to it. A unit j is as near as a only beyond the
plane half-way between the two, and that plane is (‖c − mⱼ‖² − ‖c − mₐ‖²) / 2‖mⱼ − mₐ‖ from c: the
unit's clearance. With the rows sorted by their distance from c, and the units by clearance, each
block of rows needs only the first so many units, and no winner changes.
"""

from typing import NamedTuple

import numpy as np

from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.threads import in_parallel

from .products import BLOCK, Frame, Products, Terms, middle_of
from .scan import SHELL

_GROUP_ROWS = 2048  # Smaller groups prune more, and cost more to prepare in every epoch.
_LEAST_GROUPS, _MOST_GROUPS = 16, 64
_SEED_ROWS = 1024
_COMPACT = 0.25  # Groups must leave at most this share of the squared distances between rows.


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


@np.errstate(over="ignore", invalid="ignore")
def grouped(values: Floats, rows: Ints, most_rows: int) -> list[Group]:
    """Gather these complete rows around well-spread seeds; none if the groups are not compact.

    Any grouping gives the same winners.
    """
    count = min(max(len(rows) // _GROUP_ROWS, _LEAST_GROUPS), _MOST_GROUPS)
    seeds, left = _spread_seeds(values, rows, count)
    if not left <= _COMPACT:
        return []
    products = Products(seeds, Frame.of(seeds), np.float32)

    @np.errstate(over="ignore", invalid="ignore")
    def assign(at: slice) -> Ints:
        terms = products.frame.terms(values.take(rows[at], axis=0), np.float32)
        nearest: Ints = (terms.matrix @ products.weights(terms).T).argmin(axis=1).astype(np.uint8)
        return nearest

    step = BLOCK // max(count, values.shape[1])
    homes = np.concatenate(in_parallel(assign, blocks(len(rows), step)))
    families = np.split(rows[np.argsort(homes, kind="stable")], np.cumsum(np.bincount(homes)))
    pieces = [family[at] for family in families for at in blocks(len(family), most_rows)]
    return in_parallel(lambda piece: _group(values, piece), pieces)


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


def _group(values: Floats, rows: Ints) -> Group:
    points = values.take(rows, axis=0).astype(float, copy=False)
    centre = np.full(len(rows), 1 / len(rows)) @ points
    points -= centre
    squares = np.einsum("nd,nd->n", points, points)
    order = np.argsort(squares)
    ends = np.r_[order[:-1][SHELL - 1 :: SHELL], order[-1]]
    radii = np.sqrt(squares[ends]) * (1 + 1e-6)
    frame = Frame.around(centre, radii[-1])
    return Group(
        rows[order], frame, frame.terms(values.take(rows[order], axis=0), np.float32), radii
    )


def clearances(centres: Floats, codebook: Floats) -> Floats:
    """Return, (G, M), how far from each centre a point must be for each unit to win it.

    Rounding is allowed for: these are lower bounds.
    """
    origin = middle_of(codebook)
    points, centres = codebook - origin, centres - origin
    squares = np.einsum("md,md->m", points, points)
    scores = squares - 2 * centres @ points.T
    near = scores.argmin(axis=1)
    own = squares[near, None]
    rounding = 8 * (points.shape[1] + 4) * np.finfo(float).eps
    slack = rounding * (squares + (own + np.square(centres).sum(axis=1, keepdims=True))) + 1e-300
    apart = np.sqrt(squares - 2 * points[near] @ points.T + own + slack)
    lengths: Floats = (scores - scores.min(axis=1, keepdims=True) - slack) / (2 * apart)
    return lengths
