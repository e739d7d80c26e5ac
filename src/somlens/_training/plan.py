"""The options of a training run, checked, with the automatic ones filled in."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from somlens._core import Lattice, Som, kernels
from somlens._utils.arrays import Floats
from somlens._utils.checks import positive

METHODS = ("batch", "online", "conscience")
INITS = ("pca", "random")

_BATCH_EPOCHS = 20  # enough for σ to fall gently from half of any usual map
_STEPS_PER_UNIT = 500  # Kohonen's rule of thumb for online training
_MOST_EPOCHS = 500  # each costs a search of all rows, however few they are
_SMALL_SIDE = 8  # on a shorter map, σ = 1 still spans too much of it

_LEARNING_RATE = (0.5, 0.01)  # large enough to order the map, and then small enough to settle it
_WARM_LEARNING_RATE = (0.05, 0.01)  # a warm start must not undo what the map has learnt


class WarmStart(NamedTuple):
    """A map whose training is continued."""

    som: Som
    hold: Floats
    """(M, 1): how many rows each prototype counts as, against the new rows around it."""

    @classmethod
    def of(cls, init: Any) -> "WarmStart | None":
        """Return the map that `init` is, if it is one. Units far from all new rows will stay."""
        if isinstance(init, Som):
            return cls(init, np.ones((init.lattice.size, 1)))
        return init if isinstance(init, cls) else None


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
    """For a warm start, (M, 1): how many rows each of the earlier prototypes counts as."""
    learning_rate: tuple[float, float] | None = None
    """From `checked_learning_rate`. None is the usual one."""

    def sigma_at(self, share: Any) -> Floats:
        """Return σ once a share of the run, from 0 to 1, is done: it changes by a steady factor."""
        first, last = self.sigma
        sigmas: Floats = last * (first / last) ** (1 - np.asarray(share, dtype=float))
        return sigmas

    def learning_rate_at(self, share: float) -> float:
        """Return α once a share of the run is done. It too changes by a steady factor."""
        usual = _LEARNING_RATE if self.hold is None else _WARM_LEARNING_RATE
        first, last = self.learning_rate or usual
        return float(first * (last / first) ** share)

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


def checked_learning_rate(rate: Any, method: str) -> tuple[float, float] | None:
    """Return the first and last learning rate, if one is given; a single number serves as both."""
    if rate is None:
        return None
    if method == "batch":
        raise ValueError(
            "Batch training has no learning rate, as it sets each prototype to a weighted mean. "
            "Pass method='online' too, or leave learning_rate out."
        )
    ends = (rate, rate) if np.isscalar(rate) else rate
    first, last = pair("learning_rate", ends, "(first, last), such as (0.5, 0.01)")
    first, last = positive("learning_rate", first), positive("learning_rate", last)
    if max(first, last) > 1:
        raise ValueError(
            f"learning_rate must be at most 1, not {rate!r}: it is the share of the way that the "
            "best-matching unit moves towards a row."
        )
    return first, last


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
