"""The option `init` when it is an earlier map or a codebook."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from somlens.core import FeatureSpace, Lattice, Som
from somlens.support.alerts import warn
from somlens.support.checks import listing, one_of
from somlens.support.types import Floats

from .plan import INITS, Default
from .training_rows import Source


class Earlier(NamedTuple):
    """A map that is to be trained further."""

    som: Som
    hold: Floats
    """(M, 1): how many rows each prototype counts as, against the new rows around it."""

    @classmethod
    def of(cls, init: Any) -> "Earlier | None":
        """Return the map that `init` is, if it is one. Units far from all new rows will stay."""
        if isinstance(init, Som):
            return cls(init, np.ones((init.lattice.size, 1)))
        return init if isinstance(init, cls) else None

    def refuse_changes(self, options: Mapping[str, Any]) -> None:
        """Refuse those of `train`'s options that would make it another kind of map."""
        lattice = self.som.lattice
        own = {"grid": lattice.grid, "wrap": lattice.wrap, "metric": self.som.metric}
        own_shape = lattice.rows, lattice.cols
        if (shape := options["shape"]) is not None and tuple(shape) != own_shape:
            raise ValueError(
                f"init is a map of shape {own_shape}, but shape is {shape}. Leave shape out."
            )
        given = [
            name
            for name, value in options.items()
            if name != "shape"
            and not isinstance(value, Default)
            and (value is not None or name == "scale")
            and not (isinstance(value, str) and value == own.get(name))
        ]
        if given:
            raise ValueError(
                f"init is a map, which keeps its own lattice, columns and scaling, so "
                f"{listing(given)} cannot apply. Leave that out, or train a new map."
            )


def codebook_in(init: Any) -> Floats | pd.DataFrame | None:
    """Return the codebook that `init` is, or None if it names a way to make one."""
    if isinstance(init, str) or init is None:
        one_of("init", init, INITS)
        return None
    if isinstance(init, pd.DataFrame):
        return init
    try:
        codebook = np.array(init, dtype=float)
    except (TypeError, ValueError):
        codebook = np.empty(0)
    if codebook.ndim < 2:
        raise ValueError(
            "init must be 'pca', 'random', a Som, or a codebook with one row of numbers per unit, "
            f"not {init!r:.60}."
        )
    return codebook


def sides_of(codebook: Floats | pd.DataFrame) -> tuple[int, int]:
    """Return the lattice's shape that a codebook implies."""
    if codebook.ndim < 3:
        raise ValueError(
            f"init is a codebook of {len(codebook):,} units, which does not tell how they are laid "
            "out. Pass shape=(rows, cols) too."
        )
    return codebook.shape[0], codebook.shape[1]


def fitted_codebook(codebook: Floats | pd.DataFrame, lattice: Lattice, source: Source) -> Floats:
    """Return a given codebook as (M, D) in the rows' scaled space, or say why it does not fit."""
    space: FeatureSpace = source.space
    values = space.encode(codebook) if isinstance(codebook, pd.DataFrame) else codebook
    wanted = lattice.size, len(space.center)
    if values.shape not in (wanted, (lattice.rows, lattice.cols, wanted[1])):
        raise ValueError(
            f"init has the shape {values.shape}, but a {lattice.rows}×{lattice.cols} map of these "
            f"{wanted[1]:,} features needs {wanted}: a row per unit, and a column per feature."
        )
    if not np.isfinite(values).all():
        raise ValueError("init holds NaN or infinity. Every unit needs a number for every feature.")
    start = np.array(values, dtype=float).reshape(wanted)
    low, high = space.scale(np.array([source.moments.low, source.moments.high]))
    middle = start.mean(axis=0)
    if space.is_scaled and np.mean((middle < low) | (middle > high)) >= 0.5:
        warn(
            "init lies far from the rows. An array is taken to be scaled as they are, like "
            "som.codebook. For original units pass a frame, like som.prototypes, or scale=None."
        )
    return start
