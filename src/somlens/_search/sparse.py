"""The search for sparse rows, in time and memory that grow with their stored values.

A row is x + o, where x is sparse and the offset o is the same for all. So the score ‖m‖² − 2o·m −
2x·m, which ranks units as Euclidean distances do, is a constant for each unit plus one sparse
product. So is the cosine's score, −(o·m + x·m) / ‖m‖. The product is taken in single precision,
and units that its rounding cannot tell apart are compared by their distances.
"""

from functools import partial

import numpy as np
from scipy import sparse

from somlens._utils.arrays import Floats, Ints, blocks
from somlens._utils.compiling import worth_compiling
from somlens._utils.progress import Progress
from somlens._utils.sparse_rows import SparseRows
from somlens._utils.threads import in_parallel, serial_blas

from .metrics import SparseDistances
from .ranking import MOST_PAIRS, aligned, rank
from .scores import EPS, LONGEST, SINGLE_EPS, UNDERFLOW, Scores, overflow_is_doubt

_SECONDS_PER_PRODUCT = 4e-10  # with SciPy
_TILE = 64  # SciPy is fastest with so many units at once, as common features stay in the cache.
_TRANSPOSED = 500  # features that fit the cache; a power of two would use few of its sets


class SparseFinder:
    """Sparse rows prepared for about `passes` Euclidean or cosine searches."""

    def __init__(self, rows: SparseRows, units: int, metric: str, k: int, passes: int) -> None:
        self._rows, self._metric, self._k = rows, metric, k
        self._pieces = blocks(len(rows), MOST_PAIRS // units)
        self._lengths = np.sqrt(rows.matrix.power(2).sum(axis=1))
        self.seconds = _SECONDS_PER_PRODUCT * rows.matrix.nnz * units
        """About how long SciPy takes over one search."""
        self.compiled = worth_compiling("search", passes * self.seconds)

    @overflow_is_doubt
    def __call__(self, codebook: Floats, progress: Progress = False) -> Ints:
        """Return each row's `k` nearest units of this codebook."""
        distances = SparseDistances(self._rows, codebook, self._metric)
        lengths = np.sqrt(distances.squares)
        if self._metric == "cosine":
            factors = np.divide(-1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
            constants = factors * distances.shifts
        else:
            factors = np.full_like(lengths, -2)
            constants = distances.squares - 2 * distances.shifts
        constants -= constants.min()  # What all units share would only add rounding.
        tiles = self._tiles(codebook, factors)
        margins = self._margins(float(np.abs(factors * lengths).max()), float(constants.max()))
        units = np.empty((len(self._rows), self._k), np.intp)

        def search(at: slice) -> None:
            rows = self._rows.matrix[at].astype(np.float32)
            # The piece is one block, as each block reads the whole codebook.
            fill = partial(self._fill, rows, tiles, constants.astype(np.float32))
            scores = Scores(fill, margins[at], len(codebook), least_rows=rows.shape[0])
            units[at] = rank(scores, self._k, lambda row, unit: distances(row + at.start, unit))

        with serial_blas(self.seconds):
            in_parallel(search, self._pieces, "Placing rows", progress)
        return units

    def _tiles(self, codebook: Floats, factors: Floats) -> Floats:
        """Return the prototypes times their factors, as (tiles, features, units of a tile)."""
        width = _TILE
        if self.compiled:
            from .loops import TILE as width
        size, features = codebook.shape
        groups = blocks(size, width)
        tiles = aligned(len(groups) * features * width, np.float32).reshape(-1, features, width)
        tiles[-1] = 0
        for tile, units in zip(tiles, groups, strict=True):
            for at in blocks(features, _TRANSPOSED):
                part = codebook[units, at] * factors[units, None]
                tile[at, : len(part)] = part.T
        return tiles

    def _margins(self, longest: float, highest: float) -> Floats:
        """Return by how much a score must be higher for its unit to be surely farther.

        `longest` is the longest of the weights, and `highest` the highest constant.
        """
        stored, offset = np.diff(self._rows.matrix.indptr), self._rows.offset
        product = self._lengths * longest
        single = SINGLE_EPS * ((stored + 6) * product + 3 * highest)
        double = EPS * (len(offset) + 6) * longest * (longest + 2 * np.linalg.norm(offset))
        reach = (1 + self._lengths) * (1 + longest)
        margins = single + double + UNDERFLOW * reach
        return np.where(reach + highest < LONGEST**2, margins, np.inf).astype(np.float32)

    def _fill(
        self, rows: sparse.csr_array, tiles: Floats, constants: Floats, _: slice, table: Floats
    ) -> None:
        table[:] = constants
        if self.compiled:
            from .loops import sparse_scores

            sums = aligned(tiles.shape[2], np.float32)
            sparse_scores(rows.data, rows.indices, rows.indptr, tiles, sums, table)
        else:
            for tile, at in zip(tiles, blocks(len(constants), _TILE), strict=True):
                table[:, at] += (rows @ tile)[:, : at.stop - at.start]
