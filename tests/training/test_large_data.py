import contextlib
import os
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import analysis, layers, quality, train
from somlens._core import chunks, placement_of

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")

OPTIONS = {"shape": (5, 6), "epochs": 3}


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr(chunks, "SAMPLE_ROWS", 200)


@pytest.fixture(scope="module")
def array():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(3000, 4)) * [1, 20, 3, 0.1] + 5 * rng.integers(3, size=(3000, 1))
    rows[rng.random(rows.shape) < 0.02] = np.nan
    rows[[7, 2500]] = np.nan
    return rows


@pytest.fixture(scope="module")
def table(array):
    """What a sample would miss: a category, a class and a column's values in single late rows."""
    frame = pd.DataFrame(array, columns=list("abcd"), index=np.arange(3000) * 2)
    return frame.assign(
        colour=["red", "blue", None] * 999 + ["red", "blue", "green"],
        late=[np.nan] * 2998 + [1.0, 2.0],
        name=[f"sample {number}" for number in range(3000)],
        kind=pd.Categorical(["z", "m"] * 1499 + ["a", None], categories=["z", "m", "a", "unused"]),
    )


def mapped(tmp_path, rows):
    np.save(tmp_path / "rows.npy", rows)
    return np.load(tmp_path / "rows.npy", mmap_mode="r")


def assert_same_map(som, expected):
    assert som.lattice == expected.lattice
    assert som.feature_names == expected.feature_names
    np.testing.assert_allclose(som.codebook, expected.codebook, atol=1e-9)
    np.testing.assert_allclose(som.history, expected.history)
    np.testing.assert_array_equal(analysis.hits(som), analysis.hits(expected))
    assert (analysis.conn(som) != analysis.conn(expected)).nnz == 0
    assert list(placement_of(som).classes) == list(placement_of(expected).classes)
    assert (placement_of(som).class_hits != placement_of(expected).class_hits).nnz == 0
    for measure in (quality.quantization_error, quality.topographic_error):
        assert measure(som).value == pytest.approx(measure(expected).value)


@pytest.mark.parametrize(
    "options", [{"epochs": 2}, OPTIONS | {"init": "random", "metric": "cosine", "scale": "range"}]
)
def test_a_dask_array_gives_the_map_of_its_rows(array, options):
    chunked = da.from_array(array, chunks=((1, 0, 999, *[200] * 10), 3))
    assert_same_map(train(chunked, **options), train(array, **options))


def test_a_dask_frame_gives_the_map_and_the_notice_of_its_rows(table, caplog):
    som = train(dd.from_pandas(table, npartitions=5), labels="kind", **OPTIONS)
    assert_same_map(som, train(table, labels="kind", **OPTIONS))
    assert {"colour=green", "late"} <= set(som.feature_names)
    first, second = caplog.messages
    assert first == second


@pytest.mark.parametrize("form", ["list", "array", "series"])
def test_labels_are_matched_by_position(array, form):
    names = np.random.default_rng(1).choice(["x", "y", "z"], len(array))
    labels = {
        "list": list(names),
        "array": da.from_array(names, chunks=700),
        "series": dd.from_pandas(pd.Series(names), npartitions=2),
    }[form]
    som, chunked = train(array, **OPTIONS), da.from_array(array, chunks=(1000, 4))
    streamed = som.with_data(chunked, labels=labels)
    assert_same_map(streamed, som.with_data(array, labels=names))
    assert streamed.labels.compute().tolist() == list(names)
    with pytest.raises(ValueError, match="one label per row"):
        som.with_data(chunked[:-1], labels=labels)


def test_filtered_data_of_unknown_length(array, table):
    som = train(array, **OPTIONS)
    chunked = da.from_array(array, chunks=(1000, 4))
    assert_same_map(
        som.with_data(chunked[chunked[:, 0] > 2]), som.with_data(array[array[:, 0] > 2])
    )
    frame = dd.from_pandas(table[list("abcd")], npartitions=4)
    assert_same_map(som.with_data(frame[frame.a > 4]), som.with_data(array[array[:, 0] > 4]))
    with pytest.raises(ValueError, match="no rows"):
        train(frame[frame.a > 1e9])


@pytest.mark.filterwarnings("error:These rows have no value")
def test_rows_come_back_lazily_and_whole(table):
    expected, frame = train(table, labels="kind", **OPTIONS), dd.from_pandas(table, npartitions=3)
    som = expected.with_data(frame, labels="kind")

    def refuse(*_, **__):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        selected, assignments = placement_of(som).rows_on([0, 8]), som.assignments
        assert isinstance(som.data, dd.DataFrame)
        assert "3,000 rows" in repr(som)
        assert analysis.hits(som.select_features(["a"])).sum() == analysis.hits(expected).sum()
    assert (
        selected["name"].compute().tolist()
        == placement_of(expected).rows_on([0, 8])["name"].tolist()
    )
    pd.testing.assert_frame_equal(assignments.compute(), expected.assignments)
    np.testing.assert_array_equal(som.best_units(k=3), expected.best_units(k=3))
    np.testing.assert_array_equal(expected.best_units(frame), expected.best_units())


