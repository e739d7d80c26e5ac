"""Sparse graphs in the form that SciPy's graph routines take."""

from typing import Any

import numpy as np
from scipy import sparse


def as_graph(links: Any) -> sparse.csr_array:
    """Return a matrix of links with 32-bit indices, the only ones that SciPy before 1.15 takes.

    A stored zero stays: it is an edge of no length.
    """
    graph = sparse.csr_array(links)
    parts = graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return sparse.csr_array(parts, shape=graph.shape)
