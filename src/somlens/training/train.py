"""From a table to a trained map."""

from typing import Any

import numpy as np

from somlens.core import FeatureSpace, History, Lattice, Rows, Som, assemble
from somlens.core.metrics import paired
from somlens.core.search import nearest
from somlens.support.progress import Progress, track
from somlens.tables import as_frame, fit_coding, take_labels

from .batch import batch_step
from .online import online_epochs
from .plan import Plan, checked_sigma, default_epochs, default_sigma
from .start import Plane, random_rows


def train(
    data: Any,
    *,
    labels: Any = None,
    shape: tuple[int, int] | None = None,
    grid: str = "hex",
    wrap: str = "none",
    method: str = "batch",
    epochs: int | None = None,
    sigma: tuple[float, float] | None = None,
    kernel: str = "gaussian",
    metric: str = "euclidean",
    scale: str | None = "zscore",
    init: str = "pca",
    seed: int = 0,
    progress: Progress = "auto",
    record: bool = False,
) -> Som:
    """Train a self-organizing map."""
    frame = as_frame(data)
    classes, skip = take_labels(frame, labels)
    coding, _ = fit_coding(frame, skip=skip)
    space = FeatureSpace.fit(coding, coding.encode(frame, skip=skip).astype(float), scale)
    values = space.encode(frame, skip=skip)
    usable = values[~np.isnan(values).all(axis=1)]
    plane, rng = Plane.fit(usable), np.random.default_rng(seed)
    lattice = (
        Lattice(*shape, grid=grid, wrap=wrap) if shape else plane.lattice(len(usable), grid, wrap)
    )
    plan = Plan(
        lattice,
        method,
        kernel,
        metric,
        epochs or default_epochs(lattice, method, len(usable)),
        default_sigma(lattice, method, kernel) if sigma is None else checked_sigma(sigma),
    )
    codebooks = [
        plane.codebook(lattice)
        if init == "pca"
        else random_rows(usable, plane.mean, lattice.size, rng)
    ]
    if method == "batch":
        for width in track(plan.sigmas, "Training", progress):
            best = nearest(usable, codebooks[-1], metric)[:, 0]
            sums, counts = np.zeros((2, *codebooks[0].shape))
            np.add.at(sums, best, np.nan_to_num(usable))
            np.add.at(counts, best, ~np.isnan(usable))
            codebooks.append(batch_step(codebooks[-1], sums, counts, plan, width))
    else:
        codebooks += online_epochs(usable, codebooks[0], plan, rng, progress)
    errors = [
        paired(usable, it[nearest(usable, it, metric)[:, 0]], metric).mean() for it in codebooks
    ]
    history = History(
        np.r_[np.nan, plan.sigmas], np.array(errors), np.array(codebooks) if record else None
    )
    return assemble(lattice, codebooks[-1], space, metric, Rows(frame, values, classes), history)
