"""Rows and prototypes in the plane of the first two principal components."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from somlens._core import Rows, Som, cached, has_rows, placement_of
from somlens._utils.arrays import Floats

from ._rows import at_most, row_blocks, rows_with_values
from ._unit_sets import takes_map

_MOST_FITTED_CELLS = 4_000_000
_AXES = ["pc1", "pc2"]


@dataclass(frozen=True, eq=False)
class Projection:
    """Coordinates on the first two principal components, in columns `pc1` and `pc2`."""

    units: pd.DataFrame
    rows: pd.DataFrame
    """Indexed like the data, less the rows that have no value."""
    explained: tuple[float, float]
    """Each component's share of the variance."""


@takes_map
def projection(som: Som, *, max_rows: int | None = None) -> Projection:
    """Project the prototypes and the rows by PCA in the scaled space.

    The components are those of the rows, so the epochs of one training share them; a map without
    rows uses its prototypes. Past four million cells they come from a fixed sample of rows. A
    missing value counts as the feature's mean (Pölzlbauer 2008, 2.3.1).

    Parameters
    ----------
    som : Som
    max_rows : int, optional
        Project only a seeded sample of this many rows.

    Returns
    -------
    Projection
        Its `units` and `rows` are DataFrames with the columns `pc1` and `pc2`, and `explained` is
        each component's share of the variance.

    Examples
    --------
    >>> from somlens import Lattice
    >>> flat = projection(Som(Lattice(1, 3), [[0, 0], [3, 4], [6, 8]]))
    >>> flat.units["pc1"].round(6).tolist(), round(flat.explained[0], 6)
    ([-5.0, 0.0, 5.0], 1.0)
    """
    rows = pd.DataFrame(np.empty((0, 2)), columns=_AXES)
    picked = rows_with_values(som, max_rows) if has_rows(som) else np.arange(0)
    if len(picked):
        table = placement_of(som).rows
        mean, axes, explained = _components_of_rows(table)
        parts = [
            np.nan_to_num(table.values[block] - mean) @ axes
            for block in row_blocks(picked, len(mean), "Projecting the rows")
        ]
        rows = pd.DataFrame(np.vstack(parts), table.frame.index[picked], _AXES)
    else:
        mean, axes, explained = _components(som.codebook)
    units = pd.DataFrame((som.codebook - mean) @ axes, columns=_AXES).rename_axis("unit")
    return Projection(units, rows, (float(explained[0]), float(explained[1])))


@cached
def _components_of_rows(rows: Rows) -> tuple[Floats, Floats, Floats]:
    return _components(rows.values)


def _components(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean, the (D, 2) axes and their shares of the variance."""
    from sklearn.utils.extmath import randomized_svd

    size = values.shape[1]
    most = max(1000, _MOST_FITTED_CELLS // size)
    sample = np.asarray(values[at_most(np.arange(len(values)), most)], dtype=float)
    present = ~np.isnan(sample)
    mean = np.nansum(sample, axis=0) / np.maximum(present.sum(axis=0), 1)
    centred = np.where(present, sample - mean, 0)[present.any(axis=1)]
    if min(centred.shape) > 200:
        _, lengths, directions = randomized_svd(centred, 2, n_iter=10, random_state=0)
    else:
        _, lengths, directions = np.linalg.svd(centred, full_matrices=False)
    found = min(2, len(lengths))
    axes, explained = np.zeros((size, 2)), np.zeros(2)
    axes[:, :found] = directions[:found].T
    explained[:found] = lengths[:found] ** 2 / (np.square(centred).sum() or 1)
    # The sign of a component is arbitrary; its largest loading is made positive.
    return mean, axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]]), explained
