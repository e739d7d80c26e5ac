"""Arrows that point towards each unit's more similar surroundings."""

import numpy as np

from somlens.core import Lattice, Som, require_som
from somlens.support.types import Floats

from ._hit_sums import row_presence
from ._ring_sums import dissimilarity, presence

_FLAT = 1e-6


def default_sigma(lattice: Lattice) -> float:
    """Return a sixth of the shorter side."""
    return min(lattice.rows, lattice.cols) / 6


def gradient_field(
    som: Som, *, sigma: float | None = None, kernel: str = "gaussian", density: bool = False
) -> Floats:
    """Return an arrow for each unit that points to the side where prototypes are more alike.

    Along each axis, every other unit at lattice offset χ has the weight w = (χᵘ/|χ|)·h(|χ|).
    ω⁺ and ω⁻ sum the magnitudes of the positive and the negative w; ρ⁺ and ρ⁻ are the same sums
    with each term times the distance between the two prototypes. The arrow's component is

        (ρ⁻ω⁺ − ρ⁺ω⁻) / (ρ⁺ + ρ⁻),

    or 0 where the denominator is at most 1e-6 of its largest value on the map
    (Pölzlbauer, Dittenbach and Rauber 2006).

    Parameters
    ----------
    som : Som
        The map.
    sigma : float, optional
        The kernel's width in units. The default is a sixth of the map's shorter side.
    kernel : str, default "gaussian"
        The name of the neighbourhood kernel h.
    density : bool, default False
        Count each unit in ω by its hits over the mean hits. An arrow then points to the side with
        more rows per distance between prototypes. The map needs rows.

    Returns
    -------
    ndarray, shape (M, 2)
        The unscaled arrows, x to the right and y down.
    """
    require_som(som, "gradient_field")
    sigma = default_sigma(som.lattice) if sigma is None else sigma
    omega = row_presence(som, kernel, sigma) if density else presence(som.lattice, kernel, sigma)
    rho = dissimilarity(som, kernel, sigma)
    total = rho[::2] + rho[1::2]
    pull = rho[1::2] * omega[::2] - rho[::2] * omega[1::2]
    varied = total > _FLAT * total.max(axis=1, keepdims=True)
    field: Floats = np.divide(pull, total, out=np.zeros_like(pull), where=varied).T
    return field
