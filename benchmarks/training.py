"""Training against the bare matrix products and against other libraries.

Batch runs are 10 epochs on a rectangular map, with σ falling from half the side to 1. Every library
gets the same rows and the same start, and the errors of all maps are measured by somlens.
One-thread figures are CPU time; the others are wall time, and need a quiet machine.
"""

import contextlib
import importlib
import io
import logging
import math
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any, TypeAlias
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import somlens
from somlens import quality
from somlens._utils.arrays import Floats, blocks

from .tables import CASES, mixture
from .timing import print_table

Shape: TypeAlias = tuple[int, int]

EPOCHS = 10
CORES = os.cpu_count() or 1
ONLINE_CASES = [(1_962, 20, (30, 40), 10), (50_000, 32, (40, 40), 1), (262_144, 8, (40, 40), 1)]


def fastest(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    """Return the least time of two to nine runs; quick work is repeated more often."""
    times: list[float] = []
    while len(times) < 2 or (sum(times) < 2 and len(times) < 9):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def peer(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"{name} is left out: install benchmarks/requirements.txt to compare with it.")
        return None


def ours(values: Any, shape: Shape, **options: Any) -> somlens.Som:
    schedule = {"epochs": EPOCHS, "sigma": (min(shape) / 2, 1), "progress": False, "scale": None}
    return somlens.train(values, shape=shape, grid="rect", **schedule | options)


def bare_seconds(values: Floats, units: int) -> float:
    """Time the float32 products alone, in whichever size of block is fastest."""
    rows = values.astype(np.float32)
    codebook = np.ascontiguousarray(rows[:units].T)

    def products(step: int) -> None:
        scores = np.empty((step, units), np.float32)
        for block in blocks(len(rows), step):
            np.matmul(rows[block], codebook, out=scores[: block.stop - block.start])

    return EPOCHS * min(fastest(partial(products, step)) for step in (64, 128, 512, 2048))


def with_fastersom(library: ModuleType, values: Floats, shape: Shape, start: Floats) -> Floats:
    # Its schedule reaches sigma_final one epoch after the last.
    first = min(shape) / 2
    beyond = first ** (-1 / (EPOCHS - 1))
    model = library.SOM(*shape, EPOCHS, first, beyond, init=start.copy(), device="cpu")
    return model.fit(values).weights_


def faiss_seconds(library: ModuleType, values: Floats, codebook: Floats) -> float:
    """Time faiss's exact search alone, in single precision, once for each epoch."""
    rows, units = (np.ascontiguousarray(it, np.float32) for it in (values, codebook))
    return EPOCHS * fastest(partial(library.knn, rows, units, 1))


def numba(is_used: bool) -> contextlib.AbstractContextManager[object]:
    """Use the compiled loops from the first call on, or never."""
    return mock.patch.object(somlens, "USE_NUMBA", is_used)


def errors(values: Floats, shape: Shape, codebook: Floats) -> tuple[float, float]:
    som = somlens.Som(somlens.Lattice(*shape, grid="rect"), codebook).with_data(values)
    return quality.quantization_error(som).value, quality.topographic_error(som).value


def batch() -> None:
    fastersom, faiss = peer("fastersom"), peer("faiss")
    speeds, checks = [], []
    for name, rows, side in CASES:
        try:
            values, shape = rows(), (side, side)
        except FileNotFoundError:
            print(f"{name} is left out: its table is not in ../shared/data.")
            continue
        case = f"{name}, {len(values):,}×{values.shape[1]}, {side}×{side}"
        mine = partial(ours, values, shape)
        with threads(1), numba(False):
            som, plain = mine(record=True), fastest(mine)
        rival = partial(with_fastersom, fastersom, values, shape, som.at_epoch(0).codebook)
        with threads(1), numba(True):
            compiled = fastest(mine)
            theirs = fastest(rival) if fastersom else math.nan
            search = faiss_seconds(faiss, values, som.codebook) if faiss else math.nan
            products = bare_seconds(values, som.lattice.size)
        with threads(CORES), numba(True):
            gain = compiled / fastest(mine, time.perf_counter)
            is_same = np.array_equal(mine().codebook, som.codebook)
        ratios = [theirs / compiled, theirs / plain, compiled / products, compiled / search]
        speeds.append([case, compiled, *ratios, gain])
        own = errors(values, shape, som.codebook)
        other = errors(values, shape, rival()) if fastersom else (math.nan, math.nan)
        checks.append([case, is_same, f"{own[0] / other[0] - 1:+.2%}", f"{own[1] - other[1]:+.4f}"])
    header = ["rows, map", "seconds", "times as fast as fastersom", "the same without numba"]
    header += ["÷ bare products", "÷ faiss's search", f"gain from {CORES} threads"]
    print_table("Batch training with numba, the whole call on one thread", header, speeds)
    header = ["rows, map", "same map with numba and threads", "quantization", "topographic"]
    print_table("The maps, and their errors against fastersom's", header, checks)


@contextlib.contextmanager
def threads(count: int) -> Iterator[None]:
    """Limit BLAS and OpenMP, and PyTorch if it is installed."""
    with contextlib.suppress(ImportError):
        importlib.import_module("torch").set_num_threads(count)
    with threadpool_limits(count):
        yield


def online() -> None:
    numbasom = peer("numbasom")

    def rival(values: Floats, shape: Shape, steps: int) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            numbasom.SOM(shape).train(values, steps)

    table = []
    for rows, features, shape, epochs in ONLINE_CASES:
        values, steps = mixture(rows, features), rows * epochs
        with threads(1):
            theirs = fastest(partial(rival, values, shape, steps)) if numbasom else None
            for method in ("online", "conscience"):
                spent = fastest(partial(ours, values, shape, method=method, epochs=epochs))
                case = f"{rows:,}×{features} on {shape[0]}×{shape[1]}"
                table.append([case, method, steps / spent, theirs / spent if theirs else "-"])
    header = ["case", "method", "steps per second", "÷ numbasom's (≥ 1.5)"]
    print_table("Row-by-row training, the whole call on one thread", header, table)


if __name__ == "__main__":
    logging.getLogger("somlens").setLevel("ERROR")
    batch()
    online()
