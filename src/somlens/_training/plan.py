"""The options of a training run, checked, with the automatic ones filled in."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from somlens._core import Lattice, kernels
from somlens._utils.arrays import Floats
from somlens._utils.checks import positive

METHODS = ("batch", "online", "conscience")
INITS = ("pca", "random")

_BATCH_EPOCHS = 20
_STEPS_PER_UNIT = 500
_MOST_EPOCHS = 500
_SMALL_SIDE = 8


class Default(str):
    """An option's usual value, which gives way to what the data or an earlier map calls for."""


@dataclass(frozen=True)
class Plan:
    """What a training method needs to know besides the rows and the first codebook."""

    lattice: Lattice
    method: str
    kernel: str
    metric: str
    epochs: int
    sigma: tuple[float, float]
    hold: Floats | None = None
    """When an earlier map is trained further, (M, 1): the rows' worth of each of its prototypes."""

    def sigma_at(self, share: Any) -> Floats:
        """Return σ once a share of the run, from 0 to 1, is done: it changes by a steady factor."""
        first, last = self.sigma
        sigmas: Floats = last * (first / last) ** (1 - np.asarray(share, dtype=float))
        return sigmas

    @property
    def sigmas(self) -> Floats:
        """The σ with which each epoch ends."""
        if self.method == "batch":
            return self.sigma_at(np.linspace(1, 0, self.epochs)[::-1])
        return self.sigma_at(np.arange(1, self.epochs + 1) / self.epochs)


def pair(name: str, value: Any, form: str) -> tuple[Any, Any]:
    """Return the two parts of an option."""
    if (
        not isinstance(value, tuple | list | np.ndarray)
        or len(np.array(value, object, ndmin=1)) != 2
    ):
        raise ValueError(f"{name} must be a pair {form}, not {value!r}.")
    return value[0], value[1]


def checked_sigma(sigma: Any) -> tuple[float, float]:
    """Return the first and last σ; a single number serves as both."""
    if np.isscalar(sigma):
        sigma = sigma, sigma
    first, last = pair("sigma", sigma, "(first, last) in map units, such as (5, 1)")
    return positive("sigma", first), positive("sigma", last)


def default_sigma(lattice: Lattice, method: str, kernel: str) -> tuple[float, float]:
    """Return a σ that starts across the map and ends around the adjacent units."""
    short, long = sorted((lattice.rows, lattice.cols))
    first, last = max(short / 2, long / 4), 0.6 if method == "conscience" else 1.0
    if kernels.KERNELS[kernel].reach == 1:
        # These end at σ, where a Gaussian is still strong.
        first, last = 1.5 * first, 1.5
    if is_small(lattice):
        # On a small map every unit is near every other, and a wide kernel leaves only the mean.
        last = min(last, (1.5 if last > 1 else 1) * long / _SMALL_SIDE)
    first = max(first, last)
    return (first**2, last**2) if kernel == "gaussian_variance" else (first, last)


def is_small(lattice: Lattice) -> bool:
    """Tell whether σ ends below its usual width on this lattice."""
    return max(lattice.rows, lattice.cols) < _SMALL_SIDE


def default_epochs(lattice: Lattice, method: str, rows: int) -> int:
    """Return enough passes over the rows for the map to settle."""
    if method == "batch":
        return _BATCH_EPOCHS
    return min(math.ceil(_STEPS_PER_UNIT * lattice.size / rows), _MOST_EPOCHS)
