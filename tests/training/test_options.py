"""The options that decide what shapes a map, and where it starts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import somlens
from somlens import SelfOrganizingMap, analysis, datasets, quality, train
from somlens._core import placement_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame(
    {
        "age": RNG.normal(40, 9, 200),
        "debt": np.r_[0, 0, -50, RNG.lognormal(6, 1, 197)],
        "visits": RNG.poisson(6, 200).astype(float),
        "region": RNG.choice(["north", "south"], 200),
    }
)
NUMBERS = ROWS.iloc[:, :3]
IRIS = datasets.iris().drop(columns="species")


def scaled(som):
    return placement_of(som).rows.values


def test_columns_that_are_not_trained_on_change_nothing_and_stay_with_the_rows():
    plain = train(ROWS[["age", "visits"]])
    for som in train(ROWS, features=["age", "visits"]), train(ROWS, ignore=["debt", "region"]):
        assert_array_equal(som.codebook, plain.codebook)
        assert som.data.equals(ROWS)
        assert_array_equal(som.best_units(ROWS[["visits", "age"]]), plain.best_units())


def test_a_weight_multiplies_a_columns_share_of_the_squared_distance():
    plain, som = train(ROWS), train(ROWS, weights={"age": 4, "region": 9})
    assert_allclose(scaled(som), scaled(plain) * [2, 1, 1, 3, 3])
    assert_allclose(scaled(train(ROWS, weights=[4, 1, 1, 9])), scaled(som))
    assert ROWS["age"].min() < som.prototypes["age"].min() < 35


def test_a_weight_of_zero_moves_no_row():
    som = train(NUMBERS, weights={"debt": 0}, shape=(5, 6))
    assert_array_equal(som.best_units(), train(NUMBERS, ignore="debt", shape=(5, 6)).best_units())


def test_each_scale_follows_its_formula():
    som = train(NUMBERS, scale={"age": "robust", "visits": "range"})
    first, median, third = np.percentile(ROWS["age"], [25, 50, 75])
    assert_allclose(scaled(som)[:, 0], (ROWS["age"] - median) / (third - first) * 1.349)
    assert_allclose(scaled(som)[:, 1].std(), 1)
    assert (scaled(som)[:, 2].min(), scaled(som)[:, 2].max()) == (0, 1)
    ratios = scaled(train(NUMBERS, scale="shared")).std(axis=0) / NUMBERS.to_numpy().std(axis=0)
    assert_allclose(ratios, ratios[0])


def test_a_log_scale_takes_zeros_and_negatives_and_gives_original_units_back():
    som = train(NUMBERS, scale={"debt": "log", "age": "log"})
    assert np.corrcoef(scaled(som)[:, 0], np.log(ROWS["age"]))[0, 1] > 0.99999
    assert_array_equal(np.argsort(scaled(som)[2:, 1]), np.argsort(ROWS["debt"][2:]))
    assert_array_equal(som.best_units(som.prototypes), np.arange(som.lattice.size))
    assert_allclose(analysis.component_plane(som, "debt"), som.prototypes["debt"])


@pytest.mark.parametrize("name", ["map.somlens", "map.wgt", "map.cod", "map.wts"])
def test_the_options_are_saved_and_applied_to_new_rows(tmp_path, name):
    options = {"scale": {"debt": "log"}, "weights": {"age": 3}, "na_values": {"visits": [3, "x"]}}
    som = train(NUMBERS, **options)
    somlens.save(som, tmp_path / name)
    again = somlens.load(tmp_path / name)
    assert_allclose(again.prototypes, som.prototypes)
    assert_allclose(again.data["debt"], ROWS["debt"], atol=1e-6)
    assert_array_equal(again.best_units(), som.best_units())
    assert_array_equal(again.best_units(NUMBERS), som.best_units())
    assert np.isnan(scaled(again.with_data(NUMBERS))[ROWS["visits"] == 3, 2]).all()


def test_version_2_opens_for_good():
    """Never save this file again: it stands for the ones on users' disks."""
    som = somlens.load(Path(__file__).parents[1] / "formats" / "version-2.somlens")
    assert som.feature_shape == (2, 2)
    cube = som.to_xarray()
    assert (cube.name, cube.attrs, cube["lat"].values.tolist()) == ("rain", {"units": "mm"}, [5, 9])
    assert_allclose(cube[0, :, 0, 0], [1, 100], rtol=0.01)
    assert np.isnan(cube[..., 1, 1]).all()
    assert som.best_units([[[80, 7], [7, 0]], [[2, 7], [7, 0]]]).tolist() == [1, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ["aeg"]}, "In features: Unknown column 'aeg'. Did you mean 'age'"),
        ({"ignore": "regoin"}, "In ignore: Unknown column 'regoin'"),
        ({"weights": {"height": 2}}, "In weights: Unknown column"),
        ({"scale": {"height": "log"}}, "In scale: Unknown column"),
        ({"scale": {"age": "lg"}}, "Did you mean 'log'"),
        ({"na_values": {"height": 0}}, "In na_values: Unknown column"),
        ({"weights": {"age": -1}}, "not negative, but that of 'age' is -1"),
        ({"weights": [1, 2]}, r"shape \(2,\), which does not broadcast"),
        ({"weights": [0, 0, 0, 0]}, "All weights are 0"),
        ({"ignore": list(ROWS)}, "leave no column"),
        ({"ignore": "age", "weights": {"age": 2}}, "not trained on"),
        ({"starts": 0}, "starts must be a whole number"),
        ({"init": "linear"}, "Unknown init"),
        ({"init": np.zeros((6, 5))}, "Pass shape"),
        ({"init": np.zeros((6, 4)), "shape": (2, 3)}, r"needs \(6, 5\)"),
        ({"init": np.full((2, 3, 5), np.nan)}, "NaN"),
        ({"init": train(ROWS, shape=(3, 4)), "shape": (4, 4)}, r"map of shape \(3, 4\)"),
        ({"init": train(ROWS), "scale": "range"}, "'scale' cannot apply"),
        ({"init": train(ROWS), "grid": "rect"}, "'grid' cannot apply"),
        ({"init": train(IRIS)}, "missing columns that the map needs"),
    ],
)
def test_an_option_that_does_not_fit_names_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        train(ROWS, **options)


