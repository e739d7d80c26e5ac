"""Going through a map's rows, or a seeded sample of them, in blocks of bounded size."""

from collections.abc import Iterator

import numpy as np

from somlens.core import Som, placed
from somlens.core.search import nearest
from somlens.support.blocks import blocks
from somlens.support.checks import count
from somlens.support.progress import track
from somlens.support.types import Floats, Ints

_BLOCK = 2**20


def at_most(rows: Ints, most: int | None) -> Ints:
    """Return `rows`, or a seeded sample of `most` of them, in their order."""
    if most is None or len(rows) <= count("max_rows", most):
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def rows_with_values(som: Som, most: int | None = None) -> Ints:
    """Return the positions of the rows that lie on the map, or of a sample of them."""
    return at_most(np.flatnonzero(placed(som).units >= 0), most)


def filled_rows(som: Som, rows: Ints) -> Floats:
    """Return the values of some rows, with each gap filled from the row's best unit."""
    placement = placed(som)
    values = placement.rows.values[rows]
    return np.where(np.isnan(values), som.codebook[placement.units[rows]], values)


def row_blocks(rows: Ints, width: int, task: str) -> Iterator[Ints]:
    """Yield the rows in pieces that stay small with `width` numbers for each row."""
    for block in track(blocks(len(rows), _BLOCK // width), task):
        yield rows[block]


def ranked_blocks(som: Som, rows: Ints, k: int, task: str) -> Iterator[tuple[Ints, Ints]]:
    """Yield pieces of `rows`, each with its (n, k) best units."""
    source = placed(som).ranking
    for block in row_blocks(rows, max(k, source.codebook.shape[1]), task):
        yield block, nearest(source.rows.values[block], source.codebook, source.metric, k=k)
