"""The linear classifiers that are fitted to the rows of each cell."""

import itertools
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from sklearn.base import clone

from somlens.support.types import Floats, Ints

Planes: TypeAlias = tuple[Floats, Floats, Floats]
"""Per cell: its centroid, its weights w, and the height w·centroid + bias."""

PlaneFitter: TypeAlias = Callable[[Floats, Ints], Planes]
"""From rows [x, sign, 1] sorted by cell, and the (cells, 2) start and stop of each cell."""

# Scatter below this share of a cell's raw sum of squares is rounding error.
_NOISE = 1e-13


def least_squares(table: Floats, spans: Ints, *, alpha: float | Literal["auto"]) -> Planes:
    """Minimise ‖sign − Xw − bias‖² + α‖w‖² in every cell, with one batched solve."""
    sums = np.empty((len(spans), table.shape[1], table.shape[1]))
    for products, (start, stop) in zip(sums, spans.tolist(), strict=True):
        block = table[start:stop]
        np.dot(block.T, block, out=products)
    sizes = sums[:, -1, -1]
    means = sums[:, -1, :-1] / sizes[:, None]
    centred = sums[:, :-1, :-1] - sums[:, -1, :-1, None] * means[:, None]
    scatter, pull = centred[:, :-1, :-1], centred[:, :-1, -1]
    noise = _NOISE * np.einsum("cii->c", sums[:, :-2, :-2]) + 1e-100
    if alpha == "auto":
        weights = _shrunk(scatter, pull, centred[:, -1, -1], sizes, noise)
    elif alpha == 0:
        weights = _shortest(scatter, pull, noise)
    else:
        weights = _ridge(scatter, pull, alpha + noise)
    return means[:, :-1], weights, means[:, -1]


def _ridge(scatter: Floats, pull: Floats, alphas: Floats) -> Floats:
    system = scatter.copy()
    np.einsum("cii->ci", system)[:] += alphas[:, None]
    return np.linalg.solve(system, pull[..., None])[..., 0]


def _shortest(scatter: Floats, pull: Floats, noise: Floats) -> Floats:
    """Apply the pseudoinverse, which also serves cells with fewer rows than features."""
    spread, axes = np.linalg.eigh(scatter)
    along = np.einsum("cij,ci->cj", axes, pull) / np.where(spread > noise[:, None], spread, np.inf)
    weights: Floats = np.einsum("cij,cj->ci", axes, along)
    return weights


def _shrunk(
    scatter: Floats, pull: Floats, sign_scatter: Floats, sizes: Floats, noise: Floats
) -> Floats:
    """Take α from the oracle approximating shrinkage of each cell's within-class scatter."""
    features = pull.shape[1]
    within = scatter - pull[:, :, None] * (pull / sign_scatter[:, None])[:, None]
    trace = np.maximum(np.einsum("cii->c", within), noise)
    squares = np.einsum("cij,cij->c", within, within) / trace**2
    share = (squares + 1) / np.maximum((sizes - 1) * (squares - 1 / features), 1e-9)
    share = np.minimum(share, 0.999)
    weights = _ridge(scatter, pull, share / (1 - share) * trace / features + noise)
    # A ridge shortens w but not the bias, which pushes the plane out of a cell with unequal
    # classes. So only its direction is kept, and the length is fitted without a penalty.
    explained = np.einsum("ci,ci->c", weights, pull)
    spread = np.einsum("ci,ci->c", weights, (scatter @ weights[..., None])[..., 0])
    stretched: Floats = weights * (explained / np.where(spread > 0, spread, np.inf))[:, None]
    return stretched


def by_estimator(table: Floats, spans: Ints, *, estimator: Any) -> Planes:
    """Fit a copy of a linear scikit-learn classifier in every cell.

    A cell is magnified to the spread of all rows, which is the scale that the classifier's penalty
    suits. At its own small scale the penalty would push the plane out of it.
    """
    planes, whole = [], table[:, :-2].std(axis=0).mean()
    for block in (table[cell] for cell in itertools.starmap(slice, spans)):
        rows, signs = block[:, :-2], block[:, -2]
        centroid, spread = rows.mean(axis=0), rows.std(axis=0).mean()
        zoom = whole / spread if spread > _NOISE * whole else 1.0
        fitted = clone(estimator).fit(centroid + zoom * (rows - centroid), signs)
        if not (hasattr(fitted, "coef_") and hasattr(fitted, "intercept_")):
            raise ValueError(
                "estimator must be a linear classifier, with coef_ and intercept_, such as "
                f"LogisticRegression() or LinearSVC(), not {estimator!r}."
            )
        weights, bias = np.ravel(fitted.coef_), np.ravel(fitted.intercept_)[0]
        planes.append((centroid, zoom * weights, weights @ centroid + bias))
    centroids, weights, heights = map(np.array, zip(*planes, strict=True))
    return centroids, weights, heights
