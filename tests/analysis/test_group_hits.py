import datetime

import numpy as np
import pandas as pd
import pytest

from somlens import Lattice, Som
from somlens.analysis._columns import column_means
from somlens.analysis._group_hits import group_hits, groupings

SEASON = dict(enumerate(["DJF"] * 2 + ["MAM"] * 3 + ["JJA"] * 3 + ["SON"] * 3 + ["DJF"], 1))


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2019-03-01") + pd.to_timedelta(rng.integers(0, 1000, 400), "D")
    table = pd.DataFrame({"x": rng.normal(size=400), "y": rng.normal(size=400), "day": days})
    table["shop"] = rng.choice(["north", "south", "east"], 400)
    table.loc[::17, ["day", "shop"]] = None
    table.loc[5, ["x", "y"]] = np.nan
    return table


def on_map(table, **options):
    codebook = np.random.default_rng(1).normal(size=(12, 2))
    return Som(Lattice(3, 4), codebook, feature_names=["x", "y"]).with_data(table, **options)


def plain_counts(units, groups):
    counts = {}
    for unit, group in zip(units, groups, strict=True):
        if unit >= 0 and not pd.isna(group):
            counts.setdefault(group, [0] * 12)[unit] += 1
    return counts


def test_hits_equal_a_plain_count(table):
    som = on_map(table)
    expected = {
        "shop": table["shop"],
        "day.year": table["day"].dt.year,
        "day.season": table["day"].dt.month.map(SEASON),
        "day.month": table["day"].dt.month_name().str[:3],
    }
    for by, groups in expected.items():
        assert group_hits(som, by).to_dict("list") == plain_counts(som.best_units(), groups)
    assert list(group_hits(som, "day.season")) == ["DJF", "MAM", "JJA", "SON"]
    assert list(group_hits(som, "day.month"))[:4] == ["Jan", "Feb", "Mar", "Apr"]
    assert list(map(str, group_hits(som, "day.year"))) == ["2019", "2020", "2021"]
    assert groupings(som) == ["day.season", "day.month", "day.year", "shop"]


def test_groups_come_from_values_labels_or_the_index(table):
    som, expected = on_map(table), group_hits(on_map(table), "shop").to_dict("list")
    assert group_hits(som, table["shop"].tolist()).to_dict("list") == expected
    assert group_hits(som, table["shop"][::-1]).to_dict("list") == expected
    labelled = on_map(table[["x", "y"]], labels=table["shop"])
    assert group_hits(labelled, "shop").to_dict("list") == expected
    indexed = on_map(table.set_index("day"))
    assert group_hits(indexed, "day.year").equals(group_hits(som, "day.year"))


def test_rows_read_in_parts_are_all_counted(table, monkeypatch):
    dask = pytest.importorskip("dask.dataframe")
    monkeypatch.setattr("somlens._core.chunks.SAMPLE_ROWS", 50)
    table = table.sort_values("day", ignore_index=True)
    whole, streamed = on_map(table), on_map(dask.from_pandas(table, npartitions=5))
    for by in ("shop", "day.month", "day.year", table["shop"].to_numpy()):
        found, expected = group_hits(streamed, by), group_hits(whole, by)
        assert list(found.to_dict("list").items()) == list(expected.to_dict("list").items())


class ModelDate:
    """A date of a calendar in which every month has 30 days."""

    def __init__(self, year, month, day):
        self.year, self.month, self.day = year, month, day


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-02-01", "2024-12-31", None],
        ["2024-02-01T00:30:00+09:00", "2024-12-31T23:30:00-05:00", "n/a"],
        ["01.02.2024", "01.12.2024", None],
        ["01/02/2024", "31/12/2024", None],
        ["2/1/2024 9:15", "12/31/2024 10:00", None],
        ["1 Feb 2024", "3 Dec 2024", ""],
        [datetime.date(2024, 2, 1), datetime.date(2024, 12, 1), None],
        [ModelDate(850, 2, 30), ModelDate(850, 12, 30), None],
        pd.PeriodIndex(["2024-02", "2024-12", None], freq="M"),
        pd.DatetimeIndex(["2024-02-01 00:30", "2024-12-31", None], tz="Asia/Tokyo"),
        pd.Categorical(["2024-02-01", "2024-12-31", None]),
    ],
    ids=lambda dates: str(dates[0])[:26].partition("<")[0],
)
def test_dates_in_any_form_keep_their_month(dates):
    som = Som(Lattice(1, 2), [[0], [9]], feature_names=["x"])
    som = som.with_data(pd.DataFrame({"x": [0, 9, 9], "day": dates}))
    assert group_hits(som, "day.month").to_dict("list") == {"Feb": [1, 0], "Dec": [0, 1]}


def test_the_mean_of_dates_is_a_date():
    days = ["2024-01-01", "2024-01-04", None, "1500-06-01"]
    som = Som(Lattice(1, 3), [[0], [5], [9]], feature_names=["x"])
    means = column_means(som.with_data(pd.DataFrame({"x": [0, 0, 5, 9], "day": days})), "day")
    assert list(map(str, means)) == ["2024-01-02T12:00:00", "NaT", "1500-06-01T00:00:00"]


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("shops", "Did you mean 'shop'"),
        ("dya.year", "Did you mean 'day.year'"),
        ("day.week", "Choose from 'season', 'month', 'year'"),
        ("shop.year", "'shop' does not hold dates"),
        ("vague.month", "the day or the month first"),
        ([1, 2], "each of the 400 rows"),
    ],
)
def test_bad_groupings_are_explained(table, by, message):
    with pytest.raises(ValueError, match=message):
        group_hits(on_map(table.assign(vague="01/02/2024")), by)
