import functools
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs, make_circles
from sklearn.metrics import adjusted_rand_score

import somlens
from somlens import Lattice, Som, analysis, datasets
from somlens.analysis._conn_clusters import (
    binding_edges,
    conn_tree,
    row_contacts,
    settle_boundaries,
)
from tests.helpers import on_every_lattice, random_som, real_data
from tests.wiring import wired


def conscience_map(data, labels, seed=0, shape=(10, 10)):
    return somlens.train(data, labels=labels, shape=shape, method="conscience", seed=seed)


def row_labels(som, n_clusters=None):
    return analysis.row_clusters(som, analysis.conn_clusters(som, n_clusters=n_clusters))


def median_agreement(maps, n_clusters):
    return np.median([adjusted_rand_score(it.labels, row_labels(it, n_clusters)) for it in maps])


@functools.cache
def fcps_maps(name):
    table = pd.read_csv(real_data(f"tables/fcps_{name}.csv"))
    return [conscience_map(table, "class", seed) for seed in range(10)]


@pytest.mark.parametrize(
    ("name", "n_clusters"),
    [
        *{"lsun": 3, "wingnut": 2, "chainlink": 2, "hepta": 7}.items(),
        *((name, None) for name in ("lsun", "chainlink", "hepta")),
    ],
)
def test_the_fcps_clusters_are_found(name, n_clusters):
    assert median_agreement(fcps_maps(name), n_clusters) >= 0.95


def core_and_shell(seed):
    rows, shell = np.random.default_rng(seed).normal(size=(1000, 3)), np.arange(1000) % 2 == 1
    rows[shell] *= 8 / np.linalg.norm(rows[shell], axis=1, keepdims=True)
    return rows, shell


@pytest.mark.parametrize(
    "generate",
    [
        lambda seed: make_circles(1000, noise=0.05, factor=0.5, random_state=seed),
        lambda seed: make_blobs(800, 50, centers=8, cluster_std=4, random_state=seed),
        core_and_shell,
    ],
    ids=["circles", "blobs in 50 dimensions", "core and shell"],
)
def test_the_defaults_serve_data_that_they_were_not_chosen_on(generate):
    maps = [conscience_map(*generate(seed), seed) for seed in range(3)]
    assert median_agreement(maps, maps[0].labels.nunique()) >= 0.95
    assert median_agreement(maps, None) >= 0.95


@pytest.mark.parametrize("shape", [(250, 2), (3000, 2), (600, 40)])
def test_no_clusters_are_invented_in_one_cloud(shape):
    rows = np.random.default_rng(0).normal(size=shape)
    assert row_labels(somlens.train(rows, shape=(12, 12))).nunique() == 1


def test_repeated_values_are_not_islands():
    answers = np.random.default_rng(0).integers(1, 6, (3000, 2))
    assert row_labels(somlens.train(answers, shape=(10, 10))).nunique() == 1


def test_nineteen_classes_of_the_image_get_a_cluster_of_their_own():
    som = conscience_map(datasets.spectral_image(), "class", shape=(20, 20))
    table = pd.crosstab(som.labels, row_labels(som))
    shared = table.max(axis=1)
    complete = shared >= 0.9 * table.sum(axis=1)
    pure = shared >= 0.9 * table.sum()[table.idxmax(axis=1)].to_numpy()
    assert (complete & pure).drop("R").sum() == 19
    # The one-pixel class wins no unit, and shows as the row farthest from its prototype.
    assert som.labels[som.assignments["distance"].idxmax()] == "R"


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
def test_contacts_count_mutual_neighbors(metric):
    som = random_som(Lattice(3, 4), rows=100, metric=metric)
    distances = cdist(som.data, som.data, metric.replace("manhattan", "cityblock"))
    near = distances.argsort().argsort() <= 10
    members = np.eye(12)[som.best_units()]
    expected = members.T @ (near & near.T & ~np.eye(100, dtype=bool)) @ members
    np.testing.assert_array_equal(row_contacts(som).pairs.toarray(), expected)


def test_the_linkage_equals_a_plain_reading():
    rng = np.random.default_rng(0)
    rows = np.vstack([rng.normal(size=(150, 2)), rng.normal(6, 1, (75, 2))])
    som = somlens.train(rows, shape=(5, 6), sigma=(2.5, 1))
    hits, contacts = analysis.hits(som), row_contacts(som).pairs.toarray()
    weights = analysis.conn(som).toarray() + contacts / 15
    dropped = analysis.conn_edges(som).query("weak and violation == 'global'")
    for ends in itertools.permutations([dropped["first"], dropped["second"]]):
        weights[ends] -= dropped["strength"]

    def urgency(pair):
        border, sizes = np.ix_(*pair), [hits[list(group)].sum() for group in pair]
        touching = contacts[border].sum()
        few = min(sizes) <= (15 / 2 if touching else 15 / 4)
        apart = not few and touching < 15**2 * min(sizes) ** 0.5 / 250
        closeness = weights[border].sum() / np.prod(sizes)
        turn = [few and touching > 0, few, not apart, True].index(True) if closeness else 3
        return -turn, closeness

    tree = conn_tree(som)
    nodes = [(unit,) for unit in tree.units]
    groups = set(nodes)
    for first, second in tree.merges[:, :2].astype(int):
        pair = nodes[first], nodes[second]
        best = max(map(urgency, itertools.combinations(groups, 2)))
        assert urgency(pair) == pytest.approx(best)
        nodes.append(pair[0] + pair[1])
        groups = groups - set(pair) | {nodes[-1]}
    assert tree.suggested == 2


