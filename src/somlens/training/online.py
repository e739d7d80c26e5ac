"""Sample-by-sample training: Kohonen's online rule, and DeSieno's conscience."""

import math
from collections.abc import Iterator

import numpy as np

from somlens.core import kernels
from somlens.core.metrics import METRICS
from somlens.support.progress import Progress, track
from somlens.support.types import Floats

from .neighborhood import offset_distances
from .plan import Plan
from .steps import Stage, stepper

ALPHA = (0.5, 0.01)
"""The first and the last learning rate."""
MEMORY = 20
"""A unit's share of wins is averaged over about this many of its fair turns: β = 1 / (MEMORY·M)."""
CONSCIENCE = 1.0
"""The handicap for twice the fair share of wins, in mean squared quantization errors."""

_LEAST_STAGES = 200
_STAGE_WORK = 2**29  # steps × units × features between chances to interrupt
_NEGLIGIBLE = 1e-7  # a weight that single precision would lose


def online_epochs(
    values: Floats, codebook: Floats, plan: Plan, rng: np.random.Generator, progress: Progress
) -> Iterator[Floats]:
    """Yield the codebook after each pass over the rows, taken in a new order each time."""
    size = plan.lattice.size
    usable = np.flatnonzero(~np.isnan(values).all(axis=1))
    # Single precision needs values near 0 and of moderate size. Angles do not survive a shift.
    origin = codebook.mean(axis=0) * (plan.metric != "cosine")
    extent = np.fmax(np.fmax.reduce(values) - origin, origin - np.fmin.reduce(values))
    unit = float(np.fmax.reduce(extent)) or 1.0
    planes = np.ascontiguousarray((codebook - origin).T / unit, dtype=np.float32)
    shares = np.full(size, 1 / size, dtype=np.float32)
    beta = np.float32(1 / (MEMORY * size) if plan.method == "conscience" else 0)

    stages = max(_LEAST_STAGES / plan.epochs, len(usable) * codebook.size / _STAGE_WORK)
    per_epoch = min(math.ceil(stages), len(usable))
    distances, steps, error = offset_distances(plan.lattice), stepper(), 0.0
    done = np.linspace(1, 0, plan.epochs * per_epoch)[::-1]
    for index in track(range(len(done)), "Training", progress):
        if index % per_epoch == 0:
            parts = np.array_split(rng.permutation(usable), per_epoch)
        rows = np.ascontiguousarray((values[parts[index % per_epoch]] - origin) / unit, np.float32)
        heights = kernels.weights(plan.kernel, distances, float(plan.sigma_at(done[index])))
        alpha = ALPHA[0] * (ALPHA[1] / ALPHA[0]) ** done[index]
        pull = np.where(heights > _NEGLIGIBLE, alpha * heights, 0).astype(np.float32)
        gamma = np.float32(CONSCIENCE * size * error)
        stage = Stage(rows, pull, METRICS.index(plan.metric), beta, gamma)
        error = steps(planes, shares, stage) / len(rows)
        if (index + 1) % per_epoch == 0:
            yield planes.T.astype(float, order="C") * unit + origin
