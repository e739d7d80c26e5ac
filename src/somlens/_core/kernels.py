"""The neighbourhood kernels: how much a unit at lattice distance d counts."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from somlens._utils.arrays import Floats
from somlens._utils.checks import one_of, positive

from .lattice import TOLERANCE


class Kernel(NamedTuple):
    """A smooth profile of (d, σ) that holds out to `reach` times σ, and is 0 beyond."""

    profile: Callable[[Floats, float], Floats]
    reach: float


def _gaussian(distance: Floats, sigma: float) -> Floats:
    heights: Floats = np.exp(-np.square(distance / sigma) / 2)
    return heights


KERNELS = {
    "gaussian": Kernel(_gaussian, math.inf),
    "cut_gaussian": Kernel(_gaussian, 3),
    "bubble": Kernel(lambda distance, _: np.ones_like(distance), 1),
    "inverse_proportional": Kernel(lambda distance, sigma: 1 - np.square(distance / sigma), 1),
    "linear": Kernel(lambda distance, sigma: 1 - distance / sigma, 1),
    "gaussian_variance": Kernel(lambda distance, sigma: _gaussian(distance, sigma**0.5), math.inf),
}


def cutoff(kernel: str, sigma: float) -> float:
    """Return the distance beyond which the kernel is 0."""
    return KERNELS[one_of("kernel", kernel, KERNELS)].reach * positive("sigma", sigma) + TOLERANCE


def weights(kernel: str, distance: Floats, sigma: float) -> Floats:
    """Return h(d) for an array of lattice distances."""
    inside = distance <= cutoff(kernel, sigma)
    height = KERNELS[kernel].profile(distance, sigma)
    # Where a profile falls to 0 at σ, rounding must not leave a trace of weight on that ring.
    floor = TOLERANCE if KERNELS[kernel].reach == 1 else 0
    return np.where(inside & (height > floor), height, 0.0)