def test_a_stray_row_uses_up_no_cluster_but_a_small_distant_group_gets_one():
    rows = np.random.default_rng(0).normal(size=(409, 2))
    rows[200:400, 0] += 4
    rows[400:408, 1] += 30
    rows[408] = -20
    som = Som(Lattice(4, 11), rows[[*range(0, 400, 10), 400, 401, 402, 408]]).with_data(rows)
    sizes = sorted(row_labels(som, 3).value_counts())
    assert sizes[0] == 8
    assert sizes[1] > 170


def test_fewer_clusters_than_islands_join_the_nearest():
    rows, classes = make_blobs(300, centers=[[0, 0], [20, 0], [90, 0]], random_state=0)
    som = Som(Lattice(5, 6), rows[:30]).with_data(rows)
    assert adjusted_rand_score(classes, row_labels(som)) == 1
    assert adjusted_rand_score(classes == 2, row_labels(som, 2)) == 1


@pytest.mark.parametrize(
    ("border", "start", "end"),
    [
        pytest.param({(4, 0): 1, (4, 1): 1, (4, 2): 8}, 1, 0, id="more edges beat strength"),
        pytest.param({(4, 0): 2, (4, 2): 3}, 0, 1, id="then strength"),
        # Edges to 1 and 2 rank second at unit 4 and at unit 1, but first at unit 2.
        pytest.param({(4, 1): 3, (4, 2): 3, (4, 5): 5, (3, 2): 2}, 0, 1, id="then rank"),
        pytest.param({(4, 0): 3, (4, 2): 3}, 0, 0, id="a tie stays"),
        pytest.param({(4, 0): 3, (4, 2): 3}, 1, 1, id="on either side"),
    ],
)
def test_the_three_boundary_rules(border, start, end):
    som = wired(Lattice(2, 3, grid="rect"), {(0, 1): 20, (3, 2): 20} | border)
    labels = np.array([0, 0, 1, 1, start, -1])
    everything = np.ones_like(binding_edges(som))
    assert settle_boundaries(som, labels, everything, fixed=[0, 1, 2, 3, 5])[4] == end


def test_thresholds_split_at_weak_edges_and_lone_units_rejoin():
    chain = {(0, 1): 9, (1, 2): 8, (2, 3): 2, (3, 4): 1, (4, 5): 7, (5, 4): 2}
    som = wired(Lattice(1, 6), chain)
    assert analysis.conn_clusters(som, n_clusters=1).tolist() == [0] * 6
    assert analysis.conn_clusters(som, n_clusters=1, min_strength=5).tolist() == [0, 0, 0, 0, 1, 1]
    assert analysis.conn_clusters(som, n_clusters=1, max_rank=1).tolist() == [0, 0, 0, 0, 1, 1]


@on_every_lattice
@given(seed=st.integers(0, 3), n_clusters=st.integers(1, 4))
def test_the_count_is_met_and_every_row_has_a_cluster(lattice, seed, n_clusters):
    som = _random_map(lattice, seed)
    assert sorted(set(row_labels(som, n_clusters))) == list(range(n_clusters))
    split = analysis.conn_clusters(som, n_clusters=n_clusters, min_strength=seed + 1, max_rank=2)
    assert sorted(set(analysis.row_clusters(som, split))) == list(range(split.max() + 1))


_random_map = functools.cache(lambda lattice, seed: random_som(lattice, seed=seed))


@pytest.mark.parametrize(
    ("size", "rows", "expected"),
    [
        (1, [[0.0], [1.0]], [0]),
        (3, [[0.1]], [0, 0, -1]),
        (3, [[0.1]] * 50, [0, 0, -1]),
        (3, [[0.1], [np.nan], [1.9]], [0, 0, 0]),
    ],
)
def test_the_smallest_cases(size, rows, expected):
    som = Som(Lattice(1, size), np.arange(size)[:, None]).with_data(rows)
    assert analysis.conn_clusters(som).tolist() == expected


@pytest.mark.parametrize(
    "option", [{"n_clusters": 0}, {"n_clusters": 10}, {"min_strength": 0.5}, {"max_rank": 0}]
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be a whole number"):
        analysis.conn_clusters(random_som(Lattice(3, 3)), **option)
