"""Training one row at a time: Kohonen's online rule, and DeSieno's conscience."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from somlens._core import geometry, kernels
from somlens._search.metrics import METRICS
from somlens._utils.arrays import Floats
from somlens._utils.compiling import worth_compiling
from somlens._utils.progress import Progress, track

from .plan import Plan
from .prepare import TrainingSet

MEMORY = 20
"""A unit's share of wins is averaged over this many of its fair turns: β = 1 / (MEMORY·M)."""
CONSCIENCE = 1.0
"""The handicap for twice the fair share of wins, in mean squared quantization errors."""

_LEAST_BLOCKS = 200  # σ and α change between blocks, and so by a few percent at a time
_BLOCK_WORK = 2**29  # steps × units × features between chances to interrupt
_NEGLIGIBLE = 1e-7  # a weight that single precision would lose


class Learner:
    """Prototypes that learn row by row, in `train` and in `TrainingDemo` alike.

    `ends` holds each feature's lowest and highest value. `seconds` is about how long NumPy would
    take for all the steps to come, which decides whether they are compiled. None keeps to NumPy.
    """

    def __init__(self, plan: Plan, codebook: Floats, ends: Floats, seconds: float | None) -> None:
        self._plan, size = plan, plan.lattice.size
        self._steps = array_steps
        if seconds is not None and worth_compiling("steps", seconds):
            from .loops import loop_steps

            self._steps = loop_steps
        # Single precision needs values near 0 and of moderate size. Angles do not survive a shift.
        self._origin = codebook.mean(axis=0) * (plan.metric != "cosine")
        self._unit = float(np.abs(ends - self._origin).max()) or 1.0
        self._planes = np.ascontiguousarray((codebook - self._origin).T / self._unit, np.float32)
        # The kernel is evaluated once for each distinct distance on the lattice.
        offsets = geometry.offset_distances(plan.lattice)
        self._distances, self._rings = np.unique(offsets, return_inverse=True)
        self._win_shares = np.full(size, 1 / size, dtype=np.float32)
        self._beta = np.float32(1 / (MEMORY * size) if plan.method == "conscience" else 0)
        self._error = 0.0

    @property
    def codebook(self) -> Floats:
        """The (M, D) prototypes as they stand."""
        codebook: Floats = self._planes.T.astype(float, order="C") * self._unit + self._origin
        return codebook

    def learn(self, values: Floats, sigma: float, learning_rate: float) -> None:
        """Present (n, D) rows in turn: each moves every prototype by α·h·(x − m)."""
        plan, known = self._plan, values[~np.isnan(values).all(axis=1)]
        if not len(known):
            return
        rows = ((known - self._origin) / self._unit).astype(np.float32)
        heights = kernels.weights(plan.kernel, self._distances, sigma)
        pull = np.where(heights > _NEGLIGIBLE, learning_rate * heights, 0).astype(np.float32)
        gamma = np.float32(CONSCIENCE * plan.lattice.size * self._error)
        block = StepBlock(rows, pull[self._rings], METRICS.index(plan.metric), self._beta, gamma)
        self._error = self._steps(self._planes, self._win_shares, block) / len(rows)


def online_epochs(
    training: TrainingSet,
    codebook: Floats,
    plan: Plan,
    rng: np.random.Generator,
    progress: Progress,
) -> Iterator[tuple[Floats, float]]:
    """Yield the first codebook and that after each epoch, with their quantization errors.

    Each epoch takes the rows in a new order.
    """
    yield codebook, training.tally(codebook, plan.metric).error
    ends = training.space.scale(np.array([training.moments.low, training.moments.high]))
    # A step takes NumPy about 12 µs, and a nanosecond more for each number in the codebook.
    seconds = 1e-9 * plan.epochs * training.rows.count * (12_000 + codebook.size)
    learner = Learner(plan, codebook, ends, seconds)

    # Steps come in blocks that share σ and α. `done` is the share of the run at each block.
    blocks = max(_LEAST_BLOCKS / plan.epochs, training.rows.count * codebook.size / _BLOCK_WORK)
    per_epoch = min(math.ceil(blocks), training.rows.count)
    done = np.linspace(1, 0, plan.epochs * per_epoch)[::-1]
    for index in track(range(len(done)), "Training", progress):
        if index % per_epoch == 0:
            parts = np.array_split(rng.permutation(training.rows.count), per_epoch)
        sigma, rate = float(plan.sigma_at(done[index])), plan.learning_rate_at(done[index])
        learner.learn(training.rows.take(parts[index % per_epoch]), sigma, rate)
        if (index + 1) % per_epoch == 0:
            codebook = learner.codebook
            yield codebook, training.tally(codebook, plan.metric).error


class StepBlock(NamedTuple):
    """Some steps that share a neighbourhood and rates. The arrays are single precision."""

    rows: Floats
    pull: Floats
    """α·h for each offset, laid out as `geometry.offset_table` is."""
    metric: int
    """The position in METRICS."""
    beta: np.float32
    """How fast the conscience forgets a unit's wins; 0 for no conscience."""
    gamma: np.float32
    """The conscience's handicap, in squared distance for each share of the wins."""
    tiny: np.float32 = np.float32(1e-30)
    """Keeps the cosine of a zero vector finite."""


def array_steps(planes: Floats, shares: Floats, block: StepBlock) -> float:
    """Present each row in turn, changing the (D, M) `planes` and the units' `shares` of wins.

    Returns the sum of the rows' squared distances to their nearest units.
    """
    height, width = (block.pull.shape[1] + 1) // 2, (block.pull.shape[2] + 1) // 2
    metric, total = METRICS[block.metric], 0.0
    for values, present in zip(block.rows, ~np.isnan(block.rows), strict=True):
        kept = slice(None) if present.all() else present
        vector, known = values[kept, None], planes[kept]
        difference = vector - known
        if metric == "cosine":
            lengths = np.square(known).sum(axis=0) * np.square(vector).cumsum()[-1]
            squares = np.square(1 - (known * vector).sum(axis=0) / np.sqrt(lengths + block.tiny))
        elif metric == "manhattan":
            squares = np.square(np.abs(difference).sum(axis=0))
        else:
            squares = np.square(difference).sum(axis=0)
        winner = squares.argmin()
        total += float(squares[winner])
        if block.beta:  # The conscience: units that often win count as farther away.
            winner = (squares + block.gamma * shares).argmin()
            shares *= 1 - block.beta
            shares[winner] += block.beta
        # m += α·h·(x − m), through the window of `pull` that is centred on the winner.
        row, col = divmod(int(winner), width)
        top, left = height - 1 - row, width - 1 - col
        difference *= block.pull[row % 2, top : top + height, left : left + width].ravel()
        planes[kept] += difference
    return total
