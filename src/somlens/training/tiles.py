"""Rows in compact groups, so that each group searches only the units that can win one of its rows.

Take a group within radius r of a centre c, and the unit a nearest to c. Over that ball,
‖x − mⱼ‖² − ‖x − mₐ‖² is linear in x and at least ‖c − mⱼ‖² − ‖c − mₐ‖² − 2r‖mⱼ − mₐ‖. A unit j for
which this is positive loses every row of the group to a, so leaving it out changes no winner.
"""

import math
from operator import add
from typing import NamedTuple

import numpy as np
from scipy import sparse

from somlens.core.metrics import paired
from somlens.core.scores import middle_of
from somlens.core.search import Search, nearest, piece_rows
from somlens.core.threads import blocks, in_parallel
from somlens.support.types import Bools, Floats, Ints

_GROUP_ROWS = 1024  # Smaller groups prune more, and cost more in calls than they save.
_MOST_GROUPS = 128
_LEAST_UNITS = 256
_LEAST_ROWS = 8 * _GROUP_ROWS


class Tally(NamedTuple):
    """What the rows that each unit wins add up to."""

    sums: Floats
    counts: Floats
    """(M, D), or (M, 1) if no value is missing."""
    distance: float
    rows: int

    @property
    def error(self) -> float:
        """The mean distance from a row to its best unit."""
        return self.distance / self.rows

    def merge(self, other: "Tally") -> "Tally":
        """Add the tally of other rows."""
        return Tally(*map(add, self, other))


class Tile(NamedTuple):
    """Some rows within a ball; an infinite radius prunes nothing."""

    rows: Ints
    centre: Floats
    radius: float


class Tiles:
    """Rows prepared for many searches on codebooks of one size."""

    def __init__(self, values: Floats, units: int, metric: str) -> None:
        missing = np.isnan(values)
        self._missing, has_gap = None, np.zeros(len(values), dtype=bool)
        self._values = self._filled = values
        if missing.any():
            usable = ~missing.all(axis=1)
            self._values, missing = values if usable.all() else values[usable], missing[usable]
            self._filled, has_gap = np.where(missing, 0, self._values), missing.any(axis=1)
            self._missing = sparse.csr_array(missing)
        self._metric, self._step = metric, piece_rows(units * values.shape[1])
        pays = metric == "euclidean" and units >= _LEAST_UNITS and (~has_gap).sum() >= _LEAST_ROWS
        loose = np.flatnonzero(has_gap | (not pays))
        self._tiles = self._grouped(np.flatnonzero(~has_gap)) if pays else []
        nowhere = np.zeros(values.shape[1])
        self._tiles += [Tile(loose[at], nowhere, math.inf) for at in blocks(len(loose), self._step)]

    def _grouped(self, rows: Ints) -> list[Tile]:
        """Group the rows around a seeded few of them, and cut large groups into shells."""
        count = min(len(rows) // _GROUP_ROWS, _MOST_GROUPS)
        seeds = self._values[np.random.default_rng(0).choice(rows, count, replace=False)]
        groups = nearest(self._values, seeds, "euclidean")[rows, 0].astype(np.uint8)
        ends = np.cumsum(np.bincount(groups))
        members = np.split(rows[np.argsort(groups, kind="stable")], ends[:-1])
        shells = in_parallel(self._shells, [group for group in members if len(group)])
        return [tile for tiles in shells for tile in tiles]

    def _shells(self, rows: Ints) -> list[Tile]:
        points = self._values.take(rows, axis=0)
        centre = points.mean(axis=0)
        radii = paired(points, centre, "euclidean")
        shells = np.array_split(np.argsort(radii), math.ceil(len(rows) / self._step))
        return [Tile(np.sort(rows[shell]), centre, radii[shell[-1]]) for shell in shells]

    def winners(self, codebook: Floats) -> tuple[Ints, float]:
        """Return the best unit of each row that has a value, and the summed distances to them."""
        everywhere, best = Search(codebook, self._metric), np.empty(len(self._values), np.intp)
        bounds = Bounds(codebook)

        def place(tile: Tile) -> float:
            rows = self._values.take(tile.rows, axis=0)
            units = np.flatnonzero(bounds.contenders(tile.centre, tile.radius))
            # Preparing a search of its own pays only if the tile drops enough units.
            if len(units) > 0.8 * len(codebook):
                found = everywhere(rows)[:, 0]
            else:
                found = units[Search(codebook.take(units, axis=0), self._metric)(rows)[:, 0]]
            best[tile.rows] = found
            return float(paired(rows, codebook.take(found, axis=0), self._metric).sum())

        return best, sum(in_parallel(place, self._tiles))

    def tally(self, codebook: Floats) -> Tally:
        """Add up the rows that each unit wins, in the rows' own order."""
        best, distance = self.winners(codebook)
        entries = np.ones(len(best)), best, np.arange(len(best) + 1)
        wins = sparse.csc_array(entries, shape=(len(codebook), len(best)))
        counts = np.bincount(best, minlength=len(codebook)).astype(float)[:, None]
        if self._missing is not None:
            counts = counts - (wins @ self._missing).toarray()
        return Tally(wins @ self._filled, counts, distance, len(best))


class Bounds:
    """Tells which units can be nearest to some point of a ball."""

    def __init__(self, codebook: Floats) -> None:
        self._origin = middle_of(codebook)
        self._points = codebook - self._origin
        self._squares = np.einsum("md,md->m", self._points, self._points)

    def contenders(self, centre: Floats, radius: float) -> Bools:
        """Mark the units that the bound, widened by its own rounding, does not rule out."""
        points, squares = self._points, self._squares
        if radius == math.inf:
            return np.ones(len(points), dtype=bool)
        centre = centre - self._origin
        scores = squares - 2 * (points @ centre)
        near = scores.argmin()
        rounding = 8 * (len(centre) + 4) * np.finfo(float).eps
        slack = rounding * (squares + (squares[near] + centre @ centre + radius**2)) + 1e-300
        apart = np.sqrt(squares - 2 * (points @ points[near]) + squares[near] + slack)
        contends: Bools = scores - scores[near] <= 2 * radius * apart + slack
        return contends
