"""Sample-by-sample training: Kohonen's online rule, and DeSieno's conscience."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from somlens._core import geometry, kernels
from somlens._search.metrics import METRICS
from somlens._utils.arrays import Floats
from somlens._utils.compiling import worth_compiling
from somlens._utils.progress import Progress, track

from .plan import Plan
from .prepare import Source
from .steps import Stage, array_steps

ALPHA = (0.5, 0.01)
"""The first and the last learning rate."""
FURTHER_ALPHA = 0.05
"""The first learning rate when an earlier map is trained further."""
MEMORY = 20
"""A unit's share of wins is averaged over this many of its fair turns: β = 1 / (MEMORY·M)."""
CONSCIENCE = 1.0
"""The handicap for twice the fair share of wins, in mean squared quantization errors."""

_LEAST_STAGES = 200
_STAGE_WORK = 2**29  # steps × units × features between chances to interrupt
_NEGLIGIBLE = 1e-7  # a weight that single precision would lose


def online_epochs(
    source: Source, codebook: Floats, plan: Plan, rng: np.random.Generator, progress: Progress
) -> Iterator[tuple[Floats, float]]:
    """Yield the first codebook and that after each epoch, with their quantization errors.

    Each epoch takes the rows in a new order.
    """
    yield codebook, source.tally(codebook, plan.metric).error
    size = plan.lattice.size
    # Single precision needs values near 0 and of moderate size. Angles do not survive a shift.
    origin = codebook.mean(axis=0) * (plan.metric != "cosine")
    ends = source.space.scale(np.array([source.moments.low, source.moments.high]))
    unit = float(np.abs(ends - origin).max()) or 1.0
    planes = np.ascontiguousarray((codebook - origin).T / unit, dtype=np.float32)
    shares = np.full(size, 1 / size, dtype=np.float32)
    beta = np.float32(1 / (MEMORY * size) if plan.method == "conscience" else 0)

    stages = max(_LEAST_STAGES / plan.epochs, len(source) * codebook.size / _STAGE_WORK)
    per_epoch = min(math.ceil(stages), len(source))
    distances, rings = np.unique(geometry.offset_distances(plan.lattice), return_inverse=True)
    steps, error = stepper(1e-9 * plan.epochs * len(source) * (12_000 + codebook.size)), 0.0
    done = np.linspace(1, 0, plan.epochs * per_epoch)[::-1]
    first_alpha = ALPHA[0] if plan.hold is None else FURTHER_ALPHA
    for index in track(range(len(done)), "Training", progress):
        if index % per_epoch == 0:
            parts = np.array_split(rng.permutation(len(source)), per_epoch)
        values = source.take(parts[index % per_epoch])
        rows = ((values[~np.isnan(values).all(axis=1)] - origin) / unit).astype(np.float32)
        heights = kernels.weights(plan.kernel, distances, float(plan.sigma_at(done[index])))
        alpha = first_alpha * (ALPHA[1] / first_alpha) ** done[index]
        pull = np.where(heights > _NEGLIGIBLE, alpha * heights, 0).astype(np.float32)[rings]
        gamma = np.float32(CONSCIENCE * size * error)
        stage = Stage(rows, pull, METRICS.index(plan.metric), beta, gamma)
        if len(rows):
            error = steps(planes, shares, stage) / len(rows)
        if (index + 1) % per_epoch == 0:
            codebook = planes.T.astype(float, order="C") * unit + origin
            yield codebook, source.tally(codebook, plan.metric).error


def stepper(seconds: float = math.inf) -> Callable[[Floats, Floats, Stage], float]:
    """Return the fastest form of `array_steps` for work that would take it so long."""
    if not worth_compiling("steps", seconds):
        return array_steps
    from .compiled import loop_steps

    return loop_steps
