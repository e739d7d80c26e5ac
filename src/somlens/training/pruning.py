"""Rows in compact groups, so that each row is scored only against the units that can win it.

Take a group's centre c and the unit a nearest to it. A unit j is as near as a only beyond the
plane half-way between the two, and that plane is (‖c − mⱼ‖² − ‖c − mₐ‖²) / 2‖mⱼ − mₐ‖ from c: the
unit's clearance. With the rows sorted by their distance from c, and the units by clearance, each
block of rows needs only the first so many units, and no winner changes.
"""

from typing import NamedTuple

import numpy as np

from somlens.core.scores import Products, middle_of, product_margin, product_weights, zoom_for
from somlens.core.search import BLOCK, aligned, scan
from somlens.core.threads import in_parallel
from somlens.support.blocks import blocks
from somlens.support.types import Floats, Ints

_GROUP_ROWS = 2048  # Smaller groups prune more, and cost more to prepare in every epoch.
_LEAST_GROUPS, _MOST_GROUPS = 16, 64
_SEED_ROWS = 2048
_LANES = 64  # NumPy scans a multiple of this fastest.
_SHELL = 16  # Blocks are cut at multiples of this many rows.


class Group(NamedTuple):
    """Rows around a centre, nearest first."""

    rows: Ints
    centre: Floats
    radii: Floats
    """The distance from the centre to the last row of each shell."""
    zoom: float
    terms: Floats
    """[(x − centre)·zoom, 1] in single precision."""
    squares: Floats


def grouped(values: Floats, rows: Ints, most_rows: int) -> list[Group]:
    """Gather these complete rows around well-spread seeds. Any grouping gives the same winners."""
    count = min(max(len(rows) // _GROUP_ROWS, _LEAST_GROUPS), _MOST_GROUPS)
    seeds = _spread_seeds(values, rows, count)
    products = Products(seeds, np.float32)

    def assign(at: slice) -> Ints:
        table = np.empty((at.stop - at.start, count), np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            products(values.take(rows[at], axis=0), False).fill(slice(None), table)
        nearest: Ints = table.argmin(axis=1).astype(np.uint8)
        return nearest

    homes = np.concatenate(in_parallel(assign, blocks(len(rows), BLOCK // count)))
    families = np.split(rows[np.argsort(homes, kind="stable")], np.cumsum(np.bincount(homes)))
    pieces = [family[at] for family in families for at in blocks(len(family), most_rows)]
    return in_parallel(lambda piece: _group(values, piece), pieces)


def _spread_seeds(values: Floats, rows: Ints, count: int) -> Floats:
    """Draw rows as k-means++ does, from a sample."""
    rng = np.random.default_rng(0)
    sample: Floats = values[rng.choice(rows, _SEED_ROWS)]
    points = sample - sample[0]
    squares = np.einsum("nd,nd->n", points, points)
    chosen, gaps = [0], squares
    for share in rng.random(count - 1):
        running = np.cumsum(np.maximum(gaps, 0))
        seed = int(np.searchsorted(running, share * running[-1]))
        gaps = np.minimum(gaps, squares - 2 * (points @ points[seed]) + squares[seed])
        chosen.append(seed)
    return sample.take(chosen, axis=0)


def _group(values: Floats, rows: Ints) -> Group:
    points = values.take(rows, axis=0)
    centre = np.full(len(rows), 1 / len(rows)) @ points
    points -= centre
    squares = np.einsum("nd,nd->n", points, points)
    order = np.argsort(squares)
    squares = squares[order]
    radii = np.sqrt(np.r_[squares[:-1][_SHELL - 1 :: _SHELL], squares[-1]])
    zoom = zoom_for(radii[-1])
    points *= zoom
    terms = np.ones((len(rows), points.shape[1] + 1), np.float32)
    terms[:, :-1] = points
    squares = (squares * zoom * zoom).astype(np.float32)
    return Group(rows[order], centre, radii, zoom, terms.take(order, axis=0), squares)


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


def search_groups(groups: list[Group], codebook: Floats, best: Ints) -> tuple[float, Ints]:
    """Enter the rows' winners in `best`.

    Returns the summed distance of the rows that are settled, and the rows that are in doubt.
    """
    distance, doubtful = 0.0, []
    for batch in blocks(len(groups), 8 * BLOCK // len(codebook)):
        bounds = clearances(np.array([group.centre for group in groups[batch]]), codebook)
        work = list(zip(groups[batch], bounds, strict=True))
        for length, rows in in_parallel(lambda pair: _search(*pair, codebook, best), work):
            distance += length
            doubtful.append(rows)
    return distance, np.concatenate(doubtful)


@np.errstate(over="ignore", invalid="ignore")
def _search(group: Group, bounds: Floats, codebook: Floats, best: Ints) -> tuple[float, Ints]:
    units, rows = np.argsort(bounds), len(group.rows)
    needed = np.searchsorted(bounds[units], group.radii * (1 + 1e-6), side="right")
    widths = np.minimum(-(-needed // _LANES) * _LANES, len(units)).tolist()
    points = codebook.take(units[: widths[-1]], axis=0)
    points -= group.centre
    points *= group.zoom
    weights = product_weights(points, np.float32)
    columns, lowest = np.empty((2, rows), np.intp), np.empty((2, rows), np.float32)
    buffer = aligned(max(BLOCK, _SHELL * widths[-1]), np.float32)
    end = len(widths)
    while end:
        width = widths[end - 1]
        start = max(end - max(BLOCK // (width * _SHELL), 1), 0)
        at, end = slice(start * _SHELL, min(end * _SHELL, rows)), start
        table = buffer[: (at.stop - at.start) * width].reshape(-1, width)
        np.matmul(group.terms[at], weights[:, :width], out=table)
        scan(table, columns[:, at], lowest[:, at])
    best[group.rows] = units[columns[0]]
    margin = product_margin(group.squares, float(weights[-1].max()), len(weights), lowest[0])
    squares = lowest[0] + group.squares
    # The second test leaves out rows so near their unit that the score blurs the distance.
    sure = (lowest[1] - lowest[0] > margin) & (squares > 10 * margin)
    return float(np.sqrt(squares[sure]).sum(dtype=float)) / group.zoom, group.rows[~sure]
