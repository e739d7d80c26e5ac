"""The options of a training run, checked, with the automatic ones filled in."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from somlens._core import Lattice, Som, final_sigma, kernels, record_of
from somlens._tables.roles import checked_types, name_of, names_in
from somlens._utils.arrays import Floats
from somlens._utils.checks import closest, listing, one_of, positive

METHODS = ("batch", "online", "conscience")
INITS = ("pca", "random")

_BATCH_EPOCHS = 20  # enough for σ to fall gently from half of any usual map
_STEPS_PER_UNIT = 500  # Kohonen's rule of thumb for online training
_MOST_EPOCHS = 500  # each costs a search of all rows, however few they are
_SMALL_SIDE = 8  # on a shorter map, σ = 1 still spans too much of it

_LEARNING_RATE = (0.5, 0.01)  # large enough to order the map, and then small enough to settle it
_WARM_LEARNING_RATE = (0.05, 0.01)  # a warm start must not undo what the map has learnt

_OF_COLUMNS = ("features", "ignore", "column_types", "weights", "na_values", "feature_shape")
_ELSEWHERE = {
    "sample_weight sample_weights": "Rows cannot be weighted; to make one count more, repeat it.",
    "height width rows cols columns n_rows n_columns x y xdim ydim size mapsize": (
        "The map's size is shape=(rows, cols)."
    ),
    "random_state random_seed": "Pass seed.",
    "n_iter max_iter num_iteration iterations rlen": "Pass epochs, the passes over the rows.",
    "alpha lr": "Pass learning_rate.",
    "radius": "The neighbourhood radius is sigma.",
    "topology lattice": "Pass grid and wrap.",
    "neighborhood neighborhood_function": "Pass kernel.",
}
"""What other libraries call their options, and what to pass here."""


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


def refuse_unknown(given: Collection[str], known: Collection[str]) -> None:
    """Answer an unknown keyword with what was probably meant, and with no far-fetched guess."""
    for name in sorted(set(given).difference(known)):
        hints = [hint for names, hint in _ELSEWHERE.items() if name in names.split()]
        if close := closest(name, known, cutoff=0.8):
            hints.append(f"Did you mean {close!r}?")
        hints.append(f"Choose from {listing(known, len(known))}.")
        raise TypeError(f"Unknown option {name!r}. {hints[0]}")


def continued(som: Som, given: Mapping[str, Any], *, is_lazy: bool) -> dict[str, Any]:
    """Return the options of a warm start: what is not given goes on as the map's training ended."""
    lattice, own = som.lattice, record_of(som).options
    shape = given.get("shape")
    if shape is not None and not np.array_equal(shape, (lattice.rows, lattice.cols)):
        raise ValueError(
            f"init is a map of shape {lattice.rows, lattice.cols}, but shape is {shape}. "
            "Leave shape out."
        )
    fixed = {"grid": lattice.grid, "wrap": lattice.wrap, "metric": som.metric, "starts": 1}
    changed = [name for name, value in fixed.items() if given.get(name, value) != value]
    changed += [name for name in _OF_COLUMNS if given.get(name) is not None]
    if changed := changed + (["scale"] if "scale" in given else []):
        raise ValueError(
            "init is a map, which keeps its own lattice, columns and scaling, so "
            f"{listing(changed)} cannot apply. Leave that out, or train a new map."
        )
    # Dask cannot share out the steps of online training, but batch training can go on from them.
    inherited = ("kernel",) if is_lazy else ("kernel", "method")
    options = {name: own[name] for name in inherited if name in own}
    options |= {name: value for name, value in given.items() if value is not None}
    method, kernel = options.get("method", "batch"), options.get("kernel", "gaussian")
    if som.history is not None and kernel == own.get("kernel", "gaussian"):
        options.setdefault("sigma", final_sigma(som))
    else:
        kernel = one_of("kernel", kernel, kernels.KERNELS)
        options.setdefault("sigma", default_sigma(lattice, method, kernel)[1])
    if method != "batch" and own.get("learning_rate") is not None:
        options.setdefault("learning_rate", np.ravel(own["learning_rate"])[-1])
    return options


def as_plain(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return `train`'s options as JSON would hold them, without what the map itself tells."""
    plain: dict[str, Any] = {}
    for name, value in given.items():
        if name in ("features", "ignore") and value is not None:
            plain[name] = names_in(value)
        elif name == "column_types":
            types = checked_types(value).items()
            plain[name] = {key: kind if isinstance(kind, str) else [*kind] for key, kind in types}
        elif name == "scale" and isinstance(value, Mapping):
            plain[name] = {name_of(column): scale for column, scale in value.items()}
        elif name == "init":
            plain |= {name: value} if isinstance(value, str) else {}
        elif name not in ("labels", "weights", "na_values", "progress"):
            plain[name] = np.asarray(value).tolist()
    return plain


def pair(name: str, value: Any, form: str) -> tuple[Any, Any]:
    """Return the two parts of an option."""
    if (
        not isinstance(value, tuple | list | np.ndarray)
        or len(np.array(value, object, ndmin=1)) != 2
    ):
        raise ValueError(f"{name} must be a pair {form}, not {value!r}.")
    return value[0], value[1]


def _ends(name: str, value: Any, form: str) -> tuple[float, float]:
    first, last = (value, value) if np.isscalar(value) else pair(name, value, form)
    return positive(name, first), positive(name, last)


def checked_sigma(sigma: Any) -> tuple[float, float]:
    """Return the first and last σ; a single number serves as both."""
    return _ends("sigma", sigma, "(first, last) in map units, such as (5, 1)")


def checked_learning_rate(rate: Any, method: str) -> tuple[float, float] | None:
    """Return the first and last learning rate, if one is given; a single number serves as both."""
    if rate is None:
        return None
    if method == "batch":
        raise ValueError(
            "Batch training has no learning rate, as it sets each prototype to a weighted mean. "
            "Pass method='online' too, or leave learning_rate out."
        )
    first, last = _ends("learning_rate", rate, "(first, last), such as (0.5, 0.01)")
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
