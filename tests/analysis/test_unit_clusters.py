import math

import numpy as np
import pandas as pd
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score, davies_bouldin_score

from somlens import Lattice, Som, analysis, datasets, train
from somlens.analysis import _unit_clusters as module
from somlens.analysis._unit_clusters import LINKAGES, METHODS, unit_linkage
from tests.helpers import random_som


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
@pytest.mark.parametrize("method", LINKAGES)
def test_linkages_equal_scipys(method, metric):
    som = random_som(Lattice(15, 20), metric=metric, rows=0)
    name = "euclidean" if method == "ward" else metric.replace("manhattan", "cityblock")
    tree = hierarchy.linkage(som.codebook, method, name)
    np.testing.assert_allclose(unit_linkage(som, method), tree, atol=1e-9)
    for n_clusters in (1, 2, 7, 300):
        labels = analysis.unit_clusters(som, n_clusters=n_clusters, method=method)
        assert sorted(set(labels)) == list(range(n_clusters))
        assert adjusted_rand_score(labels, hierarchy.fcluster(tree, n_clusters, "maxclust")) == 1


def test_one_more_cluster_renumbers_only_the_smaller_part_of_a_split():
    som = random_som(Lattice(8, 8), rows=0)
    for n_clusters in range(1, 12):
        before, after = (analysis.unit_clusters(som, n_clusters=n_clusters + i) for i in (0, 1))
        changed = before != after
        assert set(after[changed]) == {n_clusters}
        assert changed.sum() <= np.sum(after == before[changed][0])


def test_k_means_leaves_each_prototype_with_its_nearest_centroid():
    som = random_som(Lattice(10, 10), rows=0)
    labels = analysis.unit_clusters(som, n_clusters=6, method="kmeans")
    centroids = pd.DataFrame(som.codebook).groupby(labels).mean()
    np.testing.assert_array_equal(cdist(som.codebook, centroids).argmin(axis=1), labels)


def test_davies_bouldin_equals_scikit_learns_and_leaves_out_the_unclustered():
    som = random_som(Lattice(30, 30), rows=0)
    for highest in (3, 400):
        labels = np.random.default_rng(0).integers(-1, highest, 900)
        expected = davies_bouldin_score(som.codebook[labels >= 0], labels[labels >= 0])
        assert analysis.davies_bouldin(som, labels) == pytest.approx(expected)
    assert math.isnan(analysis.davies_bouldin(som, np.zeros(900, dtype=int)))


@pytest.mark.parametrize("method", METHODS)
def test_the_suggested_count_finds_clear_clusters(method):
    codebook, classes = make_blobs(100, 6, centers=5, random_state=0)
    labels = analysis.unit_clusters(Som(Lattice(10, 10), codebook), method=method)
    assert adjusted_rand_score(classes, labels) == 1


def test_the_suggested_count_does_not_run_to_the_end_of_its_range():
    som = train(datasets.wine(), labels="cultivar", shape=(16, 24))
    indices = [
        analysis.davies_bouldin(som, analysis.unit_clusters(som, n_clusters=k)) for k in (3, 19)
    ]
    assert indices[1] < indices[0]
    assert analysis.unit_clusters(som).max() + 1 in (2, 3)


@pytest.mark.parametrize("method", METHODS)
def test_a_flat_or_tiny_map_is_one_cluster(method):
    for lattice in (Lattice(1, 1), Lattice(3, 3)):
        som = Som(lattice, np.ones((lattice.size, 2)))
        assert not analysis.unit_clusters(som, method=method).any()


def test_empty_units_can_be_left_out():
    som = random_som(Lattice(6, 6), rows=20)
    labels = analysis.unit_clusters(som, n_clusters=3, skip_empty=True)
    filled = analysis.hits(som) > 0
    np.testing.assert_array_equal(labels >= 0, filled)
    alone = Som(Lattice(1, int(filled.sum())), som.codebook[filled])
    np.testing.assert_array_equal(labels[filled], analysis.unit_clusters(alone, n_clusters=3))


def test_a_large_map_is_linked_on_a_sample_and_still_gives_a_dendrogram(monkeypatch):
    monkeypatch.setattr(module, "MOST_LINKED", 40)
    codebook, classes = make_blobs(200, 6, centers=4, random_state=0)
    som = Som(Lattice(10, 20), codebook)
    tree = np.array(unit_linkage(som))
    assert hierarchy.is_valid_linkage(tree)
    assert hierarchy.is_monotonic(tree)
    assert adjusted_rand_score(classes, analysis.unit_clusters(som, n_clusters=4)) == 1


def test_rows_take_the_cluster_of_their_unit():
    rows = pd.DataFrame({"a": [9.0, np.nan, 0.0, 5.0]}, index=list("wxyz"))
    som = Som(Lattice(1, 3), [[0], [5], [9]], feature_names=["a"]).with_data(rows)
    assert analysis.row_clusters(som, [4, -1, 2]).to_dict() == {"w": 2, "x": -1, "y": 4, "z": -1}


def test_a_result_can_be_changed_without_harm():
    som = random_som(Lattice(4, 4))
    analysis.unit_clusters(som, n_clusters=2)[:] = 7
    assert set(analysis.unit_clusters(som, n_clusters=2)) == {0, 1}


def test_bad_arguments_are_named():
    som = random_som(Lattice(3, 3))
    with pytest.raises(ValueError, match="Did you mean 'kmeans'"):
        analysis.unit_clusters(som, method="k-means")
    with pytest.raises(ValueError, match="n_clusters must be a whole number from 1 to 9"):
        analysis.unit_clusters(som, n_clusters=10)
    with pytest.raises(ValueError, match="with_data"):
        analysis.unit_clusters(random_som(Lattice(3, 3), rows=0), skip_empty=True)
    with pytest.raises(ValueError, match="each of the 9 units"):
        analysis.row_clusters(som, [0, 1])
