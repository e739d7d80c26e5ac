"""From a table to a trained map. `train` goes through these steps, in this order:

1. It checks the options (plan.py), and `read_rows` opens the data, whole or in chunks
   (_core/rows.py).
2. `prepare` makes scaled features of the rows, and says what it did (prepare.py). It gives each
   column its role (_tables/roles.py), codes it as numbers (_tables/coding.py), screens those for
   missing-value codes and outliers (screening.py), and scales them (scaling.py).
3. The lattice and the first codebook come from the rows' principal plane (start.py).
4. Epochs of batch or online training move the codebook (batch.py, online.py).
"""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial, wraps
from typing import Any, TypeVar, cast

import numpy as np

from somlens._core import (
    History,
    Lattice,
    Record,
    Som,
    assemble,
    placement_of,
    record_of,
    space_of,
)
from somlens._core.kernels import KERNELS
from somlens._core.notices import warn_of
from somlens._core.rows import read_rows
from somlens._core.som import recorded
from somlens._search.metrics import METRICS
from somlens._tables.doubts import Doubt
from somlens._tables.missing import Missing
from somlens._tables.roles import Choice, checked_types, name_of
from somlens._tables.shaped import is_xarray
from somlens._utils.arrays import Floats, is_dask
from somlens._utils.checks import count, one_of, require_memory
from somlens._utils.progress import Progress, parts_of
from somlens._utils.threads import serial_blas
from somlens.quality import topographic_error

from .batch import batch_epochs, smooth
from .online import online_epochs
from .plan import (
    METHODS,
    Plan,
    WarmStart,
    as_plain,
    checked_learning_rate,
    checked_sigma,
    continued,
    default_epochs,
    default_sigma,
    is_small,
    pair,
    refuse_unknown,
)
from .prepare import TrainingSet, prepare, prepare_warm
from .scaling import SCALES
from .start import Plane, codebook_in, fitted_codebook, random_rows, sides_of

_WIDE_SIGMA = 2.0  # At the last σ, a twisted map has hardly more distortion than an ordered one.
_JUDGED_UNITS = 400  # Their 80,000 pairs settle a correlation.
# An ordered map stays well clear of this topographic error, and of this correlation.
_MOST_TORN, _LEAST_CORRELATION = 0.25, 0.4
_WORKING_COPIES = 10  # of the codebook: sums, their smoothing, and the search's own
_SPARSE_COPIES = 4  # Training on sparse rows works in place.

F = TypeVar("F", bound=Callable[..., Som])


def _noting_options(function: F) -> F:
    """Handle what depends on which options were given, which `train` itself cannot see.

    Those left out follow a warm start's map, or the kind of data. The rest are kept with the map.
    """
    known = inspect.signature(function).parameters

    @wraps(function)
    def call(data: Any, **given: Any) -> Som:
        refuse_unknown(given, known)
        given |= {name: [*value] for name, value in given.items() if isinstance(value, Iterator)}
        if given.get("seed", 0) is None:
            given["seed"] = int(np.random.default_rng().integers(2**31))
        if warm := WarmStart.of(given.get("init")):
            given = continued(warm.som, given, is_lazy=_is_lazy(data))
        # An empty dict leaves each column its usual scale, which is "shared" in a curve or image.
        som = function(data, **{"scale": {}} | given)
        options = as_plain(given)
        if warm:
            # A fresh map of these options needs a σ and a learning rate that start high.
            options = {**record_of(warm.som).options, **options, "learning_rate": None}
            options["sigma"] = record_of(warm.som).options.get("sigma")
        path = os.fspath(data) if isinstance(data, str | os.PathLike) else None
        return recorded(som, replace(record_of(som), options=options, path=path))

    return cast(F, call)