@pytest.mark.parametrize("method", ["batch", "online"])
def test_a_map_is_trained_further_without_being_scrambled(method):
    som = train(IRIS[::2], shape=(8, 10), grid="rect", scale="range")
    further = train(IRIS[1::2], init=som, method=method)
    assert further.lattice == som.lattice
    assert_array_equal(scaled(further), scaled(som.with_data(IRIS[1::2])))
    before, after = (it.lattice.positions[it.best_units(IRIS)] for it in (som, further))
    assert np.linalg.norm(after - before, axis=1).mean() < 1.2
    errors = further.history["quantization_error"]
    assert errors.iloc[-1] < errors.iloc[0]


def test_units_far_from_all_new_rows_stay():
    som = train(IRIS, shape=(6, 14))
    places = som.lattice.positions
    far = np.linalg.norm(places[:, None] - places[som.best_units()[:50]], axis=2).min(axis=1) > 5
    assert far.sum() > 20
    assert_allclose(train(IRIS[:50], init=som).codebook[far], som.codebook[far], atol=0.05)


def test_a_codebook_is_the_start():
    som = train(ROWS, shape=(3, 4), init="random")
    for init in som.codebook, som.prototypes:
        again = train(ROWS, init=init, shape=(3, 4), record=True)
        assert_allclose(again.at_epoch(0).codebook, som.codebook)
    assert train(ROWS, init=som.codebook.reshape(3, 4, -1)).lattice == som.lattice
    with pytest.warns(UserWarning, match="init lies far from the rows"):
        train(NUMBERS, init=train(NUMBERS, shape=(3, 4)).prototype_array)


def is_twisted(som):
    """The rows lie on a sheet over their first two features, so all cells should turn one way."""
    grid = som.codebook[:, :2].reshape(som.lattice.rows, som.lattice.cols, 2)
    down, right = (grid[2:, :-1] - grid[:-2, :-1]).T, (grid[:-2, 1:] - grid[:-2, :-1]).T
    turns = np.sign(down[0] * right[1] - down[1] * right[0])
    return abs(turns.mean()) < 0.9


@pytest.mark.parametrize("seed", range(10))
def test_several_starts_undo_a_twisted_map(seed):
    rows = datasets.dependent_features("nonlinear", seed=seed)
    assert not is_twisted(train(rows, shape=(30, 30), starts=12))


def test_one_start_gives_the_twist():
    assert is_twisted(train(datasets.dependent_features("nonlinear"), shape=(30, 30)))


def test_progress_runs_once_through_all_starts():
    shares = []
    train(IRIS, starts=3, epochs=2, progress=shares.append)
    assert_allclose(shares, np.arange(1, 10) / 9)


def test_the_estimator_has_centres_and_inertia_as_k_means_does():
    model = SelfOrganizingMap(shape=(3, 4), scale=None).fit(IRIS)
    residues = IRIS.to_numpy() - model.cluster_centers_[model.labels_]
    assert model.inertia_ == pytest.approx(np.square(residues).sum())


def test_partial_fit_remembers_earlier_batches():
    model = SelfOrganizingMap(shape=(6, 9))
    for batch in IRIS[::3], IRIS[1::3], IRIS[:50], IRIS[100:], IRIS[100:]:
        model.partial_fit(batch)
    whole = model.som_.with_data(IRIS)
    at_once = quality.quantization_error(train(IRIS, shape=(6, 9))).value
    assert quality.quantization_error(whole).value < 1.15 * at_once
    assert quality.topographic_error(whole).value < 0.15
    assert len(model.labels_) == 50


def test_explore_takes_a_fitted_pipeline_or_search():
    pipeline = make_pipeline(StandardScaler(), SelfOrganizingMap())
    with pytest.raises(TypeError, match="Pipeline holds no fitted SelfOrganizingMap"):
        somlens.explore(pipeline)
    search = GridSearchCV(pipeline, {"selforganizingmap__shape": [(2, 2), (4, 5)]}, cv=2)
    search.fit(IRIS.sample(frac=1, random_state=0))
    assert somlens.explore(search).som is search.best_estimator_[-1].som_


def test_adding_labels_moves_no_row():
    wine = datasets.wine()
    label = wine.columns[-1]
    some = train(wine.drop(columns=label)).select_features(wine.columns[:2])
    view = somlens.explore(some, labels=wine[label])
    assert_array_equal(view.som.best_units(), some.best_units())
    assert view.som.labels.tolist() == wine[label].tolist()
