"""Batch training: each unit becomes the kernel-weighted mean of the rows."""

from collections.abc import Iterator

import numpy as np

from somlens.core.threads import ThreadTrial
from somlens.support.progress import Progress, track
from somlens.support.types import Floats

from .neighborhood import smooth
from .plan import Plan
from .training_rows import Source


def batch_epochs(
    source: Source, codebook: Floats, plan: Plan, progress: Progress
) -> Iterator[tuple[Floats, float]]:
    """Yield the first codebook and that after each epoch, with their quantization errors."""
    trial, start = ThreadTrial(), codebook
    # A search gives the error of the codebook before the update, so the last has no update.
    for sigma in track([*plan.sigmas, None], "Training", progress):
        with trial.round():
            tally = source.tally(codebook, plan.metric)
        yield codebook, tally.error
        if sigma is not None:
            totals = smooth(plan.lattice, np.hstack([tally.sums, tally.counts]), plan.kernel, sigma)
            sums, weights = np.hsplit(totals, [codebook.shape[1]])
            if plan.hold is not None:
                sums, weights = sums + plan.hold * start, weights + plan.hold
            codebook = np.divide(sums, weights, out=codebook.copy(), where=weights > 0)
