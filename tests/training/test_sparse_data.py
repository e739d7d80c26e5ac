"""Sparse rows give what their dense table gives, and are never made dense."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import sparse
from scipy.spatial.distance import pdist

import somlens
from somlens import analysis, quality, train
from somlens._core import compact_codebook, placement_of
from somlens._tables import sparse_columns
from somlens._utils.sparse_rows import SparseRows, subset
from somlens.analysis import _scoring
from somlens.analysis._rows import leading_components

OPTIONS = {"shape": (4, 5), "epochs": 3}


@pytest.fixture(autouse=True)
def small_tables_stay_sparse(monkeypatch):
    monkeypatch.setattr(sparse_columns, "DENSE_UP_TO", 0)


def documents(rows, terms, words=12, seed=0):
    """Return the weights of words drawn from three topics, and each row's topic."""
    rng = np.random.default_rng(seed)
    topics = rng.integers(3, size=rows)
    drawn = (terms * rng.random((rows, words)) ** 3).astype(int) + topics[:, None] * (terms // 3)
    cells = np.repeat(np.arange(rows), words), drawn.ravel() % terms
    return sparse.coo_array((1 + rng.random(rows * words), cells), (rows, terms)), topics


MATRIX, TOPICS = documents(240, 90)


def is_sparse(som):
    return isinstance(placement_of(som).rows.values, SparseRows)


@pytest.fixture
def frame():
    names = [f"word {chr(97 + at // 26)}{chr(97 + at % 26)}" for at in range(MATRIX.shape[1])]
    table = pd.DataFrame.sparse.from_spmatrix(MATRIX, np.arange(240)[::-1] * 3, names)
    table.insert(2, "topic", np.array(["sea", "tax", "art"])[TOPICS])
    table["title"] = [f"document {at}" for at in range(240)]
    return table


def dense(frame):
    return frame.astype(dict.fromkeys(frame.columns[frame.dtypes == "Sparse[float64, 0.0]"], float))


@pytest.mark.parametrize(
    ("metric", "scale"),
    [
        ("euclidean", "zscore"),
        ("euclidean", "log"),
        ("euclidean", "robust"),
        ("cosine", None),
        ("cosine", "zscore"),
        ("manhattan", "range"),
    ],
)
def test_every_answer_is_that_of_the_dense_table(metric, scale, monkeypatch):
    monkeypatch.setattr(_scoring, "_REFERENCE_CELLS", 90 * 100)
    options = OPTIONS | {"metric": metric, "scale": scale, "labels": TOPICS}
    if (metric, scale) == ("cosine", "zscore"):
        options["init"] = "random"  # Prototypes on a plane through the origin tie in their angles.
    som, expected = train(MATRIX, **options), train(MATRIX.toarray(), **options)
    assert is_sparse(som)
    new = documents(30, 90, seed=1)[0]
    questions = {
        "codebook": lambda som, _: som.codebook,
        "assignments": lambda som, _: som.assignments,
        "summary": lambda som, _: quality.summary(som)["value"],
        "variance": lambda som, _: quality.explained_variance(som).per_unit,
        "positions": lambda som, _: analysis.row_positions(som),
        "describe": lambda som, _: analysis.describe(som, [0, 1, 5]).sort_index(),
        "columns": lambda som, _: som.columns[["missing", "explained"]],
        "own novelty": lambda som, _: analysis.novelty(som),
        "novelty": analysis.novelty,
        "predict": analysis.predict,
        "predict a feature": lambda som, rows: analysis.predict(som, rows, column=0),
        "impute": analysis.impute,
        "best units": lambda som, rows: som.best_units(rows, k=3),
        "other rows": lambda som, rows: som.with_data(rows).assignments,
        "some features": lambda som, _: som.select_features([7, 0, 31]).assignments,
        "warm start": lambda som, rows: train(rows, init=som, epochs=1).codebook,
    }
    for name, ask in questions.items():
        found, wanted = (
            np.asarray(ask(som, new), float),
            np.asarray(ask(expected, new.toarray()), float),
        )
        assert_allclose(found, wanted, rtol=1e-7, atol=1e-8, err_msg=name)


def test_a_frame_keeps_its_names_index_and_other_columns(frame, tmp_path):
    som = train(frame, labels="topic", **OPTIONS)
    expected = train(dense(frame), labels="topic", **OPTIONS)
    somlens.save(som, tmp_path / "map.somlens")
    for same in som, somlens.load(tmp_path / "map.somlens"), pickle.loads(pickle.dumps(som)):
        assert is_sparse(same)
        assert_frame_equal(same.prototypes, expected.prototypes)
        assert_frame_equal(same.data, frame)
        assert_frame_equal(same.assignments, expected.assignments)
        assert same.labels.equals(expected.labels)
        assert_array_equal(same.best_units(frame.iloc[:, ::-1]), expected.best_units())
        assert_frame_equal(placement_of(same).rows_on([3]), frame[expected.best_units() == 3])
        assert_allclose(
            analysis.column_means(same, "word aa"), analysis.column_means(expected, "word aa")
        )
    assert som.columns["role"].equals(expected.columns["role"])


@pytest.mark.parametrize("kind", [sparse.csc_matrix, sparse.lil_array, sparse.csr_array])
@pytest.mark.parametrize("dtype", [bool, np.uint8, np.float32])
def test_any_format_and_type_is_copied_and_saved(kind, dtype, tmp_path):
    matrix = kind(MATRIX.tocsr().astype(dtype))
    expected = train(matrix.toarray().astype(float), scale=None, **OPTIONS)
    som = train(matrix, scale=None, **OPTIONS)
    matrix *= False
    somlens.save(som, tmp_path / "map.somlens")
    assert_frame_equal(somlens.load(tmp_path / "map.somlens").assignments, expected.assignments)


@pytest.mark.parametrize(
    ("value", "options"), [(np.nan, {}), (-9999, {}), (7, {"na_values": 7})], ids=str
)
def test_rows_with_missing_values_are_made_dense(value, options, monkeypatch):
    table = MATRIX.toarray()
    table[5:9, 3] = value
    som = train(sparse.csr_array(table), **OPTIONS, **options)
    assert_array_equal(som.codebook, train(table, **OPTIONS, **options).codebook)
    monkeypatch.setattr(somlens, "MEMORY_LIMIT", 100_000)
    monkeypatch.setattr("somlens._core.chunks.SAMPLE_ROWS", 50)
    with pytest.raises(MemoryError, match="stay sparse if"):
        train(sparse.csr_array(table), **OPTIONS, **options)


def test_a_text_column_that_is_trained_on_makes_the_rows_dense(frame):
    assert_frame_equal(
        train(frame, **OPTIONS).prototypes, train(dense(frame), **OPTIONS).prototypes
    )


def test_leading_components_are_those_of_the_singular_value_decomposition():
    table, rows = MATRIX.toarray()[::2], np.arange(0, 240, 2)
    left, lengths, _ = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)
    for data in MATRIX, MATRIX.toarray():
        found = leading_components(
            subset(placement_of(train(data, scale=None, **OPTIONS)).rows.values, rows)
        )
        assert found.shape == (120, 50)
        assert_allclose(np.abs(found[:, :2]), np.abs(left * lengths)[:, :2], atol=1e-4)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_compact_codebook_keeps_the_prototypes_distances(metric, monkeypatch):
    monkeypatch.setattr("somlens._core.som._COMPACT_FROM", 500)
    codebook = np.random.default_rng(0).normal(size=(20, 90)) + (
        1e6 if metric == "euclidean" else 1
    )
    compact = compact_codebook(somlens.Som(somlens.Lattice(4, 5), codebook, metric=metric))
    assert compact.shape == (20, 20)
    assert_allclose(pdist(compact, metric), pdist(codebook, metric))


def test_the_dense_table_is_never_formed(tmp_path):
    matrix, topics = documents(20_000, 5000)
    tracemalloc.start()
    try:
        som = train(matrix, labels=topics, shape=(3, 4), epochs=2)
        quality.summary(som), quality.explained_variance(som), analysis.describe(som, [0])
        analysis.predict(som, matrix), analysis.row_positions(som)
        somlens.save(som, tmp_path / "map.somlens")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 20_000 * 5000 / 5


def test_wide_sparse_rows_start_on_the_plane_of_the_dense_table():
    matrix = documents(120, 400)[0]
    found, expected = (
        train(data, shape=(3, 4), epochs=1, sigma=1, record=True).at_epoch(0).codebook
        for data in (matrix, matrix.toarray())
    )
    assert_allclose(found, expected, atol=1e-9)
