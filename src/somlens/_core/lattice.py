"""The grid of units."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import count, one_of, require_memory

GRIDS = ("hex", "rect")
WRAPS = ("none", "cylinder", "torus")
HEX_ROW_HEIGHT = math.sqrt(3) / 2
TOLERANCE = 1e-9
"""Lattice distances this close are equal; without it, rounding drops hex neighbours."""

_BYTES_PER_UNIT = 2048  # positions, adjacency and a first picture


@dataclass(frozen=True)
class Lattice:
    """A grid of units, numbered row by row, in which adjacent units are 1 apart.

    Parameters
    ----------
    rows, cols : int
    grid : {"hex", "rect"}
        Odd rows of a hex grid are shifted right by half a unit.
    wrap : {"none", "cylinder", "torus"}
        A cylinder joins left to right; a torus also joins top to bottom.

    Examples
    --------
    >>> Lattice(2, 3).positions[3].round(2)
    array([0.5 , 0.87])
    """

    rows: int
    cols: int
    _: KW_ONLY
    grid: str = "hex"
    wrap: str = "none"

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", count("The map's shape: rows", self.rows))
        object.__setattr__(self, "cols", count("The map's shape: cols", self.cols))
        one_of("grid", self.grid, GRIDS)
        one_of("wrap", self.wrap, WRAPS)
        if self.grid == "hex" and self.wrap == "torus" and self.rows % 2:
            raise ValueError(
                f"A hex torus needs an even number of rows, or its top and bottom do not fit "
                f"together. Use {self.rows + 1} rows instead of {self.rows}, or grid='rect'."
            )
        task = f"A map of {self.rows:,} × {self.cols:,} units"
        require_memory(self.size * _BYTES_PER_UNIT, task, "Choose a smaller shape.")

    @property
    def size(self) -> int:
        """The number of units."""
        return self.rows * self.cols

    @cached_property
    def positions(self) -> Floats:
        """The (M, 2) centres of the units, x to the right and y down."""
        row, col = np.divmod(np.arange(self.size), self.cols)
        if self.grid == "hex":
            positions = np.column_stack([col + row % 2 / 2, row * HEX_ROW_HEIGHT])
        else:
            positions = np.column_stack([col, row]).astype(float)
        positions.flags.writeable = False
        return positions

    def adjacency(self, *, diagonals: bool = False) -> sparse.csr_array:
        """Return the symmetric sparse (M, M) matrix that is 1 where two units touch.

        Parameters
        ----------
        diagonals : bool
            Whether to add the four corner neighbours on a rectangular grid.

        Returns
        -------
        sparse array of shape (M, M)
        """
        others = neighbors(self, diagonals=diagonals)
        units = np.broadcast_to(np.arange(self.size)[:, None], others.shape)
        real = (others >= 0) & (others != units)
        # A wrapped lattice two units wide meets the same neighbour on both sides.
        pairs = np.divmod(np.unique(units[real] * self.size + others[real]), self.size)
        ones = np.ones(len(pairs[0]), dtype=int)
        return sparse.csr_array((ones, pairs), shape=(self.size, self.size))


def neighbors(lattice: Lattice, *, diagonals: bool = False) -> Ints:
    """Return the unit beyond each side of each cell, clockwise from the right; -1 off the map.

    The shape is (M, 6) or (M, 4); diagonals add four more columns on a rectangular grid.
    """
    row, col = np.divmod(np.arange(lattice.size)[:, None], lattice.cols)
    if lattice.grid == "hex":
        down = np.array([0, 1, 1, 0, -1, -1])
        across = np.array([1, 0, -1, -1, -1, 0]) + row % 2 * (down != 0)
    else:
        sides = 8 if diagonals else 4
        down = np.array([0, 1, 0, -1, 1, 1, -1, -1][:sides])
        across = np.array([1, 0, -1, 0, 1, -1, -1, 1][:sides])
    row, col = row + down, col + across
    if lattice.wrap != "none":
        col %= lattice.cols
    if lattice.wrap == "torus":
        row %= lattice.rows
    inside = (row >= 0) & (row < lattice.rows) & (col >= 0) & (col < lattice.cols)
    return np.where(inside, row * lattice.cols + col, -1)
