"""Decision Manifolds as a scikit-learn estimator, with its choice of grids (section 5.4.3)."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from numbers import Integral, Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from somlens._utils.arrays import Bools, Floats
from somlens._utils.checks import count, positive, require_memory
from somlens._utils.threads import serial_blas

from .manifold import (
    VOTING_WIDTHS,
    Manifold,
    PlaneFitter,
    Recipe,
    Sample,
    by_estimator,
    joint_score,
    least_squares,
)
from .topology import Topology, candidate_grids, topology_name

_FOLDS = 5
_FINALISTS = 3


def winners(
    grids: Sequence[Topology], rows: Floats, signs: Floats, recipe: Recipe, rng: np.random.Generator
) -> Iterator[Manifold]:
    """Yield, round after round, the manifold that does best on a fifth of the rows held back.

    The worse half of the grids, by their mistakes so far, drops out after each round. A lone grid
    needs no choice and trains on all rows.
    """
    mistakes = dict.fromkeys(grids, 0)
    for held in _held_back(signs, rng):
        if len(grids) == 1:
            yield recipe.train(grids[0], Sample(rows, signs), rng)
            continue
        sample = Sample(rows[~held], signs[~held])
        judges = (rows[held], signs[held]) if held.any() else (rows, signs)
        trained = [recipe.train(grid, sample, rng) for grid in grids]
        wrong = [manifold.mistakes(*judges) for manifold in trained]
        yield trained[np.argmin(wrong)]
        for grid, more in zip(grids, wrong, strict=True):
            mistakes[grid] += more
        grids = sorted(grids, key=mistakes.__getitem__)[
            : max(_FINALISTS, math.ceil(len(grids) / 2))
        ]


def _held_back(signs: Floats, rng: np.random.Generator) -> Iterator[Bools]:
    """Yield stratified folds without end. The only row of a class is never held back."""
    positive = signs > 0
    alone = np.bincount(positive, minlength=2)[positive.astype(int)] == 1
    for fold in itertools.cycle(range(_FOLDS)):
        if fold == 0:
            place = np.lexsort([rng.random(len(signs)), positive]).argsort()
        yield (place % _FOLDS == fold) & ~alone


class DecisionManifoldClassifier(ClassifierMixin, BaseEstimator):
    """Local linear classifiers that order themselves along the boundary between classes.

    The classifiers sit on a grid and are smoothed over it as a self-organizing map's units are
    (Pölzlbauer 2008, chapter 5). Rows go to the nearest classifier, so standardize the features
    first. ``n_manifolds=1, alpha=0, epochs=5`` is the published algorithm.

    Parameters
    ----------
    topology : "auto", int or tuple of int
        The number of local classifiers along each axis of the grid. "auto" tries the grids that
        the principal components suggest, and chooses on held-back rows.
    n_manifolds : int
        How many manifolds to train and average, each from its own start and held-back rows.
    epochs : int
    sigma : (first, last), optional
        The smoothing width in grid steps. By default it falls from half the longest side to 0.2.
    voting_width : "auto" or float
        How far over the grid the vote on a row reaches. "auto" tunes it on the training rows.
    alpha : "auto" or float
        The ridge penalty of the local least squares. "auto" estimates it in each cell.
    estimator : linear scikit-learn classifier, optional
        Fitted in each cell instead of least squares; `alpha` is then unused.
    max_side_sum : int
        With ``topology="auto"``, the largest sum of a grid's sides.
    random_state : int, RandomState or None

    Attributes
    ----------
    classes_ : array
    manifolds_ : dict
        For each class, its manifolds against the rest, the best on the training rows first; of two
        classes only the second is listed. A manifold has `topology`, `representatives`,
        `normals`, `voting_width` and `at_epoch(epoch)`.

    Examples
    --------
    >>> from somlens.datasets import decision_problem
    >>> table = decision_problem("xor", 300)
    >>> model = DecisionManifoldClassifier().fit(table[["x1", "x2"]].to_numpy(), table["class"])
    >>> model.predict([[0.5, 0.5], [-0.5, 0.5]]).tolist()
    [1, 2]
    """

    def __init__(
        self,
        topology: Literal["auto"] | int | Sequence[int] = "auto",
        *,
        n_manifolds: int = 9,
        epochs: int = 6,
        sigma: tuple[float, float] | None = None,
        voting_width: Literal["auto"] | float = "auto",
        alpha: Literal["auto"] | float = "auto",
        estimator: Any = None,
        max_side_sum: int = 10,
        random_state: int | np.random.RandomState | None = 0,
    ) -> None:
        self.topology = topology
        self.n_manifolds = n_manifolds
        self.epochs = epochs
        self.sigma = sigma
        self.voting_width = voting_width
        self.alpha = alpha
        self.estimator = estimator
        self.max_side_sum = max_side_sum
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train on the rows and their classes.

        Parameters
        ----------
        X : array of shape (N, D)
            The rows.
        y : array of shape (N,)
            Their classes.

        Returns
        -------
        DecisionManifoldClassifier
            This classifier, fitted.
        """
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        classes, codes = np.unique(labels, return_inverse=True)
        names = classes.tolist()
        if len(names) < 2:
            raise ValueError(
                f"y holds only one class, {names[0]!r}. Pass rows of at least two classes."
            )
        recipe, size = self._recipe(), count("n_manifolds", self.n_manifolds)
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        manifolds: dict[Any, list[Manifold]] = {}
        with serial_blas():
            origin, axes, rows = self._own_frame(rows)
            grids = self._grids(rows)
            for code in range(len(names)) if len(names) > 2 else [1]:
                signs = np.where(codes == code, 1.0, -1.0)
                found = itertools.islice(winners(grids, rows, signs, recipe, rng), size)
                ranked = sorted(found, key=lambda it: it.mistakes(rows, signs))
                manifolds[names[code]] = [it.embedded(origin, axes) for it in ranked]
        self.classes_, self.manifolds_ = classes, manifolds
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """Score each row for each class.

        A manifold's score is its vote, from −1 to 1, times the voters' mean distance from their
        hyperplanes. The scores of the manifolds are averaged.

        Parameters
        ----------
        X : array of shape (N, D)
            The rows.

        Returns
        -------
        array of shape (N,) or (N, classes)
            With two classes there is one score, which is positive for the second.
        """
        check_is_fitted(self, "manifolds_")
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        scores = [joint_score(manifolds, rows) for manifolds in self.manifolds_.values()]
        return scores[0] if len(scores) == 1 else np.column_stack(scores)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return the class of each row.

        Parameters
        ----------
        X : array of shape (N, D)
            The rows.

        Returns
        -------
        array of shape (N,)
        """
        scores = self.decision_function(X)
        codes = (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        return np.asarray(self.classes_[codes])

    def _own_frame(self, rows: Floats) -> tuple[Floats, Floats | None, Floats]:
        """Centre the rows, for accurate sums of squares, and drop the axes they do not span."""
        origin = rows.mean(axis=0)
        rows = rows - origin
        if len(rows) >= rows.shape[1] or self.estimator is not None:
            return origin, None, rows
        axes = np.linalg.qr(rows.T)[0]
        return origin, axes.T, rows @ axes

    def _grids(self, centred: Floats) -> list[Topology]:
        if _is_auto(self.topology):
            most = count("max_side_sum", self.max_side_sum, most=100)
            grids = candidate_grids(np.linalg.svd(centred, compute_uv=False) ** 2, most)
        else:
            grids = [_checked_topology(self.topology)]
        size, features = math.prod(grids[-1]), centred.shape[1]
        require_memory(
            8 * size * (20 * size + 4 * features**2 * (self.estimator is None)),
            f"A {topology_name(grids[-1])} grid on {features:,} features",
            "Use a smaller grid, or put PCA before the classifier.",
        )
        return grids

    def _recipe(self) -> Recipe:
        width = self.voting_width
        widths = VOTING_WIDTHS if _is_auto(width) else (positive("voting_width", width),)
        return Recipe(self._fitter(), count("epochs", self.epochs), self._sigma(), widths)

    def _sigma(self) -> tuple[float, float] | None:
        if self.sigma is None:
            return None
        if np.shape(self.sigma) != (2,):
            raise ValueError(f"sigma must be (first, last), such as (3, 0.2), not {self.sigma!r}.")
        return positive("sigma", self.sigma[0]), positive("sigma", self.sigma[1])

    def _fitter(self) -> PlaneFitter:
        if self.estimator is not None:
            return functools.partial(by_estimator, estimator=self.estimator)
        alpha: Any = self.alpha
        if not (_is_auto(alpha) or (isinstance(alpha, Real) and 0 <= float(alpha) < math.inf)):
            raise ValueError(f"alpha must be 'auto' or a number of at least 0, not {alpha!r}.")
        return functools.partial(least_squares, alpha=alpha)


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _checked_topology(topology: Any) -> Topology:
    sides = list(topology) if np.iterable(topology) else [topology]
    if not sides or not all(isinstance(side, Integral) and int(side) > 0 for side in sides):
        raise ValueError(
            "topology must be 'auto', or the number of local classifiers along each axis, "
            f"such as (5,) or (4, 3), not {topology!r}."
        )
    return tuple(map(int, sides))
