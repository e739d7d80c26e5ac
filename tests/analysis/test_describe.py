import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import Lattice, Som, analysis, datasets
from tests.helpers import random_som


@pytest.mark.parametrize("scale", ["zscore", None])
def test_the_figures_equal_a_plain_reading_in_original_units(scale):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal([0, 500, -3], [1, 80, 0.01], (300, 3)), columns=list("abc"))
    rows = rows.mask(rng.random(rows.shape) < 0.1).dropna(how="all")
    som = somlens.train(rows, shape=(4, 5), scale=scale)
    inside = som.assignments["unit"].isin([0, 1, 5])
    here, rest = rows[inside], rows[~inside]
    squares = here.var() * (here.count() - 1) + rest.var() * (rest.count() - 1)
    difference = here.mean() - rest.mean()
    expected = pd.DataFrame(
        {
            "effect_size": difference / np.sqrt(squares / (rows.count() - 2)),
            "mean": here.mean(),
            "rest_mean": rest.mean(),
            "difference": difference,
            "std": here.std(),
            "rest_std": rest.std(),
        }
    ).sort_values("effect_size", key=abs, ascending=False)
    table = analysis.describe(som, [0, 1, 5])
    pd.testing.assert_frame_equal(table, expected, check_names=False, rtol=1e-4)
    assert (table.attrs["size"], table.attrs["rest_size"]) == (len(here), len(rest))


def test_small_petals_set_setosa_apart():
    som = somlens.train(datasets.iris(), labels="species")
    clusters = analysis.conn_clusters(som)
    table = analysis.describe(som, clusters == clusters[som.best_units()[0]])
    assert table.attrs["classes"] == {"setosa": 50}
    assert all("petal" in name for name in table.index[:2])
    assert table["mean"].iloc[0] == pytest.approx(1.462, abs=1e-4)
    assert table["effect_size"].iloc[0] < -4


def test_the_class_mix_counts_the_rows_on_the_units():
    som = random_som(Lattice(3, 3))
    counts = som.labels[som.assignments["unit"] < 4].value_counts()
    mix = analysis.class_mix(som, range(4))
    assert mix["rows"].is_monotonic_decreasing
    assert mix["rows"].to_dict() == counts.to_dict()
    assert mix["share"].to_dict() == (counts / counts.sum()).to_dict()
    assert mix["share_of_class"].to_dict() == (counts / som.labels.value_counts()).to_dict()


def test_prototypes_stand_in_where_there_are_no_rows():
    bare = Som(Lattice(1, 4), [[0.0], [2.0], [10.0], [12.0]])
    for som in (bare, bare.with_data([[0.0], [1.5]])):
        table = analysis.describe(som, {2, 3})
        assert table.attrs["basis"] == "prototypes"
        assert table["effect_size"].item() == pytest.approx(10 / np.sqrt(2))


def test_a_constant_feature_has_no_effect_and_a_perfect_divider_comes_first():
    codebook = [[0.1, 1, 0], [0.1, 2, 0], [0.1, 4, 0], [0.1, 3, 1], [0.1, 9, 1]]
    table = analysis.describe(Som(Lattice(1, 5), codebook, feature_names="cvd"), [0, 1, 2])
    assert table.index.tolist() == ["d", "v", "c"]
    assert table["effect_size"][["d", "c"]].tolist() == [-np.inf, 0]


def test_the_whole_map_has_means_but_nothing_to_differ_from():
    som = random_som(Lattice(3, 3))
    table = analysis.describe(som, range(9))
    np.testing.assert_allclose(table["mean"], som.data.mean(), rtol=1e-5)
    assert table["effect_size"].isna().all()


@pytest.mark.parametrize(
    ("units", "message"),
    [([], "No unit"), ([9], "no unit 9"), ([-1], "no unit -1"), ([0.5], "whole"), ([True], "mask")],
)
def test_bad_units_are_named(units, message):
    with pytest.raises(ValueError, match=message):
        analysis.describe(random_som(Lattice(3, 3)), units)


def test_a_mean_of_zero_survives_the_scaling():
    som = somlens.train([[0.0]] * 17 + [[1.0]] * 6, shape=(1, 2))
    assert analysis.describe(som, som.best_units()[:1])["mean"].tolist() == [0]
