"""Which lines between similar units cross a tear in the map."""

import numpy as np

from somlens.core import Lattice, Som, geometry, placed
from somlens.core.metrics import paired
from somlens.support.blocks import blocks
from somlens.support.types import Bools, Floats, Ints

_DETOUR = 2.0
_LONGEST_INTACT = 2
_PROBES = np.arange(1, 6) / 6
_BLOCK = 2**18


def torn(som: Som, first: Ints, second: Ints) -> Bools:
    """Tell for pairs of units whether the map leads from one to the other through unlike ones.

    Length alone does not tell, because a dense cluster is spread over many units. A pair a, b
    more than two steps apart is torn if, for a unit m on the straight way between them,

        d(a, m) + d(m, b) > 2 (d(a, b) + 2q),

    where d is the distance between prototypes, and q the mean one from a row to its own.
    """
    lattice, placement = som.lattice, placed(som)
    # The cosine distance is a squared length, so that a detour by it could be a short cut.
    power = 0.5 if som.metric == "cosine" else 1
    blur = 2 * (placement.distance_sums.sum() / max(placement.hits.sum(), 1)) ** power

    def apart(one: Ints, other: Ints) -> Floats:
        return paired(som.codebook[one], som.codebook[other], som.metric) ** power

    found = geometry.steps(lattice, first, second, diagonals=True) > _LONGEST_INTACT
    far = np.flatnonzero(found)
    for block in blocks(len(far), _BLOCK // som.codebook.shape[1]):
        a, b = first[far[block]], second[far[block]]
        way = geometry.offsets(lattice, a, b)
        between = (_units_at(lattice, lattice.positions[a] + share * way) for share in _PROBES)
        detour = np.max([apart(a, m) + apart(m, b) for m in between], axis=0)
        found[far[block]] = detour > _DETOUR * (apart(a, b) + blur)
    return found


def _units_at(lattice: Lattice, points: Floats) -> Ints:
    """Return a unit at each point: in the nearest row of units, the nearest."""
    row = np.rint(points[:, 1] / geometry.row_height(lattice)).astype(np.intp) % lattice.rows
    col = np.rint(points[:, 0] - lattice.positions[row * lattice.cols, 0]).astype(np.intp)
    col = np.clip(col, 0, lattice.cols - 1) if lattice.wrap == "none" else col % lattice.cols
    units: Ints = row * lattice.cols + col
    return units
