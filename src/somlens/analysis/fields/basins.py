"""The cluster centres that a gradient field's arrows lead to."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from somlens.core import Lattice, Som, cached, geometry, require_som
from somlens.core.lattice import neighbors
from somlens.support.types import Floats, Ints

from .gradient_field import gradient_field

_LEAST_DIP = 0.25
"""How far the height must fall between two centres, in mean arrow lengths."""


def field_basins(
    som: Som, *, sigma: float | None = None, kernel: str = "gaussian", density: bool = False
) -> Ints:
    """Return the unit at the cluster centre that each unit's arrows lead to.

    The arrows a are read as the slope of a height H, which is fitted by least squares to

        Hⱼ − Hᵢ = ½ (aᵢ + aⱼ) · χᵢⱼ

    for all adjacent units i and j at offset χᵢⱼ. Each unit climbs to its highest neighbour until
    it reaches a peak. A peak is a centre unless it can reach a higher one by a dip of at most a
    quarter of the mean arrow's length. Pölzlbauer, Dittenbach and Rauber (2006) find the centres
    by eye.

    Parameters
    ----------
    som : Som
        The map.
    sigma : float, optional
        The kernel's width in units. A wider kernel tends to give fewer basins. The default is a
        sixth of the map's shorter side.
    kernel : str, default "gaussian"
        The name of the neighbourhood kernel.
    density : bool, default False
        Let the rows draw the arrows towards them, as in `gradient_field`.

    Returns
    -------
    ndarray of int, shape (M,)
        Each unit's centre. The units that share one form a basin, which is one connected piece of
        the map, and `numpy.unique` lists the centres.

    Examples
    --------
    >>> som = Som(Lattice(1, 7), [[0], [1], [2], [9], [10], [11], [12]])
    >>> field_basins(som, sigma=1)
    array([0, 0, 0, 6, 6, 6, 6])
    """
    require_som(som, "field_basins")
    field = gradient_field(som, sigma=sigma, kernel=kernel, density=density)
    return basins_of(som.lattice, field)


def basins_of(lattice: Lattice, field: Floats) -> Ints:
    """Return the centre that each unit's arrows lead to, for any (M, 2) field."""
    height, others = fitted_height(lattice, field), _surroundings(lattice)
    # Ranks break the ties of a flat region, where each unit would be a peak.
    ranks = np.argsort(np.argsort(height, kind="stable"))
    peaks = others[np.arange(lattice.size), ranks[others].argmax(axis=1)]
    while not np.array_equal(higher := peaks[peaks], peaks):
        peaks = higher
    return _without_bumps(peaks, height, others, _LEAST_DIP * np.hypot(*field.T).mean())


def fitted_height(lattice: Lattice, field: Floats) -> Floats:
    """Return the height, (M,), whose slope is nearest to the field. Arrows that circle cancel."""
    inflow, laplacian = _slope_equations(lattice)
    height: Floats = laplacian.solve(inflow @ field.ravel())
    return height


@cached
def _slope_equations(lattice: Lattice) -> tuple[sparse.csr_array, SuperLU]:
    """Return the normal equations: their right side as a map of the field, and their factors."""
    first, second = geometry.edges(lattice)
    units = sparse.eye_array(lattice.size, format="csr")
    rise = units[second] - units[first]
    along = sparse.kron(abs(rise) / 2, np.ones((1, 2)), format="csr")
    along.data *= geometry.offsets(lattice, first, second)[along.tocoo().row, along.indices % 2]
    # Only differences of height are given, so the first unit is pinned to 0.
    laplacian = rise.T @ rise + units[[0]].T @ units[[0]]
    return rise.T @ along, splu(laplacian.tocsc(), permc_spec="MMD_AT_PLUS_A")


@cached
def _surroundings(lattice: Lattice) -> Ints:
    """Return each unit and then its neighbours; the unit stands in for those off the map."""
    units, others = np.arange(lattice.size)[:, None], neighbors(lattice)
    return np.hstack([units, np.where(others < 0, units, others)])


def _without_bumps(peaks: Ints, height: Floats, others: Ints, least_dip: float) -> Ints:
    """Join each basin whose peak barely tops a pass to the basin beyond that pass.

    A ridge that runs askew to the lattice would otherwise have many centres.
    """
    unit, side = np.nonzero(peaks[others] > peaks[:, None])
    beyond = others[unit, side]
    passes = np.minimum(height[unit], height[beyond])
    order = np.argsort(-passes, kind="stable")
    pairs = np.column_stack([peaks[unit], peaks[beyond]])[order]
    highest = np.sort(np.unique(pairs @ [len(peaks), 1], return_index=True)[1])
    centres = np.arange(len(peaks))
    for pair, level in zip(pairs[highest], passes[order[highest]], strict=True):
        lower, upper = sorted(centres[pair], key=lambda peak: height[peak])
        if height[lower] - level <= least_dip:
            centres[centres == lower] = upper
    return centres[peaks]
