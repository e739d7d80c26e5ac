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
from sklearn.pipeline import Pipeline
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from somlens._utils.arrays import Bools, Floats
from somlens._utils.checks import count, positive, require_memory, unknown
from somlens._utils.threads import serial_blas

from .manifold import (
    VOTING_WIDTHS,
    Manifold,
    PlaneFitter,
    Topology,
    Trainer,
    by_estimator,
    joint_score,
    least_squares,
    topology_name,
)

_FOLDS = 5  # the thesis holds back a fifth of the rows
_FINALISTS = 3  # a held-back fifth is too noisy a judge to narrow the grids down to one


def proportional_grid(eigenvalues: ArrayLike, side_sum: int) -> Topology | None:
    """Share `side_sum` among the axes as ⌊m·λᵢ / Σλ⌋ (Pölzlbauer 2008, eq. 5.11).

    Axes of one node are dropped. If an axis gets no node, there is no grid.

    Examples
    --------
    >>> proportional_grid([0.2618, 0.2164, 0.1287], 10)
    (4, 3, 2)
    """
    spread = np.asarray(eigenvalues, dtype=float)
    # Equal eigenvalues must give equal sides, whichever way their last digit was rounded.
    sides = np.floor(side_sum * spread / spread.sum() + 1e-9).astype(int)
    if not sides.all():
        return None
    return tuple(sides[sides > 1].tolist()) or (1,)


def candidate_grids(eigenvalues: ArrayLike, max_side_sum: int) -> list[Topology]:
    """Return the distinct grids for all sums of sides and all dimensions, the smallest first."""
    spread = np.sort(np.asarray(eigenvalues, dtype=float))[::-1]
    spread = spread[spread > 0]
    grids = {
        proportional_grid(spread[:axes], side_sum)
        for side_sum in range(1, max_side_sum + 1)
        for axes in range(1, min(side_sum, len(spread)) + 1)
    }
    found = {(1,), *filter(None, grids)}
    return sorted(found, key=lambda grid: (math.prod(grid), len(grid), grid))


def best_manifolds(
    grids: Sequence[Topology],
    rows: Floats,
    signs: Floats,
    trainer: Trainer,
    rng: np.random.Generator,
) -> Iterator[Manifold]:
    """Yield, round after round, the manifold that does best on a fifth of the rows held back.

    The worse half of the grids, by their mistakes so far, drops out after each round. A lone grid
    needs no choice and trains on all rows.
    """
    mistakes = dict.fromkeys(grids, 0)
    for held in _held_back(signs, rng):
        if len(grids) == 1:
            yield trainer.train(grids[0], rows, signs, rng)
            continue
        training = rows[~held], signs[~held]
        validation = (rows[held], signs[held]) if held.any() else (rows, signs)
        trained = [trainer.train(grid, *training, rng) for grid in grids]
        wrong = [manifold.mistakes(*validation) for manifold in trained]
        yield trained[np.argmin(wrong)]
        for grid, more in zip(grids, wrong, strict=True):
            mistakes[grid] += more
        kept = max(_FINALISTS, math.ceil(len(grids) / 2))
        grids = sorted(grids, key=mistakes.__getitem__)[:kept]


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
        trainer, size = self._trainer(), count("n_manifolds", self.n_manifolds)
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        manifolds: dict[Any, list[Manifold]] = {}
        with serial_blas():
            origin, axes, rows = self._reduced(rows)
            grids = self._grids(rows)
            # One class against the rest; of two classes, the second settles both.
            for code in range(len(names)) if len(names) > 2 else [1]:
                signs = np.where(codes == code, 1.0, -1.0)
                found = itertools.islice(best_manifolds(grids, rows, signs, trainer, rng), size)
                ranked = sorted(found, key=lambda manifold: manifold.mistakes(rows, signs))
                manifolds[names[code]] = [manifold.embedded(origin, axes) for manifold in ranked]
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

    def _reduced(self, rows: Floats) -> tuple[Floats, Floats | None, Floats]:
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

    def _trainer(self) -> Trainer:
        width = self.voting_width
        widths = VOTING_WIDTHS if _is_auto(width) else (positive("voting_width", width),)
        return Trainer(self._fitter(), count("epochs", self.epochs), self._sigma(), widths)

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


class FittedModel:
    """The classifier inside a model, and the way between the user's rows and its own."""

    def __init__(self, model: Any) -> None:
        model = getattr(model, "best_estimator_", model)
        classifier = model[-1] if isinstance(model, Pipeline) else model
        if not isinstance(classifier, DecisionManifoldClassifier):
            raise TypeError(
                "model must be a fitted DecisionManifoldClassifier, or a pipeline that ends in "
                f"one, not {type(classifier).__name__}."
            )
        check_is_fitted(classifier, "manifolds_")
        self.classifier = classifier
        self.steps = model[:-1] if isinstance(model, Pipeline) and len(model) > 1 else None
        names = getattr(model, "feature_names_in_", None)
        self.columns: list[str] | None = None if names is None else list(names)

    @property
    def labels(self) -> list[Any]:
        """The classes that have manifolds."""
        return list(self.classifier.manifolds_)

    @property
    def feature_names(self) -> list[str]:
        """The names of the features that reach the classifier."""
        numbered = [f"feature {at + 1}" for at in range(self.classifier.n_features_in_)]
        if self.steps is None:
            return self.columns or numbered
        try:
            names = self.steps.get_feature_names_out()
        except AttributeError:
            names = numbered
        return [f"{name} (transformed)" for name in names]

    def label(self, label: Any) -> Any:
        """Return the class whose manifolds set `label` apart; the first one for None."""
        classes = self.classifier.classes_.tolist()
        if label is not None and label not in classes:
            raise ValueError(unknown("class", label, classes))
        return label if label in self.labels else self.labels[0]

    def manifolds(self, label: Any) -> list[Manifold]:
        """Return the manifolds that set a class apart, the best first."""
        return self.classifier.manifolds_[self.label(label)]

    def transform(self, X: Any) -> Floats:
        """Return the user's rows as the classifier sees them."""
        rows = X if self.steps is None else self.steps.transform(X)
        return np.asarray(validate_data(self.classifier, rows, dtype=np.float64, reset=False))

    def inverse_transform(self, points: Floats) -> Floats:
        """Return points of the classifier's space in the user's units."""
        if self.steps is None:
            return points
        try:
            return np.asarray(self.steps.inverse_transform(points), dtype=float)
        except (AttributeError, ValueError) as error:
            raise ValueError(
                "The pipeline's steps cannot be undone, so the representatives have no place among "
                "the original rows. Transform the rows first, and fit both the classifier and "
                "the map to the result."
            ) from error
