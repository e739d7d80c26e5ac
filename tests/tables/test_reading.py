import gzip
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import somlens
from somlens import read_table
from tests.helpers import real_data

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = """\
name,city,height,income,member
Zoë Ames,Köln,1.72,52000.5,true
Bob Roy,Zürich,1.8,1200.25,false
Cy Dunn,Köln,,61000,true
Di Fox,Zürich,1.65,-3400.75,false
"""
TABLE = pd.DataFrame(
    {
        "name": ["Zoë Ames", "Bob Roy", "Cy Dunn", "Di Fox"],
        "city": ["Köln", "Zürich", "Köln", "Zürich"],
        "height": [1.72, 1.8, np.nan, 1.65],
        "income": [52000.5, 1200.25, 61000, -3400.75],
        "member": [True, False, True, False],
    }
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decomposed": CLEAN.replace("ö", "o\u0308"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("52000", "52.000").replace("61000", "61.000"),
    "thousands spaces": GERMAN.replace("52000", "52\u202f000"),
    "thousands commas": CLEAN.replace("52000.5", '"52,000.5"').replace("61000", '"61,000"'),
    "accountants": CLEAN.replace("-3400.75", "(3400.75)"),
    "minus sign": CLEAN.replace("-", "−"),
    "title": "Members, spring 2024\n\n" + CLEAN,
    "padded title": "Members,,,,\nRows:,4,,,\n,,,,\n" + CLEAN,
    "comments": "# exported: today\n# by: a, b, c, d, e, f\n" + CLEAN,
    "group names": "Who,,What,,\n" + CLEAN,
    "sep line": "sep=;\n" + GERMAN,
    "fence": f"```csv\n{CLEAN}```\n",
    "empty rows": CLEAN.replace("\n", "\n,,,,\n  \n"),
    "spaces": CLEAN.replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows": CLEAN.replace("e\n", "e,\n"),
    "capitals": CLEAN.replace("true", "TRUE"),
    **{f"gap {gap}": CLEAN.replace(",,", f",{gap},") for gap in ["NA", "?", "-", "Null", "#N/A"]},
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, name):
    assert_frame_equal(read(SAME[name]), TABLE)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "cp1252.*line 2.*encoding="),
        (CLEAN.encode().replace("ë".encode(), b"\xeb"), "cp1252"),
        (CLEAN + "Total,,5.17,110800,\n", "line 6, a total"),
        (CLEAN + "Source: the club\n", "line 6, a total or a note"),
        (CLEAN.replace("member\n", "member\n,,m,EUR,\n"), "line 2, a second row"),
        (CLEAN.replace(",true", " €,true").replace(",false", " €,false"), "without the unit"),
    ],
)
def test_a_guess_is_reported(read, content, warning):
    with pytest.warns(UserWarning, match=warning) as caught:
        assert_frame_equal(read(content), TABLE)
    assert caught[0].filename == __file__


def test_another_script_in_a_code_page(read):
    text = "\n".join(["город,число", "Москва столица,1", "Нижний Новгород,2", "Екатеринбург,3"])
    with pytest.warns(UserWarning, match="cp1251"):
        assert read(text.encode("cp1251")).columns.tolist() == ["город", "число"]
    assert read("x,y\nŁódź,1\n".encode("cp1250"), encoding="cp1250").x[0] == "Łódź"


