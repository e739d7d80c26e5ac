import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from somlens.core.metrics import METRICS, paired, pairwise
from somlens.core.search import nearest
from somlens.support.checks import TooLargeError

every_metric = pytest.mark.parametrize("metric", METRICS)


def brute_force(rows, codebook, metric, k):
    distances = paired(np.asarray(rows, dtype=float)[:, None], codebook, metric)
    units = np.argsort(distances, axis=1, kind="stable")[:, :k]
    units[np.isnan(rows).all(axis=1)] = -1
    return units


def agrees(rows, codebook, metric, k):
    found = nearest(rows, codebook, metric, k=k)
    np.testing.assert_array_equal(found, brute_force(rows, codebook, metric, k))


@every_metric
def test_distances_are_scipys(metric):
    rows, codebook = np.random.default_rng(0).normal(size=(2, 30, 4))
    expected = cdist(rows, codebook, metric.replace("manhattan", "cityblock"))
    np.testing.assert_allclose(paired(rows[:, None], codebook, metric), expected, atol=1e-12)
    np.testing.assert_allclose(pairwise(rows, codebook, metric), expected, atol=1e-12)


@every_metric
def test_distances_use_the_features_present(metric):
    row, prototype = np.array([1.0, np.nan, -2.0]), np.array([3.0, 50.0, 1.0])
    assert paired(row, prototype, metric) == paired(row[::2], prototype[::2], metric)


@every_metric
@given(
    seed=st.integers(0, 2**32),
    size=st.integers(1, 70),
    features=st.integers(1, 9),
    ranks=st.sampled_from([1, 2, 5, 70]),
    offset=st.sampled_from([0, 1e3, 1e9]),
    zoom=st.sampled_from([1, 0.1, 1e-30, 1e40]),
    on_grid=st.booleans(),
    missing=st.sampled_from([0, 0.3]),
)
def test_equals_brute_force(metric, seed, size, features, ranks, offset, zoom, on_grid, missing):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(size + 80, features))
    points = ((points.round() if on_grid else points) + offset) * zoom
    codebook, rows = points[:size], points[size:]
    rows[rng.random(rows.shape) < missing] = np.nan
    agrees(rows, codebook, metric, min(ranks, size))


@every_metric
@pytest.mark.parametrize("gap", [1e-5, 1e-8, 1e-12, 1e-15])
def test_tells_apart_units_that_single_precision_cannot(metric, gap):
    rng = np.random.default_rng(1)
    codebook = rng.normal(size=(20, 6)).repeat(5, axis=0) + gap * rng.normal(size=(100, 6))
    agrees(rng.normal(size=(500, 6)), codebook, metric, 2)


@every_metric
def test_far_outliers_among_rows_and_units(metric):
    rng = np.random.default_rng(2)
    rows, codebook = rng.normal(size=(2, 200, 3))
    rows[:3] *= np.array([[1e8], [1e25], [1e60]])
    agrees(rows, codebook, metric, 3)
    codebook[7] = 1e12
    agrees(rows, codebook, metric, 3)


@every_metric
def test_equal_units_rank_by_number(metric):
    rows = np.random.default_rng(3).normal(size=(50, 3))
    assert (nearest(rows, np.ones((40, 3)), metric, k=3) == [0, 1, 2]).all()


@pytest.mark.parametrize(
    ("rows", "size", "features"), [(9000, 90, 2), (60, 50, 700), (70, 5000, 3)]
)
def test_many_rows_features_or_units(rows, size, features):
    rng = np.random.default_rng(4)
    values = rng.normal(size=(rows, features)).astype(np.float32)
    agrees(np.asfortranarray(values), rng.normal(size=(size, features)), "euclidean", 2)


def test_no_rows():
    assert nearest(np.empty((0, 2)), np.eye(2), "euclidean", k=2).shape == (0, 2)


def test_refuses_a_ranking_past_memory():
    rows = np.broadcast_to(0.0, (10**7, 1))
    with pytest.raises(TooLargeError, match=r"74\.5 GB"):
        nearest(rows, np.zeros((1000, 1)), "euclidean", k=1000)
