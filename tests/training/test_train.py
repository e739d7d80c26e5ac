import logging
import pickle
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from somlens import analysis, quality, train
from somlens._core import placement_of
from somlens._utils import progress
from somlens._utils.checks import TooLargeError
from tests.helpers import real_data

ROWS = np.random.default_rng(0).normal(size=(120, 3)) * [5, 2, 0.5] + [100, 0, -3]
every_method = pytest.mark.parametrize("method", ["batch", "online", "conscience"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": np.empty((0, 3))}, "empty.*no rows"),
        ({"data": []}, "empty"),
        ({"data": [[1.0, 2.0]]}, "only one row.*at least 2"),
        ({"data": [[1.0, 2.0], [np.nan, np.nan]]}, "only one row with a value"),
        ({"data": ROWS * 1e200, "scale": None}, "too large.*zscore"),
        ({"shape": (0, 5)}, "shape: rows.*at least 1"),
        ({"shape": (3, 2.5)}, "shape: cols.*whole number"),
        ({"shape": 0}, r"shape must be a pair \(rows, cols\)"),
        ({"shape": ((1, 2), 3)}, "shape"),
        ({"shape": (3, 4), "wrap": "torus"}, "even number of rows"),
        ({"sigma": 0}, "sigma must be a positive"),
        ({"sigma": (3, -1)}, "sigma must be a positive"),
        ({"sigma": (3, np.nan)}, "sigma must be a positive"),
        ({"sigma": (3, 2, 1)}, r"\(first, last\)"),
        ({"epochs": 0}, "epochs.*at least 1"),
        ({"seed": -1}, "seed.*at least 0"),
        ({"method": "bach"}, "Did you mean 'batch'"),
        ({"kernel": "gausian"}, "Did you mean 'gaussian'"),
        ({"metric": "cosin"}, "Did you mean 'cosine'"),
        ({"scale": "z-score"}, "Did you mean 'zscore'"),
        ({"init": "PCA"}, "Did you mean 'pca'"),
        ({"grid": "hexa"}, "Did you mean 'hex'"),
        ({"progress": "yes"}, "Choose from 'auto'"),
        ({"data": pd.DataFrame(ROWS, columns=["a", "b", "kind"]), "labels": "knd"}, "'kind'"),
    ],
)
def test_bad_input_names_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        train(**{"data": ROWS} | options)


def test_a_misspelt_option_gets_the_right_one():
    with pytest.raises(TypeError, match=r"'epoch'\. Did you mean 'epochs'"):
        train(ROWS, epoch=3)


@pytest.mark.parametrize(
    "options",
    [
        {"shape": (10**5, 10**5)},
        {"shape": (1000, 1000), "data": np.eye(500)},
        {"shape": (100, 100), "epochs": 10**5, "record": True},
    ],
)
def test_refuses_at_once_what_cannot_fit(options):
    with pytest.raises(TooLargeError, match=r"would need about [\d,.]+ GB"):
        train(**{"data": ROWS} | options)


@pytest.mark.parametrize("wrap", ["none", "torus"])
@pytest.mark.parametrize("spreads", [(1, 1), (1.5, 1), (1, 30), (1, 0)])
def test_automatic_shape_is_wide_and_follows_the_data(spreads, wrap):
    rows = np.random.default_rng(0).normal(size=(1600, 2)) * spreads
    lattice = train(rows, scale=None, grid="rect", wrap=wrap, epochs=1).lattice
    assert lattice.size == pytest.approx(200, rel=0.06)
    assert lattice.cols >= lattice.rows
    ratio = min(max(spreads) / max(min(spreads), 0.1), 2)
    assert lattice.cols / lattice.rows == pytest.approx(ratio, rel=0.15)


