"""Batch training: each unit becomes the kernel-weighted mean of the rows."""

import numpy as np

from somlens.support.types import Floats

from .neighborhood import smooth
from .plan import Plan


def batch_step(codebook: Floats, sums: Floats, counts: Floats, plan: Plan, sigma: float) -> Floats:
    smoothed = smooth(plan.lattice, np.hstack([sums, counts]), plan.kernel, sigma)
    sums, counts = np.hsplit(smoothed, [codebook.shape[1]])
    return np.divide(sums, counts, out=codebook.copy(), where=counts > 0)
