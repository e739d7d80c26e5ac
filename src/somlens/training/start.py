"""The size of a map and its first codebook."""

import math
from dataclasses import dataclass

import numpy as np

from somlens.core import Lattice, geometry
from somlens.support.types import Floats

MOST_UNITS = 2500
"""The largest map that is chosen unasked."""
_WIDEST = 2.0
_EXACT_UP_TO = 256
_SPARE_AXES, _POWER_STEPS = 10, 6


@dataclass(frozen=True, eq=False)
class Plane:
    """The rows' mean and their first two principal axes, each as long as their spread on it."""

    mean: Floats
    axes: Floats

    @classmethod
    def fit(cls, values: Floats) -> "Plane":
        """Find the plane; a missing value counts as its feature's mean."""
        present = ~np.isnan(values)
        mean = np.where(present, values, 0).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
        centred = np.where(present, values - mean, 0)
        basis = _leading_subspace(centred)
        projected = centred if basis is None else centred @ basis
        variances, directions = np.linalg.eigh(projected.T @ projected / len(values))
        leading = (directions * np.sqrt(np.maximum(variances, 0))).T[::-1][:2]
        axes = np.zeros((2, values.shape[1]))
        axes[: len(leading)] = leading if basis is None else leading @ basis.T
        for axis in axes:
            # The sign is arbitrary. Equal loadings are common, so rounding must not pick among them.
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

    def codebook(self, lattice: Lattice) -> Floats:
        """Spread the units evenly over the plane, the longer side along the first axis."""
        places = lattice.positions - lattice.positions.mean(axis=0)
        spread = places.std(axis=0)
        places = places / np.where(spread > 0, spread, 1)
        codebook: Floats = self.mean + places[:, np.argsort(-spread, kind="stable")] @ self.axes
        return codebook


def _leading_subspace(centred: Floats) -> Floats | None:
    """Return a few orthonormal columns that span the widest directions of wide data."""
    if centred.shape[1] <= _EXACT_UP_TO:
        return None
    basis = np.random.default_rng(0).normal(size=(centred.shape[1], 2 + _SPARE_AXES))
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(centred.T @ (centred @ basis)).Q
    return basis


def random_rows(values: Floats, mean: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Return `size` of the rows, with gaps filled by the mean."""
    chosen = values[rng.choice(len(values), size, replace=len(values) < size)]
    return np.where(np.isnan(chosen), mean, chosen)
