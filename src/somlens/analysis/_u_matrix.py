"""How far each prototype lies from its neighbours: in all, by edge and by feature."""

import numpy as np
import pandas as pd

from somlens._core import Som, cached, geometry
from somlens._core.lattice import neighbors
from somlens._search.metrics import paired
from somlens._utils.arrays import Floats, Ints

from ._rows import row_blocks
from ._unit_sets import takes_map


@cached
def edge_lengths(som: Som, *, diagonals: bool = False) -> tuple[Ints, Ints, Floats]:
    """Return each pair of adjacent units once, and the distance between their prototypes."""
    first, second = geometry.edges(som.lattice, diagonals=diagonals)
    return first, second, _between(som, first, second)


def _between(som: Som, first: Ints, second: Ints) -> Floats:
    lengths, codebook = np.empty(len(first)), som.codebook
    for at in row_blocks(np.arange(len(first)), codebook.shape[1], "U-matrix"):
        lengths[at] = paired(codebook[first[at]], codebook[second[at]], som.metric)
    return lengths


@takes_map
def u_matrix(som: Som, *, diagonals: bool = False) -> Floats:
    """Return each unit's mean distance to the prototypes of the adjacent units.

    High values are the borders between clusters (Ultsch and Siemon 1990).

    Parameters
    ----------
    som : Som
    diagonals : bool, default False
        Count eight neighbours instead of four on a rectangular grid.

    Returns
    -------
    array of shape (M,)

    Examples
    --------
    >>> from somlens import Lattice
    >>> u_matrix(Som(Lattice(1, 3), [[0.0], [1.0], [4.0]]))
    array([1., 2., 3.])
    """
    first, second, lengths = edge_lengths(som, diagonals=diagonals)
    ends, size = np.concatenate([first, second]), som.lattice.size
    degree = np.maximum(np.bincount(ends, minlength=size), 1)
    return np.bincount(ends, np.tile(lengths, 2), size) / degree


@takes_map
def expanded_u_matrix(som: Som) -> Floats:
    """Return the U-matrix with a cell for each edge.

    Unit (r, c) is at [2r, 2c] and holds its U-matrix value. The cell between two adjacent units
    holds the distance between their prototypes (Pölzlbauer 2008, eq 2.15). A cell with two odd
    indices is a slanting edge on a hex grid; on a rectangular one it is a corner, and holds the
    mean of the four edges around it. An axis that wraps has one more line, for the seam.

    Parameters
    ----------
    som : Som

    Returns
    -------
    array of shape (2·rows − 1, 2·cols − 1)

    Examples
    --------
    >>> from somlens import Lattice
    >>> expanded_u_matrix(Som(Lattice(1, 3), [[0.0], [1.0], [4.0]]))
    array([[1., 1., 2., 3., 3.]])
    """
    lattice, beyond = som.lattice, neighbors(som.lattice)

    def lengths(side: int) -> Floats:
        """The distance across one side of each cell. Sides off the map are cut away below."""
        return _between(som, np.arange(lattice.size), beyond[:, side]).reshape(lattice.rows, -1)

    cells = np.empty((2 * lattice.rows, 2 * lattice.cols))
    cells[::2, ::2] = u_matrix(som).reshape(lattice.rows, lattice.cols)
    cells[::2, 1::2] = right = lengths(0)
    if lattice.grid == "hex":
        down_right, down_left = lengths(1), lengths(2)
        shifted = np.arange(lattice.rows)[:, None] % 2 == 1
        cells[1::2, ::2] = np.where(shifted, down_left, down_right)
        cells[1::2, 1::2] = np.where(shifted, down_right, np.roll(down_left, -1, axis=1))
    else:
        cells[1::2, ::2] = down = lengths(1)
        cells[1::2, 1::2] = (right + np.roll(right, -1, 0) + down + np.roll(down, -1, 1)) / 4
    # The last row and column of cells lie on the seams.
    cells = cells if lattice.wrap == "torus" else cells[:-1]
    return cells[:, :-1] if lattice.wrap == "none" else cells


@takes_map
def u_matrix_shares(som: Som, *, diagonals: bool = False, normalize: bool = False) -> pd.DataFrame:
    """Return each feature's part in the U-matrix.

    A feature's part is its mean absolute difference to the adjacent units, in the scaled space
    (Pölzlbauer 2008, eq 2.17). Under the Manhattan metric the parts sum to the U-matrix.

    Parameters
    ----------
    som : Som
    diagonals : bool, default False
        Count eight neighbours instead of four on a rectangular grid.
    normalize : bool, default False
        Make each unit's parts sum to 1, or to 0 if it equals all its neighbours.

    Returns
    -------
    DataFrame
        A row for each unit, and a column for each feature.

    Examples
    --------
    >>> from somlens import Lattice
    >>> u_matrix_shares(Som(Lattice(1, 2), [[0, 0], [1, 3]]), normalize=True).loc[0].tolist()
    [0.25, 0.75]
    """
    adjacency, codebook = som.lattice.adjacency(diagonals=diagonals), som.codebook
    degree, parts = np.diff(adjacency.indptr), np.zeros_like(codebook)
    for block in row_blocks(np.arange(len(codebook)), codebook.shape[1], "U-matrix"):
        # Every unit's first neighbour, then every unit's second, and so on.
        for slot in range(degree.max()):
            units = block[degree[block] > slot]
            others = adjacency.indices[adjacency.indptr[units] + slot]
            parts[units] += np.abs(codebook[units] - codebook[others])
    totals = (parts.sum(axis=1) if normalize else degree)[:, None]
    np.divide(parts, totals, out=parts, where=totals > 0)
    return pd.DataFrame(parts, columns=som.feature_names, copy=False).rename_axis("unit")
