import numpy as np
import pandas as pd
import pytest

from somlens import Lattice, Som, analysis
from tests.helpers import on_every_lattice, random_som
from tests.plain import rankings


@pytest.fixture
def som():
    data = pd.DataFrame(
        {
            "x": [0, 1, 9, 9, np.nan],
            "price": [10, 20, np.inf, 70, 99],
            "sold": [True, False, True, True, False],
            "rooms": pd.array([1, None, None, None, 5], dtype="Int64"),
            "town": list("abcde"),
        },
        index=[7, 7, 3, 2, 1],
    )
    return Som(Lattice(1, 3), [[0], [5], [9]], feature_names=["x"]).with_data(data)


@on_every_lattice
def test_means_classes_and_majorities_equal_a_group_by(lattice):
    som = random_som(lattice)
    best, units = np.array([ranked[0] for _, ranked in rankings(som)]), range(lattice.size)
    column = pd.Series(np.random.default_rng(1).normal(size=len(best)))
    means = column.groupby(best).mean().reindex(units)
    np.testing.assert_allclose(analysis.column_means(som, column), means)
    table = pd.crosstab(best, som.labels.to_numpy())
    np.testing.assert_array_equal(analysis.class_hits(som), table.reindex(units, fill_value=0))
    assert analysis.majority_labels(som).dropna().to_dict() == table.idxmax(axis=1).to_dict()


@pytest.mark.parametrize(
    ("column", "expected"),
    [("price", [15, np.nan, 70]), ("sold", [0.5, np.nan, 1]), ("rooms", [1, np.nan, np.nan])],
)
def test_columns_that_were_not_trained_on(som, column, expected):
    np.testing.assert_allclose(analysis.column_means(som, column), expected)


@pytest.mark.parametrize(
    ("column", "message"),
    [("prize", "Did you mean 'price'"), ("town", "does not hold numbers"), ([1, 2], "the 5 rows")],
)
def test_bad_columns_are_explained(som, column, message):
    with pytest.raises(ValueError, match=message):
        analysis.column_means(som, column)


def test_majority_labels_need_labels(som):
    with pytest.raises(ValueError, match="labels="):
        analysis.majority_labels(som)