@pytest.mark.parametrize("features", [3, 300])
def test_the_pca_start_spans_the_leading_plane(features):
    rng = np.random.default_rng(1)
    rows = rng.normal(size=(400, features)) * np.r_[9, 5, np.full(features - 2, 0.3)] + 7
    start = train(rows, shape=(4, 6), grid="rect", scale=None, epochs=1, record=True).at_epoch(0)
    _, lengths, axes = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    places = ((start.codebook - rows.mean(axis=0)) @ axes.T).reshape(4, 6, -1)
    np.testing.assert_allclose(places[..., 2:], 0, atol=1e-6)
    np.testing.assert_allclose([places[0, :, 0].std(), places[:, 0, 1].std()], lengths[:2] / 20)


def test_the_random_start_is_rows_chosen_by_the_seed():
    def start(seed):
        som = train(ROWS, shape=(3, 4), init="random", seed=seed, scale=None, record=True)
        return {tuple(prototype) for prototype in som.at_epoch(0).codebook}

    assert start(1) == start(1) != start(2)
    assert len(start(1) & set(map(tuple, ROWS))) == 12


@every_method
@pytest.mark.parametrize("init", ["pca", "random"])
def test_a_square_unfolds(method, init):
    rows = np.random.default_rng(2).random((800, 2))
    som = train(rows, shape=(7, 7), method=method, init=init, scale=None)
    assert quality.topographic_error(som).value < 0.06
    assert quality.quantization_error(som).value < 0.09


@every_method
@pytest.mark.parametrize(
    "rows",
    [np.random.default_rng(3).normal(size=(5, 50)), np.ones((9, 2)), [[0.0], [1.0]]],
    ids=["five-by-fifty", "constant", "two-values"],
)
@pytest.mark.parametrize("shape", [None, (1, 1), (1, 7)])
def test_degenerate_data_and_maps_train_to_finite_weights(method, rows, shape):
    som = train(rows, shape=shape, method=method, epochs=4)
    assert np.isfinite(som.codebook).all()
    assert analysis.hits(som).sum() == len(rows)


@every_method
@pytest.mark.parametrize(("zoom", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e7)])
def test_the_units_of_measurement_do_not_matter(method, zoom, offset):
    options = {"shape": (4, 5), "method": method, "epochs": 3}
    moved = train(ROWS * zoom + offset, **options)
    np.testing.assert_allclose(moved.codebook, train(ROWS, **options).codebook, atol=1e-4)


@pytest.mark.parametrize("scale", ["zscore", "range", None])
def test_prototypes_come_back_in_original_units(scale):
    som = train(ROWS, shape=(1, 1), scale=scale)
    np.testing.assert_allclose(som.prototypes.iloc[0], ROWS.mean(axis=0))


def test_a_large_map_and_a_wide_table():
    rng = np.random.default_rng(4)
    for rows, shape in (rng.random((500, 3)), (200, 200)), (rng.random((100, 2000)), (6, 8)):
        errors = train(rows, shape=shape, epochs=3).history["quantization_error"]
        assert errors.iloc[-1] < errors.iloc[0]


@every_method
def test_recorded_epochs_replay_the_history(method):
    som = train(ROWS, shape=(4, 5), method=method, epochs=4, sigma=(4, 0.5), record=True)
    replayed = [quality.quantization_error(som.at_epoch(epoch)).value for epoch in range(5)]
    np.testing.assert_allclose(som.history["quantization_error"], replayed)
    np.testing.assert_array_equal(som.at_epoch(4).codebook, som.codebook)
    assert som.history["sigma"].iloc[-1] == 0.5
    with pytest.raises(ValueError, match=r"epoch.*from 0 to 4"):
        som.at_epoch(5)


def test_epochs_are_kept_only_on_request():
    with pytest.raises(ValueError, match="record=True"):
        train(ROWS).at_epoch(0)


