import threading
from operator import add

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from somlens import train
from somlens._utils.threads import fold, in_parallel, serial_blas


@pytest.fixture(autouse=True)
def two_threads():
    with threadpool_limits(2):
        with serial_blas() as threads:
            if threads != 2:
                pytest.skip("this BLAS does not take a thread limit")
        yield


def test_two_pieces_run_at_once():
    barrier = threading.Barrier(2, timeout=60)
    assert sorted(in_parallel(lambda _: barrier.wait(), range(2))) == [0, 1]


@pytest.mark.parametrize(
    ("setting", "seconds", "expected"), [("auto", 1, 2), ("auto", 1e-3, 1), (1, 1, 1), (3, 1, 3)]
)
def test_the_switch_and_the_size_of_the_work_decide(setting, seconds, expected, monkeypatch):
    monkeypatch.setattr("somlens.THREADS", setting)
    barrier = threading.Barrier(expected, timeout=60)

    def name(_):
        barrier.wait()
        return threading.current_thread().name

    with serial_blas(seconds):
        assert len(set(in_parallel(name, range(6)))) == expected


def test_a_wrong_switch_is_named(monkeypatch):
    monkeypatch.setattr("somlens.THREADS", 0)
    with pytest.raises(ValueError, match=r"somlens\.THREADS.* at least 1, not 0"):
        train(np.eye(3))


def test_results_are_combined_in_order():
    assert fold(lambda number: [number], range(100), add) == list(range(100))


def test_work_inside_a_piece_gets_one_thread():
    def threads(_):
        with serial_blas() as count:
            return count

    assert in_parallel(threads, range(4)) == [1] * 4


def test_an_interrupt_drops_the_rest_and_restores_blas():
    limits, begun = threadpool_info(), []

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fold(begun.append, range(1000), interrupt)
    assert len(begun) < 20
    assert threadpool_info() == limits
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("somlens")]


@pytest.mark.parametrize("allowed", [0, 1])
def test_work_goes_on_where_threads_cannot_be_started(allowed, monkeypatch):
    rows, start = np.random.default_rng(0).normal(size=(40_000, 4)), threading.Thread.start
    monkeypatch.setattr("somlens._utils.threads._LEAST_SECONDS", 0)
    expected = train(rows, shape=(4, 4), epochs=2, progress=False)

    def refuse(thread):
        if sum(other.name.startswith("somlens") for other in threading.enumerate()) >= allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", refuse)
    done = []
    in_parallel(done.append, range(20))
    assert done == list(range(20))
    som = train(rows, shape=(4, 4), epochs=2, progress=False)
    np.testing.assert_array_equal(som.codebook, expected.codebook)
    np.testing.assert_array_equal(som.best_units(rows), expected.best_units(rows))


def test_a_piece_on_another_thread_keeps_the_callers_error_state(monkeypatch):
    monkeypatch.setattr("somlens.THREADS", 2)
    with np.errstate(over="ignore"):
        assert in_parallel(lambda _: np.geterr()["over"], range(4)) == ["ignore"] * 4