@pytest.mark.parametrize(
    ("text", "columns", "first"),
    [
        (CLEAN.split("\n", 1)[1], [0, 1, 2, 3, 4], TABLE.iloc[0].tolist()),
        ("1,2,3\n4,5,7\n", [0, 1, 2], [1, 2, 3]),
        ("1,5;2,5\n3,5;4,5\n", [0, 1], [1.5, 2.5]),
        ("1,5 2,5\n3,5 4,5\n", [0, 1], [1.5, 2.5]),
        ("1, 2\n3, 4\n", [0, 1], [1, 2]),
        ("  a   b\n 1.5  2\n-3.5  4\n", ["a", "b"], [1.5, 2]),
        ("5\n3\n4\n", [0], [5]),
        ("name\nZoë Ames\nBob Roy\n", ["name"], ["Zoë Ames"]),
        ("a,b\nx,u\ny,u\n", ["a", "b"], ["x", "u"]),
        ("x,u\ny,u\nx,v\n", [0, 1], ["x", "u"]),
        ("country,2019,2020\nPeru,1,5\nChad,7,2\n", ["country", "2019", "2020"], ["Peru", 1, 5]),
        ("a,a,,b\n1,2,3,4\n", ["a", "a.1", "column 3", "b"], [1, 2, 3, 4]),
        ("# x,y\n1,2\n3,4\n", ["# x", "y"], [1, 2]),
        ("zip,n\n00501,1\n10001,2\n", ["zip", "n"], ["00501", 1]),
        ("id,n\n12345678901234567891,1\n7,2\n", ["id", "n"], ["12345678901234567891", 1]),
        ("land,n\nNA,1\nEU,2\nAS,3\n", ["land", "n"], ["NA", 1]),
        ("aid,n\nNone,1\nSome,2\n", ["aid", "n"], ["None", 1]),
        ("a\tb\n1.234\t2\n5.678\t3\n", ["a", "b"], [1.234, 2]),
        ('a,b\n"x\ny, z",1\nw,2\n', ["a", "b"], ["x\ny, z", 1]),
    ],
)
def test_layouts(read, text, columns, first):
    frame = read(text)
    assert frame.columns.tolist() == columns
    assert frame.iloc[0].tolist() == first


def test_a_first_row_without_numbers_is_still_a_row(read):
    assert read("isle,a,b\nDream,NA,NA\nDream,1,2\nBiscoe,3,4\n").shape == (3, 3)


def test_row_names_from_pandas_and_r_become_the_index(read):
    expected = pd.DataFrame({"a": [1, 3], "b": [2, 4]}, index=["r1", "r2"])
    assert_frame_equal(read(",a,b\nr1,1,2\nr2,3,4\n"), expected)
    with pytest.warns(UserWarning, match="row names"):
        assert_frame_equal(read('"a" "b"\n"r1" 1 2\n"r2" 3 4\n'), expected)


def test_one_column_with_decimal_commas(read):
    with pytest.warns(UserWarning, match="sep=','"):
        assert read("height\n1,72\n1,8\n2\n").height.tolist() == [1.72, 1.8, 2]


@pytest.mark.parametrize("first", ["0,1,2", "450,452,454", "5.1,oops,1.4"])
def test_a_doubtful_header_is_reported_and_can_be_settled(read, first):
    text = f"{first}\n0.5,0.2,0.7\n0.1,0.9,0.3\n"
    with pytest.warns(UserWarning, match="header=None"):
        assert len(read(text)) == 2
    assert len(read(text, header=None)) == 3
    assert len(read(text, header=0)) == 2


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("a;b\n1.234;1\n5.678;2\n", 1.234, 1234),
        ("a\tb\n1,234\t1\n5,678\t2\n", 1234, 1.234),
        ("a\tb\n12.500\t1\n980\t2\n", 12.5, 12500),
    ],
)
def test_an_ambiguous_mark_names_its_option(read, text, point, comma):
    with pytest.raises(ValueError, match=r"'a'.*line 2 is ambiguous.*decimal="):
        read(text)
    assert read(text, decimal=".").a[0] == point
    assert read(text, decimal=",").a[0] == comma


def test_another_column_settles_the_mark(read):
    assert read("a;b\n1.234;0,5\n5.678;2\n").a.tolist() == [1234, 5678]


