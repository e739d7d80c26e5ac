import numpy as np
import pandas as pd
import pytest

from somlens import Lattice, Som, layers
from somlens.analysis._columns import name_columns, row_names

LINE = Som(Lattice(1, 3), [[0], [5], [10]], feature_names=["x"])


def written(som, *column):
    """Return each unit's names and the count of its other rows."""
    [texts] = layers.RowNames(*column).draw(som).marks
    units = np.rint(texts.positions[:, 0]).astype(int).tolist()
    return {
        u: (t.split("\n"), rest) for u, t, rest in zip(units, texts.texts, texts.rest, strict=True)
    }


def test_names_stand_on_their_units_the_nearest_first():
    table = pd.DataFrame({"x": [1, 0.2, 9, np.nan, -2]}, ["hen", "dog", "eel", "lost", "a\nb"])
    assert written(LINE.with_data(table)) == {0: (["dog", "hen", "a b"], 0), 2: (["eel"], 0)}


def test_every_row_is_named_or_counted():
    names = [None if at % 7 == 0 else f"row {at}" for at in range(300)]
    som = LINE.with_data(pd.DataFrame({"x": np.linspace(0, 10, 300), "name": names}))
    found = written(som)
    assert [len(found[u][0]) + found[u][1] for u in range(3)] == [75, 150, 75]
    assert all(rest > 0 for _, rest in found.values())


def test_the_likeliest_column_names_the_rows():
    table = pd.DataFrame({"x": [0, 5, 10], "id": [7, 8, 9], "code": ["C-1", "C-2", "C-3"]})
    table = table.assign(day=pd.date_range("2024-01-01", periods=3), kind="same")
    som = LINE.with_data(table.assign(country=["Peru", "Chad", "Laos"]))
    assert name_columns(som) == ["country", "code", "day", "id"]
    assert row_names(som, "day").tolist() == ["2024-01-01", "2024-01-02", "2024-01-03"]
    assert written(som)[1][0] == ["Chad"]
    assert written(som, "id")[1][0] == ["8"]
    with pytest.raises(ValueError, match="Did you mean 'country'"):
        written(som, "county")


def test_rows_without_names_are_numbered_only_on_request():
    som = LINE.with_data([[0], [10]])
    assert not layers.RowNames().suits(som)
    assert written(som) == {0: (["0"], 0), 2: (["1"], 0)}
