"""From a table to a trained map."""

import functools
import inspect
from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import Any, ParamSpec

import numpy as np

from somlens._core import History, Lattice, Som, assemble, final_sigma, placement_of, space_of
from somlens._core.kernels import KERNELS
from somlens._core.rows import read_rows
from somlens._search.metrics import METRICS
from somlens._tables.missing import Missing
from somlens._tables.roles import Choice
from somlens._tables.shaped import is_xarray
from somlens._utils.arrays import Floats, is_dask
from somlens._utils.checks import count, one_of, require_memory, unknown, warn
from somlens._utils.progress import Progress, parts_of
from somlens._utils.threads import serial_blas
from somlens.quality import topographic_error

from .batch import batch_epochs, smooth
from .online import online_epochs
from .plan import (
    METHODS,
    Default,
    Plan,
    checked_sigma,
    default_epochs,
    default_sigma,
    is_small,
    pair,
)
from .prepare import Source, fresh_source, source_in
from .scaling import check_scale
from .start import Earlier, Plane, codebook_in, fitted_codebook, random_rows, sides_of

WIDE_SIGMA = 2.0
"""At the last σ of training, a twisted map has hardly more distortion than an ordered one."""
_JUDGED_UNITS = 400
_MOST_TORN, _LEAST_CORRELATION = 0.25, 0.4

P = ParamSpec("P")

