"""Batch training: each unit becomes the kernel-weighted mean of the rows."""

from collections.abc import Iterator

import numpy as np

from somlens.core.threads import Pace
from somlens.support.progress import Progress, track
from somlens.support.types import Floats

from .neighborhood import smooth
from .plan import Plan
from .source import Source


def batch_epochs(
    source: Source, codebook: Floats, plan: Plan, progress: Progress
) -> Iterator[tuple[Floats, float]]:
    """Yield the first codebook and that after each epoch, with their quantization errors."""
    pace = Pace()
    # A search gives the error of the codebook before the update, so the last has no update.
    for sigma in track([*plan.sigmas, None], "Training", progress):
        with pace.round():
            tally = source.tally(codebook, plan.metric)
        yield codebook, tally.error
        if sigma is not None:
            totals = smooth(plan.lattice, np.hstack([tally.sums, tally.counts]), plan.kernel, sigma)
            sums, weights = np.hsplit(totals, [codebook.shape[1]])
            codebook = np.divide(sums, weights, out=codebook.copy(), where=weights > 0)
