"""Whatever `train` accepts can be saved, and the loaded map knows its own training data."""

import datetime as dt
import errno
import os
from decimal import Decimal
from pathlib import Path

import cftime
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import sparse

from somlens import load, save, train
from somlens._core import placement_of, record_of
from somlens._tables import sparse_columns

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ROWS = 24


def arrow(values, kind=None):
    return pd.arrays.ArrowExtensionArray(pa.array(values, kind, from_pandas=False))


def days(size, **options):
    return pd.date_range("2024-02-27", periods=size, **options)


# Three values each, which a column or the labels repeat at random.
VALUES = {
    "text": ["clay", "sand\x01", "Lößboden"],
    "text with a gap": ["clay", None, "NA"],
    "string": pd.array(["a", None, "b"], dtype="string"),
    "bytes": [b"a", b"\xff", b"c"],
    "whole": np.array([1, 2, 2**62]),
    "unsigned": np.array([1, 2, 255], dtype=np.uint8),
    "half": np.array([0.1, 0.2, np.nan], dtype=np.float16),
    "single": np.array([0.1, 0.2, np.nan], dtype=np.float32),
    "truth": [True, False, True],
    "nullable": pd.array([1, None, 3], dtype="Int64"),
    "nullable truth": pd.array([True, None, False]),
    "arrow NaN": arrow([1.5, np.nan, None]),
    "arrow text": arrow(["a", None, "b"]),
    "arrow dictionary": arrow(["a", None, "b"], pa.dictionary(pa.int8(), pa.string())),
    "arrow decimal": arrow([Decimal("1.10"), None, Decimal("2.50")]),
    "arrow date": arrow([dt.date(2024, 2, 29), None, dt.date(1, 1, 1)]),
    "ordered": pd.Categorical(["low", None, "high"], ["low", "mid", "high"], ordered=True),
    "ratings": ["Never", "Always", "Sometimes"],
    "prices": ["$2,013.50", "$7.25", "$980.00"],
    "weights": ["70,2 kg", "8,5 kg", None],
    "durations": ["3:45", "12:01", "0:59"],
    "bins": pd.cut([1, 5, 9], 3),
    "intervals": pd.arrays.IntervalArray.from_tuples([(0, 2), (1, 3), (0, 5)]),
    "dates": days(3),
    "zoned": days(3, tz="Europe/Vienna"),
    "months": days(3, freq="MS").to_period("M"),
    "spans": days(3) - days(3)[0],
    "tuples": pd.Series([(1, "a"), (2, "b"), (1, "b")]),
    "mixed": pd.Series([1, "one", 1.5]),
    "sparse": pd.arrays.SparseArray([0.0, 1.0, 0.0]),
}
INDEXES = [
    lambda rng: pd.RangeIndex(ROWS),
    lambda rng: rng.permutation(ROWS),
    lambda rng: rng.choice(["a", "b", "c"], ROWS),
    lambda rng: days(ROWS, tz="UTC"),
    lambda rng: pd.MultiIndex.from_product([["a", "b"], days(ROWS // 2)]),
]
NAMES = [["a", "b", "c", "d"], [3, 1, 2, 0], [0.5, True, ("x", 1), dt.date(2024, 1, 1)]]
COORDINATES = {
    "floats": np.array([0.3, 0.1, 0.2], dtype=np.float32),
    "text": ["b", "a", "c"],
    "objects": np.array(["b", "a", "c"], dtype=object),
    "bytes": np.array([b"bb", b"a", b"c"]),
    "dates": days(3),
    "zoned": days(3, tz="Europe/Vienna"),
    "spans": days(3) - days(3)[0],
    "months": days(3, freq="MS").to_period("M"),
    "bins": pd.interval_range(0.0, 1.5, 3),
    "categories": pd.CategoricalIndex(["b", "a", "c"]),
    "model dates": [cftime.Datetime360Day(2001, 2, day) for day in (28, 29, 30)],
}


def classes(labels):
    labels = labels.compute() if hasattr(labels, "compute") else labels
    return [None if pd.isna(label) else label for label in labels.astype(object)]


@pytest.fixture
def check(tmp_path, request):
    def check(data, labels=None, **options):
        som = train(data, labels=labels, shape=(2, 3), epochs=1, seed=0, **options)
        save(som, tmp_path / "map.somlens")
        loaded = load(tmp_path / "map.somlens")
        units = np.asarray(som.best_units())
        assert len(set(units)) > 1
        assert_frame_equal(loaded.columns, som.columns)
        assert repr(record_of(loaded)) == repr(record_of(som))
        for reopened in loaded, loaded.with_data(data, labels=labels):
            assert_array_equal(reopened.best_units(), units)
            assert labels is None or classes(reopened.labels) == classes(som.labels)
        name = ["map.cod", "map.wgt", "map.wts"][len(request.node.name) % 3]
        save(som, tmp_path / name)
        exported = load(tmp_path / name)
        assert_array_equal(exported.best_units(), units)
        assert_array_equal(exported.with_data(data, labels=labels).best_units(), units)
        return loaded

    return check


@pytest.mark.parametrize(("seed", "labels"), list(enumerate(VALUES)))
def test_any_frame_with_any_labels(check, seed, labels):
    rng = np.random.default_rng(seed)
    kinds = [list(VALUES)[seed - 1], rng.choice(list(VALUES)), labels]
    columns = [pd.Series(VALUES[kind]).array[rng.permutation(ROWS) % 3] for kind in kinds]
    frame = pd.DataFrame(dict(enumerate([rng.lognormal(0, 3, ROWS), *columns])))
    frame.columns = pd.Index(NAMES[seed % len(NAMES)], tupleize_cols=False)
    frame.index = INDEXES[seed % len(INDEXES)](rng)
    options = [{}, {"scale": "range"}, {"metric": "cosine"}, {"na_values": [2, "b"]}]
    check(frame, frame.columns[-1], **options[rng.integers(len(options))])


@pytest.mark.parametrize(
    "contain",
    [
        np.ma.masked_invalid,
        np.ndarray.tolist,
        pl.DataFrame,
        lambda values: values.astype(">f4"),
        lambda values: values.reshape(ROWS, 2, 3),
        lambda values: sparse.csr_array(values * (values > 0)),
        lambda values: pa.table(dict(zip("abcdef", values.T, strict=True))),
        lambda values: dd.from_pandas(pd.DataFrame(values).add_prefix("x"), npartitions=2),
        lambda values: da.from_array(values, (10, 4)),
        lambda values: xr.DataArray(values.reshape(ROWS, 2, 3)).chunk(dim_0=10),
    ],
)
def test_any_container(check, contain):
    rng = np.random.default_rng(0)
    check(contain(rng.normal(size=(ROWS, 6))), rng.choice(["a", "b"], ROWS))


def test_exported_rows_are_not_coded_twice(check):
    frame = pd.DataFrame({"x": np.arange(ROWS) % 5, "size": np.arange(ROWS) % 3 + 1})
    check(frame, column_types={"size": [3, 1, 2]})


def test_rows_that_stay_sparse(check, monkeypatch):
    monkeypatch.setattr(sparse_columns, "DENSE_UP_TO", 0)
    values = np.random.default_rng(0).normal(size=(ROWS, 6))
    assert placement_of(check(sparse.csr_array(values * (values > 0)))).rows.is_sparse


@pytest.mark.parametrize("name", COORDINATES)
def test_any_coordinate(check, name):
    values = np.random.default_rng(0).normal(size=(ROWS, 3, 2))
    cube = xr.DataArray(values, {"band": COORDINATES[name]}, ("time", "band", "depth"))
    loaded = check(cube)
    assert_array_equal(loaded.best_units(cube[:, ::-1]), loaded.best_units())
    assert loaded.to_xarray()["band"].values.tolist() == cube["band"].values.tolist()


def test_the_bins_of_a_grouped_cube(check):
    values = np.random.default_rng(0).normal(size=(ROWS, 6, 2))
    cube = xr.DataArray(values, {"lat": np.arange(6.0)}, ("time", "lat", "depth"))
    check(cube.groupby_bins("lat", 3).mean().transpose("time", ...))


@pytest.mark.parametrize(
    ("calendar", "expected"), [("standard", ["28", "29", "01"]), ("360_day", ["28", "29", "29"])]
)
def test_a_leap_day_is_kept(check, calendar, expected):
    times = xr.date_range("2024-02-28", periods=ROWS, calendar=calendar, use_cftime=True)
    values = np.random.default_rng(0).normal(size=(ROWS, 2, 2))
    loaded = check(xr.DataArray(values, {"time": times}, ("time", "y", "x")))
    assert loaded.data["time"].dt.strftime("%d").tolist()[:3] == expected


def test_a_file_with_nan_among_its_classes_opens():
    """Never save this file again: it stands for the ones on users' disks."""
    som = load(Path(__file__).with_name("version-2-nan-label.somlens"))
    assert classes(som.labels) == [1, None, 2, 1]


@pytest.mark.parametrize("name", ["map.cod", "map.wgt", "map.wts"])
def test_a_full_disk_leaves_every_file_as_it_was(tmp_path, monkeypatch, name):
    rows = np.random.default_rng(0).normal(size=(ROWS, 2))
    old, new = (train(part, shape=(2, 2), epochs=1) for part in (rows, rows[:9] + 5))
    save(old, tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    room = iter(range(len(before) - 1))

    def sync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match="No space"):
        save(new, tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
