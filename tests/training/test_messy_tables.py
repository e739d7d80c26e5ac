"""Ordinary tables whose default map would mislead, each with the map that it should give."""

import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import somlens
from somlens import SelfOrganizingMap, analysis, datasets, train
from somlens._core import doubts_of, notice_of
from tests.helpers import real_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

IRIS = datasets.iris().drop(columns="species")
PETAL = IRIS.columns[2]
KINDS = {
    "frame": train,
    "dask": lambda frame, **options: train(dd.from_pandas(frame, npartitions=3), **options),
    "estimator": lambda frame, **options: SelfOrganizingMap(**options).fit(frame).som_,
}
for_every_kind = pytest.mark.parametrize("fit", KINDS.values(), ids=KINDS)


def three_clusters(seed):
    rng, truth = np.random.default_rng(seed), np.arange(300) % 3
    return pd.DataFrame(rng.normal(size=(300, 3)) + 6 * np.eye(3)[truth], columns=[*"abc"]), truth


@pytest.mark.parametrize("categories", [2, 12, 30])
@pytest.mark.parametrize("seed", range(3))
def test_a_random_text_column_does_not_take_over(categories, seed):
    rows, truth = three_clusters(seed)
    rows["site"] = [f"site {it}" for it in np.random.default_rng(9).integers(categories, size=300)]
    som = train(rows)
    assert adjusted_rand_score(truth, somlens.cluster(som, 3).rows) >= 0.9


@pytest.mark.parametrize("scale", ["zscore", "range", "robust"])
def test_a_text_column_weighs_at_most_as_one_column_however_rare_its_categories(scale):
    rows = three_clusters(0)[0].assign(site=["usual"] * 296 + ["p", "q", "r", "s"])
    rows["half"] = ["left", "right"] * 150
    variances = somlens._core.placement_of(train(rows, scale=scale)).rows.values.var(axis=0)
    assert variances[3:8].sum() <= variances[:3].max()
    assert variances[8:].sum() <= variances[:3].max()


def test_a_text_column_that_looks_like_the_class_is_pointed_out():
    assert "labels='species'" in str(*doubts_of(train(datasets.iris())))
    assert notice_of(train(datasets.iris(), labels="species")) == ""


@for_every_kind
@pytest.mark.parametrize("code", [-999, -9999, -999.25])
def test_a_classic_code_counts_as_missing(fit, code):
    coded, gappy = IRIS.copy(), IRIS.copy()
    coded.loc[::25, PETAL], gappy.loc[::25, PETAL] = code, np.nan
    som = fit(coded)
    assert_allclose(som.prototypes, train(gappy).prototypes, rtol=1e-8)
    assert_array_equal(som.best_units(coded), som.best_units(gappy))
    assert f"took {code} for missing in 6 cells" in notice_of(som)
    assert "na_values=[]" in notice_of(som)


def test_a_code_is_kept_on_request_or_among_values_like_it():
    coded = IRIS.copy()
    coded.loc[::25, PETAL] = -9999
    with warnings.catch_warnings(action="ignore"):
        assert train(coded, na_values=[]).prototypes[PETAL].min() < -1000
    balances = IRIS.assign(balance=np.r_[-999, np.linspace(-3000, 3000, 149)])
    assert not np.isnan(somlens._core.placement_of(train(balances)).rows.values).any()


@for_every_kind
@pytest.mark.parametrize("code", [-200, 9999, 1e20])
def test_another_far_value_that_repeats_gets_the_option_to_pass(fit, code):
    rows = IRIS.assign(heat=np.random.default_rng(0).normal(15, 8, 150))
    rows.loc[::20, "heat"] = code
    with pytest.warns(UserWarning, match="na_values={'heat'"):
        fit(rows)
    assert fit(rows, na_values={"heat": [code]}).prototypes["heat"].abs().max() < 50


def test_heavy_tails_and_many_zeros_raise_no_alarm():
    som = train(pd.read_csv(real_data("tables/spambase.csv")).iloc[:, :-1], epochs=1)
    assert "missing" not in notice_of(som)


@for_every_kind
def test_a_typo_is_named_by_column_and_row(fit):
    rows = IRIS.copy()
    rows.iloc[17, 0] = 510
    with pytest.warns(UserWarning, match=f"{IRIS.columns[0][:9]}.* holds 510 in row 17"):
        fit(rows)


def test_a_heavily_skewed_column_is_pointed_to_another_scale():
    rows = IRIS.assign(income=np.random.default_rng(0).lognormal(10, 1.8, 150))
    with warnings.catch_warnings(action="ignore"):
        assert "scale={'income': 'log'}" in str(*doubts_of(train(rows)))
        assert "skewed" not in str(doubts_of(train(rows, scale={"income": "log"})))


@pytest.mark.parametrize("grid", ["hex", "rect"])
@pytest.mark.parametrize("seed", range(12))
def test_a_small_map_reaches_the_corners(grid, seed):
    corners = np.array([[0, 0], [0, 10], [10, 0], [10, 10]])
    rows = np.repeat(corners, 50, axis=0) + np.random.default_rng(seed).normal(0, 0.2, (200, 2))
    som = train(rows, shape=(2, 2), grid=grid)
    assert analysis.hits(som).tolist() == [50] * 4
    assert_allclose(som.prototypes.to_numpy()[som.best_units(corners)], corners, atol=0.15)


@pytest.mark.parametrize(("init", "sigma"), [("random", 0.1), ("random", 0.7)])
def test_a_sigma_that_leaves_the_map_unordered_gets_a_warning(init, sigma):
    with pytest.warns(UserWarning, match="stayed unordered"):
        train(IRIS, shape=(10, 12), init=init, sigma=sigma)


