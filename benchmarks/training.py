"""Training against the bare matrix products and against other libraries.

Batch runs are 10 epochs on a rectangular map, with σ falling from half the side to 1. fastersom
gets the same rows and the same start, and the errors of all maps are measured by somlens. Times are
CPU time on one thread, but for the part "threads", which needs a quiet machine.

Name some of `PARTS` to run only those.
"""

import contextlib
import importlib
import io
import logging
import math
import os
import sys
import time
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial
from types import ModuleType
from typing import Any, TypeAlias
from unittest import mock

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

import somlens
from somlens import quality
from somlens._utils.arrays import Floats, blocks
from somlens._utils.checks import one_of

from .tables import LARGE, SMALL, Case, documents, mixture
from .timing import fastest, print_table

Shape: TypeAlias = tuple[int, int]

EPOCHS = 10
CORES = os.cpu_count() or 1
ONLINE_CASES = [(1_962, 20, (30, 40), 10), (50_000, 32, (40, 40), 1), (262_144, 8, (40, 40), 1)]


def peer(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"{name} is left out: install benchmarks/requirements.txt to compare with it.")
        return None


def ours(values: Any, shape: Shape, numba: bool = True, **options: Any) -> somlens.Som:
    schedule = {"epochs": EPOCHS, "sigma": (min(shape) / 2, 1), "progress": False, "scale": None}
    with mock.patch.object(somlens, "USE_NUMBA", numba):
        return somlens.train(values, shape=shape, grid="rect", **schedule | options)


def title(name: str, values: Any, shape: Shape) -> str:
    return f"{name}, {values.shape[0]:,}×{values.shape[1]:,}, {shape[0]}×{shape[1]}"


def bare_seconds(values: Floats, units: int) -> float:
    """Time the float32 products alone, in whichever size of block is fastest."""
    rows = values.astype(np.float32)
    codebook = np.ascontiguousarray(rows[:units].T)

    def products(step: int) -> None:
        scores = np.empty((step, units), np.float32)
        for block in blocks(len(rows), step):
            np.matmul(rows[block], codebook, out=scores[: block.stop - block.start])

    return EPOCHS * min(fastest(*(partial(products, step) for step in (64, 256, 2048))))


def with_fastersom(library: ModuleType, values: Floats, shape: Shape, start: Floats) -> Floats:
    # Its schedule reaches sigma_final one epoch after the last.
    first = min(shape) / 2
    beyond = first ** (-1 / (EPOCHS - 1))
    model = library.SOM(*shape, EPOCHS, first, beyond, init=start.copy(), device="cpu")
    return model.fit(values).weights_


def faiss_seconds(library: ModuleType, values: Floats, codebook: Floats) -> float:
    """Time faiss's exact search alone, in single precision, once for each epoch."""
    rows, units = np.ascontiguousarray(values, np.float32), codebook.astype(np.float32)
    return EPOCHS * fastest(partial(library.knn, rows, units, 1))[0]


def errors(values: Floats, shape: Shape, codebook: Floats) -> tuple[float, float]:
    som = somlens.Som(somlens.Lattice(*shape, grid="rect"), codebook).with_data(values)
    return quality.quantization_error(som).value, quality.topographic_error(som).value


def batch(cases: list[Case]) -> None:
    fastersom, faiss = peer("fastersom"), peer("faiss")
    lines = []
    for name, rows, shape in cases:
        try:
            lines.append(batch_line(name, rows(), shape, fastersom, faiss))
        except FileNotFoundError:
            print(f"{name} is left out: its table is not in ../shared/data.")
    header = ["rows, map", "seconds", "times as fast as fastersom", "the same without numba"]
    header += ["÷ bare products", "÷ faiss's search", "same map without numba"]
    header += ["quantization error against fastersom's", "topographic error"]
    print_table("Batch training with numba, the whole call", header, lines)


def batch_line(
    name: str, values: Floats, shape: Shape, fastersom: ModuleType | None, faiss: ModuleType | None
) -> list[object]:
    som = ours(values, shape, record=True)
    start, maps = som.at_epoch(0).codebook, {}
    compiled, plain, theirs = fastest(
        partial(ours, values, shape),
        lambda: maps.update(plain=ours(values, shape, numba=False).codebook),
        lambda: fastersom and maps.update(theirs=with_fastersom(fastersom, values, shape, start)),
    )
    theirs = theirs if fastersom else math.nan
    search = faiss_seconds(faiss, values, som.codebook) if faiss else math.nan
    products = bare_seconds(values, som.lattice.size)
    own = errors(values, shape, som.codebook)
    other = errors(values, shape, maps["theirs"]) if fastersom else (math.nan, math.nan)
    ratios = [theirs / compiled, theirs / plain, compiled / products, compiled / search]
    gaps = [f"{own[0] / other[0] - 1:+.2%}", f"{own[1] - other[1]:+.4f}"]
    is_same = np.array_equal(maps["plain"], som.codebook)
    return [title(name, values, shape), compiled, *ratios, is_same, *gaps]