@_noting_options
def train(
    data: Any,
    *,
    labels: Any = None,
    features: Any = None,
    ignore: Any = None,
    column_types: Mapping[Any, Any] | None = None,
    weights: Any = None,
    na_values: Any = None,
    feature_shape: tuple[int, ...] | int | None = None,
    shape: tuple[int, int] | None = None,
    grid: str = "hex",
    wrap: str = "none",
    method: str = "batch",
    epochs: int | None = None,
    sigma: tuple[float, float] | float | None = None,
    learning_rate: tuple[float, float] | float | None = None,
    kernel: str = "gaussian",
    metric: str = "euclidean",
    scale: str | Mapping[Any, str | None] | None = "zscore",
    init: Any = "pca",
    starts: int = 1,
    seed: int | None = 0,
    progress: Progress = "auto",
    record: bool = False,
) -> Som:
    """Train a self-organizing map (Kohonen map).

    Text categories are one-hot coded. Identifiers, dates and empty columns are left out, and codes
    such as -9999 count as missing. A notice says what was done and what is doubtful, and
    `Som.columns` gives every column's role. The map applies its coding and scaling to new rows.

    Parameters
    ----------
    data : array, pandas or Polars frame, path, xarray DataArray, memory-mapped or Dask data
        One row per sample. A row may be a curve or an image, as in an array of shape (N, h, w).
        Memory-mapped and Dask data are read out-of-core, in chunks.
    labels : column name or sequence, optional
        The rows' classes. They are shown, and not trained on.
    features, ignore : column name or list of them, optional
        The columns to train on, or not to. The others stay with the rows, and are shown.
    column_types : dict, optional
        Overrides what is guessed of a column: {column: "number", "category", or a list of its
        values in order}. An ordered column is one feature, which counts its values from 1.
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
        The neighbourhood radius σ, in map units. By default it falls from half the map to 1, or to
        less on a map of under 8 units a side.
    learning_rate : (first, last) or float, optional
        For online and conscience training: the share of the way that the best-matching unit moves
        towards a row. By default it falls from 0.5 to 0.01, or from 0.05 in a warm start.
    kernel : str
        "gaussian", "cut_gaussian", "bubble", "inverse_proportional", "linear" or
        "gaussian_variance".
    metric : {"euclidean", "manhattan", "cosine"}
    scale : {"zscore", "range", "robust", "log", "shared", None}, or a dict of those by column
        How the features are made comparable. "robust" goes by the quartiles, "log" suits heavy
        skew, and "shared" is one scale for all. Curves and images are "shared" by default.
    init : {"pca", "random"}, Som, array or frame
        Start on the plane of the first two principal components, or from random rows. A map is a
        warm start: it goes on with its own columns, scaling, method and kernel, at its last σ. An
        array is a codebook in scaled units, as `Som.codebook` is, and a frame is in original
        units, as `Som.prototypes` is.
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
    for name in scale.values() if isinstance(scale, Mapping) else [scale]:
        one_of("scale", name, SCALES)
    warm = WarmStart.of(init)
    given = None if warm else codebook_in(init)
    starts = count("starts", starts)
    if not callable(progress):
        one_of("progress", progress, ("auto", True, False))
    if method != "batch" and _is_lazy(data):
        raise ValueError(
            f"method={method!r} takes one row at a time, which Dask cannot share out. "
            "Use method='batch', or pass data.compute() if it fits in memory."
        )
    if shape is None and given is not None:
        shape = sides_of(given)
    sides = (2, 2) if shape is None else pair("shape", shape, "(rows, cols), such as (20, 30)")
    lattice = Lattice(*sides, grid=grid, wrap=wrap)
    epochs = None if epochs is None else count("epochs", epochs)
    radii = None if sigma is None else checked_sigma(sigma)
    rates = checked_learning_rate(learning_rate, method)
    rng = np.random.default_rng(count("seed", seed, least=0))
    reading = False if callable(progress) else progress

    with serial_blas():
        # The rows, as scaled features.
        if warm:
            lattice, metric, space = warm.som.lattice, warm.som.metric, space_of(warm.som)
            rows = read_rows(data, labels, space.coding.missing, space.coding.form)
            training = prepare_warm(space, rows, reading)
        else:
            missing, types = Missing.from_option(na_values), checked_types(column_types)
            by_column = (option for option in (scale, weights) if isinstance(option, Mapping))
            weighed = {name_of(column) for option in by_column for column in option}
            choice = Choice(features, ignore, missing, feature_shape, types, weighed)
            training = prepare(read_rows(data, labels, missing), choice, scale, weights, reading)

        # The lattice and the schedule.
        plane = cache(lambda: Plane.fit(training))
        if shape is None and not warm:
            lattice = plane().lattice(training.moments.rows, lattice.grid, lattice.wrap)
        epochs = epochs or default_epochs(lattice, method, training.moments.rows)
        radii = radii or default_sigma(lattice, method, kernel)
        plan = Plan(lattice, method, kernel, metric, epochs, radii, warm and warm.hold, rates)
        _require_room(plan, training, record)

        # How each run starts. The codebooks are made only when needed, as they can be large.
        from_random_rows = partial(random_rows, training, lattice.size, rng)
        firsts: list[Callable[[], Floats]]
        if warm:
            firsts = [lambda: warm.som.codebook]
        elif given is not None:
            firsts = [partial(fitted_codebook, given, lattice, training)]
        elif init == "random":
            firsts = [from_random_rows]
        else:
            firsts = [partial(plane().codebook, lattice)]
            # A few units that start between the clusters can stay there for good.
            if sigma is None and is_small(lattice) and (turned := plane().turned()):
                firsts.append(partial(turned.codebook, lattice))
        firsts += [from_random_rows] * (starts - 1)

        # The epochs, and the best of the runs.
        tries = len(firsts)
        runs = (
            _run(training, first, plan, rng, part, record)
            for first, part in zip(firsts, parts_of(progress, tries, "Training"), strict=True)
        )
        codebook, history = min(
            runs, key=lambda run: _distortion(run[0], training, plan) if tries > 1 else 0
        )
        som = assemble(lattice, codebook, training.space, metric, training.rows, history)
        placement_of(som).settle(reading)
        warn_of(late := [] if warm else _order_doubts(som, plan))
    return recorded(som, Record(doubts=(*training.doubts, *late)))


def _is_lazy(data: Any) -> bool:
    return is_dask(data.data if is_xarray(data) else data)


def _run(
    training: TrainingSet,
    first: Callable[[], Floats],
    plan: Plan,
    rng: np.random.Generator,
    progress: Progress,
    record: bool,
) -> tuple[Floats, History]:
    """Train from the codebook that `first` makes, and return the last one."""
    states = (
        batch_epochs(training.tally, first(), plan, progress)
        if plan.method == "batch"
        else online_epochs(training, first(), plan, rng, progress)
    )
    errors = np.empty(plan.epochs + 1)
    codebooks = np.empty((len(errors), plan.lattice.size, len(training.mean))) if record else None
    for epoch, (codebook, error) in enumerate(states):
        errors[epoch] = error
        if codebooks is not None:
            codebooks[epoch] = codebook
    return codebook, History(np.r_[np.nan, plan.sigmas], errors, codebooks)


def _require_room(plan: Plan, training: TrainingSet, record: bool) -> None:
    lattice, features = plan.lattice, len(training.mean)
    copies = _SPARSE_COPIES if training.rows.is_sparse else _WORKING_COPIES
    task = f"Training a {lattice.rows:,} × {lattice.cols:,} map of {features:,} features"
    codebook = 8 * lattice.size * features
    require_memory(codebook * copies, task, "Choose a smaller shape or fewer features.")
    require_memory(
        (codebook * bool(record) + 32) * (plan.epochs + 1),
        f"The record of {plan.epochs:,} epochs",
        "Train for fewer epochs, or without record=True.",
    )


def _distortion(codebook: Floats, training: TrainingSet, plan: Plan) -> float:
    """Return the distortion under a wide Gaussian, less a term that all maps of the rows share.

    Each row's weights add up to 1, so that units at the edge count as much as the others.
    """
    lattice, tally = plan.lattice, training.tally(codebook, plan.metric)
    sigma = max(plan.sigma[1], min(_WIDE_SIGMA, max(lattice.rows, lattice.cols) / 8))
    centred = codebook - training.mean
    parts = np.hstack([centred, np.square(centred), np.ones((len(codebook), 1))])
    around = smooth(lattice, parts, "gaussian", sigma)
    means, squares = np.hsplit(around[:, :-1] / around[:, -1:], 2)
    sums = tally.sums - tally.counts * training.mean
    return float((tally.counts * squares - 2 * sums * means).sum())


def _order_doubts(som: Som, plan: Plan) -> list[Doubt]:
    """Tell if σ started narrow, and neighbouring units did not come to resemble each other."""
    first, last = default_sigma(som.lattice, plan.method, plan.kernel)
    if plan.sigma[0] >= first / 2 or som.lattice.size < 9 or not _is_unordered(som):
        return []
    text = (
        "The map stayed unordered, as the neighbourhood radius σ started at only "
        f"{plan.sigma[0]:g}: units that are close on it need not be alike, and its pictures will "
        "mislead."
    )
    fix = {"sigma": (first, min(last, plan.sigma[1]))}
    return [Doubt(None, text, "Start wider", fix, is_grave=True)]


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
