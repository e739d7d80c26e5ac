"""From a table to a trained map."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec

import numpy as np

from somlens.core import History, Lattice, Som, assemble, placed
from somlens.core.kernels import KERNELS
from somlens.core.metrics import METRICS
from somlens.core.space import SCALES
from somlens.core.threads import serial_blas
from somlens.support.checks import count, one_of, require_memory, unknown
from somlens.support.lazy import is_dask
from somlens.support.progress import Progress

from .batch import batch_epochs
from .online import online_epochs
from .plan import INITS, METHODS, Plan, checked_sigma, default_epochs, default_sigma, pair
from .start import Plane, random_rows
from .training_rows import read

P = ParamSpec("P")

_WORKING_COPIES = 10  # of the codebook: sums, their smoothing, and the search's own


def _suggesting_options(function: Callable[P, Som]) -> Callable[P, Som]:
    """Answer a misspelt keyword with the likeliest one, which Python before 3.13 does not."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*args: P.args, **options: P.kwargs) -> Som:
        for name in sorted(options.keys() - known.keys()):
            raise TypeError(unknown("option", name, known))
        return function(*args, **options)

    return checked


@_suggesting_options
def train(
    data: Any,
    *,
    labels: Any = None,
    shape: tuple[int, int] | None = None,
    grid: str = "hex",
    wrap: str = "none",
    method: str = "batch",
    epochs: int | None = None,
    sigma: tuple[float, float] | float | None = None,
    kernel: str = "gaussian",
    metric: str = "euclidean",
    scale: str | None = "zscore",
    init: str = "pca",
    seed: int | None = 0,
    progress: Progress = "auto",
    record: bool = False,
) -> Som:
    """Train a self-organizing map.

    Text categories are coded one-of-N, and identifiers, dates and empty columns are left out; the
    "somlens" logger says so in one line. Distances and updates use the values that a row has.

    Parameters
    ----------
    data : array, pandas or Polars frame, path, memory-mapped array, or Dask array or frame
        One row per sample. Memory-mapped and Dask data are read in parts.
    labels : column name or sequence, optional
        The rows' classes. They are shown, and not trained on.
    shape : (rows, cols), optional
        By default about 5√N units, at most about 2,500, in the proportions of the data.
    grid : {"hex", "rect"}
    wrap : {"none", "cylinder", "torus"}
    method : {"batch", "online", "conscience"}
        The last two take one row at a time, and are compiled if numba is installed.
    epochs : int, optional
        Passes over the rows. By default 20 for batch, else enough for 500 steps per unit.
    sigma : (first, last) or float, optional
        The kernel's width in map units. By default it falls from half the map to about 1.
    kernel : str
        "gaussian", "cut_gaussian", "bubble", "inverse_proportional", "linear" or
        "gaussian_variance".
    metric : {"euclidean", "manhattan", "cosine"}
    scale : {"zscore", "range", None}
        The scaling of each feature. The map keeps it, and applies it to new rows.
    init : {"pca", "random"}
        Start on the plane of the first two principal components, or from random rows.
    seed : int or None
        For the random start and the order of the rows. None gives another map each time.
    progress : "auto", bool or callable
        Show a bar on long runs, always or never; or call a function with the share done.
    record : bool
        Keep the codebook of every epoch, for `Som.at_epoch`.

    Examples
    --------
    >>> rows = np.random.default_rng(0).normal(size=(200, 3))
    >>> som = train(rows, shape=(4, 6), epochs=5)
    >>> som
    <Som 4×6 hex, 3 features, 200 rows>
    >>> len(som.history)
    6
    """
    one_of("method", method, METHODS)
    one_of("kernel", kernel, KERNELS)
    one_of("metric", metric, METRICS)
    one_of("scale", scale, SCALES)
    one_of("init", init, INITS)
    if not callable(progress):
        one_of("progress", progress, ("auto", True, False))
    if method != "batch" and is_dask(data):
        raise ValueError(
            f"method={method!r} takes one row at a time, which Dask cannot share out. "
            "Use method='batch', or pass data.compute() if it fits in memory."
        )
    sides = (2, 2) if shape is None else pair("shape", shape, "(rows, cols), such as (20, 30)")
    lattice = Lattice(*sides, grid=grid, wrap=wrap)
    epochs = None if epochs is None else count("epochs", epochs)
    widths = None if sigma is None else checked_sigma(sigma)
    rng = np.random.default_rng(None if seed is None else count("seed", seed, least=0))

    with serial_blas():
        source = read(data, labels, scale, progress)
        plane = functools.cache(lambda: Plane.fit(source))
        if shape is None:
            lattice = plane().lattice(source.moments.rows, grid, wrap)
        epochs = epochs or default_epochs(lattice, method, source.moments.rows)
        widths = widths or default_sigma(lattice, method, kernel)
        plan = Plan(lattice, method, kernel, metric, epochs, widths)
        _require_room(plan, len(source.mean), record)
        start = (
            plane().codebook(lattice) if init == "pca" else random_rows(source, lattice.size, rng)
        )
        states = (
            batch_epochs(source, start, plan, progress)
            if method == "batch"
            else online_epochs(source, start, plan, rng, progress)
        )
        errors = np.empty(epochs + 1)
        codebooks = np.empty((epochs + 1, *start.shape)) if record else None
        for epoch, (codebook, error) in enumerate(states):
            errors[epoch] = error
            if codebooks is not None:
                codebooks[epoch] = codebook
        history = History(np.r_[np.nan, plan.sigmas], errors, codebooks)
        som = assemble(lattice, codebook, source.space, metric, source.rows, history)
        placed(som).settle(False if callable(progress) else progress)
    return som


def _require_room(plan: Plan, features: int, record: bool) -> None:
    lattice = plan.lattice
    task = f"Training a {lattice.rows:,} × {lattice.cols:,} map of {features:,} features"
    codebook = 8 * lattice.size * features
    require_memory(codebook * _WORKING_COPIES, task, "Choose a smaller shape or fewer features.")
    require_memory(
        (codebook * bool(record) + 32) * (plan.epochs + 1),
        f"The record of {plan.epochs:,} epochs",
        "Train for fewer epochs, or without record=True.",
    )