def test_options(read):
    frame = read("junk 1 2\na:b\n1:-999.0\n2:lost\n", skiprows=1, sep=":", na_values=[-999, "lost"])
    assert frame.a.tolist() == [1, 2]
    assert frame.b.isna().all()
    assert len(read(CLEAN + "Total,,5.17,110800,\n", header=0)) == 5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n3,4\n5,6,7\n", "line 4 has 3 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 2 has 4 cells"),
        ('a,b\n1,2\n3,"4\n5,6\n', "line 3.*quote"),
        ("a;b\n1.5;1\n2,5;1\n", "'1.5' on line 2 and '2,5' on line 3"),
        (gzip.compress(CLEAN.encode())[:-9], "gzip"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1", "not text"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
        ('[{"a": 1}]', "JSON"),
        (b"PK\3\4 cut", "damaged"),
        (b"PAR1\0 cut", "damaged"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"^table.csv: .*{message}"):
        read(content)


def test_a_short_row_is_reported(read):
    with pytest.warns(UserWarning, match="line 3 has too few"):
        assert read("a,b,c\n1,2,3\n4,5\n7,8,9\n").c.isna().tolist() == [False, True, False]


def test_a_stray_word_is_reported_by_training(read):
    frame = read(GERMAN.replace("1,8", "tall"))
    assert frame.height[0] == 1.72
    with pytest.raises(ValueError, match=r"'height'.*row 1 holds 'tall'"):
        somlens.train(frame)


def test_workbooks(tmp_path):
    path = tmp_path / "book.bin"
    dated = TABLE.assign(joined=pd.date_range("2024-01-01", periods=4).to_pydatetime())
    with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
        pd.DataFrame(columns=["Read me"]).to_excel(book, sheet_name="cover", index=False)
        dated.to_excel(book, sheet_name="club", index=False, startrow=2, startcol=1)
        book.sheets["club"]["A1"] = "Members"
        TABLE.head(2).to_excel(book, sheet_name="few", index=False)
    with pytest.warns(UserWarning, match="sheet="):
        assert_frame_equal(read_table(path), dated)
    assert len(read_table(path, sheet="few")) == len(read_table(path, sheet=2)) == 2
    with pytest.raises(ValueError, match="Did you mean 'club'"):
        read_table(path, sheet="clubs")


@pytest.mark.parametrize(
    "cover",
    [
        [["Members of the club"], ["Compiled in spring"], ["Ask before you share it"]],
        [["Title", "Members"], ["Year", 2024], ["Status", "final"]],
        [["Contents", None], [1, "Members"], [2, "Fees"], [3, "Notes"]],
    ],
)
def test_a_cover_sheet_that_starts_in_column_b_is_passed_over(tmp_path, cover):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame(cover).to_excel(
            book, sheet_name="cover", header=False, index=False, startcol=1
        )
        TABLE.to_excel(book, sheet_name="club", index=False)
    with pytest.warns(UserWarning, match="Read 'club'"):
        assert_frame_equal(read_table(tmp_path / "book.xlsx"), TABLE)


@pytest.mark.parametrize("names", [str, str.upper, "The {}".format])
@pytest.mark.parametrize("kind", ["numbers", "text"])
def test_a_glossary_is_passed_over(tmp_path, kind, names):
    values = np.random.default_rng(0).integers(5, size=(40, 17))
    data = pd.DataFrame(values if kind == "numbers" else np.array([*"abcde"])[values])
    data = data.add_prefix("q")
    glossary = pd.DataFrame({"name": map(names, data), "meaning": data.columns + " in words"})
    if names("q") != "The q":  # if it lists the very names, it may look like any table
        glossary = glossary.assign(type="answer", highest=4)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        glossary.to_excel(book, sheet_name="glossary", index=False)
        data.to_excel(book, sheet_name="answers", index=False)
    with pytest.warns(UserWarning, match="Read 'answers'"):
        assert_frame_equal(read_table(tmp_path / "book.xlsx"), data)


def test_a_merged_value_fills_its_range(tmp_path):
    frame = pd.DataFrame({"y": ["a"] * 3 + ["b"] * 3, "n": [1, 1, 2, 2, 3, 3], "k": range(6)})
    frame = frame.assign(u=[0.5, 1.5, 2.5, 3.5, 4.5, 5.5], v=[9.5, 1.5, 7.5, 6.5, 5.5, 4.5])
    with pd.ExcelWriter(tmp_path / "book.xlsx", engine="openpyxl") as book:
        frame.set_index(["y", "n", "k"]).to_excel(book, sheet_name="data", startrow=2)
        sheet = book.sheets["data"]
        sheet["A1"], sheet["D2"], sheet["A10"] = "Readings", "Wind", "Source: the station"
        for span in "A1:H1", "D2:E2", "D5:E5", "A10:E10", "G4:G9":
            sheet.merge_cells(span)
    with pytest.warns(UserWarning, match="line 10, a total or a note"):
        assert_frame_equal(read_table(tmp_path / "book.xlsx"), frame)


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]", "float64"])
def test_a_missing_code_is_matched_in_the_precision_of_its_column(tmp_path, dtype):
    pd.DataFrame({"x": [-999.9, 0.1, -999.8]}, dtype=dtype).to_parquet(tmp_path / "table")
    assert read_table(tmp_path / "table", na_values=-999.9).x.isna().tolist() == [1, 0, 0]