def test_views_of_single_rows_state_their_sample(array):
    som = train(da.from_array(array, chunks=(1000, 4)), **OPTIONS)
    note = "From a random sample of 200 of the 3,000 rows."
    assert placement_of(som).sample_note == note
    figure = somlens.plot(som, [layers.NeighborGraph()])
    texts = [text.get_text() for text in figure.findobj(lambda it: hasattr(it, "get_text"))]
    assert note in " ".join(" ".join(texts).split())
    assert placement_of(som.with_data(da.from_array(array[:150]))).sample_note == ""


def test_sub_maps_and_epochs_count_every_row(array):
    som = train(da.from_array(array, chunks=(1000, 4)), record=True, **OPTIONS)
    expected = train(array, record=True, **OPTIONS)
    assert_same_map(som.at_epoch(1), expected.at_epoch(1))
    errors = [quality.quantization_error(it.select_features([1, 2])) for it in (som, expected)]
    assert errors[0].value == pytest.approx(errors[1].value)


def test_a_pickle_keeps_the_totals_and_drops_the_source(array):
    som = train(da.from_array(array, chunks=(1000, 4)).map_blocks(lambda it: it), **OPTIONS)
    copy = pickle.loads(pickle.dumps(som))
    assert_same_map(copy, som)
    with pytest.raises(ValueError, match="with_data"):
        copy.best_units()


def test_dask_data_that_cannot_be_trained_on(array):
    with pytest.raises(ValueError, match="method='batch'"):
        train(da.from_array(array), method="online")
    with pytest.raises(ValueError, match="infinite value in row 3000"):
        train(da.from_array(np.vstack([array, np.full(4, np.inf)]), chunks=(1000, 4)))


@pytest.mark.parametrize("method", ["batch", "online"])
def test_a_mapped_array_gives_the_map_of_its_rows(array, method, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK_CELLS", 3000)
    options = OPTIONS | {"method": method, "labels": np.arange(3000) % 4, "epochs": 1}
    som, expected = train(mapped(tmp_path, array), **options), train(array, **options)
    assert_same_map(som, expected)
    pd.testing.assert_frame_equal(som.assignments, expected.assignments)
    pd.testing.assert_frame_equal(
        placement_of(som).rows_on([3]), placement_of(expected).rows_on([3])
    )


def test_a_mapped_array_is_never_loaded_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "_CHUNK_CELLS", 2**16)
    rows = mapped(tmp_path, np.random.default_rng(2).normal(size=(100_000, 32)))
    train(rows[:100], shape=(3, 3), epochs=1)
    tracemalloc.start()
    try:
        som = train(rows, shape=(3, 3), epochs=1)
        assert som.data.shape == rows.shape
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert analysis.hits(som).sum() == len(rows)
    assert peak < rows.nbytes / 4


WORKER_MEMORY = 400e6


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": WORKER_MEMORY}
    # With no spilling to disk, a worker that gathered rows would pass its limit and be restarted.
    config = {f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")}
    config["distributed.worker.profile.enabled"] = False
    config["distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"] = None
    with (
        dask.config.set(config),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
    ):
        yield local


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as connected:
        connected.wait_for_workers(2)
        yield connected


def test_a_cluster_gives_the_map_of_memory(client, table):
    with distributed.get_task_stream(client) as stream:
        som = train(dd.from_pandas(table, npartitions=4), labels="kind", **OPTIONS)
    assert len({task["worker"] for task in stream.data}) == 2
    assert_same_map(som, train(table, labels="kind", **OPTIONS))


def test_a_cluster_trains_on_more_than_its_memory(client):
    rows = da.random.default_rng(0).random((840_000, 128), chunks=(14_000, 128))
    assert rows.nbytes > 2 * WORKER_MEMORY
    workers = set(client.nthreads())
    # Loading numba would take a third of these small workers' memory.
    client.run(exec, "import somlens; somlens.USE_NUMBA = False", {})
    som = train(rows, shape=(2, 3), epochs=1)
    assert analysis.hits(som).sum() == len(rows)
    np.testing.assert_allclose(som.prototypes.mean(), 0.5, atol=0.1)
    assert set(client.nthreads()) == workers


def test_training_finishes_when_a_worker_is_lost(client, array, tmp_path):
    armed, lost = tmp_path / "armed", tmp_path / "lost"

    def crash_once(block):
        with contextlib.suppress(FileNotFoundError):
            armed.rename(lost)
            os._exit(1)
        return block

    rows = da.from_array(array, chunks=(500, 4)).map_blocks(crash_once, meta=array[:0])
    workers = set(client.nthreads())
    som = train(rows, progress=lambda _: lost.exists() or armed.touch(), **OPTIONS)
    assert lost.exists()
    assert workers - set(client.nthreads())
    assert_same_map(som, train(array, **OPTIONS))


def test_a_memory_mapped_array_may_be_big_endian(array, tmp_path):
    np.save(tmp_path / "rows.npy", array.astype(">f8"))
    som = train(np.load(tmp_path / "rows.npy", mmap_mode="r"), **OPTIONS)
    np.testing.assert_allclose(som.codebook, train(array, **OPTIONS).codebook, atol=1e-9)
    assert len(somlens.MapView(som).selected_rows) == 0


def test_an_oversize_array_is_refused_before_it_is_copied():
    with pytest.raises(MemoryError, match="memory-mapped array or a Dask"):
        train(np.broadcast_to(1.0, (10**9, 8)))