def test_a_narrow_sigma_that_keeps_the_order_gets_none():
    assert train(IRIS, shape=(10, 12), sigma=1.5).history["sigma"].iloc[-1] == 1.5


@for_every_kind
@pytest.mark.parametrize("name", ["FID", "CustomerID", "row_id"])
def test_an_identifier_is_left_out_unless_it_is_asked_for(fit, name):
    rows = IRIS.assign(**{name: np.random.default_rng(0).permutation(900)[:150]})
    assert fit(rows).feature_names == list(IRIS)
    assert fit(rows, features=[PETAL, name]).feature_names == [PETAL, name]


def test_a_column_that_counts_the_rows_is_pointed_out_and_a_measurement_is_not():
    som = train(IRIS.assign(n=np.arange(150), acid=np.arange(150) ** 2))
    assert som.feature_names[-2:] == ["n", "acid"]
    assert [doubt.fix for doubt in doubts_of(som)] == [{"ignore": ["n"]}]


def test_new_rows_that_have_drifted_are_named(tmp_path):
    birds = pd.read_csv(real_data("tables/penguins.csv"))
    somlens.save(train(birds[::2], labels="class"), tmp_path / "birds.somlens", rows=False)
    som = somlens.load(tmp_path / "birds.somlens")
    som.best_units(birds[1::2])
    later = birds.assign(year=2026)
    for rows in (later, dd.from_pandas(later, npartitions=2)):
        for use in (som.best_units, som.with_data):
            with pytest.warns(UserWarning, match="'year' has drifted: it is typically 2026"):
                use(rows)


def test_rows_of_a_dask_merge_are_saved_with_their_own_units(tmp_path):
    rows = three_clusters(0)[0].assign(key=np.arange(300))
    left, right = (dd.from_pandas(rows[[*it, "key"]], npartitions=5) for it in ("a", "bc"))
    som = train(left.merge(right, on="key"), ignore="key", shape=(4, 5), epochs=3)
    view = somlens.MapView(som)
    view.clustering = somlens.cluster(som, 3)
    view.save_rows(tmp_path / "rows.csv")
    saved = pd.read_csv(tmp_path / "rows.csv")
    assert sorted(saved["key"]) == list(range(300))
    assert_array_equal(saved["som_unit"], som.best_units(saved))
    assert_array_equal(saved["som_cluster"], view.clusters[saved["som_unit"]])


def test_labels_that_are_a_series_of_a_dask_merge_stay_with_their_rows():
    rows, truth = three_clusters(0)
    rows = rows.assign(key=np.arange(300), truth=truth)
    left = dd.from_pandas(rows[["a", "key"]], npartitions=5)
    merged = left.merge(dd.from_pandas(rows.drop(columns="a"), npartitions=4), on="key")
    som = train(merged[[*"abc"]], labels=merged["truth"], shape=(4, 5), epochs=5)
    assert somlens._core.placement_of(som).class_hits.toarray().max(axis=1).sum() >= 297


def test_some_columns_of_a_parquet_folder_train_like_the_frame(tmp_path):
    rows = three_clusters(0)[0].assign(**{f"x{at}": 1.0 for at in range(9)})
    dd.from_pandas(rows, npartitions=6).to_parquet(tmp_path / "rows")
    som = train(dd.read_parquet(tmp_path / "rows", columns=["a", "b"]), epochs=3)
    assert_allclose(som.codebook, train(rows[["a", "b"]], epochs=3).codebook, atol=1e-9)


def test_the_estimator_reads_masked_and_sparse_rows_as_train_does():
    values = IRIS.to_numpy(copy=True)
    expected = train(values).codebook
    assert_allclose(SelfOrganizingMap().fit(sparse.csr_array(values)).som_.codebook, expected)
    values[::7, 1] = 1e20
    masked = np.ma.masked_values(values, 1e20)
    expected = train(masked.filled(np.nan)).codebook
    assert_allclose(SelfOrganizingMap().fit(masked).som_.codebook, expected)
    assert_allclose(train(masked).codebook, expected)


def test_all_stray_words_are_listed_at_once():
    rows = IRIS.astype(object)
    rows.iloc[3, 0], rows.iloc[9, 0], rows.iloc[5, 2] = "broken", "ask Ann", "tbd"
    with pytest.raises(ValueError, match=r"(?s)broken.*ask Ann.*\nColumn.*tbd.*na_values="):
        train(rows)
    assert train(rows, na_values=["broken", "ask Ann", "tbd"]).feature_names == list(IRIS)


def test_a_category_in_capitals_is_the_same_category():
    som = train(IRIS.assign(rock=["chalk", "clay"] * 74 + ["CHALK", "clay"]))
    assert som.feature_names[4:] == ["rock=chalk", "rock=clay"]
    assert "'CHALK' was read as 'chalk'" in str(doubts_of(som)[-1])


def test_readings_under_a_limit_do_not_make_the_numbers_categories():
    rows = IRIS[:20].assign(lead=["<0.5"] * 17 + ["0.7", "1.2", "0.9"])
    with pytest.raises(ValueError, match=r"'lead' should hold numbers.*'<0\.5'"):
        train(rows)


def test_the_notice_comes_once_and_inside_the_widget(caplog):
    view = somlens.explore(datasets.iris())
    assert caplog.records == []
    assert view._notice.value.count("one-hot") == 1
    train(datasets.iris())
    assert len(caplog.records) == 1