@pytest.mark.parametrize("names", [lambda at: f"x{at}", lambda at: str(400 + 2 * at)])
def test_a_wide_table_below_many_settings(read, names):
    frame = pd.DataFrame(np.random.default_rng(0).random((60, 600))).rename(columns=names)
    frame.insert(0, "sample", [f"s{at}" for at in range(60)])
    assert_frame_equal(read("# gain: 2\n" * 40 + frame.to_csv(index=False)), frame)


@pytest.mark.parametrize("error", ["#VALUE!", "#DIV/0!", "#REF!", "#NAME?", "#NUM!", "#WERT!"])
def test_a_failed_formula_is_a_missing_value(read, tmp_path, error):
    frame = pd.DataFrame({"x": [error, 1.5, error, 2.5], "rock": ["clay", error, "sand", "clay"]})
    expected = pd.DataFrame({"x": [None, 1.5, None, 2.5], "rock": ["clay", np.nan, "sand", "clay"]})
    frame.to_excel(tmp_path / "book.xlsx", index=False)
    assert_frame_equal(read_table(tmp_path / "book.xlsx"), expected)
    assert_frame_equal(read(frame.to_csv(index=False)), expected)
    assert_frame_equal(read(frame[["x"]].to_csv(index=False)), expected[["x"]])
    long = read(pd.concat([frame] * 50).to_csv(index=False))
    assert_frame_equal(long, pd.concat([expected] * 50, ignore_index=True))


@pytest.mark.parametrize(("package", "name"), [("openpyxl", "t.xlsx"), ("pyarrow", "t.parquet")])
def test_a_missing_reader_is_named(tmp_path, monkeypatch, package, name):
    write = TABLE.to_excel if package == "openpyxl" else TABLE.to_parquet
    write(tmp_path / name, index=False)
    assert_frame_equal(read_table(tmp_path / name), TABLE)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        read_table(tmp_path / name)


@pytest.mark.parametrize("name", ["penguins", "german", "glass", "phonetic_ex1"])
def test_real_tables_read_as_in_pandas(name):
    path = real_data(f"tables/{name}.csv")
    assert_frame_equal(read_table(path), pd.read_csv(path))


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 3), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), ("|", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_numbers_survive_every_dialect(tmp_path_factory, rows, marks, encoding):
    frame = pd.DataFrame([*rows, (0.5, 1, 2)], columns=["a", "b", "c"])
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    frame.to_csv(path, sep=marks[0], decimal=marks[1], encoding=encoding, index=False)
    assert_frame_equal(read_table(path), frame, check_exact=True)


def test_any_text_gives_a_frame_or_a_clear_error(read):
    warnings.simplefilter("ignore", UserWarning)
    rng = np.random.default_rng(0)
    pieces = [*'\n\n\n,,,;\t "#%$.-12a', "NA", "1,234", "Total", "e9", "true", "\0", "x y", "inf"]
    frames = 0
    for _ in range(400):
        try:
            frames += isinstance(read("".join(rng.choice(pieces, rng.integers(30)))), pd.DataFrame)
        except ValueError as error:
            message = str(error)
            assert any(word in message for word in ("line", "empty", "not text", "holds")), message
    assert frames > 100
