import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import somlens
from somlens._core import placement_of
from somlens._tables.inputs import as_frame, take_labels
from somlens._tables.roles import fit_coding, phrases_about
from tests.helpers import real_data


@pytest.fixture
def club():
    return pd.DataFrame(
        {
            "name": [f"member {it}" for it in range(12)],
            "joined": pd.date_range("2024-01-01", periods=12),
            "paid": ["13.01.2024", "14.01.2024"] * 6,
            "notes": None,
            "age": np.arange(20.0, 32),
            "city": ["Oslo", "Bern ", None, "Bern"] * 3,
            "active": [True, False] * 6,
        },
        index=list("lkjihgfedcba"),
    )


def test_columns_are_coded_or_left_out_with_one_short_notice(club):
    coding = fit_coding(club)
    assert coding.feature_names == ("age", "city=Bern", "city=Oslo", "active=False", "active=True")
    expected = [[20, 0, 1, 0, 1], [21, 1, 0, 1, 0], [22, np.nan, np.nan, 0, 1]]
    assert_array_equal(coding.encode(club)[:3], expected)
    assert phrases_about(coding) == [
        "left out 'name', 'joined', 'paid' and 1 more",
        "one-hot coded 'city', 'active'",
    ]


@pytest.mark.parametrize("index", [list("lkjihgfedcba"), [7, 3, 9, 0, 1, 5, 11, 2, 8, 4, 10, 6]])
def test_selected_rows_come_back_whole_with_their_index(club, index):
    club.index = index
    som = somlens.train(club, shape=(3, 3))
    units = som.best_units(club)
    assert_frame_equal(placement_of(som).rows_on([units[0]]), club[units == units[0]])
    assert som.assignments.index.tolist() == index


def test_dates_written_as_numbers_are_left_out():
    frame = pd.DataFrame({"Date": [45304, 45310], "due_date": [20240131, 20240201]})
    coding = fit_coding(frame.assign(income=[45304, 45310], date_count=[1, 2]))
    assert coding.feature_names == ("income", "date_count")


def test_new_rows_are_matched_by_name(club):
    coding = fit_coding(club)
    other = club[["active", "city", "age"]].assign(extra=1.0)
    assert_array_equal(coding.encode(other), coding.encode(club))
    with pytest.raises(ValueError, match="Is 'Age' meant to be 'age'"):
        coding.encode(other.rename(columns={"age": "Age"}))
    with pytest.warns(UserWarning, match="'Rome', which the map was not trained on"):
        assert np.isnan(coding.encode(other.assign(city="Rome"))[:, 1:3]).all()


def test_arrays_are_matched_by_position():
    coding = fit_coding(pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]}))
    assert coding.encode(as_frame([[5, 6]])).tolist() == [[5, 6]]
    with pytest.raises(ValueError, match=r"needs 2 columns.*pass \[row\]"):
        coding.encode(as_frame([5, 6]))


def test_prototypes_can_be_passed_back_as_rows(club):
    som = somlens.train(club, shape=(2, 2), sigma=(1, 0.3))
    assert som.best_units(som.prototypes).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("oops", "'age' should hold numbers, but row 'j' holds 'oops'"), (np.inf, "'age'.*inf.*'j'")],
)
def test_a_bad_cell_is_reported_by_column_and_row(club, cell, message):
    club["age"] = [20, 21, cell, *range(9)]
    with pytest.raises(ValueError, match=message):
        somlens.train(club)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.empty((0, 3)), "no rows"),
        ([[1, 2], [3]], "row 1 has 1"),
        (pd.DataFrame({"id": list("abcd")}), "no column to train on"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "share the name 'a'"),
    ],
)
def test_unusable_data(data, message):
    with pytest.raises(ValueError, match=message):
        somlens.train(data)


def test_polars_and_nullable_frames_code_alike(club):
    plain = club[["age", "city", "active"]].reset_index(drop=True)
    expected = fit_coding(plain).encode(plain)
    for data in pl.from_pandas(plain), pl.from_pandas(plain).lazy(), plain.convert_dtypes():
        frame = as_frame(data)
        assert_array_equal(fit_coding(frame).encode(frame), expected)


@pytest.mark.parametrize("wrap", [np.asarray, lambda it: pd.DataFrame(it, copy=False)])
@pytest.mark.parametrize("scale", ["zscore", None])
def test_data_and_map_never_change_each_other(wrap, scale):
    original = np.random.default_rng(0).normal(size=(40, 3))
    array, labels = original.copy(), np.arange(40) % 2
    som = somlens.train(wrap(array), labels=labels, shape=(3, 3), scale=scale)
    assert_array_equal(array, original)
    array[:], labels[:] = 0, 0
    assert_array_equal(som.data, original)
    assert_array_equal(som.best_units(k=3), som.best_units(original, k=3))
    assert som.labels.nunique() == 2


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_are_copied_only_once(dtype):
    frame = as_frame(np.ones((50, 4), dtype))
    values = fit_coding(frame).encode(frame)
    assert np.shares_memory(values, frame.to_numpy())
    assert not values.flags.writeable


def test_labels(club):
    classes, skip = take_labels(club, "city")
    assert skip == ["city"]
    assert classes.isna().sum() == 3
    assert take_labels(club, club["age"].iloc[::-1])[0].tolist() == list(range(20, 32))
    with pytest.raises(ValueError, match="Did you mean 'city'"):
        take_labels(club, "City")
    with pytest.raises(ValueError, match="2 labels for 12 rows"):
        take_labels(club, ["a", "b"])


def test_penguins_train_as_they_are():
    som = somlens.train(real_data("tables/penguins.csv"), labels="class")
    assert {"island=Dream", "sex=male", "body_mass_g"} <= set(som.feature_names)
    assert (som.best_units() >= 0).all()


def test_penguins_without_a_value_are_counted():
    som = somlens.train(somlens.read_table(real_data("tables/penguins.csv")).iloc[:, 1:5])
    assert np.flatnonzero(som.best_units() == -1).tolist() == [3, 271]
    assert "2 rows" in placement_of(som).rows.notice


def test_a_constant_column_gives_a_flat_plane():
    som = somlens.train(real_data("tables/ionosphere.csv"), labels="class")
    assert_allclose(som.prototypes["a2"], 0, atol=1e-12)


def test_planes_read_in_original_units():
    tax = somlens.train(real_data("tables/boston.csv")).prototypes["tax"]
    assert 187 <= tax.min() < 320
    assert 600 < tax.max() <= 711


def test_five_wide_rows_train_to_finite_weights():
    som = somlens.train(np.random.default_rng(0).normal(size=(5, 50)))
    assert np.isfinite(som.codebook).all()
    assert som.codebook.std() > 0