def test_a_trained_map_pickles():
    som = train(ROWS, labels=np.arange(120) % 3, record=True)
    copy = pickle.loads(pickle.dumps(som))
    assert copy.assignments.equals(som.assignments)
    assert copy.labels.equals(som.labels)
    assert copy.at_epoch(2).prototypes.equals(som.at_epoch(2).prototypes)
    np.testing.assert_array_equal(copy.best_units(ROWS + 1), som.best_units(ROWS + 1))
    assert not copy.codebook.flags.writeable


@every_method
def test_the_thread_count_changes_nothing(method):
    rng = np.random.default_rng(5)
    rows = (rng.normal(size=(12_000, 24)) + 4 * rng.normal(size=(6, 24)).repeat(2000, 0)).round()
    maps = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            maps.append(train(rows, shape=(16, 17), method=method, epochs=2))
    np.testing.assert_array_equal(maps[0].codebook, maps[1].codebook)
    assert maps[0].history.equals(maps[1].history)


@every_method
def test_progress_rises_to_one(method):
    shares = []
    train(ROWS, method=method, epochs=3, progress=shares.append)
    assert len(shares) >= 3
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_bar_shows_on_long_runs_only(capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", np.inf)
    train(ROWS)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "PATIENCE", -1)
    train(ROWS, progress=False)
    assert capsys.readouterr().err == ""
    train(ROWS)
    assert "Training" in capsys.readouterr().err


@every_method
def test_an_interrupt_leaves_everything_usable(method):
    rows = np.random.default_rng(6).normal(size=(9000, 3))
    options = {"shape": (4, 5), "method": method, "epochs": 2}
    expected = train(rows, **options).codebook
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with threadpool_limits(2):
            limits = threadpool_info()
            with pytest.raises(KeyboardInterrupt):
                train(rows, progress=lambda _: signal.raise_signal(signal.SIGINT), **options)
            assert threadpool_info() == limits
    finally:
        signal.signal(signal.SIGINT, previous)
    assert not [it for it in threading.enumerate() if it.name.startswith("somlens")]
    np.testing.assert_array_equal(train(rows, **options).codebook, expected)


def test_clean_data_gets_no_notice_and_is_not_changed(caplog):
    rows = ROWS.copy()
    with caplog.at_level(logging.DEBUG, "somlens"):
        som = train(rows, scale=None)
    assert not caplog.records
    np.testing.assert_array_equal(rows, ROWS)
    rows[:] = 0
    np.testing.assert_array_equal(som.data, ROWS)


@every_method
def test_one_notice_covers_columns_and_empty_rows(method, caplog):
    table = pd.DataFrame(ROWS, columns=["x", "y", "z"]).assign(colour=["red", "blue"] * 60)
    table.iloc[[3, 50, 51]] = np.nan
    table["name"] = [f"sample {number}" for number in range(120)]
    som = train(table, method=method, epochs=2)
    (record,) = caplog.records
    assert record.name == "somlens"
    assert record.getMessage().startswith(placement_of(som).rows.notice)
    assert all(part in record.getMessage() for part in ("'colour'", "'name'", "3 rows"))
    assert np.flatnonzero(som.best_units() == -1).tolist() == [3, 50, 51]


def test_penguins_train_as_they_are(caplog):
    path = real_data("tables/penguins.csv")
    assert (train(path, labels="class").best_units() >= 0).all()
    caplog.clear()
    som = train(pd.read_csv(path).filter(regex="_(mm|g)$"))
    assert len(som.feature_names) == 4
    assert (som.best_units() == -1).sum() == 2
    assert caplog.messages == ["somlens gave unit -1 to 2 rows with no value."]


def test_a_constant_column_gives_a_flat_plane():
    table = pd.read_csv(real_data("tables/ionosphere.csv"))
    (constant,) = table.columns[table.nunique() == 1]
    assert (train(table).prototypes[constant] == table[constant][0]).all()


def test_bostons_tax_reads_in_hundreds():
    assert train(real_data("tables/boston.csv")).prototypes["tax"].between(187, 711).all()
