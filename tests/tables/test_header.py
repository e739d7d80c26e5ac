"""Files whose first rows, or a few odd cells, invite a misreading."""

import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import read_table

pytestmark = pytest.mark.filterwarnings("error")

ROWS = "s0,0.7,0.2,0.1\ns1,0.7,0.6,0.4\ns2,0.1,0.6,0.7\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return read_table(tmp_path / "table.csv")

    return read


@pytest.mark.parametrize(
    "names",
    ["1990,1991,1992", "1/22/20,1/23/20,1/24/20", "2020-01,2020-02,2020-03", "5cm,10cm,20cm"],
)
def test_years_dates_and_quantities_can_name_columns(read, names):
    assert read(f"site,{names}\n{ROWS}").columns.tolist() == ["site", *names.split(",")]


@pytest.mark.parametrize("names", ["450,520,680", "1,2,3"])
def test_numbers_unlike_their_columns_are_taken_for_names_with_a_warning(read, names):
    with pytest.warns(UserWarning, match="pass header=None"):
        assert read(f"site,{names}\n{ROWS}").shape == (3, 4)


@pytest.mark.parametrize("rows", [3, 200])
@pytest.mark.parametrize("index", [False, True])
def test_the_numbers_that_pandas_writes_over_two_columns_are_names(read, rows, index):
    numbers = np.random.default_rng(0).uniform(size=(rows, 2))
    with pytest.warns(UserWarning, match="pass header=None"):
        frame = read(pd.DataFrame(numbers).to_csv(index=index))
    assert frame.columns.tolist() == ["0", "1"]
    assert frame.to_numpy().tolist() == numbers.tolist()


def test_zero_and_one_over_whole_numbers_are_data(read):
    assert len(read("0,1\n1,1\n0,0\n")) == 3
    with pytest.warns(UserWarning, match="pass header=0"):
        assert len(read("0,1\n17,4\n3,25\n")) == 3


def test_a_first_row_of_likely_data_is_not_lost_in_silence(read):
    assert len(read("1,2,3\n4,5,6\n7,8,9\n10,11,12\n")) == 4
    with pytest.warns(UserWarning, match="pass header=None"):
        read("a,1900,2000\nb,2500,1700\nc,3000,1200\nd,1500,1400\n")


@pytest.mark.parametrize("title", ["31.01.2024,,,", "2024,,,", ",2024,,"])
def test_a_title_may_be_a_date(read, title):
    assert read(f"{title}\nsite,x,y,z\n{ROWS}").equals(read(f"site,x,y,z\n{ROWS}"))


def test_settings_above_the_header_are_left_out(read):
    with pytest.warns(UserWarning, match="line 4 for the column names"):
        frame = read("Station,Vienna\nHeight,198\n\ntemp,rain\n1,2\n3,5\n2,9\n4,1\n")
    assert frame.to_dict("list") == {"temp": [1, 3, 2, 4], "rain": [2, 5, 9, 1]}


def test_sodium_is_a_name(read):
    assert read("Na\n1\n3\n5\n")["Na"].tolist() == [1, 3, 5]


def test_a_total_may_carry_a_remark(read):
    with pytest.warns(UserWarning, match="a total"):
        assert len(read(f"site,x,y,z\n{ROWS}Total (n=3),1.5,1.4,1.2\n")) == 3


def test_another_column_does_not_settle_thousands(read):
    with pytest.raises(ValueError, match="decimal="):
        read("tag;pop\n01.02;12.500\n02.02;980\n03.02;1.200\n")
    with pytest.warns(UserWarning, match="Decimals were assumed"):
        read("city,pop\nA,12.500\nB,980\nC,1.200\n")


def test_ditto_marks_are_pointed_out(read):
    with pytest.warns(UserWarning, match="lines 3 to 4"):
        read('n,x\na,1\n",2\n",3\nd,4\ne,5\n')


def test_a_separator_in_text_loses_to_one_between_numbers(read):
    assert read("a;b,1,2\nd;e,2,3\ng;h,3,4\n")[2].tolist() == [2, 3, 4]


def test_an_odd_spelling_leaves_a_column_numeric(read):
    assert read("x\n1.5\n2.5\n05\n3.5\n")["x"].tolist() == [1.5, 2.5, 5, 3.5]
    with pytest.warns(UserWarning, match="without the unit"):
        assert read("n;x\na;1,50 €\nb;0\nc;2,25 €\n")["x"].tolist() == [1.5, 0, 2.25]
    with pytest.raises(ValueError, match="row 1 holds 'err'"):
        somlens.train(read("x\n1.5\nerr\n2.5\n5.5\nerr\n9.1\n3.3\n4.1\n"))


def test_dates_are_told_from_amounts(read):
    frame = read("Datum;sales_to_date\n01.02.24;20500\n02.02.24;31000\n02.02.24;45000\n")
    assert somlens.train(frame).feature_names == ["sales_to_date"]
