"""What `cluster` finds, and what it says about it."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets as sklearn_data
from sklearn.metrics import adjusted_rand_score, silhouette_score

import somlens
from somlens import Lattice, Som, analysis, cluster, datasets, train
from somlens._cluster.finding import silhouette
from tests.helpers import real_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def equidistant():
    table = datasets.equidistant_clusters()
    return table.iloc[:, :-1], table.iloc[:, -1]


@pytest.mark.parametrize(
    ("data", "least", "way"),
    [
        (sklearn_data.make_circles(1000, noise=0.05, factor=0.5, random_state=1), 0.99, "Gaps"),
        (sklearn_data.make_moons(600, noise=0.06, random_state=1), 0.99, "Gaps"),
        (sklearn_data.load_wine(return_X_y=True), 0.8, "thin out"),
        (equidistant(), 0.9, "thin out"),
        (sklearn_data.load_breast_cancer(return_X_y=True), 0.6, "overlap"),
    ],
)
def test_shapes_and_overlapping_groups_are_found_with_or_without_a_count(data, least, way):
    rows, truth = data
    som, count = train(rows), len(set(truth))
    free = cluster(som)
    assert len(free.names) == count
    assert way in free.how
    assert count not in free.other_counts
    for found in free, cluster(som, count):
        assert adjusted_rand_score(truth, found.rows) >= least


@pytest.mark.parametrize("name", ["sipu_r15", "sipu_s2", "fcps_chainlink", "wut_windows"])
def test_public_benchmarks(name):
    table = pd.read_csv(real_data(f"clustering/{name}.csv.gz"))
    som = train(table, ignore=table.filter(regex="^class").columns, scale=None)
    assert adjusted_rand_score(table["class"], cluster(som).rows) >= 0.9


@pytest.mark.parametrize("draw", ["normal", "uniform"])
@pytest.mark.parametrize("size", [(300, 2), (500, 2), (1000, 2), (4000, 2), (800, 1), (600, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_one_cloud_is_said_to_have_no_clusters(draw, size, seed):
    found = cluster(train(getattr(np.random.default_rng(seed), draw)(size=size)))
    assert len(found.names) == 1
    assert "no clusters" in found.how


def test_a_count_is_met_with_a_word_of_doubt():
    found = cluster(train(np.random.default_rng(0).normal(size=(400, 2))), 4)
    assert len(found.names) == 4
    assert "no clusters of their own" in found.how


def test_a_text_column_of_chance_makes_no_clusters():
    rows, truth = sklearn_data.make_blobs(300, centers=6 * np.eye(3), random_state=0)
    table = pd.DataFrame(rows).add_prefix("x").assign(site=["north", "south"] * 150)
    assert adjusted_rand_score(truth, cluster(train(table)).rows) >= 0.95


def test_basins_can_be_the_clusters():
    som = train(equidistant()[0], shape=(20, 30))
    assert adjusted_rand_score(cluster(som, method="field").units, analysis.field_basins(som)) == 1
    assert len(cluster(som, 5, method="field").names) == 5
    with pytest.raises(ValueError, match="No σ gives 400 basins"):
        cluster(som, 400, method="field")


@pytest.mark.parametrize("rows", [[[1.0]], [[1.0]] * 5, [[0.0], [9.0]], [[0.0], [9.0]] * 30])
def test_a_handful_of_different_rows_is_no_error(rows):
    som = Som(Lattice(1, 4), [[0.0], [3.0], [6.0], [9.0]]).with_data(rows)
    assert (cluster(som).units >= 0).all()
    assert len(cluster(som, 2).names) == 2


def test_the_silhouette_is_close_to_the_one_over_all_pairs():
    rows, truth = sklearn_data.make_blobs(400, 6, cluster_std=3, random_state=0)
    assert silhouette(rows, truth) == pytest.approx(silhouette_score(rows, truth), abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_the_long_tail_of_a_skewed_column_is_no_cluster(seed):
    rng = np.random.default_rng(seed)
    rows = np.column_stack([rng.lognormal(size=500), rng.normal(size=(500, 3))])
    with warnings.catch_warnings(action="ignore"):
        assert "no clusters" in somlens.cluster(somlens.train(rows)).how
