"""The map as a scikit-learn estimator."""

from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from somlens.core import placed, space_of
from somlens.core.metrics import paired, pairwise
from somlens.support.checks import require_memory
from somlens.support.progress import Progress
from somlens.support.types import Floats, Ints

from .train import train


class SelfOrganizingMap(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A self-organizing map with the interface of scikit-learn's `KMeans`: a unit is a cluster.

    The features must be numeric, and may be NaN where a value is missing.

    Parameters
    ----------
    shape, grid, wrap, method, epochs, sigma, kernel, metric, scale, init, progress, record
        As for `somlens.train`.
    random_state : int, RandomState or None
        The `seed` of `somlens.train`.

    Attributes
    ----------
    som_ : Som
        The trained map with its rows, for `somlens.explore` and the rest of the library.
    labels_ : array of shape (N,)
        The best unit of each training row.

    Examples
    --------
    >>> rows = np.random.default_rng(0).normal(size=(100, 3))
    >>> model = SelfOrganizingMap(shape=(3, 4)).fit(rows)
    >>> model.som_
    <Som 3×4 hex, 3 features, 100 rows>
    >>> model.transform(rows[:5]).shape
    (5, 12)
    """

    def __init__(
        self,
        *,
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
        random_state: Any = 0,
        progress: Progress = False,
        record: bool = False,
    ) -> None:
        self.shape = shape
        self.grid = grid
        self.wrap = wrap
        self.method = method
        self.epochs = epochs
        self.sigma = sigma
        self.kernel = kernel
        self.metric = metric
        self.scale = scale
        self.init = init
        self.random_state = random_state
        self.progress = progress
        self.record = record

    def fit(self, X: Any, y: Any = None) -> Self:
        """Train the map. `y` is ignored."""
        options = self.get_params()
        seed = options.pop("random_state")
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        self.som_ = train(self._frame(X, fitting=True), seed=seed, **options)
        self.labels_ = self.som_.best_units()
        self._n_features_out = self.som_.lattice.size
        return self

    def fit_predict(self, X: Any, y: Any = None) -> Ints:
        """Train the map, and return each row's best unit."""
        return self.fit(X).labels_

    def predict(self, X: Any) -> Ints:
        """Return each row's best unit; -1 for a row with no value."""
        frame = self._frame(X)
        return self.som_.best_units(frame)

    def transform(self, X: Any) -> Floats:
        """Return each row's distance to every unit, (N, M), in the scaled space."""
        frame = self._frame(X)
        values, codebook = space_of(self.som_).encode(frame), self.som_.codebook
        task = f"The distances from {len(values):,} rows to {len(codebook):,} units"
        require_memory(8 * len(values) * len(codebook), task, "Use predict, or pass fewer rows.")
        missing = np.isnan(values)
        distances = pairwise(np.where(missing, 0, values), codebook, self.som_.metric)
        for row in np.flatnonzero(missing.any(axis=1)):
            distances[row] = paired(values[row], codebook, self.som_.metric)
        distances[missing.all(axis=1)] = np.nan
        return distances

    def score(self, X: Any, y: Any = None) -> float:
        """Return the quantization error with its sign turned, so that higher is better."""
        frame = self._frame(X)
        placement = placed(self.som_.with_data(frame))
        if not placement.hits.any():
            raise ValueError("No row has a value, so there is nothing to score.")
        return -float(placement.distance_sums.sum() / placement.hits.sum())

    def _frame(self, X: Any, *, fitting: bool = False) -> pd.DataFrame:
        if not fitting:
            check_is_fitted(self, "som_")
        values = validate_data(
            self,
            X,
            reset=fitting,
            dtype=[np.float64, np.float32],
            ensure_all_finite="allow-nan",
            ensure_min_samples=2 if fitting else 1,
        )
        index = X.index if isinstance(X, pd.DataFrame) else None
        return pd.DataFrame(values, index, getattr(self, "feature_names_in_", None), copy=False)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
