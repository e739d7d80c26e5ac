import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from somlens import Lattice, Som, analysis
from somlens.analysis import _neighbor_graph as module
from tests.helpers import on_every_lattice, random_som

METRICS = {"euclidean": "euclidean", "manhattan": "cityblock", "cosine": "cosine"}


def plain_graph(som, rows, *, k=None, radius=None):
    distances, units = cdist(rows, rows, METRICS[som.metric]), som.best_units()
    everyone = range(len(rows))
    nearest = [
        sorted(set(everyone) - {i}, key=lambda j: (distances[i, j], j))[:k] for i in everyone
    ]
    graph = np.zeros((som.lattice.size, som.lattice.size), dtype=int)
    for i, j in itertools.permutations(everyone, 2):
        joined = distances[i, j] < radius if k is None else j in nearest[i] or i in nearest[j]
        graph[units[i], units[j]] += joined and units[i] != units[j]
    return graph


def assert_equals_brute_force(som, rows):
    radii = [*np.quantile(pdist(rows, METRICS[som.metric]), [0.04, 0.08, 0.5]) + 1e-7, 1e6]
    for options in [{"k": k} for k in (1, 3, 25, 26, len(rows) - 1)] + [
        {"radius": r} for r in radii
    ]:
        found = analysis.neighbor_graph(som, **options).toarray()
        np.testing.assert_array_equal(found, plain_graph(som, rows, **options), str(options))


def rows_with_duplicates():
    rng = np.random.default_rng(1)
    return rng.normal(size=(30, 3))[rng.integers(30, size=50)]


@on_every_lattice
@pytest.mark.parametrize("metric", METRICS)
def test_both_graphs_equal_brute_force_with_duplicate_rows(lattice, metric):
    rows = rows_with_duplicates()
    assert_equals_brute_force(random_som(lattice, rows=0, metric=metric).with_data(rows), rows)


@pytest.mark.parametrize(("limit", "value"), [("_BLOCK", 400), ("_MOST_KEPT_PAIRS", 5)])
def test_tied_rows_give_the_same_graphs_on_the_paths_for_large_tables(limit, value, monkeypatch):
    monkeypatch.setattr(module, limit, value)
    rows = np.random.default_rng(0).integers(-2, 3, (60, 3)).astype(float)
    assert_equals_brute_force(random_som(Lattice(4, 5), rows=0).with_data(rows), rows)


def test_rows_exactly_a_radius_apart_are_not_joined():
    som = Som(Lattice(1, 2), [[0], [2]]).with_data([[0], [2]])
    assert analysis.neighbor_graph(som, radius=2).nnz == 0
    assert analysis.neighbor_graph(som, radius=2.001).nnz == 2


def test_a_missing_value_is_its_units_and_an_empty_row_is_left_out():
    som, rows = random_som(Lattice(4, 5), rows=0), rows_with_duplicates()
    holed = np.vstack([np.full(3, np.nan), rows])
    holed[1::4, 1] = np.nan
    rows[::4, 1] = som.codebook[som.best_units(holed[1::4]), 1]
    found = analysis.neighbor_graph(som.with_data(holed), k=4).toarray()
    np.testing.assert_array_equal(found, plain_graph(som.with_data(rows), rows, k=4))


def test_the_default_is_three_neighbours():
    som = random_som(Lattice(4, 5))
    assert (analysis.neighbor_graph(som) != analysis.neighbor_graph(som, k=3)).nnz == 0


def test_the_default_radius_joins_two_percent_of_the_pairs():
    som = random_som(Lattice(4, 5), rows=3000)
    radius, _ = module.useful_radii(som)
    assert np.mean(pdist(som.data) < radius) == pytest.approx(0.02, abs=0.003)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (10, {"k": 10}, "less than the graph's number of rows, 10. Use k=9"),
        (1, {}, "at least two rows"),
        (10, {"k": 0}, "k must be a whole number"),
        (10, {"radius": 0}, "radius must be a positive number"),
        (10, {"k": 2, "radius": 1}, "not both"),
        (0, {}, "with_data"),
        (0, {"radius": 1}, "with_data"),
    ],
)
def test_bad_options_are_explained(rows, options, message):
    with pytest.raises(ValueError, match=message):
        analysis.neighbor_graph(random_som(Lattice(3, 3), rows=rows), **options)
