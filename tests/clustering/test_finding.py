"""What `cluster` finds, what it says about it, and its tests against chance."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn import datasets as sklearn_data
from sklearn.metrics import adjusted_rand_score

from benchmarks.cluster_tables import WITH_BLOBS, WITHOUT_CLUSTERS
from somlens import Clustering, Lattice, Som, analysis, cluster, datasets, train
from somlens._cluster.communities import louvain
from somlens._cluster.evidence import _one_cloud_like, drop_p_value
from somlens._cluster.sample import Sample, sample_of
from tests.helpers import real_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def equidistant():
    table = datasets.equidistant_clusters()
    return table.iloc[:, :-1], table.iloc[:, -1]


@pytest.mark.parametrize(
    ("data", "least", "verdict"),
    [
        (sklearn_data.make_circles(1000, noise=0.05, factor=0.5, random_state=1), 0.99, "well sep"),
        (sklearn_data.make_moons(600, noise=0.06, random_state=1), 0.99, "well separated"),
        (sklearn_data.load_wine(return_X_y=True), 0.8, "density drops"),
        (equidistant(), 0.9, "density drops"),
        (sklearn_data.load_breast_cancer(return_X_y=True), 0.7, "overlapping groups"),
    ],
)
def test_shapes_and_overlapping_groups_are_found_with_or_without_a_count(data, least, verdict):
    rows, truth = data
    som, count = train(rows), len(set(truth))
    free = cluster(som)
    assert len(free.names) == count
    assert verdict in free.how
    assert count not in free.other_counts
    for found in free, cluster(som, count):
        assert adjusted_rand_score(truth, found.rows) >= least


@pytest.mark.parametrize("name", ["sipu_r15", "sipu_s2", "fcps_chainlink", "wut_windows"])
def test_public_benchmarks(name):
    table = pd.read_csv(real_data(f"clustering/{name}.csv.gz"))
    som = train(table, ignore=table.filter(regex="^class").columns, scale=None)
    assert adjusted_rand_score(table["class"], cluster(som).rows) >= 0.9


@pytest.mark.parametrize(("name", "count"), [("mall_2d", 5), ("faithful", 2), ("athletes", 2)])
def test_real_tables_give_the_count_that_their_users_accept(name, count):
    table = pd.read_csv(real_data(f"real_groups/{name}.csv.gz"))
    assert len(cluster(train(table.drop(columns="class", errors="ignore"))).names) == count


def test_clusters_are_seldom_claimed_where_there_are_none():
    # A wave is three times as dense at its crests, and is often cut between them: a known limit.
    kinds = {kind: make for kind, make in WITHOUT_CLUSTERS.items() if "wave" not in kind}
    claims = [
        kind
        for (kind, make), seed in itertools.product(kinds.items(), (20, 21))
        if len(cluster(train(make(np.random.default_rng(seed)))).names) > 1
    ]
    assert len(claims) <= 0.05 * 2 * len(kinds), claims


@pytest.mark.parametrize("kind", WITH_BLOBS)
def test_plain_blobs_are_found_among_distractions(kind):
    rows, truth = WITH_BLOBS[kind](np.random.default_rng(20))
    found = cluster(train(rows)).rows.cat.codes
    assert adjusted_rand_score(truth[truth > 0], found[truth > 0]) >= 0.95


def test_one_cloud_is_one_cluster_with_counts_for_segments():
    som = train(np.random.default_rng(0).normal(size=(400, 3)))
    whole = cluster(som)
    assert (len(whole.names), whole.how) == (1, "The rows have no clusters: they form one cloud.")
    assert len(set(whole.other_counts)) == 3
    for count in (*whole.other_counts, 40):
        segments = cluster(som, count)
        assert len(segments.names) == count > 1
        assert "segments of one cloud" in segments.how


def test_borders_by_hand_are_solid_only_where_the_density_drops():
    rng = np.random.default_rng(0)
    rows = np.r_[rng.normal(size=(600, 2)), rng.normal([7, 0], size=(300, 2))]
    som = train(rows, scale=None)
    by_hand = Clustering(som, np.digitize(som.prototypes.iloc[:, 0], [0, 3.5]))
    borders = by_hand.rename({0: "left half", 1: "right half", 2: "other"}).borders()
    assert borders[["first", "second", "separated"]].to_numpy().tolist() == [
        ["left half", "right half", False],
        ["right half", "other", True],
    ]
    assert borders["p_value"].iloc[0] > 0.5 > 1e-6 > borders["p_value"].iloc[1]


@pytest.mark.parametrize("seed", range(3))
def test_the_halves_of_a_ring_are_not_separated_though_their_projection_has_two_peaks(seed):
    rng = np.random.default_rng(seed)
    ring = rng.normal(np.exp(2j * np.pi * rng.random((2000, 1))).view(float), 0.05)
    left = ring[:, 0] < 0
    assert drop_p_value(Sample.of(ring, np.arange(2000)), left, ~left) > 0.05
    ring[left, 0] -= 0.3
    assert drop_p_value(Sample.of(ring, np.arange(2000)), left, ~left) < 1e-3


def test_whole_numbers_leave_no_gaps_and_copies_are_dropped():
    rng = np.random.default_rng(0)
    dice = sample_of(train(rng.integers(1, 7, (2000, 2)), scale=None)).values
    assert len(dice) == 2000  # Chance repeats such rows, so they are no copies.
    assert np.diff(np.sort(dice, axis=0), axis=0).max() < 0.05
    assert len(sample_of(train(rng.normal(size=(50, 3)).repeat(4, axis=0))).values) == 50


def test_the_reference_keeps_each_column_and_the_rank_correlations_but_no_groups():
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(size=(1000, 3)) @ [[1, 1, 0], [0, 1, -1], [0, 0, 1]])
    cloud = _one_cloud_like(values, rng)
    assert (np.sort(cloud, axis=0) == np.sort(values, axis=0)).all()
    assert stats.spearmanr(cloud)[0] == pytest.approx(stats.spearmanr(values)[0], abs=0.04)
    cross = rng.normal(size=(1000, 2)) * np.repeat([[1, 0.01], [0.01, 1]], 500, axis=0)
    assert np.mean(np.abs(_one_cloud_like(cross, rng)).min(axis=1) > 0.05) > 0.15


@pytest.mark.parametrize("resolution", [0.5, 1, 2])
def test_no_single_move_improves_the_modularity_of_the_communities(resolution):
    rng = np.random.default_rng(0)
    block = np.arange(30) // 6
    links = np.triu(rng.poisson(np.where(block[:, None] == block, 3, 0.3)))
    links = (links + links.T).astype(float)
    surplus = links - resolution * np.outer(links.sum(0), links.sum(0)) / links.sum()

    def modularity(groups):
        return surplus[groups[:, None] == groups].sum()

    found = louvain(sparse.csr_array(links), resolution)
    assert modularity(found) >= modularity(block) - 1e-9
    for node, group in itertools.product(range(30), set(found)):
        moved = np.where(np.arange(30) == node, group, found)
        assert modularity(moved) <= modularity(found) + 1e-9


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


@pytest.mark.parametrize(
    "rows", [[[1.0]], [[1.0]] * 5, [[0.0], [9.0]], [[0.0], [9.0]] * 30, [[0], [1], [8], [9]]]
)
def test_a_handful_of_different_rows_is_no_error(rows):
    som = Som(Lattice(1, 4), [[0.0], [3.0], [6.0], [9.0]]).with_data(rows)
    assert (cluster(som).units >= 0).all()
    assert len(cluster(som, 2).borders()) == 1


@pytest.mark.parametrize("seed", range(4))
def test_the_long_tail_of_a_skewed_column_is_no_cluster(seed):
    rng = np.random.default_rng(seed)
    rows = np.column_stack([rng.lognormal(size=500), rng.normal(size=(500, 3))])
    assert "no clusters" in cluster(train(rows)).how


@pytest.mark.parametrize("method", ["auto", "ward", "conn"])
def test_the_verdict_on_the_rows_is_given_with_any_count_and_method(method):
    rows = np.random.default_rng(0).normal(size=(600, 3))
    segments = cluster(train(rows), 4, method=method)
    assert segments.how.endswith("these are segments of one cloud.")
    rows[:200] += 9
    assert "form 2 well separated" in cluster(train(rows), 4, method=method).how


@pytest.mark.parametrize(("name", "counts"), [("mall_2d", {5, 6}), ("heart", {2})])
def test_plain_groups_outlast_the_loss_of_a_few_rows(name, counts):
    table = pd.read_csv(real_data(f"real_groups/{name}.csv.gz"))
    table = table.drop(columns="class", errors="ignore")
    fewer = (table.sample(frac=0.97, random_state=seed).sort_index() for seed in range(4))
    assert {len(cluster(train(rows)).names) for rows in fewer} <= counts


@pytest.mark.parametrize("count", [5, 6, 7, 8])
def test_no_segment_drains_into_a_larger_one(count):
    som = train(real_data("tables/german.csv"), labels="class")
    assert cluster(som, count).summary()["size"].min() >= 25
