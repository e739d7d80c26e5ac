"""Names for array types, and small helpers for arrays of every kind."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
PathLike: TypeAlias = str | os.PathLike[str]


def blocks(length: int, step: int) -> list[slice]:
    """Cut a length into slices of `step`, or of 1 if that is less."""
    step = max(1, step)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def as_graph(links: Any) -> sparse.csr_array:
    """Return a matrix of links with 32-bit indices, the only ones that SciPy before 1.15 takes.

    A stored zero stays: it is an edge of no length.
    """
    graph = sparse.csr_array(links)
    parts = graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return sparse.csr_array(parts, shape=graph.shape)


def is_dask(data: Any) -> bool:
    """Tell whether this is a Dask array, frame or series, without importing Dask."""
    kind = type(data)
    # An xarray has Dask's methods whatever backs it.
    return hasattr(kind, "__dask_graph__") and hasattr(kind, "ndim") and not hasattr(kind, "coords")


def gathered(data: Any) -> Any:
    """Return a Dask collection's value, and anything else as it is."""
    return data.compute() if is_dask(data) else data