def sparse_rows() -> None:
    sparse_som, shape, lines = peer("sparse_som"), (15, 20), []

    def rival(rows: sparse.csr_matrix) -> None:
        if sparse_som:
            sparse_som.BSom(*shape, rows.shape[1], sparse_som.topology.RECT).train(rows, EPOCHS)

    for words in (60, 150, 400):
        values = documents(6_000, 12_000, words=words)
        tracemalloc.start()
        ours(values, shape)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        compiled, plain, theirs = fastest(
            partial(ours, values, shape),
            partial(ours, values, shape, numba=False),
            partial(rival, sparse.csr_matrix(values, dtype=np.float32)),
        )
        ratios = [theirs / compiled, theirs / plain] if sparse_som else ["-", "-"]
        lines.append([values.nnz // values.shape[0], compiled, *ratios, peak])
    header = ["stored values a row", "seconds", "times as fast as sparse-som"]
    header += ["the same without numba", "MB allocated at the peak"]
    print_table(title("Sparse rows", values, shape), header, lines)


def manhattan() -> None:
    lines = []
    for name, clusters in {"one Gaussian": 1, "12 Gaussians": 12}.items():
        values = mixture(100_000, 20, clusters)
        for shape in [(20, 20), (40, 40)]:
            work = partial(ours, values, shape)
            euclidean, own = fastest(work, partial(work, metric="manhattan"))
            lines.append([title(name, values, shape), own, own / euclidean])
    print_table("Manhattan distance, with numba", ["rows, map", "seconds", "÷ Euclidean"], lines)


def threaded() -> None:
    def on(count: int, values: Floats, shape: Shape) -> Floats:
        with threads(count):
            return ours(values, shape).codebook

    lines = []
    for name, rows, shape in LARGE[::2]:
        values = rows()
        works = partial(on, 1, values, shape), partial(on, CORES, values, shape)
        is_same = np.array_equal(works[0](), works[1]())
        one, every = fastest(*works, clock=time.perf_counter)
        lines.append([title(name, values, shape), one / every, is_same])
    print_table(f"{CORES} threads against one", ["rows, map", "gain", "same map"], lines)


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
        if numbasom:
            with contextlib.redirect_stdout(io.StringIO()):
                numbasom.SOM(shape).train(values, steps)

    lines, methods = [], ("online", "conscience")
    rival(mixture(100, 3), (9, 9), 100)  # Compile its loops, and ours.
    ours(mixture(100, 3), (2, 2), method="online")
    for rows, features, shape, epochs in ONLINE_CASES:
        values, steps = mixture(rows, features), rows * epochs
        works = [partial(ours, values, shape, method=method, epochs=epochs) for method in methods]
        theirs, *times = fastest(partial(rival, values, shape, steps), *works)
        for method, spent in zip(methods, times, strict=True):
            ratio = theirs / spent if numbasom else "-"
            lines.append([title("12 Gaussians", values, shape), method, steps / spent, ratio])
    header = ["rows, map", "method", "steps per second", "÷ numbasom's (≥ 1.5)"]
    print_table("Row-by-row training, the whole call", header, lines)


def warm_up() -> None:
    """Load the compiled loops, and silence the notices about the tables."""
    logging.getLogger("somlens").setLevel("ERROR")
    warnings.simplefilter("ignore", UserWarning)
    for metric in ("euclidean", "manhattan"):
        ours(mixture(100, 3), (2, 2), metric=metric)
    ours(documents(100, 300), (2, 2))


PARTS = {
    "small": partial(batch, SMALL),
    "large": partial(batch, LARGE),
    "sparse": sparse_rows,
    "manhattan": manhattan,
    "threads": threaded,
    "online": online,
}

if __name__ == "__main__":
    warm_up()
    with threads(1):
        for part in sys.argv[1:] or PARTS:
            PARTS[one_of("part", part, PARTS)]()
