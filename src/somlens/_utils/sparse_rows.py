"""Sparse rows that stay sparse when they are scaled."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints, blocks
from .checks import require_memory

_BLOCK = 2**20  # stored values at a time, whose temporary copies then take little room


@dataclass(frozen=True, eq=False)
class SparseRows:
    """The (N, D) table `matrix + offset`, a sum that is only ever formed for a block of it.

    Centring would fill a sparse matrix, so the shift is kept beside it. Indexing gives dense
    arrays, as it would of the table itself. Code that reads rows in blocks thus needs no change.
    """

    matrix: sparse.csr_array
    """In double precision, with sorted indices, no repeated entry and no NaN."""
    offset: Floats
    """(D,): the value of each feature where nothing is stored."""

    ndim = 2
    dtype = np.dtype(float)
    __array_priority__ = 100  # So that `weights @ rows` asks `__rmatmul__`.

    @classmethod
    def of(cls, matrix: Any) -> "SparseRows":
        """Copy any of SciPy's sparse matrices or arrays."""
        own = sparse.csr_array(matrix, dtype=float, copy=True)
        own.sum_duplicates()
        return cls(own, np.zeros(own.shape[1]))

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows and of features."""
        return self.matrix.shape[0], self.matrix.shape[1]

    def __len__(self) -> int:
        return self.shape[0]

    @cached_property
    def squares(self) -> Floats:
        """Each row's squared length."""
        stored = self.matrix.power(2).sum(axis=1) + self.matrix @ (2 * self.offset)
        return np.asarray(stored + self.offset @ self.offset)

    def subset(self, rows: Any = None, features: Any = None) -> "SparseRows":
        """Keep some rows or features, by a slice, positions or a mask, and stay sparse."""
        matrix = self.matrix if rows is None else self.matrix[rows]
        if features is None:
            return SparseRows(matrix, self.offset)
        return SparseRows(matrix[:, features].sorted_indices(), self.offset[features])

    def scaled(self, center: Floats, spread: Floats) -> "SparseRows":
        """Return (rows − center) / spread."""
        matrix = self.matrix
        parts = matrix.data / spread[matrix.indices], matrix.indices, matrix.indptr
        return SparseRows(sparse.csr_array(parts, self.shape), (self.offset - center) / spread)

    def mapped(self, function: Callable[[Floats, Any], Floats]) -> "SparseRows":
        """Apply `function(values, their features)` to every cell."""
        matrix, offset = self.matrix, function(self.offset, slice(None))
        data = np.empty_like(matrix.data)
        for at in blocks(len(data), _BLOCK):
            features = matrix.indices[at]
            cells = function(matrix.data[at] + self.offset[features], features)
            data[at] = cells - offset[features]
        parts = data, matrix.indices, matrix.indptr
        return SparseRows(sparse.csr_array(parts, self.shape), offset)

    def moments(self, groups: Ints, size: int) -> tuple[Floats, Floats, Floats]:
        """Return each group's rows, (size, 1), and its means and squared deviations, (size, D).

        A row of group -1 is left out, and a group with no row has NaN for its means.
        """
        counts = np.bincount(groups[groups >= 0], minlength=size).astype(float)[:, None]
        means, squares = np.full((size, self.shape[1]), np.nan), np.zeros((size, self.shape[1]))
        for group in np.flatnonzero(counts):
            matrix, count = self.matrix[groups == group], counts[group]
            mean = matrix.sum(axis=0) / count
            unstored = count - np.bincount(matrix.indices, minlength=len(mean))
            matrix.data -= mean[matrix.indices]
            matrix.data **= 2
            means[group] = mean + self.offset
            squares[group] = matrix.sum(axis=0) + unstored * mean**2
        return counts, means, squares

    def __getitem__(self, key: Any) -> Floats:
        """Return `[rows]` or `[rows, features]` as a dense array. Two lists select a block."""
        rows, features = key if isinstance(key, tuple) else (key, slice(None))
        places = [_as_selection(rows), _as_selection(features)]
        block = np.asarray(self.subset(*places))
        return block[tuple(0 if _is_number(part) else slice(None) for part in (rows, features))]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        rows, features = self.shape
        task = f"Making {rows:,} sparse rows of {features:,} features dense"
        require_memory(8 * rows * features, task, "Use fewer rows or features.")
        dense: Floats = self.matrix.toarray()
        dense += self.offset
        return dense.astype(dtype or float, copy=False)

    def __matmul__(self, columns: Floats) -> Floats:
        """Return `rows @ columns`, for a dense (D,) or (D, K) array."""
        return np.asarray(self.matrix @ columns + self.offset @ columns)

    def __rmatmul__(self, weights: Any) -> Floats:
        """Return `weights @ rows` as a dense array, for a dense (N,) or (K, N) array."""
        sums: Floats = weights @ self.matrix
        sums += np.multiply.outer(weights.sum(axis=-1), self.offset)
        return sums


Values: TypeAlias = Floats | SparseRows
"""An (N, D) table of numbers, dense or sparse."""


def subset(values: Values, rows: Ints | slice | None = None, features: Any = None) -> Values:
    """Keep some rows or features, by their positions. Sparse rows stay sparse."""
    if isinstance(values, SparseRows):
        return values.subset(rows, features)
    kept = values if rows is None else values[rows]
    return kept if features is None else kept.take(features, axis=1)


def group_sums(values: Values, groups: Ints, size: int) -> Floats:
    """Return the (size, D) sums of each group's rows. A row of group -1 is left out."""
    rows = np.flatnonzero(groups >= 0)
    members = sparse.csr_array((np.ones(len(rows)), (groups[rows], rows)), (size, len(groups)))
    if not isinstance(values, SparseRows):
        return np.asarray(members @ values)
    sums: Floats = (members @ values.matrix).toarray()
    for row, count in zip(sums, members.sum(axis=1), strict=True):
        row += count * values.offset
    return sums


def stored_per_row(values: Values) -> int:
    """Return how many numbers a row takes in memory, on average."""
    if isinstance(values, SparseRows):
        return int(values.matrix.nnz) // max(len(values), 1) + 1
    return int(values.shape[1])


def _is_number(key: Any) -> bool:
    return isinstance(key, int | np.integer)


def _as_selection(key: Any) -> Any:
    if isinstance(key, slice) and key == slice(None):
        return None
    return [key] if _is_number(key) else key
