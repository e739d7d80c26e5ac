"""Sparse rows give the densities, graphs and projections of their dense table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from somlens import Lattice, Som, analysis
from somlens._core import Rows, assemble, space_of
from somlens._utils.sparse_rows import SparseRows


def twins(metric, features):
    """Return one map twice: with three topics as sparse rows, and with their dense table."""
    rng = np.random.default_rng(0)
    topics = rng.random((3, features)) ** 4
    words = rng.random((240, features)) < topics[rng.choice(3, 240, p=[0.5, 0.35, 0.15])]
    counts = words * rng.lognormal(0, 0.3, words.shape)
    counts[1] = counts[0]
    rows = SparseRows(sparse.csr_array(counts), -counts.mean(axis=0))
    dense = Som(Lattice(3, 4), rows[rng.choice(240, 12, replace=False)] / 2, metric=metric)
    held = Rows(pd.DataFrame(index=range(240)), rows)
    som = assemble(dense.lattice, dense.codebook, space_of(dense), metric, held)
    return som, dense.with_data(np.asarray(rows))


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_distances_are_found_without_dense_rows(monkeypatch, metric):
    som, dense = twins(metric, 60)
    som.best_units()
    monkeypatch.delattr(SparseRows, "__array__")
    monkeypatch.delattr(SparseRows, "__getitem__")
    assert_array_equal(analysis.p_matrix(som), analysis.p_matrix(dense))
    for options in {"k": 4}, {"radius": 3.5 if metric == "euclidean" else 0.6}:
        found, expected = (analysis.neighbor_graph(one, **options) for one in (som, dense))
        assert expected.sum() > 100
        assert_array_equal(found.toarray(), expected.toarray())


@pytest.mark.parametrize("features", [60, 400])
def test_the_projection_is_that_of_an_exact_pca(features):
    som, dense = twins("euclidean", features)
    table = dense.data.to_numpy()
    scores, lengths, _ = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)
    for flat in analysis.projection(som), analysis.projection(dense):
        assert_allclose(flat.explained, lengths[:2] ** 2 / np.square(lengths).sum(), rtol=1e-6)
        assert_allclose(flat.rows.abs(), np.abs(scores * lengths)[:, :2], atol=1e-3)
