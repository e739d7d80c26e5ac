"""Answers for single rows: `predict`, `impute` and `novelty`."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_breast_cancer, load_digits, load_wine
from sklearn.metrics import roc_auc_score

from somlens import Lattice, Som, train
from somlens.analysis import impute, novelty, predict

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
SIDE = np.arange(120) % 2
TABLE = pd.DataFrame(
    {
        "x": RNG.normal(8 * SIDE),
        "y": RNG.normal(100 - 50 * SIDE, 5),
        "kind": np.where(SIDE, "fir", "oak"),
        "price": RNG.normal(10 + 90 * SIDE),
        "sold": SIDE == 1,
    },
    index=np.arange(120)[::-1] * 3,
)
SOM = train(TABLE, ignore=["price", "sold"], shape=(6, 8))


@pytest.mark.parametrize(
    ("load", "least"), [(load_wine, 0.90), (load_breast_cancer, 0.91), (load_digits, 0.88)]
)
def test_classes_are_predicted_from_every_other_row(load, least):
    rows, classes = load(return_X_y=True)
    found = predict(train(rows[::2], labels=classes[::2]), rows[1::2])
    assert np.mean(found == classes[1::2]) >= least


def test_the_vote_follows_its_formula_and_passes_over_empty_units():
    som = Som(Lattice(1, 4), [[0], [4], [6], [10]], feature_names=["x"])
    som = som.with_data({"x": [0, 1, 6, 10], "z": [1, 3, 20, np.nan]})
    weights = 1 / np.array([4, 2]) ** 4
    found = predict(som, {"x": [4, 6, None]}, column="z")
    assert_allclose(found, [weights @ [2, 20] / weights.sum(), 20, np.nan])


def test_any_kept_column_is_predicted_in_its_own_values():
    new = TABLE[["x", "y", "kind"]]
    assert predict(SOM, new, column="sold").astype(bool).equals(TABLE["sold"])
    assert_allclose(predict(SOM, column="price"), 10 + 90 * SIDE, atol=2)
    assert predict(SOM, new[["x", "y"]], column="kind").tolist() == TABLE["kind"].tolist()


def test_a_trained_column_is_not_predicted_from_itself():
    assert predict(SOM, TABLE.assign(y=0), column="y").equals(predict(SOM, column="y"))


def test_predict_says_what_it_lacks():
    with pytest.raises(ValueError, match="needs rows with labels"):
        predict(SOM)
    with pytest.raises(ValueError, match="Did you mean 'price'"):
        predict(SOM, column="prize")


@pytest.mark.parametrize("load", [load_wine, load_breast_cancer, load_digits])
def test_gaps_are_filled_better_than_by_column_means(load):
    rows = load().data
    gaps = np.random.default_rng(0).random(rows.shape) < 0.1
    given = np.where(gaps, np.nan, rows)
    filled = impute(train(given)).to_numpy()
    assert_array_equal(filled[~gaps], rows[~gaps])

    def error(guesses):
        return np.sqrt(np.mean(np.square((guesses - rows) / (rows.std(axis=0) + 1e-9))[gaps]))

    assert error(filled) <= 0.8 * error(np.nanmean(given, axis=0))


def test_codes_and_text_are_filled_and_nothing_else_changes():
    new = TABLE[:4].assign(x=[-9999, *TABLE["x"][1:3], None], kind=["oak", None, "elm", None])
    new.loc[new.index[3], "y"] = None
    filled = impute(SOM, new)
    assert abs(filled["x"].iloc[0]) < 2
    assert filled["kind"].tolist()[:3] == ["oak", "fir", "elm"]
    assert filled.iloc[3, :3].isna().all()
    assert filled[["y", "price", "sold"]].equals(new[["y", "price", "sold"]])
    assert filled["x"][1:3].equals(new["x"][1:3])


@pytest.mark.parametrize(
    ("values", "dtype", "column_type"),
    [
        ([False, True], "boolean", None),
        ([False, True], "boolean", "number"),
        ([10, 20], "category", None),
        ([10, 20], "category", "number"),
        ([10, 20], "Int64", "category"),
        (["low", "high"], "string", ["low", "medium", "high"]),
        (pd.to_timedelta(["1min", "3min"]), "timedelta64[s]", None),
    ],
)
def test_a_gap_is_filled_in_its_columns_type(values, dtype, column_type):
    whole = TABLE[["x", "y"]].assign(z=pd.Series(np.take(values, SIDE), TABLE.index, dtype))
    types = {} if column_type is None else {"z": column_type}
    som = train(whole, column_types=types, shape=(4, 4), sigma=(2, 0.1))
    new = whole[:2].assign(z=whole["z"].where(np.arange(120) > 1))
    pd.testing.assert_frame_equal(impute(som, new), whole[:2])


@pytest.mark.filterwarnings("error")
def test_only_a_column_that_is_not_sought_is_warned_of_as_empty():
    impute(SOM, TABLE.assign(y=np.nan))
    predict(SOM, TABLE.drop(columns="y"), column="y")
    with pytest.warns(UserWarning, match="no value in 'x', so they are placed by only 1 of"):
        predict(SOM, TABLE.assign(x=np.nan, y=np.nan), column="y")


def test_lazily_filled_rows_have_the_types_that_they_declare(tmp_path):
    table = TABLE[["x", "kind"]].assign(count=pd.array(SIDE + np.arange(120) % 3, "Int64"))
    table.iloc[-3:, 1:] = None
    lazy = dd.from_pandas(table, npartitions=3, sort=False).astype({"kind": "category"})
    som = train(lazy, shape=(3, 3))
    impute(som).to_parquet(tmp_path)
    found, expected = pd.read_parquet(tmp_path), impute(som, table)
    assert_allclose(found["count"], expected["count"])
    assert found["kind"].tolist() == expected["kind"].tolist()


def test_a_digit_that_training_never_saw_is_novel():
    rows, digits = load_digits(return_X_y=True)
    areas = [
        roc_auc_score(digits[1::2] == it, novelty(train(rows[::2][digits[::2] != it]), rows[1::2]))
        for it in range(10)
    ]
    assert np.mean(areas) >= 0.9


def test_novelty_is_the_distance_to_the_nearest_other_row():
    som = Som(Lattice(1, 2), [[0, 0], [9, 0]])
    assert_allclose(novelty(som, [[3, 4], [np.nan, 1], [np.nan] * 2]), [5, 2**0.5, np.nan])
    assert_allclose(novelty(som.with_data([[0, 0], [0, 2], [5, 2]])), [2, 2, 5])


@pytest.mark.parametrize("ask", [lambda *it: predict(*it, column="price"), impute, novelty])
def test_dask_rows_get_the_same_answers_lazily(ask):
    new = TABLE.sort_index().drop(columns="sold")
    new.iloc[::7, 0] = np.nan
    lazy = ask(SOM, dd.from_pandas(new, npartitions=3))
    assert hasattr(lazy, "compute")
    found, expected = pd.DataFrame(lazy.compute()), pd.DataFrame(ask(SOM, new))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)
