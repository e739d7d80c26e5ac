"""The map as a scikit-learn estimator."""

from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from somlens._core import final_sigma, placement_of, space_of
from somlens._core.rows import read_rows
from somlens._search.metrics import paired, pairwise
from somlens._tables.inputs import as_frame
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import require_memory
from somlens._utils.progress import Progress

from .batch import smooth
from .plan import WarmStart
from .train import train

_CONTINUED = ("method", "epochs", "kernel", "record")
"""The options that `partial_fit` passes on once there is a map."""
_LEAST_HOLD = 1e-3  # A unit that has never won a row still needs a weight to divide by.


class SelfOrganizingMap(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A self-organizing map with the interface of scikit-learn's `KMeans`: a unit is a cluster.

    It takes arrays, sparse matrices and frames. A value may be missing. A frame is read exactly as
    by `somlens.train`, so it may have text columns.

    Parameters
    ----------
    features, ignore, column_types, weights, na_values, scale
        What is trained on, as for `somlens.train`.
    shape, grid, wrap, method, epochs, sigma, learning_rate, kernel, metric, init, starts
        How it is trained, as for `somlens.train`.
    progress, record
        As for `somlens.train`.
    random_state : int, RandomState or None
        The `seed` of `somlens.train`.

    Attributes
    ----------
    som_ : Som
        The trained map with its rows, for `somlens.explore` and the rest of the library.
    labels_ : array of shape (N,)
        The best-matching unit of each training row.
    cluster_centers_ : array of shape (M, D)
        The prototypes in original units, with a column for each of `som_.feature_names`.
    inertia_ : float
        The sum of the training rows' squared distances to their units, in the scaled space.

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
        features: Any = None,
        ignore: Any = None,
        column_types: Any = None,
        weights: Any = None,
        na_values: Any = None,
        shape: tuple[int, int] | None = None,
        grid: str = "hex",
        wrap: str = "none",
        method: str = "batch",
        epochs: int | None = None,
        sigma: tuple[float, float] | float | None = None,
        learning_rate: tuple[float, float] | float | None = None,
        kernel: str = "gaussian",
        metric: str = "euclidean",
        scale: Any = "zscore",
        init: Any = "pca",
        starts: int = 1,
        random_state: Any = 0,
        progress: Progress = False,
        record: bool = False,
    ) -> None:
        self.features = features
        self.ignore = ignore
        self.column_types = column_types
        self.weights = weights
        self.na_values = na_values
        self.shape = shape
        self.grid = grid
        self.wrap = wrap
        self.method = method
        self.epochs = epochs
        self.sigma = sigma
        self.learning_rate = learning_rate
        self.kernel = kernel
        self.metric = metric
        self.scale = scale
        self.init = init
        self.starts = starts
        self.random_state = random_state
        self.progress = progress
        self.record = record

    def fit(self, X: Any, y: Any = None) -> Self:
        """Train the map.

        Parameters
        ----------
        X : array, sparse matrix or frame
            The rows, in original units.
        y : ignored
            It is there for scikit-learn's pipelines.

        Returns
        -------
        self
        """
        self._hold: Floats | float = 0.0
        return self._train(self._checked(X, fitting=True), self._changed_options())

    def _changed_options(self) -> dict[str, Any]:
        """What is left at its default is left to `train`, where a warm start's map may set it."""
        usual = SelfOrganizingMap().get_params()
        options = {name: getattr(self, name) for name in usual}
        return {name: value for name, value in options.items() if not _is_same(value, usual[name])}

    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Go on training with more rows. The first call is `fit`, and fixes size and scaling.

        The prototypes stand for all earlier rows, so a late batch does not undo the early ones.

        Parameters
        ----------
        X : array, sparse matrix or frame
            The rows, in original units.
        y : ignored
            It is there for scikit-learn's pipelines.

        Returns
        -------
        self
        """
        if not hasattr(self, "som_"):
            return self.fit(X)
        som = self.som_
        hits = placement_of(som).hits[:, None].astype(float)
        hold = self._hold + smooth(som.lattice, hits, "gaussian", final_sigma(som))
        options = {
            name: value for name, value in self._changed_options().items() if name in _CONTINUED
        }
        self._train(self._checked(X), options | {"init": WarmStart(som, hold + _LEAST_HOLD)})
        self._hold = hold
        return self

    def _train(self, data: Any, options: dict[str, Any]) -> Self:
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        options.pop("random_state", None)
        options["progress"] = self.progress
        self.som_ = train(data, seed=seed, **options)
        self.labels_ = self.som_.best_units()
        self.cluster_centers_ = self.som_.prototypes.to_numpy()
        self.inertia_ = float(np.nansum(np.square(placement_of(self.som_).distances)))
        self._n_features_out = self.som_.lattice.size
        return self

    def fit_predict(self, X: Any, y: Any = None) -> Ints:
        """Train the map, and return each row's best-matching unit.

        Parameters
        ----------
        X : array, sparse matrix or frame
            The rows, in original units.
        y : ignored
            It is there for scikit-learn's pipelines.

        Returns
        -------
        array of shape (N,)
        """
        return self.fit(X).labels_

    def predict(self, X: Any) -> Ints:
        """Return each row's best-matching unit; -1 for a row with no value.

        Parameters
        ----------
        X : array, sparse matrix or frame
            The rows, in original units.

        Returns
        -------
        array of shape (N,)
        """
        data = self._checked(X)
        return self.som_.best_units(data)

    def transform(self, X: Any) -> Floats:
        """Return each row's distance to every unit, in the scaled space.

        Parameters
        ----------
        X : array, sparse matrix or frame
            The rows, in original units.

        Returns
        -------
        array of shape (N, M)
        """
        data = self._checked(X)
        space, codebook = space_of(self.som_), self.som_.codebook
        rows = read_rows(data, None, space.coding.missing).coded(space)
        values = np.asarray(space.scale_rows(rows.values))
        task = f"The distances from {len(values):,} rows to {len(codebook):,} units"
        require_memory(8 * len(values) * len(codebook), task, "Use predict, or pass fewer rows.")
        missing = np.isnan(values)
        distances = pairwise(np.where(missing, 0, values), codebook, self.som_.metric)
        for row in np.flatnonzero(missing.any(axis=1)):
            distances[row] = paired(values[row], codebook, self.som_.metric)
        distances[missing.all(axis=1)] = np.nan
        return distances

    def score(self, X: Any, y: Any = None) -> float:
        """Return the quantization error with its sign turned, so that higher is better.

        Parameters
        ----------
        X : array, sparse matrix or frame
            The rows, in original units.
        y : ignored
            It is there for scikit-learn's pipelines.

        Returns
        -------
        float
        """
        data = self._checked(X)
        placement = placement_of(self.som_.with_data(data))
        if not placement.hits.any():
            raise ValueError("No row has a value, so there is nothing to score.")
        return -float(placement.distance_sums.sum() / placement.hits.sum())

    def _checked(self, X: Any, *, fitting: bool = False) -> Any:
        """Check the rows as scikit-learn expects. A frame goes to `train` unchanged."""
        if not fitting:
            check_is_fitted(self, "som_")
        if hasattr(X, "columns"):
            frame = X if isinstance(X, pd.DataFrame) else as_frame(X)
            validate_data(self, frame, reset=fitting, skip_check_array=True)
            return frame
        if np.ma.isMaskedArray(X):
            X = np.ma.filled(X.astype(float), np.nan)
        return validate_data(
            self,
            X,
            reset=fitting,
            accept_sparse="csr",
            dtype=[np.float64, np.float32],
            ensure_all_finite="allow-nan",
            ensure_min_samples=2 if fitting else 1,
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags


def _is_same(value: Any, usual: Any) -> bool:
    return value is usual or (isinstance(value, str | int) and value == usual)
