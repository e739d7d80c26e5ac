import datetime as dt
import io
import json
import pickle
import subprocess
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

from somlens import Lattice, Som, datasets, load, read_table, save, train
from somlens._core import placement_of, record_of
from somlens._io.files import is_map_file

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.date_range("2024-03-30", periods=3)
COLUMNS = {
    "small": np.array([1, 2, 3], dtype=np.uint8),
    "single": np.array([0.1, np.nan, np.inf], dtype=np.float32),
    "complex": [1j, 2, 3],
    "text": ["</script>", None, "é\0\n"],
    "string": pd.array(["a", None, "NA"], dtype="string"),
    "nullable": pd.array([2**62 + 1, None, 3], dtype="Int64"),
    "maybe": pd.array([True, None, False]),
    "arrow": pd.array([1, None, 3], dtype="int32[pyarrow]"),
    "ordered": pd.Categorical(["low", None, "high"], ["low", "mid", "high"], ordered=True),
    "bins": pd.cut([1, 5, 9], 2),
    "days": DAYS,
    "zoned": DAYS.tz_localize("Europe/Vienna"),
    "offset": DAYS.tz_localize(dt.timezone(dt.timedelta(hours=2))),
    "spans": DAYS - DAYS[0],
    "months": DAYS.to_period("M"),
    "mixed": [Decimal("1.10"), dt.date(2024, 1, 1), b"\xff"],
    "nested": [[1, ("float", "x")], {"a": {1: None}}, 10**30],
    "gaps": pd.Series([pd.NA, pd.NaT, np.nan], dtype=object),
}
LINE = Som(Lattice(1, 2), [[0.0], [2.0]], feature_names=["x"])


@pytest.fixture
def again(tmp_path):
    def again(som, **options):
        save(som, tmp_path / "map.somlens", **options)
        return load(tmp_path / "map.somlens")

    return again


@pytest.fixture(scope="module")
def iris():
    frame = datasets.iris().assign(bed=["north", "south", "south"] * 50)
    return train(frame, labels="species", shape=(4, 5), wrap="torus", record=True, epochs=3)


def test_everything_comes_back(again, iris):
    for loaded in again(iris), pickle.loads(pickle.dumps(iris)):
        assert (loaded.lattice, loaded.metric) == (iris.lattice, iris.metric)
        for part in "prototypes", "data", "assignments", "history":
            assert_frame_equal(getattr(loaded, part), getattr(iris, part), check_exact=True)
        assert_series_equal(loaded.labels, iris.labels)
        assert_array_equal(loaded.at_epoch(1).codebook, iris.at_epoch(1).codebook)
        assert placement_of(loaded).rows.notice == placement_of(iris).rows.notice


def test_rows_can_be_left_out(again, iris, tmp_path):
    bare = again(iris, rows=False)
    assert (bare.data, bare.labels) == (None, None)
    assert b"setosa" not in zipfile.ZipFile(tmp_path / "map.somlens").read("map.json")
    assert_array_equal(bare.best_units(iris.data), iris.best_units())


def test_rows_stay_on_their_units_after_selecting_features(again, iris):
    part = iris.select_features(iris.feature_names[1:3]).select_features([0])
    assert_frame_equal(again(part).assignments, part.assignments)
    assert_array_equal(again(part).best_units(k=3), iris.best_units(k=3))


def test_every_dtype_comes_back(again):
    frame = pd.DataFrame({"x": [0.0, 1.5, 2.0], **COLUMNS})
    som = LINE.with_data(frame, labels="bins")
    assert_frame_equal(again(som).data, frame, check_exact=True)
    assert_series_equal(again(som).labels, som.labels)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(9, 0, -3, name="n"),
        pd.Index(["b", "a", "b"], name=("a", 1)),
        pd.Index([1, "a", None]),
        DAYS,
        pd.CategoricalIndex(["x", "y", "x"]),
        pd.MultiIndex.from_arrays([["a", "a", "b"], list(DAYS)], names=["site", None]),
    ],
)
def test_every_index_comes_back(again, index):
    frame = pd.DataFrame({"x": [0.0, 1.5, 2.0], 7: 1, ("a", "b"): 2}, index=index)
    assert_frame_equal(again(LINE.with_data(frame)).data, frame)


@given(
    st.lists(
        st.none() | st.text() | st.integers() | st.floats() | st.dates() | st.binary(),
        min_size=1,
    )
)
def test_any_cells_come_back(tmp_path_factory, cells):
    path = tmp_path_factory.getbasetemp() / "cells.somlens"
    save(LINE.with_data(pd.DataFrame({"x": 1.0, "cell": pd.Series(cells, dtype=object)})), path)
    assert repr(load(path).data["cell"].tolist()) == repr(cells)


def test_of_out_of_core_rows_the_sample_is_saved(again, tmp_path):
    np.save(tmp_path / "rows.npy", np.linspace(0, 2, 300_000)[:, None])
    som = LINE.with_data(np.load(tmp_path / "rows.npy", mmap_mode="r"))
    with pytest.warns(UserWarning, match="Only the sample"):
        assert_frame_equal(again(som).data, placement_of(som).rows.frame)


