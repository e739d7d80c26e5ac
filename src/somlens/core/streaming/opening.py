"""Choosing how to read data in parts."""

from typing import Any

import numpy as np

from somlens.support.lazy import is_dask

from .mapped_parts import MappedParts
from .parts import Parts


def as_parts(data: Any, labels: Any = None) -> Parts | None:
    """Return data that may not fit in memory as parts, and None for any other."""
    if is_dask(data):
        from .dask_parts import DaskParts

        return DaskParts(data, labels)
    return MappedParts(data, labels) if isinstance(data, np.memmap) else None
