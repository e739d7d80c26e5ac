"""The sparse columns of a user's table, kept as one matrix beside a frame of the others."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from somlens._utils.arrays import Ints
from somlens._utils.checks import require_memory

DENSE_UP_TO = 2**22
"""A table of so many cells takes 32 MB when dense, and is then trained on and checked as any."""


@dataclass(frozen=True, eq=False)
class SparseColumns:
    """pandas keeps an array for each sparse column, and takes seconds to pick a few rows."""

    matrix: sparse.csr_array
    """With sorted indices and no repeated entry."""
    names: pd.Index
    """Of all the table's columns, in their order."""
    places: Ints
    """Where the matrix's columns stand among those."""

    def table(self, others: pd.DataFrame, rows: Any = slice(None)) -> pd.DataFrame:
        """Return some rows of the whole table, with pandas' sparse columns."""
        own = pd.DataFrame.sparse.from_spmatrix(self.matrix[rows])
        return self._joined(own, others.iloc[rows])

    def dense_table(self, others: pd.DataFrame, rows: Any, dtype: Any = None) -> pd.DataFrame:
        """Return some rows of the whole table, with ordinary columns."""
        matrix = self.matrix[rows]
        require_memory(
            8.0 * matrix.shape[0] * matrix.shape[1],
            f"Making {matrix.shape[0]:,} sparse rows of {matrix.shape[1]:,} columns dense",
            "They stay sparse if every feature is a sparse column of finite numbers with no "
            "missing value. Fill the gaps, and leave out na_values and the other columns.",
        )
        own = pd.DataFrame(matrix.toarray(), dtype=dtype, copy=False)
        return self._joined(own, others.iloc[rows])

    def column(self, name: str) -> NDArray[Any] | None:
        """Return the sparse column of this name as a dense one, if there is such a column."""
        names = [str(label) for label in self.names[self.places].tolist()]
        return self.matrix[:, [names.index(name)]].toarray()[:, 0] if name in names else None

    def _joined(self, own: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
        if others.shape[1]:
            rest = np.setdiff1d(np.arange(len(self.names)), self.places)
            own = pd.concat([own, others.set_axis(own.index)], axis=1)
            own = own.iloc[:, np.argsort(np.r_[self.places, rest])]
        own.index, own.columns = others.index, self.names
        return own


def split_sparse(data: Any) -> tuple[SparseColumns, pd.DataFrame] | None:
    """Copy a large sparse matrix or frame as its sparse columns and the others; else None."""
    is_frame = isinstance(data, pd.DataFrame)
    if not (is_frame or sparse.issparse(data)) or data.ndim != 2:
        return None
    length, width = data.shape
    if length * width <= DENSE_UP_TO:
        return None
    if is_frame:
        is_sparse = np.array([_is_mostly_zero(dtype) for dtype in data.dtypes.tolist()])
        if not is_sparse.any():
            return None
        matrix = sparse.csr_array(data.iloc[:, is_sparse].sparse.to_coo())
        names, others = data.columns, data.iloc[:, ~is_sparse].copy()
    elif data.dtype.kind in "biuf":
        is_sparse, matrix = np.ones(width, bool), sparse.csr_array(data, copy=True)
        names, others = pd.RangeIndex(width), pd.DataFrame(index=pd.RangeIndex(length))
    else:
        return None
    matrix.sum_duplicates()
    return SparseColumns(matrix, names, np.flatnonzero(is_sparse)), others


def _is_mostly_zero(dtype: Any) -> bool:
    if not isinstance(dtype, pd.SparseDtype) or dtype.subtype.kind not in "biuf":
        return False
    return bool(pd.notna(dtype.fill_value) and dtype.fill_value == 0)