def test_other_objects_become_text(again):
    with pytest.warns(UserWarning, match="range are saved as text"):
        loaded = again(LINE.with_data(pd.DataFrame({"x": [1.0], "odd": [range(2)]})))
    assert loaded.data["odd"][0] == "range(0, 2)"


def test_a_new_process_finds_the_same_best_units(tmp_path, iris):
    save(iris, tmp_path / "map", rows=False)
    iris.data.iloc[:, ::-1].to_csv(tmp_path / "rows.csv", index=False)
    code = "import somlens; print(somlens.load('map').best_units('rows.csv').tolist())"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert json.loads(printed) == iris.best_units().tolist()


def test_version_1_opens_for_good():
    """Never save this file again: it stands for the ones on users' disks."""
    path = Path(__file__).with_name("version-1.somlens")
    som = load(path)
    assert is_map_file(path)
    assert (som.lattice, som.metric) == (Lattice(2, 2, wrap="cylinder"), "manhattan")
    assert som.feature_names == ["mass", "isle=far", "isle=near"]
    assert_allclose(som.prototypes, [[10, 1, 0], [30, 1, 0], [10, 0, 1], [30, 0, 1]])
    assert som.best_units(pd.DataFrame({"isle": ["near"], "mass": [28]})).tolist() == [3]
    assert som.assignments.unit.to_dict() == {"d": 0, "c": 1, "b": 2, "a": 3}
    assert som.labels.tolist() == ["x", "y", "x", "y"]
    assert som.data["seen"]["a"] == pd.Timestamp("2024-01-04", tz="Europe/Vienna")
    assert som.data["eggs"].tolist() == [1, pd.NA, 3, 4]
    assert som.history["quantization_error"].tolist() == [1.0, 0.5]
    assert_array_equal(som.at_epoch(0).codebook, som.codebook / 2)
    with pytest.raises(ValueError, match=r"somlens\.load"):
        read_table(path)


def test_version_3_opens_for_good():
    """Never save this file again: it stands for the ones on users' disks."""
    som = load(Path(__file__).with_name("version-3.somlens"))
    assert_allclose(som.prototypes[["price", "size"]], [[1000.5, 1.5], [3000.5, 3]])
    assert som.columns.role.tolist() == ["number", "ordered", "number", "label"]
    assert som.columns.loc["price", ["scale", "weight"]].tolist() == ["range", 4]
    new = pd.DataFrame({"price": ["$2,000.50"] * 2, "size": ["S", "L"], "zip": 1020})
    assert som.best_units(new).tolist() == [0, 1]
    record = record_of(som)
    assert (record.options["kernel"], record.options["sigma"]) == ("bubble", [1, 0.5])
    assert [doubt.fix for doubt in record.doubts] == [{"column_types": {"zip": "category"}}]


def test_version_3_with_sparse_rows_opens_for_good():
    som = load(Path(__file__).with_name("version-3-sparse.somlens"))
    assert placement_of(som).rows.is_sparse
    assert_array_equal(som.data, [[2, 0, 0], [0, 0, 4], [2, 1, 0], [0, 0, 6]])
    assert_allclose(som.prototypes.loc[som.best_units()[:2]], [[2, 0.5, 0], [0, 0, 5]], atol=1e-9)


def repack(path, members=None, **changes):
    with zipfile.ZipFile(path) as archive:
        content = {name: archive.read(name) for name in archive.namelist()} | (members or {})
    content["map.json"] = json.dumps(json.loads(content["map.json"]) | changes)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in content.items():
            archive.writestr(name, data)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 4}, "newer somlens.*upgrade"),
        ({"shape": [100_000, 10_000]}, "damaged"),
        ({"spread": [0]}, "damaged"),
        ({"features": [["x", "no such category"]]}, "damaged"),
        ({"options": {"seed=print(), epochs": 1}}, "damaged"),
        ({"codebook": "absent.npy"}, "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, changes, message):
    save(LINE, tmp_path / "map")
    repack(tmp_path / "map", **changes)
    with pytest.raises(ValueError, match=message):
        load(tmp_path / "map")


def test_a_pickled_array_is_refused(tmp_path):
    save(LINE, tmp_path / "map")
    np.save(content := io.BytesIO(), LINE.codebook.astype(object))
    repack(tmp_path / "map", {"codebook.npy": content.getvalue()})
    with pytest.raises(ValueError, match="wrong type"):
        load(tmp_path / "map")


def test_misuse(tmp_path):
    with pytest.raises(TypeError, match="needs a map first"):
        save(tmp_path / "map", LINE)
    with pytest.raises(ValueError, match="Did you mean 'sompak'"):
        save(LINE, tmp_path / "map", format="som_pak")
    with pytest.raises(FileNotFoundError, match="folder"):
        save(LINE, tmp_path / "absent" / "map")
    assert not list(tmp_path.iterdir())
