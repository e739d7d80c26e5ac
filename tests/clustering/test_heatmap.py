"""The heatmap's cells against what pandas makes of the same rows."""

import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import Clustering, Lattice, Som, plot_cluster_heatmap
from somlens.analysis._differences import differences
from somlens.marks import ColorScale


@pytest.fixture(scope="module")
def clustering():
    rng = np.random.default_rng(0)
    group = np.repeat([0, 1, 2], 60)
    columns = {
        "income": np.exp(7 + group + rng.normal(0, 0.4, 180)),
        "debt": np.where(rng.random(180) < 0.2, np.nan, rng.normal(-3 * group, 1)),
        "plan": np.where(rng.random(180) < 0.3 + 0.3 * group, "yes", "no"),
        "$age$": rng.normal(30 + 9 * group, 4),
        "risk": np.array(["good", "fair", "bad"])[(group + (rng.random(180) < 0.2)) % 3],
    }
    table = pd.DataFrame(columns)
    som = somlens.train(table, labels="risk", ignore="$age$", scale={"income": "log"}, shape=(4, 5))
    found = somlens.cluster(som, 4, method="ward")
    # A gap in the numbers, and rows in no cluster.
    return found.merge([2, 1]).assign([0], -1)


@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_each_cell_has_the_right_number_and_colour(clustering, statistic):
    figure = plot_cluster_heatmap(clustering, statistic=statistic)
    ax, data = figure.axes[0], clustering.som.data
    assert [tick.get_text() for tick in ax.get_yticklabels()] == [*clustering.names, "all rows"]
    columns = {"income": data["income"], "debt": data["debt"], "$age$ †": data["$age$"]}
    columns["plan: yes"] = data["plan"] == "yes"
    columns |= {f"risk: {risk} †": data["risk"] == risk for risk in ("good", "fair", "bad")}
    labels = [tick.get_text() for tick in ax.get_xticklabels()]
    assert sorted(labels) == sorted(columns)

    texts = np.reshape([text.get_text() for text in ax.texts], (4, -1))
    colors = np.reshape(ax.collections[0].get_array(), (4, -1, 4))
    for place, label in enumerate(labels):
        column = columns[label]
        measure = "mean" if column.dtype == bool else statistic
        by_cluster = column.groupby(clustering.rows, observed=True).agg(measure)
        expected = np.array([*by_cluster, column.agg(measure)])
        written = [text.replace("−", "-").replace(",", "") for text in texts[:, place]]
        values = [float(text.replace("%", "e-2")) for text in written]
        assert values == pytest.approx(expected, rel=0.006, abs=0.005)
        scores = (expected - expected[-1]) / column.std(ddof=0)
        wanted = ColorScale("", -2, 2, "diverging").colors(scores) / 255
        assert np.abs(colors[:, place] - wanted).max() < 0.02
    figure.canvas.draw()


def test_a_wide_map_shows_the_features_that_differ_most_and_says_so():
    codebook = np.random.default_rng(0).normal(size=(20, 80))
    codebook[:10, 77] += 9
    halves = Clustering(Som(Lattice(4, 5), codebook), np.repeat([0, 1], 10))
    ax = plot_cluster_heatmap(halves).axes[0]
    assert ax.get_xticklabels()[0].get_text() == "column 77"
    assert "30 of 80" in ax.get_xlabel()


def test_bad_arguments_are_explained(clustering):
    with pytest.raises(TypeError, match=r"Pass somlens.cluster\(som\)"):
        plot_cluster_heatmap(clustering.som)
    with pytest.raises(ValueError, match="median"):
        plot_cluster_heatmap(clustering, statistic="mode")
    with pytest.raises(ValueError, match="No column varies"):
        plot_cluster_heatmap(Clustering(Som(Lattice(1, 2), [[1.0], [1.0]]), [0, 1]))


def test_an_ordered_column_is_given_in_its_words_and_a_year_whole():
    answers = pd.Categorical.from_codes([0] * 20 + [2] * 20, ["never", "often", "always"], True)
    table = pd.DataFrame({"walks": answers, "year": [2007, 2008, 2008, 2008] * 10})
    som = somlens.train(table, shape=(1, 2), ignore="year")
    clustering = Clustering(som, [0, 1])
    described = clustering.summary().loc["high walks", "sets_apart"]
    assert described == "walks high: about “always”, and about “never” in the other rows"
    ax = plot_cluster_heatmap(clustering).axes[0]
    assert ax.get_xticklabels()[0].get_text() == "walks (1 never, 3 always)"
    assert ax.texts[-1].get_text() == "2008"


def test_a_column_of_zeros_and_ones_is_written_as_a_share():
    left = np.arange(200) < 100
    x = np.random.default_rng(0).normal(left * 20.0)
    som = somlens.train(pd.DataFrame({"x": x, "member": (np.arange(200) % 4 == 0) * left * 1}))
    clustering = Clustering(som, (som.prototypes["x"] > 10).to_numpy(int))
    texts = {text.get_text() for text in plot_cluster_heatmap(clustering).axes[0].texts}
    assert {"25%", "0%"} <= texts
    found = map(str, differences(som, clustering.units == 1))
    assert "member high: 25%, and 0% in the other rows" in found
