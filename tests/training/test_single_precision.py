"""Rows in single precision are held as they are, and give the results of the same in double."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import somlens
from somlens import analysis, layers, quality
from somlens._core import placement_of

ROWS = np.random.default_rng(0).normal(size=(600, 5)).astype(np.float32)
ROWS[:250] += 5
ROWS += 10_000
ROWS[::40, 2] = np.nan
LABELS = np.arange(600) < 250


def both(**options):
    return [
        somlens.train(rows, labels=LABELS, shape=(6, 8), scale=None, **options)
        for rows in (ROWS, ROWS.astype(float))
    ]


@pytest.fixture(scope="module")
def maps():
    return both()


def test_unscaled_rows_are_not_held_in_double_precision(maps):
    assert placement_of(maps[0]).rows.values.dtype == np.float32
    assert placement_of(maps[1].with_data(ROWS)).rows.values.dtype == np.float32


@pytest.mark.parametrize(
    "options", [{}, {"init": "random"}, {"method": "online", "epochs": 2}, {"metric": "cosine"}]
)
def test_the_map_is_the_same(options):
    single, double = both(**options)
    assert single.codebook.dtype == float
    assert_allclose(single.codebook, double.codebook, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    "answer",
    [
        analysis.p_matrix,
        lambda som: analysis.smoothed_hits(som, spread=4),
        analysis.row_positions,
        analysis.novelty,
        lambda som: analysis.impute(som).astype(np.float32),
        lambda som: analysis.describe(som, range(12)).select_dtypes("number"),
        lambda som: analysis.predict(som, column=som.data.columns[0]),
        lambda som: somlens.cluster(som).units,
        lambda som: quality.summary(som)["value"],
        lambda som: quality.explained_variance(som).value,
        lambda som: layers.NeighborGraph().draw(som).marks[0].starts,
    ],
)
def test_the_answers_are_the_same(maps, answer):
    single, double = (np.asarray(answer(som), float) for som in maps)
    assert_allclose(single, double, rtol=1e-10, atol=1e-7)


@pytest.mark.parametrize("name", ["map.somlens", "map.cod"])
def test_saved_rows_are_the_same(maps, name, tmp_path):
    somlens.save(maps[0], tmp_path / name)
    again = somlens.load(tmp_path / name)
    assert_allclose(again.assignments["distance"], maps[1].assignments["distance"], atol=1e-7)
