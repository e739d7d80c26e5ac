import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somlens import Lattice, Som, train
from somlens._core import labelled, placement_of
from somlens._core.space import Moments
from tests.helpers import random_som


@pytest.fixture
def line():
    return Som(Lattice(2, 2), [[0, 0], [10, 0], [20, 0], [30, 9]], feature_names=["x", "y"])


@pytest.mark.parametrize(
    ("codebook", "options", "message"),
    [
        (np.zeros((5, 2)), {}, r"\(4, features\)"),
        (np.zeros((4, 0)), {}, r"\(4, features\)"),
        ([[0], [1], [np.nan], [3]], {}, "unit 2"),
        (np.zeros((4, 2)), {"feature_names": ["a", "a"]}, "2 different names"),
        (np.zeros((4, 2)), {"metric": "euclid"}, "'euclidean'"),
    ],
)
def test_bad_maps(codebook, options, message):
    with pytest.raises(ValueError, match=message):
        Som(Lattice(2, 2), codebook, **options)


def test_a_map_cannot_be_changed():
    codebook = np.arange(8.0).reshape(2, 2, 2)
    som = Som(Lattice(2, 2), codebook).with_data([[0.0, 1.0]])
    codebook[:] = som.best_units()[:] = 3
    assert som.codebook.ravel().tolist() == list(range(8))
    assert som.best_units().tolist() == [0]
    with pytest.raises(ValueError, match="read-only"):
        som.codebook[0] = 1


def test_assignments_keep_the_index_and_match_columns_by_name(line, caplog):
    rows = pd.DataFrame({"y": [4, np.nan, np.nan], "x": [17, 29, np.nan]}, index=list("qpr"))
    som = line.with_data(rows)
    expected = {"unit": [2, 3, -1], "row": [1, 1, -1], "col": [0, 1, -1], "distance": [5, 1, None]}
    pd.testing.assert_frame_equal(som.assignments, pd.DataFrame(expected, index=rows.index))
    assert som.best_units(k=3).tolist() == [[2, 1, 3], [3, 2, 1], [-1, -1, -1]]
    assert placement_of(som).rows_on([3]).index.tolist() == ["p"]
    assert caplog.messages == ["somlens gave unit -1 to 1 row with no value."]


def test_new_rows_keep_the_scaling_and_drop_the_labels():
    rows = np.random.default_rng(0).normal(size=(60, 2)) * [1, 1000]
    som = train(rows, labels=np.arange(60) % 2)
    few = som.with_data(rows[:3])
    assert few.labels is None
    assert few.assignments.equals(som.assignments[:3])
    np.testing.assert_array_equal(som.best_units(som.prototypes), np.arange(som.lattice.size))


def test_totals_count_the_rows():
    som = random_som(Lattice(3, 4))
    placement, expected = placement_of(som), np.zeros((12, 12))
    classes, sums = np.zeros((12, 3)), np.zeros(12)
    for row, label in zip(som.data.to_numpy(), som.labels, strict=True):
        distances = np.linalg.norm(som.codebook - row, axis=1)
        best, second = distances.argsort()[:2]
        expected[best, second] += 1
        classes[best, "abc".index(label)] += 1
        sums[best] += distances[best]
    np.testing.assert_array_equal(placement.pairs.toarray(), expected)
    np.testing.assert_array_equal(placement.hits, expected.sum(axis=1))
    np.testing.assert_array_equal(placement.class_hits.toarray(), classes)
    np.testing.assert_allclose(placement.distance_sums, sums)


def test_a_sub_map_leaves_rows_on_their_units(line):
    sub = line.with_data([[11.0, 8.0]]).select_features(["y"])
    assert sub.prototypes.to_dict("list") == {"y": [0, 0, 0, 9]}
    assert sub.assignments[["unit", "distance"]].to_numpy().tolist() == [[1, 8]]
    with pytest.raises(ValueError, match="Unknown feature 'z'"):
        line.select_features(["z"])


def test_what_is_lacking_is_named(line):
    with pytest.raises(ValueError, match="with_data"):
        line.best_units()
    with pytest.raises(ValueError, match="labels="):
        labelled(line.with_data([[1, 2]]))
    with pytest.raises(ValueError, match=r"k must be .* from 1 to 4"):
        line.best_units([[1, 2]], k=5)


@given(seed=st.integers(0, 2**32), cut=st.integers(1, 29), offset=st.sampled_from([0, 1e8]))
def test_moments_of_parts_merge_to_those_of_the_whole(seed, cut, offset):
    rng = np.random.default_rng(seed)
    rows = np.where(rng.random((30, 3)) < 0.4, np.nan, rng.normal(offset, size=(30, 3)))
    merged = Moments.of(rows[:cut]).merge(Moments.of(rows[cut:]))
    assert merged.rows == np.isfinite(rows).any(axis=1).sum()
    expected = [statistic(rows, axis=0) for statistic in (np.nanmin, np.nanmax, np.nanmean)]
    np.testing.assert_allclose([merged.low, merged.high, merged.mean], expected, 1e-14, 1e-12)
    np.testing.assert_allclose(merged.std, np.nanstd(rows, axis=0), rtol=1e-6)
