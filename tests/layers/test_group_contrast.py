import numpy as np
import pandas as pd
import pytest

from somlens import Lattice, Som, layers

TABLE = pd.DataFrame(
    {
        "x": [0, 0, 0, 5, 0, 5, 5, 10],
        "shop": list("aaaabbcc"),
        "day": pd.to_datetime(["2020-01-01"] * 4 + ["2021-07-01"] * 4),
    }
)
SOM = Som(Lattice(1, 3), [[0], [5], [10]], feature_names=["x"]).with_data(TABLE)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"by": "shop", "group": "a", "against": "b"}, [3 / 4 - 1 / 2, 1 / 4 - 1 / 2, np.nan]),
        ({"by": "shop", "group": "c"}, [-4 / 6, 1 / 2 - 2 / 6, 1 / 2]),
        ({"against": 2020, "group": 2021, "by": "day.year"}, [-1 / 2, 1 / 4, 1 / 4]),
        ({}, [1 / 2, -1 / 4, -1 / 4]),
    ],
)
def test_the_contrast_is_a_difference_of_shares(settings, expected):
    [cells] = layers.GroupContrast(**settings).draw(SOM).marks
    np.testing.assert_allclose(cells.values, expected)
    assert cells.scale.low == -cells.scale.high


def test_another_grouping_forgets_the_groups_and_a_file_keeps_them(tmp_path):
    layer = layers.GroupContrast("shop", group="b", against="c")
    layers.save_layers([layer], tmp_path / "layers.json")
    assert repr(layers.load_layers(tmp_path / "layers.json")) == repr([layer])
    layer.observe(lambda _: layer.draw(SOM))
    layer.by = "day.season"
    assert layer.draw(SOM).note == "Red: DJF, 4 rows. Blue: JJA, 4 rows."


def test_an_unknown_group_is_explained():
    with pytest.raises(ValueError, match="Choose from 'a', 'b', 'c'"):
        layers.GroupContrast("shop", group="north").draw(SOM)


def test_the_mean_of_dates_has_a_scale_of_dates():
    [cells] = layers.ColumnMean("day").draw(SOM).marks
    assert cells.values[2] == (pd.Timestamp("2021-07-01") - pd.Timestamp("1970-01-01")).days
    assert cells.scale.format == "date"
