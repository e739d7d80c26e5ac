"""From a table to a trained map."""

from typing import Any

import numpy as np

from somlens.core import FeatureSpace, History, Lattice, Rows, Som, assemble, geometry, kernels
from somlens.core.metrics import paired
from somlens.core.search import nearest
from somlens.tables import as_frame, fit_coding, take_labels


def train(
    data: Any,
    *,
    labels: Any = None,
    shape: tuple[int, int] | None = None,
    grid: str = "hex",
    wrap: str = "none",
    epochs: int | None = None,
    sigma: tuple[float, float] | None = None,
    kernel: str = "gaussian",
    metric: str = "euclidean",
    scale: str | None = "zscore",
    seed: int = 0,
    record: bool = False,
) -> Som:
    """Train a batch SOM on complete rows, from the plane of the first two principal components."""
    frame = as_frame(data)
    classes, skip = take_labels(frame, labels)
    coding, _ = fit_coding(frame, skip=skip)
    space = FeatureSpace.fit(coding, coding.encode(frame, skip=skip), scale)
    values = space.encode(frame, skip=skip)
    side = round((5 * len(values) ** 0.5) ** 0.5)
    lattice = Lattice(*(shape or (side, side + 2)), grid=grid, wrap=wrap)
    mean = values.mean(axis=0)
    _, spread, axes = np.linalg.svd(values - mean, full_matrices=False)
    plane = (lattice.positions / np.maximum(lattice.positions.max(axis=0), 1) - 0.5) * 3
    codebook = mean + plane[:, : len(axes)] @ (axes * spread[:, None])[:2] / len(values) ** 0.5
    units = np.arange(lattice.size)
    distance = geometry.distances(lattice, units[:, None], units)
    sigmas = np.geomspace(*(sigma or (min(lattice.rows, lattice.cols) / 2, 1)), epochs or 20)
    codebooks, errors = [codebook], []
    for width in [*sigmas, None]:
        best = nearest(values, codebook, metric)[:, 0]
        errors.append(paired(values, codebook[best], metric).mean())
        if width is not None:
            sums = np.zeros_like(codebook)
            np.add.at(sums, best, values)
            weights = kernels.weights(kernel, distance, width)
            total = (weights @ np.bincount(best, minlength=lattice.size))[:, None]
            codebook = np.divide(weights @ sums, total, out=codebook.copy(), where=total > 0)
            codebooks.append(codebook)
    recorded = np.array(codebooks) if record else None
    history = History(np.r_[np.nan, sigmas], np.array(errors), recorded)
    return assemble(lattice, codebook, space, metric, Rows(frame, values, classes), history)
