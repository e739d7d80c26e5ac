"""The estimator, as a user of scikit-learn meets it."""

import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from somlens import DecisionManifoldClassifier
from somlens.datasets import decision_problem


def rows(kind="circle", size=150, seed=0):
    table = decision_problem(kind, size, seed=seed)
    return table.drop(columns="class").to_numpy(), table["class"].to_numpy()


def quick(*topology, **options):
    return DecisionManifoldClassifier(*topology, **{"n_manifolds": 2} | options)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_it_passes_check_estimator():
    results = check_estimator(quick(max_side_sum=4))
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize("shape", [(200, 5), (12, 40)], ids=["tall", "wide"])
def test_one_classifier_without_a_penalty_is_least_squares(shape):
    rng = np.random.default_rng(0)
    X, fresh = rng.normal(3, 2, (2, *shape))
    y = X[:, 0] + rng.normal(size=len(X)) > 4
    line = LinearRegression().fit(X, np.where(y, 1, -1))
    model = DecisionManifoldClassifier((1,), alpha=0).fit(X, y)
    distance = line.predict(fresh) / np.linalg.norm(line.coef_)
    np.testing.assert_allclose(model.decision_function(fresh), distance, atol=1e-9)
    np.testing.assert_array_equal(model.predict(fresh), distance > 0)


def test_any_linear_classifier_can_be_the_local_one():
    X, y = rows("shifted_gaussians")
    line = LogisticRegression(tol=1e-10).fit(X, y)
    found = quick(1, estimator=line).fit(X, y).decision_function(X)
    np.testing.assert_allclose(found, line.decision_function(X) / np.linalg.norm(line.coef_), 1e-5)
    assert quick(6, estimator=LogisticRegression()).fit(*rows()).score(*rows(seed=1)) > 0.8


def test_it_works_in_a_pipeline_and_a_grid_search():
    grids = {"decisionmanifoldclassifier__topology": [(1,), (3, 3)]}
    search = GridSearchCV(make_pipeline(StandardScaler(), quick()), grids, cv=3).fit(*rows("xor"))
    assert list(search.best_params_.values()) == [(3, 3)]
    assert search.best_score_ > 0.85


def test_more_classes_go_one_against_the_rest():
    X, y = load_iris(return_X_y=True)
    model = quick().fit(X[::2], y[::2])
    assert list(model.manifolds_) == [0, 1, 2]
    assert model.decision_function(X).shape == (150, 3)
    assert model.score(X[1::2], y[1::2]) > 0.9


def test_the_seed_decides_the_result():
    X, y = rows()
    first, again, other = (
        quick(random_state=it).fit(X, y).decision_function(X) for it in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_units_and_origin_do_not_matter():
    X, y = rows()
    scores = quick(5).fit(X, y).decision_function(X)
    for factor, shift in (1e-9, 0), (1e9, 0), (1, 1e7):
        moved = X * factor + shift
        np.testing.assert_allclose(
            quick(5).fit(moved, y).decision_function(moved) / factor, scores, atol=1e-5
        )


def test_every_epoch_is_kept_and_the_best_manifold_comes_first():
    X, y = rows()
    manifolds = quick((2, 2, 2), n_manifolds=4, epochs=3, voting_width=0.7).fit(X, y).manifolds_[2]
    mistakes = [it.mistakes(X, y - 1.5) for it in manifolds]
    assert mistakes == sorted(mistakes)
    best = manifolds[0]
    assert (best.at_epoch(3), best.voting_width, best.normals.shape) == (best, 0.7, (8, 2))
    assert np.isclose(best.at_epoch(0).representatives[:, None], X).all(axis=2).any(axis=1).all()


def test_a_wide_last_sigma_draws_the_classifiers_together():
    manifold = quick(5, sigma=(1, 1000)).fit(*rows()).manifolds_[2][0]
    assert np.ptp(manifold.at_epoch(1).representatives, axis=0).max() > 0.1
    assert np.ptp(manifold.representatives, axis=0).max() < 1e-3


@pytest.mark.parametrize("alpha", ["auto", 0, 1.0])
@pytest.mark.parametrize("topology", ["auto", (6, 5)], ids=str)
@pytest.mark.parametrize(
    ("X", "y"),
    [
        ([[0.0], [1.0]], [0, 1]),
        ([[0, 7, 0]] * 9 + [[1, 7, 1]], [0] * 9 + [1]),
        (
            np.eye(6, 2000) * np.sqrt(np.arange(2, 8))[:, None] + np.arange(6)[:, None] // 3,
            [0, 0, 0, 1, 1, 1],
        ),
        (
            np.repeat([[0, 0], [50, 0]], 20, axis=0) + np.arange(40)[:, None] / 40,
            np.arange(40) // 20,
        ),
    ],
    ids=["two rows", "copies and a lone row", "2,000 features", "far apart"],
)
def test_empty_pure_and_small_cells_still_separate_the_classes(X, y, topology, alpha):
    assert quick(topology, alpha=alpha, max_side_sum=5).fit(X, y).score(X, y) == 1


def test_rows_that_are_all_alike_give_finite_scores():
    model = quick().fit(np.ones((10, 3)), np.arange(10) % 2)
    assert np.isfinite(model.decision_function(np.eye(3))).all()


def test_bad_rows_get_clear_errors():
    X, y = rows()
    with pytest.raises(ValueError, match="only one class, 'a'"):
        quick().fit(X, ["a"] * len(X))
    with pytest.raises(ValueError, match="contains NaN"):
        quick().fit(np.where(X > 0.9, np.nan, X), y)
    model = quick(1).fit(X, y)
    with pytest.raises(ValueError, match="contains NaN"):
        model.predict([[np.nan, 0]])
    with pytest.raises(ValueError, match=r"3 features, but .* is expecting 2"):
        model.predict(np.ones((4, 3)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"topology": it}, "topology must be") for it in ("big", (), (3, 0), 2.5, None)],
        ({"topology": (500, 500)}, "smaller grid"),
        ({"alpha": -1}, "alpha must be"),
        ({"alpha": np.nan}, "alpha must be"),
        ({"sigma": 2}, r"sigma must be \(first, last\)"),
        ({"sigma": (2, 0)}, "sigma must be a positive"),
        ({"epochs": 0}, "epochs must be"),
        ({"n_manifolds": 0}, "n_manifolds must be"),
        ({"max_side_sum": 0}, "max_side_sum must be"),
        ({"voting_width": "wide"}, "voting_width must be"),
        ({"estimator": KNeighborsClassifier(1)}, "must be a linear classifier"),
    ],
)
def test_bad_options_get_clear_errors(options, message):
    with pytest.raises(ValueError, match=message):
        quick(**options).fit(*rows())
