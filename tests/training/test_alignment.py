"""Every answer lands on its own row, whatever holds the rows and however they are indexed."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import somlens
from somlens import train
from somlens.analysis import impute, novelty, predict

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG = np.random.default_rng(0)
POOL = pd.DataFrame(RNG.normal(size=(24, 3)), columns=list("abc"))
"""Column a tells the rows apart."""
POOL.loc[[3, 11], "b"] = np.nan
CLASSES = np.where(POOL["a"] > 0, "hi", "lo")
SOM = train(POOL, labels=CLASSES, shape=(3, 4))
CLUSTERS = somlens.cluster(SOM, 3, method="ward")

QUESTIONS = {
    "unit": lambda rows: SOM.with_data(rows).assignments["unit"],
    "class": lambda rows: predict(SOM, rows) == "hi",
    "value": lambda rows: predict(SOM, rows, column="c"),
    "filled": lambda rows: impute(SOM, rows).iloc[:, [1]].sum(axis=1),
    "novelty": lambda rows: novelty(SOM, rows),
    "cluster": lambda rows: CLUSTERS.predict(rows) == CLUSTERS.names[0],
}
INDEXES = {
    "shuffled": lambda order: order * 2,
    "repeated": lambda order: order % 5,
    "dates": lambda order: pd.to_datetime(order, unit="D"),
    "text": lambda order: [f"row {at}" for at in order],
}


def as_cube(rows):
    return xr.DataArray(rows.to_numpy(), {"sample": rows.index.to_numpy(), "name": list("abc")})


def as_files(rows):
    """As `read_csv` of several files gives them: each partition counts its own rows."""
    return dd.from_map(
        lambda at: rows.iloc[at : at + 4].reset_index(drop=True), range(0, len(rows), 4)
    )


CONTAINERS = {
    "numpy": pd.DataFrame.to_numpy,
    "pandas": pd.DataFrame.copy,
    "nullable": pd.DataFrame.convert_dtypes,
    "arrow": lambda rows: rows.convert_dtypes(dtype_backend="pyarrow"),
    "polars": lambda rows: pl.DataFrame(rows.to_dict("list")),
    "xarray": as_cube,
    "lazy xarray": lambda rows: as_cube(rows).chunk(sample=4),
    "dask array": lambda rows: da.from_array(rows.to_numpy().astype(">f8"), (4, 2)),
    "dask frame": lambda rows: dd.from_pandas(rows, npartitions=3),
    "unsorted dask frame": lambda rows: dd.from_pandas(rows, npartitions=3, sort=False),
    "dask files": as_files,
}


@pytest.fixture(scope="module")
def alone():
    """Each row's answers when it is asked about by itself, indexed by its value of a."""
    rows = [POOL.iloc[[at]] for at in POOL.index]
    answers = {name: [ask(row).item() for row in rows] for name, ask in QUESTIONS.items()}
    return pd.DataFrame(answers, POOL["a"])


def joined(data, rows, answers):
    """Put answers beside their rows as a user of that library would."""
    if isinstance(data, dd.DataFrame):
        return data.assign(**answers).compute()
    if isinstance(data, pd.DataFrame):
        return data.assign(**answers)
    return rows.assign(**{name: np.asarray(answer) for name, answer in answers.items()})


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("container", CONTAINERS)
def test_an_answer_joined_to_its_row_is_that_of_the_row_alone(alone, container, index):
    rng = np.random.default_rng([*f"{container} {index}".encode()])
    order = rng.permutation(len(POOL))[: rng.integers(9, 20)]
    rows = POOL.iloc[order].set_axis(INDEXES[index](rng.permutation(len(order))))
    data = CONTAINERS[container](rows)
    found = joined(data, rows, {name: ask(data) for name, ask in QUESTIONS.items()})
    assert len(found) == len(rows)
    expected = alone.loc[found["a"].to_numpy(float)]
    assert_allclose(found[[*QUESTIONS]].astype(float), expected.astype(float))
    assert_array_equal(SOM.best_units(data), expected["unit"])


@pytest.mark.parametrize("index", INDEXES)
@pytest.mark.parametrize("container", ["pandas", "xarray", "dask frame", "unsorted dask frame"])
def test_indexed_labels_find_their_rows_or_are_refused(container, index):
    rng = np.random.default_rng(1)
    rows = POOL.set_axis(INDEXES[index](rng.permutation(24))).rename_axis("sample")
    data, labels = CONTAINERS[container](rows), pd.Series(CLASSES, rows.index)
    if index == "repeated":
        with (
            pytest.warns(match="index")
            if container == "xarray"
            else pytest.raises(ValueError, match="index")
        ):
            SOM.with_data(data, labels=labels[::-1])
        return
    som = SOM.with_data(data, labels=labels[::-1])
    found = joined(som.data, rows, {"label": som.labels})
    assert_array_equal(found["label"] == "hi", found["a"] > 0)
    assert_array_equal(somlens.analysis.class_hits(som), somlens.analysis.class_hits(SOM))


@pytest.mark.filterwarnings("error::UserWarning")
def test_labels_without_an_index_are_doubted_if_dask_sorted_the_rows():
    rows, labels = POOL[::-1], CLASSES[::-1]
    with pytest.warns(UserWarning, match="from_pandas has sorted"):
        SOM.with_data(CONTAINERS["dask frame"](rows).fillna(0), labels=labels)
    SOM.with_data(CONTAINERS["unsorted dask frame"](rows), labels=labels)
    SOM.with_data(CONTAINERS["dask frame"](POOL), labels=CLASSES)


def test_lazy_answers_serve_as_masks_labels_and_arrays(alone):
    data, expected = as_files(POOL), POOL[alone["class"].to_numpy()]
    assert_array_equal(data[predict(SOM, data) == "hi"]["a"].compute(), expected["a"])
    som = SOM.with_data(data, labels=predict(SOM, data))
    assert_array_equal(som.labels.compute() == "hi", alone["class"])
    assert_array_equal(som.assignments.unit.values.compute(), alone["unit"])


@pytest.mark.parametrize("labels", [CLASSES, pd.Series(CLASSES)], ids=["array", "series"])
def test_labels_in_order_follow_the_rows_of_several_files(labels):
    data = as_files(POOL)
    found = data.assign(label=SOM.with_data(data, labels=labels).labels)
    assert found.partitions[2:4]["label"].compute().tolist() == CLASSES[8:16].tolist()


@pytest.mark.parametrize(
    ("labels", "classes"),
    [
        (pa.array([1.5, np.nan, None, 0.5] * 6), [0.5, 1.5]),
        (pa.array(["z", None, None, "a"] * 6).dictionary_encode(), ["z", "a"]),
    ],
)
def test_arrow_labels_may_be_missing(labels, classes):
    found = SOM.with_data(POOL, labels=pd.arrays.ArrowExtensionArray(labels)).labels
    assert found.cat.categories.tolist() == classes
    assert found.isna().tolist() == [False, True, True, False] * 6
