"""The size of a map and its first codebook."""

import math
from dataclasses import dataclass
from functools import partial
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from somlens._core import FeatureSpace, Lattice, Rows, geometry
from somlens._utils.arrays import Floats, blocks
from somlens._utils.checks import one_of, warn
from somlens._utils.sparse_rows import SparseRows
from somlens._utils.threads import fold

from .plan import INITS
from .prepare import TrainingSet

MOST_UNITS = 2500
"""The largest map that is chosen unasked."""
_WIDEST = 2.0  # The most that one side may be times the other; a thinner map is all edge.
_ROUND = 0.8  # With a second spread above this share of the first, no direction stands out.
_EXACT_UP_TO = 256  # features; beyond, the covariance matrix costs more than subspace iteration
_SPARE_AXES, _POWER_STEPS = 10, 6  # of that iteration: enough to place a map's start
_PIECE_VALUES, _PIECE_ROWS = 2**17, 256  # A piece fits the cache, but must be worth its result.


@dataclass(frozen=True, eq=False)
class Plane:
    """The rows' mean and their first two principal axes, each as long as their spread on it."""

    mean: Floats
    axes: Floats

    @classmethod
    def fit(cls, training: TrainingSet) -> "Plane":
        """Find the plane; a missing value counts as its feature's mean."""
        mean = training.mean
        basis = _leading_subspace(training) if len(mean) > _EXACT_UP_TO else None
        scatter = training.rows.fold(partial(_scatter, mean, basis), add)
        scatter = scatter if basis is None else basis.T @ scatter
        variances, directions = np.linalg.eigh(scatter / training.moments.rows)
        # Where the rows lie on a line, the second variance is only rounding.
        variances[variances < 1e-12 * variances[-1]] = 0
        leading = (directions * np.sqrt(np.maximum(variances, 0))).T[::-1][:2]
        axes = np.zeros((2, len(mean)))
        axes[: len(leading)] = leading if basis is None else leading @ basis.T
        for axis in axes:
            # The sign is arbitrary. Equal loadings are common: rounding must not pick among them.
            axis *= np.sign(axis[np.argmax(np.abs(axis) >= 0.999 * np.abs(axis).max())])
        return cls(mean, axes)

    def lattice(self, rows: int, grid: str, wrap: str) -> Lattice:
        """Return about 5√rows units, with sides in the ratio of the two spreads."""
        units = min(5 * math.sqrt(rows), MOST_UNITS)
        first, second = np.linalg.norm(self.axes, axis=1)
        ratio = first / second if first < _WIDEST * second else _WIDEST
        cols_per_row = max(1.0, ratio * geometry.row_height(Lattice(1, 1, grid=grid)))
        height = math.sqrt(units / cols_per_row)
        step = 2 if grid == "hex" and wrap == "torus" else 1
        down = max(2, step * round(height / step))
        return Lattice(down, max(down, round(units / down)), grid=grid, wrap=wrap)

    def turned(self) -> "Plane | None":
        """Return the axes turned by 45°, if the rows spread so evenly that any direction serves."""
        first, second = np.linalg.norm(self.axes, axis=1)
        if not second > _ROUND * first:
            return None
        return Plane(self.mean, np.array([[1, 1], [-1, 1]]) @ self.axes / math.sqrt(2))

    def codebook(self, lattice: Lattice) -> Floats:
        """Spread the units evenly over the plane, the longer side along the first axis."""
        places = lattice.positions - lattice.positions.mean(axis=0)
        spread = places.std(axis=0)
        places = places / np.where(spread > 0, spread, 1)
        codebook: Floats = self.mean + places[:, np.argsort(-spread, kind="stable")] @ self.axes
        return codebook


def _scatter(mean: Floats, basis: Floats | None, rows: Rows) -> Floats:
    """Return XᵀX, or XᵀX·basis, for the centred rows X."""
    values = rows.values
    if isinstance(values, SparseRows) and basis is not None:
        centred = SparseRows(values.matrix, values.offset - mean)
        return ((centred @ basis).T @ centred).T

    def of_piece(at: slice) -> Floats:
        centred = values[at] - mean
        centred[np.isnan(centred)] = 0
        return centred.T @ (centred if basis is None else centred @ basis)

    return fold(of_piece, blocks(len(values), max(_PIECE_VALUES // len(mean), _PIECE_ROWS)), add)


def _leading_subspace(training: TrainingSet) -> Floats:
    """Return a few orthonormal columns that span the widest directions of wide data."""
    basis = np.random.default_rng(0).normal(size=(len(training.mean), 2 + _SPARE_AXES))
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(training.rows.fold(partial(_scatter, training.mean, basis), add)).Q
    return basis


def random_rows(training: TrainingSet, size: int, rng: np.random.Generator) -> Floats:
    """Return `size` of the rows, with gaps filled by the mean."""
    chosen = training.rows.take(
        rng.choice(training.rows.count, size, replace=training.rows.count < size)
    )
    return np.where(np.isnan(chosen), training.mean, chosen)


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


def fitted_codebook(
    codebook: Floats | pd.DataFrame, lattice: Lattice, training: TrainingSet
) -> Floats:
    """Return a given codebook as (M, D) in the rows' scaled space, or say why it does not fit."""
    space: FeatureSpace = training.space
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
    low, high = space.scale(np.array([training.moments.low, training.moments.high]))
    middle = start.mean(axis=0)
    if space.is_scaled and np.mean((middle < low) | (middle > high)) >= 0.5:
        warn(
            "init lies far from the rows. An array is taken to be scaled as they are, like "
            "som.codebook. For original units pass a frame, like som.prototypes, or scale=None."
        )
    return start