_HEX, _NONE, _EUCLIDEAN, _ZSCORE = map(Default, ["hex", "none", "euclidean", "zscore"])
_WORKING_COPIES = 10  # of the codebook: sums, their smoothing, and the search's own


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
    features: Any = None,
    ignore: Any = None,
    weights: Any = None,
    na_values: Any = None,
    feature_shape: tuple[int, ...] | int | None = None,
    shape: tuple[int, int] | None = None,
    grid: str = _HEX,
    wrap: str = _NONE,
    method: str = "batch",
    epochs: int | None = None,
    sigma: tuple[float, float] | float | None = None,
    kernel: str = "gaussian",
    metric: str = _EUCLIDEAN,
    scale: str | Mapping[Any, str | None] | None = _ZSCORE,
    init: Any = "pca",
    starts: int = 1,
    seed: int | None = 0,
    progress: Progress = "auto",
    record: bool = False,
) -> Som:
    """Train a self-organizing map.

    Text categories are coded one-of-N. Identifiers, dates and empty columns are left out, and
    codes such as -9999 count as missing. One notice says what was done. The map keeps its columns,
    scaling and weights, and applies them to new rows.

    Parameters
    ----------
    data : array, pandas or Polars frame, path, xarray DataArray, memory-mapped or Dask data
        One row per sample. A row may be a curve or an image, as in an array of shape (N, h, w).
        Memory-mapped and Dask data are read in parts.
    labels : column name or sequence, optional
        The rows' classes. They are shown, and not trained on.
    features, ignore : column name or list of them, optional
        The columns to train on, or not to. The others stay with the rows, and are shown.
    weights : dict or array, optional
        A factor on each column's share of the squared distance: {column: factor}, or an array that
        broadcasts to one row.
    na_values : value, list, or dict of those by column, optional
        What means "missing". An empty list keeps codes such as -9999 as numbers.
    feature_shape : tuple of int, optional
        Read each flat row as a curve, such as (150,), or an image, such as (8, 8).
    shape : (rows, cols), optional
        By default about 5√N units, at most about 2,500, in the proportions of the data.
    grid : {"hex", "rect"}
    wrap : {"none", "cylinder", "torus"}
    method : {"batch", "online", "conscience"}
        The last two take one row at a time, and are compiled if numba is installed.
    epochs : int, optional
        Passes over the rows. By default 20 for batch, else enough for 500 steps per unit.
    sigma : (first, last) or float, optional
        The kernel's width in map units. By default it falls from half the map to 1, or to less on
        a map of under 8 units a side.
    kernel : str
        "gaussian", "cut_gaussian", "bubble", "inverse_proportional", "linear" or
        "gaussian_variance".
    metric : {"euclidean", "manhattan", "cosine"}
    scale : {"zscore", "range", "robust", "log", "shared", None}, or a dict of those by column
        How the features are made comparable. "robust" goes by the quartiles, "log" suits heavy
        skew, and "shared" is one scale for all. Curves and images are "shared" by default.
    init : {"pca", "random"}, Som, or codebook
        Start on the plane of the first two principal components, or from random rows. A map is
        trained further, in its own scaling and at its last σ. An array is scaled, as
        `Som.codebook` is, and a frame is in original units, as `Som.prototypes` is.
    starts : int
        Train so many maps, the first from `init` and the others from random rows, and keep the
        one of least distortion. This undoes a twisted map.
    seed : int or None
        For the random start and the order of the rows. None gives another map each time.
    progress : "auto", bool or callable
        Show a bar on long runs, always or never; or call a function with the share done.
    record : bool
        Keep the codebook of every epoch, for `Som.at_epoch`.

    Returns
    -------
    Som
        The map, with the rows on it.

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
    check_scale(scale)
    earlier = Earlier.of(init)
    given = None if earlier else codebook_in(init)
    starts = count("starts", starts)
    if not callable(progress):
        one_of("progress", progress, ("auto", True, False))
    if method != "batch" and is_dask(data.data if is_xarray(data) else data):
        raise ValueError(
            f"method={method!r} takes one row at a time, which Dask cannot share out. "
            "Use method='batch', or pass data.compute() if it fits in memory."
        )
    if shape is None and given is not None:
        shape = sides_of(given)
    sides = (2, 2) if shape is None else pair("shape", shape, "(rows, cols), such as (20, 30)")
    lattice = Lattice(*sides, grid=str(grid), wrap=str(wrap))
    epochs = None if epochs is None else count("epochs", epochs)
    widths = None if sigma is None else checked_sigma(sigma)
    rng = np.random.default_rng(None if seed is None else count("seed", seed, least=0))
    reading = False if callable(progress) else progress

    with serial_blas():
        plane = functools.cache(lambda: Plane.fit(source))
        if earlier:
            earlier.refuse_changes(
                {"shape": shape, "grid": grid, "wrap": wrap, "metric": metric, "scale": scale}
                | {"features": features, "ignore": ignore, "weights": weights}
                | {"na_values": na_values, "feature_shape": feature_shape}
                | {"starts": None if starts == 1 else starts}
            )
            lattice, metric, space = earlier.som.lattice, earlier.som.metric, space_of(earlier.som)
            rows = read_rows(data, labels, space.coding.missing, space.coding.form)
            source = source_in(space, rows, reading)
            widths = widths or _last_sigma(earlier.som, method, kernel)
        else:
            choice = Choice(features, ignore, Missing.from_option(na_values), feature_shape)
            rows = read_rows(data, labels, choice.missing)
            source = fresh_source(rows, choice, scale, weights, reading)
            if shape is None:
                lattice = plane().lattice(source.moments.rows, lattice.grid, lattice.wrap)
        epochs = epochs or default_epochs(lattice, method, source.moments.rows)
        widths = widths or default_sigma(lattice, method, kernel)
        plan = Plan(lattice, method, kernel, str(metric), epochs, widths, earlier and earlier.hold)
        _require_room(plan, len(source.mean), record)

        if earlier or given is not None:
            known = earlier.som.codebook if earlier else fitted_codebook(given, lattice, source)
            firsts = [known]
        else:
            firsts = [plane().codebook(lattice)] if init == "pca" else []
            # A few units that start between the clusters can stay there for good.
            if firsts and sigma is None and is_small(lattice) and (turned := plane().turned()):
                firsts.append(turned.codebook(lattice))
        tries = starts + max(len(firsts) - 1, 0)
        runs = (
            _run(source, first, plan, rng, part, record)
            for first, part in zip_longest(firsts, parts_of(progress, tries, "Training"))
        )
        codebook, history = min(
            runs, key=lambda run: distortion_of(run[0], source, plan) if tries > 1 else 0
        )
        som = assemble(lattice, codebook, source.space, plan.metric, source.rows, history)
        placement_of(som).settle(reading)
        if not earlier:
            warn_if_unordered(som, plan)
    return som


def _last_sigma(som: Som, method: str, kernel: str) -> tuple[float, float]:
    """Return the steady σ at which a map is trained further."""
    usual = default_sigma(som.lattice, method, kernel)[1]
    last = final_sigma(som) if som.history is not None and kernel == "gaussian" else usual
    return last, last


def _run(
    source: Source,
    start: Floats | None,
    plan: Plan,
    rng: np.random.Generator,
    progress: Progress,
    record: bool,
) -> tuple[Floats, History]:
    """Train from one first codebook, or else from random rows, and return the last."""
    start = random_rows(source, plan.lattice.size, rng) if start is None else start
    states = (
        batch_epochs(source.tally, start, plan, progress)
        if plan.method == "batch"
        else online_epochs(source, start, plan, rng, progress)
    )
    errors = np.empty(plan.epochs + 1)
    codebooks = np.empty((plan.epochs + 1, *start.shape)) if record else None
    for epoch, (codebook, error) in enumerate(states):
        errors[epoch] = error
        if codebooks is not None:
            codebooks[epoch] = codebook
    return codebook, History(np.r_[np.nan, plan.sigmas], errors, codebooks)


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
