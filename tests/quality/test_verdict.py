import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import somlens
from somlens import Lattice, Som
from somlens._utils.arrays import as_graph
from somlens.quality import explained_variance
from somlens.quality._summary import verdict
from tests.helpers import real_data

SQUARE = np.random.default_rng(0).random((1000, 2))


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_explained_variance_follows_its_formula_over_the_values_present(metric):
    rng = np.random.default_rng(1)
    rows = rng.normal(1e6, 1, (80, 3))
    rows[rng.random(rows.shape) < 0.2], rows[0] = np.nan, np.nan
    som = Som(Lattice(3, 3), rng.normal(1e6, 1, (9, 3)), metric=metric).with_data(rows)
    left = np.nansum((rows - som.codebook[som.best_units()]) ** 2)
    measure = explained_variance(som)
    assert measure.value == pytest.approx(1 - left / np.nansum((rows - np.nanmean(rows, 0)) ** 2))
    assert measure.per_unit.sum() == pytest.approx(measure.value)


def test_a_cosine_map_is_judged_on_directions():
    som = Som(Lattice(1, 2), [[1, 0], [0, 1]], metric="cosine")
    assert explained_variance(som.with_data([[9, 0], [2, 0], [0, 5]])).value == pytest.approx(1)


def test_rows_that_do_not_vary_are_explained_only_by_an_exact_fit():
    som = Som(Lattice(1, 2), [[0.1], [5]])
    assert explained_variance(som.with_data([[0.1]] * 3)).value == 1
    assert np.isnan(explained_variance(som.with_data([[0.7]] * 3)).value)


@pytest.mark.filterwarnings("ignore:.*(σ|sigma)")
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, ["shows the rows well", "not folded", "about right for 1,000 rows."]),
        ({"init": "random", "sigma": 1, "seed": 0}, ["It is folded (", "starts=12"]),
        ({"shape": (1, 2)}, ["2 units are few", "shape=(13, 13)"]),
        ({"shape": (30, 30)}, ["900 units are many", "shape=(13, 13)"]),
    ],
)
def test_the_verdict_names_the_fault_and_its_remedy(options, words):
    text = verdict(somlens.train(SQUARE, **options))
    assert [it for it in words if it not in text] == []
    assert 2 <= text.count(". ") + 1 <= 3


def test_the_verdict_on_no_rows_and_on_foreign_ones():
    som = Som(Lattice(1, 2), [[0], [1]])
    assert "with_data" in verdict(som)
    assert "none of the variance" in verdict(som.with_data([[50], [51]]))


def test_german_credit_is_said_to_be_a_sketch():
    som = somlens.train(pd.read_csv(real_data("tables/german.csv")), labels="class")
    assert 0.25 < explained_variance(som).value < 0.5
    assert "explains only" in verdict(som)


def test_graphs_get_narrow_indices_and_keep_edges_of_no_length():
    graph = as_graph(sparse.csr_array(([0.0, 2.0], np.array([[0, 1], [1, 0]], dtype=np.int64))))
    assert (graph.indices.dtype, graph.indptr.dtype, graph.nnz) == (np.int32, np.int32, 2)
