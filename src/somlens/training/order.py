"""Judging how well a trained map is ordered."""

import numpy as np

from somlens.core import Som
from somlens.quality import topographic_error
from somlens.support.alerts import warn
from somlens.support.types import Floats

from .neighborhood import smooth
from .plan import Plan, default_sigma
from .training_rows import Source

WIDE_SIGMA = 2.0
"""At the last σ of training, a twisted map has hardly more distortion than an ordered one."""
_JUDGED_UNITS = 400
_MOST_TORN, _LEAST_CORRELATION = 0.25, 0.4


def distortion_of(codebook: Floats, source: Source, plan: Plan) -> float:
    """Return the distortion under a wide Gaussian, less a term that all maps of the rows share.

    Each row's weights add up to 1, so that units at the edge count as much as the others.
    """
    lattice, tally = plan.lattice, source.tally(codebook, plan.metric)
    sigma = max(plan.sigma[1], min(WIDE_SIGMA, max(lattice.rows, lattice.cols) / 8))
    centred = codebook - source.mean
    parts = np.hstack([centred, np.square(centred), np.ones((len(codebook), 1))])
    around = smooth(lattice, parts, "gaussian", sigma)
    means, squares = np.hsplit(around[:, :-1] / around[:, -1:], 2)
    sums = tally.sums - tally.counts * source.mean
    return float((tally.counts * squares - 2 * sums * means).sum())


def warn_if_unordered(som: Som, plan: Plan) -> None:
    """Warn if σ started narrow, and neighbouring units did not come to resemble each other."""
    lattice = som.lattice
    first, last = default_sigma(lattice, plan.method, plan.kernel)
    if plan.sigma[0] >= first / 2 or lattice.size < 9 or not _is_unordered(som):
        return
    warn(
        f"The map stayed unordered, as σ started at only {plan.sigma[0]:g}: units that are close "
        "on it need not be alike, and its pictures will mislead. Leave sigma out, or start wider, "
        f"as with sigma=({first:g}, {min(last, plan.sigma[1]):g})."
    )


def _is_unordered(som: Som) -> bool:
    """Tell whether many rows' two best units lie apart, or near units are no more alike."""
    from scipy.spatial.distance import pdist

    if topographic_error(som).value > _MOST_TORN:
        return True
    lattice = som.lattice
    if lattice.wrap != "none" or min(lattice.rows, lattice.cols) == 1:
        return False
    some = np.random.default_rng(0).permutation(lattice.size)[:_JUDGED_UNITS]
    apart = pdist(som.codebook[some])
    if not apart.std() > 0:
        return False
    return bool(np.corrcoef(apart, pdist(lattice.positions[some]))[0, 1] < _LEAST_CORRELATION)
