"""How far each prototype lies from its neighbours."""

import numpy as np

from somlens.core import Som, cached, geometry, require_som
from somlens.core.metrics import paired
from somlens.support.types import Floats, Ints


@cached
def edge_lengths(som: Som, *, diagonals: bool = False) -> tuple[Ints, Ints, Floats]:
    """Return each pair of adjacent units once, and the distance between their prototypes."""
    first, second = geometry.edges(som.lattice, diagonals=diagonals)
    blocks = np.array_split(np.arange(len(first)), 1 + len(first) * som.codebook.shape[1] // 2**20)
    lengths = [paired(som.codebook[first[b]], som.codebook[second[b]], som.metric) for b in blocks]
    return first, second, np.concatenate(lengths)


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
    require_som(som, "u_matrix")
    first, second, lengths = edge_lengths(som, diagonals=diagonals)
    ends, size = np.concatenate([first, second]), som.lattice.size
    degree = np.maximum(np.bincount(ends, minlength=size), 1)
    return np.bincount(ends, np.tile(lengths, 2), size) / degree
