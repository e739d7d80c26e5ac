"""How many rows lie to each side of each unit."""

import numpy as np

from somlens.core import Som, kernels, placed
from somlens.support.types import Floats

from ._ring_sums import rings


def row_presence(som: Som, kernel: str, sigma: float) -> Floats:
    """Return ω, (4, M), with each unit counted by its hits over the mean hits."""
    rows, cols, table = som.lattice.rows, som.lattice.cols, rings(som.lattice)
    hits = placed(som).hits.reshape(rows, cols)
    weights = table.sides * kernels.weights(kernel, table.radii, sigma)[table.ring]
    shares = np.fft.rfft2(hits * hits.size / max(hits.sum(), 1), size := (2 * rows, 2 * cols))
    # A weight depends only on the offset and the row's parity, so the sums are two convolutions.
    sums = np.fft.irfft2(np.fft.rfft2(weights[..., ::-1, ::-1], size) * shares, size)
    sums = sums[..., rows - 1 : -1, cols - 1 : -1]
    total: Floats = np.where(np.arange(rows)[:, None] % 2, sums[:, 1], sums[:, 0])
    return np.where(total > 1e-12 * total.max(), total, 0).reshape(4, -1)
