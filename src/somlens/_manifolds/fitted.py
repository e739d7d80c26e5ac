"""A fitted classifier as the views need it, and the lines that it consists of."""

from typing import Any

import numpy as np
from scipy.spatial import Voronoi
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted, validate_data

from somlens._search.metrics import unit_length
from somlens._utils.arrays import Floats
from somlens._utils.checks import unknown

from .classifier import DecisionManifoldClassifier
from .manifold import Manifold


class Fitted:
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

    def inside(self, X: Any) -> Floats:
        """Return the user's rows as the classifier sees them."""
        rows = X if self.steps is None else self.steps.transform(X)
        return np.asarray(validate_data(self.classifier, rows, dtype=np.float64, reset=False))

    def outside(self, points: Floats) -> Floats:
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


def hyperplane_pieces(manifold: Manifold, box: Floats) -> Floats:
    """Return the (n, 2, 2) stretches of the hyperplanes that lie in their own cells."""
    points = manifold.representatives
    along = unit_length(manifold.normals) @ np.array([[0, 1], [-1, 0]])
    gaps = points[None] - points[:, None]
    # The line leaves its cell where it meets a bisector: t · (along · gap) = |gap|² / 2.
    closing = np.einsum("ma,mka->mk", along, gaps)
    meets = np.square(gaps).sum(axis=2) / 2 / np.where(closing == 0, 1, closing)
    far = np.linalg.norm(np.abs(points[:, None] - box).max(axis=1), axis=1, keepdims=True)
    back = np.where(closing < 0, np.maximum(meets, -far), -far).max(axis=1)
    forth = np.where(closing > 0, np.minimum(meets, far), far).min(axis=1)
    pieces = points[:, None] + np.column_stack([back, forth])[..., None] * along[:, None]
    return np.asarray(pieces[along.any(axis=1)])


def cell_borders(manifold: Manifold, box: Floats) -> Floats:
    """Return the (n, 2, 2) borders between the representatives' cells."""
    centre = box.mean(axis=0)
    reach = np.abs(np.vstack([manifold.representatives, box]) - centre).max()
    # Four distant sites make every border finite, and claim nothing within the box.
    sites = [(manifold.representatives - centre) / reach, 10 * np.eye(2), -10 * np.eye(2)]
    diagram = Voronoi(np.vstack(sites))
    real = (diagram.ridge_points < len(sites[0])).all(axis=1)
    borders: Floats = diagram.vertices[np.array(diagram.ridge_vertices)[real]] * reach + centre
    return borders
