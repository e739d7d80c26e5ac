import csv
import io
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from somlens import read_table
from somlens._utils.files import write_atomically
from somlens._widgets.export import to_csv_bytes


def rows_of(frame):
    return list(csv.reader(io.StringIO(to_csv_bytes(frame).decode("utf-8-sig"), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "  =1", "\r=1"])
def test_formulas_stay_text_everywhere(text):
    frame = pd.DataFrame({text: [text], "kind": pd.Categorical([text])}, index=[text])
    safe = "'" + text
    assert rows_of(frame) == [["", safe, "kind"], [safe, safe, safe]]


def test_negative_numbers_stay_numbers():
    assert rows_of(pd.DataFrame({"a": [-1.5], "b": ["-2"]}))[1] == ["-1.5", "-2"]


def test_exported_rows_read_back(tmp_path):
    frame = pd.DataFrame({"city": ['Kö"ln, am Rhein', "Bern"], "n": [1.5, None]}, index=[7, 3])
    write_atomically(tmp_path / "rows.csv", to_csv_bytes(frame))
    assert (tmp_path / "rows.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert_frame_equal(read_table(tmp_path / "rows.csv"), frame)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError("disk full")

    (tmp_path / "kept").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(OSError, match="disk full"):
        write_atomically(tmp_path / "kept", b"new")
    assert [it.read_bytes() for it in tmp_path.iterdir()] == [b"old"]
