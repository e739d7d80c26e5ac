"""Rows and prototypes in the plane of the first two principal components."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from somlens._core import Rows, Som, cached, has_rows, placement_of
from somlens._search.metrics import unit_length
from somlens._utils.arrays import Floats
from somlens._utils.sparse_rows import SparseRows, Values, subset

from ._rows import at_most, leading_components, row_blocks, rows_with_values
from ._unit_sets import takes_map

_MOST_FITTED_CELLS, _FEWEST_FITTED_ROWS = 4_000_000, 1000  # ample for two components
_EXACT_UP_TO = 200  # rows or features; beyond, a full SVD costs far more than iterating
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
        pieces = row_blocks(picked, len(mean), "Projecting the rows")
        parts = [_centred(subset(table.values, block), mean) @ axes for block in pieces]
        rows = pd.DataFrame(np.vstack(parts), table.frame.index[picked], _AXES)
    else:
        mean, axes, explained = principal_axes(som.codebook)
    units = pd.DataFrame((som.codebook - mean) @ axes, columns=_AXES).rename_axis("unit")
    return Projection(units, rows, (float(explained[0]), float(explained[1])))


@cached
def _components_of_rows(rows: Rows) -> tuple[Floats, Floats, Floats]:
    return principal_axes(rows.values)


def _centred(values: Values, mean: Floats) -> Values:
    """Subtract the mean, which a missing value is taken to be."""
    if isinstance(values, SparseRows):
        return SparseRows(values.matrix, values.offset - mean)
    return np.nan_to_num(values - mean)


def principal_axes(values: Values) -> tuple[Floats, Floats, Floats]:
    """Return the mean, the first two axes as (D, 2), and their shares of the variance."""
    size = values.shape[1]
    most = max(_FEWEST_FITTED_ROWS, _MOST_FITTED_CELLS // size)
    sample = subset(values, at_most(np.arange(len(values)), most))
    if isinstance(sample, SparseRows):
        mean = np.full(len(sample), 1 / len(sample)) @ sample
    else:
        mean = np.nansum(sample, axis=0, dtype=float) / np.maximum(
            (~np.isnan(sample)).sum(axis=0), 1
        )
    centred = _centred(sample, mean)
    variance = (centred.squares if isinstance(centred, SparseRows) else np.square(centred)).sum()
    if min(centred.shape) > _EXACT_UP_TO:
        directions = unit_length(leading_components(centred)[:, :2].T @ centred)
    else:
        directions = np.linalg.svd(np.asarray(centred), full_matrices=False).Vh[:2]
    axes = np.zeros((size, 2))  # a single row or feature leaves the second axis empty
    axes[:, : len(directions)] = directions.T
    explained = np.square(centred @ axes).sum(axis=0) / (variance or 1)
    # The sign of a component is arbitrary; its largest loading is made positive.
    return mean, axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]]), explained
