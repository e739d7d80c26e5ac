"""The size of a map and its first codebook."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from somlens.core import Lattice, geometry
from somlens.support.types import Floats

from .training_rows import Source

MOST_UNITS = 2500
"""The largest map that is chosen unasked."""
_WIDEST, _ROUND = 2.0, 0.8
_EXACT_UP_TO = 256
_SPARE_AXES, _POWER_STEPS = 10, 6


@dataclass(frozen=True, eq=False)
class Plane:
    """The rows' mean and their first two principal axes, each as long as their spread on it."""

    mean: Floats
    axes: Floats

    @classmethod
    def fit(cls, source: Source) -> "Plane":
        """Find the plane; a missing value counts as its feature's mean."""
        mean = source.mean
        basis = _leading_subspace(source) if len(mean) > _EXACT_UP_TO else None
        scatter = source.sum(partial(_scatter, mean, basis))
        scatter = scatter if basis is None else basis.T @ scatter
        variances, directions = np.linalg.eigh(scatter / source.moments.rows)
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


def _scatter(mean: Floats, basis: Floats | None, values: Floats) -> Floats:
    """Return XᵀX, or XᵀX·basis, for the centred rows X."""
    centred = values - mean
    centred[np.isnan(centred)] = 0
    return centred.T @ (centred if basis is None else centred @ basis)


def _leading_subspace(source: Source) -> Floats:
    """Return a few orthonormal columns that span the widest directions of wide data."""
    basis = np.random.default_rng(0).normal(size=(len(source.mean), 2 + _SPARE_AXES))
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(source.sum(partial(_scatter, source.mean, basis))).Q
    return basis


def random_rows(source: Source, size: int, rng: np.random.Generator) -> Floats:
    """Return `size` of the rows, with gaps filled by the mean."""
    chosen = source.take(rng.choice(len(source), size, replace=len(source) < size))
    return np.where(np.isnan(chosen), source.mean, chosen)
