"""pandas reads a clean file, and must give what examining every cell gives."""

import gzip
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from somlens import read_table
from somlens._formats import decoding, delimited, dtypes
from somlens._io.files import is_map_file

ROWS, SEEDS = 130, range(200)
KINDS = {
    "floats": lambda rng: repr(rng.normal() * 10.0 ** rng.integers(-30, 30)),
    "short floats": lambda rng: str(round(rng.normal(), 2)),
    "three decimals": lambda rng: f"{rng.uniform(1, 999):.3f}",
    "integers": lambda rng: str(rng.integers(-999, 999)),
    "counts": lambda rng: str(rng.integers(3)),
    "gappy": lambda rng: rng.choice(["", "NA", "7", "12"]),
    "words": lambda rng: rng.choice(["Köln", "None", '"a, b; c"', " padded ", "NA", '"5"" disk"']),
    "countries": lambda rng: rng.choice(["EU", "AS", "NA"]),
    "names": lambda rng: f"row {rng.integers(10**6)}",
    "truths": lambda rng: rng.choice(["true", "FALSE"]),
    "dates": lambda rng: f"2024-01-{rng.integers(1, 29):02}",
    "prices": lambda rng: f"${rng.integers(99)}",
    "empty": lambda rng: "",
}
ODD_CELLS = [
    *("007", '"007"', " 007", "-007", "12345678901234567", "1" * 30, "1e3", "1E400", "-inf", "+5"),
    *("1.000", "1.000 ", "12.500", "0.125", "1234.567", "5.0", "2.5", "5.", ".5", "980", "-0"),
    *('"1,5"', '"1,234"', "1 234", "1.234.567", "(5)", "−5", "5%", "1_000", "0x1F", "1d5", "True"),
    *("", " ", "NA ", "Null", "NAN", "-", "#DIV/0!", "-999", "-999.0", "n.d.", "<0.5", "oops"),
    *('5"', '"open', '"two\nlines"', "a\0b", "\xa05", "#5", "Total"),
]
ODD_LINES = ["", " ", "# a remark", "1", "{empty}", "{row}{sep}", "{row}{sep}9", "Total{empty}"]


def random_file(rng):
    sep = rng.choice([",", ",", ";", "\t"])
    kinds = rng.choice(list(KINDS), rng.integers(1, 5), p=[0.12] * 6 + [0.04] * 7)
    rows = [[str(KINDS[kind](rng)) for kind in kinds] for _ in range(ROWS)]
    for _ in range(rng.integers(3)):
        at = rng.choice([3, 110, 120, ROWS - 1])
        rows[at][rng.integers(len(kinds))] = ODD_CELLS[rng.integers(len(ODD_CELLS))]
    lines = [sep.join(row) for row in rows]
    if sep != "," and rng.random() < 0.5:
        lines = [line.replace(".", ",") for line in lines]
    if rng.random() < 0.2:
        odd = rng.choice(ODD_LINES).format(empty=sep * (len(kinds) - 1), row=lines[0], sep=sep)
        lines.insert(rng.choice([3, 115, ROWS]), odd)
    header = sep.join("abcd"[: len(kinds)])
    top = [[header], [header], ["", header], ["Title", header], []]
    end = rng.choice(["\n", "\r\n"])
    text = end.join(top[rng.integers(5)] + lines) + end * int(rng.integers(3))
    options = [{}, {}, {}, {"na_values": [-999, "<0.5", 7]}, {"decimal": ","}, {"header": 0}]
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), options[rng.integers(6)]


def outcome(path, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            frame, error = read_table(path, **options), None
        except ValueError as refusal:
            frame, error = pd.DataFrame(), str(refusal)
    return frame, (error, [str(warning.message) for warning in caught])


def test_pandas_gives_the_same_frame_warnings_and_errors(tmp_path, monkeypatch):
    path, taken, read_clean = tmp_path / "table.csv", [], delimited._read_clean
    monkeypatch.setattr(decoding, "_BLOCK", 700)

    def quickly(*arguments):
        taken.append(read_clean(*arguments))
        return taken[-1]

    for seed in SEEDS:
        content, options = random_file(np.random.default_rng(seed))
        path.write_bytes(content)
        monkeypatch.setattr(delimited, "_read_clean", quickly)
        frame, said = outcome(path, options)
        with monkeypatch.context() as careful:
            careful.setattr(delimited, "_read_clean", lambda *_: None)
            careful.setattr(dtypes.Column, "_convert_bare", lambda *_: False)
            expected, expected_said = outcome(path, options)
        assert said == expected_said, seed
        assert_frame_equal(frame, expected, check_exact=True, obj=f"seed {seed}")
    assert sum(columns is not None for columns in taken) > len(SEEDS) / 2


@pytest.mark.parametrize("codes", [["00501", "10001"], ["01", "1"], ["1" * 17, "1" * 16 + "2"]])
def test_codes_that_repeat_keep_their_digits(tmp_path, codes):
    (tmp_path / "table.csv").write_text("a,b\n" + "".join(f"0.5,{it}\n" for it in codes * ROWS))
    assert read_table(tmp_path / "table.csv")["b"].tolist() == codes * ROWS


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ",", "lineterminator": "\r\n"}])
def test_the_numbers_of_a_clean_file_are_not_examined_one_by_one(tmp_path, monkeypatch, options):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=2000), "n": rng.integers(10**6, size=2000)})
    frame = frame.assign(city=["Köln", "Paris, Texas"] * 1000, gaps=frame.n.where(frame.x > 0))
    frame.to_csv(tmp_path / "table.csv", index=False, **options)
    examined, examine = [], dtypes.Column.__init__

    def watched(column, raw, *others):
        examine(column, raw, *others)
        examined.extend(column.values)

    monkeypatch.setattr(dtypes.Column, "__init__", watched)
    assert_frame_equal(read_table(tmp_path / "table.csv"), frame, check_exact=True)
    assert len(examined) < 400


def test_the_start_of_a_table_tells_that_it_is_no_map(tmp_path, monkeypatch):
    path, unpacked, unpack = tmp_path / "table.gz", [], gzip.GzipFile.read
    path.write_bytes(gzip.compress(b"a,b\n" + b"1,2\n" * 2**21, 1))
    monkeypatch.setattr(
        gzip.GzipFile, "read", lambda file, size: unpacked.append(size) or unpack(file, size)
    )
    assert not is_map_file(path)
    assert 0 < sum(unpacked) <= 2**20


def test_a_map_is_told_below_a_long_comment(tmp_path):
    (tmp_path / "map").write_text("# " + "é" * 10**5 + "\n1 rect 2 1 bubble\n0\n1\n", "utf-8")
    assert is_map_file(tmp_path / "map")
