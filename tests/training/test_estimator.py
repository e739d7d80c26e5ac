import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from somlens import SelfOrganizingMap, quality, train

ROWS, SPECIES = load_iris(return_X_y=True, as_frame=True)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_passes_scikit_learns_checks():
    check_estimator(SelfOrganizingMap())


def test_holds_the_map_that_train_gives():
    options = {"shape": (4, 5), "grid": "rect", "init": "random", "epochs": 3}
    rows = ROWS.iloc[::-1]
    model, som = SelfOrganizingMap(random_state=7, **options), train(rows, seed=7, **options)
    np.testing.assert_array_equal(model.fit_predict(rows), som.best_units())
    assert model.som_.prototypes.equals(som.prototypes)
    assert model.som_.assignments.index.equals(rows.index)
    assert model.score(rows) == pytest.approx(-quality.quantization_error(som).value)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
def test_transform_agrees_with_predict_where_values_are_missing(metric):
    rows = ROWS.to_numpy(copy=True)
    rows[::3, 1] = rows[0] = np.nan
    model = SelfOrganizingMap(shape=(3, 4), metric=metric).fit(rows)
    distances, units = model.transform(rows), model.predict(rows)
    assert units[0] == -1
    assert np.isnan(distances[0]).all()
    np.testing.assert_array_equal(distances[1:].argmin(axis=1), units[1:])
    np.testing.assert_allclose(distances.min(axis=1), model.som_.assignments["distance"])


def test_works_in_a_pipeline():
    som = SelfOrganizingMap(shape=(3, 5), scale=None)
    pipeline = make_pipeline(StandardScaler(), som, LogisticRegression(max_iter=500))
    pipeline.set_output(transform="pandas")
    assert cross_val_score(pipeline, ROWS, SPECIES, cv=3).mean() > 0.85
    assert pipeline.fit(ROWS, SPECIES)[1].som_.feature_names == list(ROWS)


def test_a_search_prefers_the_map_that_fits_better():
    search = GridSearchCV(SelfOrganizingMap(), {"shape": [(1, 2), (5, 6)]}, cv=3).fit(ROWS)
    assert search.best_params_ == {"shape": (5, 6)}
