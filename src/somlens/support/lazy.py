"""Telling Dask collections from values that are already computed."""

from typing import Any


def is_dask(data: Any) -> bool:
    """Tell whether this is a Dask array, frame or series, without importing Dask."""
    kind = type(data)
    # An xarray has Dask's methods whatever backs it.
    return hasattr(kind, "__dask_graph__") and hasattr(kind, "ndim") and not hasattr(kind, "coords")


def gathered(data: Any) -> Any:
    """Return a Dask collection's value, and anything else as it is."""
    return data.compute() if is_dask(data) else data
