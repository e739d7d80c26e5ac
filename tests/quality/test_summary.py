import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import Lattice, Som, quality
from somlens.quality import _summary
from tests.helpers import on_every_lattice, random_som, real_data


@on_every_lattice
def test_it_gives_every_measure_with_a_sentence(lattice):
    som = random_som(lattice)
    whole, table = quality.distortion(som), quality.summary(som)
    measures = [
        quality.quantization_error(som),
        quality.topographic_error(som),
        quality.intrinsic_distance(som),
        quality.topographic_product(som),
        quality.topographic_function(som),
        *(whole, whole.quantization, whole.bias, whole.variance),
    ]
    assert list(table.columns) == ["value", "meaning"]
    assert table["value"].to_dict() == pytest.approx({it.name: it.value for it in measures})
    assert table["meaning"].str.endswith(".").all()
    assert all(it.note in table.loc[it.name, "meaning"] for it in measures)


def test_a_large_map_gets_estimates_that_say_so(monkeypatch):
    monkeypatch.setattr(_summary, "_PRODUCT_PAIRS", 1)
    monkeypatch.setattr(_summary, "_PATH_PAIRS", 1)
    table = quality.summary(random_som(Lattice(9, 9), rows=500))
    estimated = table.index[table["meaning"].str.contains("Estimated from 50 of")]
    assert list(estimated) == ["Intrinsic distance", "Topographic product"]
    assert np.isfinite(table["value"]).all()


def test_a_map_without_rows_gets_the_product():
    table = quality.summary(random_som(Lattice(3, 3), rows=0))
    assert list(table.index) == ["Topographic product"]
    assert "with_data" in table["meaning"].iloc[0]


def test_gaps_in_every_row_cost_only_the_distortion():
    som = Som(Lattice(1, 2), [[0, 0], [1, 1]]).with_data([[0, np.nan], [np.nan, 1]])
    table = quality.summary(som)
    assert list(table.index[table["value"].isna()]) == ["Distortion"]
    assert "complete rows" in table.loc["Distortion", "meaning"]


@pytest.mark.parametrize("lattice", [Lattice(1, 1), Lattice(2, 2, wrap="torus")])
def test_a_perfect_fit_of_one_point_has_no_error(lattice):
    table = quality.summary(Som(lattice, np.ones((lattice.size, 2))).with_data([[1, 1]]))
    assert not table["value"].drop("Topographic function").any()


def test_boston_housing_looks_as_in_the_thesis():
    """Its 20×10 map has a topographic error of 0.104, and parts of 23%, 41% and 36%."""
    som = somlens.train(pd.read_csv(real_data("tables/boston.csv")), shape=(20, 10), grid="rect")
    values = quality.summary(som)["value"]
    assert values["Topographic error"] == pytest.approx(0.104, abs=0.07)
    shares = values.iloc[-3:] / values["Distortion"]
    np.testing.assert_allclose(shares, [0.232, 0.412, 0.356], atol=0.1)
