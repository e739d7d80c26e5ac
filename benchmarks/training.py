"""Training against the bare matrix products and against other libraries.

Batch runs are 10 epochs on a rectangular map, with σ falling from half the short side to 1. Every
library gets the same z-scored rows, and the errors of all maps are measured by somlens.
One-thread figures are CPU time; the others are wall time, and need a quiet machine.
"""

import contextlib
import importlib
import io
import os
import time
from collections.abc import Iterator
from functools import partial
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

import somlens
from somlens import quality
from somlens.support.blocks import blocks
from somlens.support.types import Floats

from .timing import print_table, seconds

Shape: TypeAlias = tuple[int, int]

EPOCHS = 10
CORES = os.cpu_count() or 1
# Pruning gains most where rows form clusters, so a single blob shows the cost without it.
CASES = [
    (1_962, 20, (30, 40), 12),
    (50_000, 32, (40, 40), 12),
    (262_144, 8, (40, 40), 12),
    (50_000, 32, (40, 40), 1),
    (262_144, 8, (40, 40), 1),
]

cpu_seconds = partial(seconds, repeat=3, clock=time.process_time)


def mixture(rows: int, features: int, clusters: int = 12) -> Floats:
    """Return z-scored rows from Gaussians of spread 1 whose centres have spread 3."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, features))
    values += rng.normal(scale=3, size=(clusters, features))[rng.integers(clusters, size=rows)]
    return (values - values.mean(axis=0)) / values.std(axis=0)


def peer(name: str) -> ModuleType | None:
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"{name} is left out: install benchmarks/requirements.txt to compare with it.")
        return None


def ours(values: Any, shape: Shape, **options: Any) -> somlens.Som:
    schedule = {"epochs": EPOCHS, "sigma": (min(shape) / 2, 1), "progress": False}
    return somlens.train(values, shape=shape, grid="rect", **schedule | options)


def bare_seconds(values: Floats, units: int) -> float:
    """Time the float32 products alone, in whichever size of block is fastest."""
    rows = values.astype(np.float32)
    codebook = np.ascontiguousarray(rows[:units].T)

    def products(step: int) -> None:
        scores = np.empty((step, units), np.float32)
        for block in blocks(len(rows), step):
            np.matmul(rows[block], codebook, out=scores[: block.stop - block.start])

    return EPOCHS * min(cpu_seconds(partial(products, step)) for step in (64, 128, 512, 2048))


def with_fastersom(library: ModuleType, values: Floats, shape: Shape, start: Floats) -> Floats:
    # Its schedule reaches sigma_final one epoch after the last.
    first = min(shape) / 2
    beyond = first ** (-1 / (EPOCHS - 1))
    model = library.SOM(*shape, EPOCHS, first, beyond, init=start.copy(), device="cpu")
    return model.fit(values).weights_


def with_python_som(library: ModuleType, values: Floats, shape: Shape, start: Floats) -> Floats:
    model = library.SOM(
        *shape,
        values.shape[1],
        neighborhood_radius=min(shape) / 2,
        neighborhood_radius_decay=lambda first, epoch, epochs: first ** (1 - epoch / (epochs - 1)),
    )
    model.get_weights()[:] = start.reshape(*shape, -1)
    model.train(values, EPOCHS, mode="batch")
    return model.get_weights()


def errors(values: Floats, shape: Shape, codebook: Floats) -> tuple[float, float]:
    som = somlens.Som(somlens.Lattice(*shape, grid="rect"), codebook).with_data(values)
    return quality.quantization_error(som).value, quality.topographic_error(som).value


def batch() -> None:
    found = {"fastersom": peer("fastersom"), "python_som": peer("python_som")}
    runs = {"fastersom": with_fastersom, "python_som": with_python_som}
    runs = {name: partial(runs[name], library) for name, library in found.items() if library}
    speeds, qualities = [], []
    for run in runs.values():  # The first call of a library loads more of it.
        run(mixture(100, 2), (4, 4), mixture(16, 2))
    for rows, features, shape, clusters in CASES:
        values = mixture(rows, features, clusters)
        case = f"{rows:,}×{features} on {shape[0]}×{shape[1]}, "
        case += f"{clusters} clusters" if clusters > 1 else "one blob"
        som, mine = ours(values, shape, record=True), partial(ours, values, shape)
        theirs = {
            name: partial(run, values, shape, som.at_epoch(0).codebook)
            for name, run in runs.items()
        }
        rival = theirs.get("fastersom")
        with threads(1):
            alone = cpu_seconds(mine)
            line = [case, alone, alone / bare_seconds(values, som.lattice.size)]
            line.append(cpu_seconds(rival, repeat=1) / alone if rival else "-")
        with threads(CORES):
            together = seconds(mine, repeat=3)
            line += [alone / together, seconds(rival, repeat=1) / together if rival else "-"]
            same = np.array_equal(mine().codebook, som.codebook)
        with threads(1):
            speeds.append([*line, same and np.array_equal(mine().codebook, som.codebook)])
        if theirs and clusters > 1:
            measured = {name: errors(values, shape, run()) for name, run in theirs.items()}
            best = min(measured, key=measured.get)
            quantization, topographic = errors(values, shape, som.codebook)
            excess = f"{quantization / measured[best][0] - 1:+.2%}"
            qualities.append([case, best, excess, f"{topographic - measured[best][1]:+.4f}"])
    header = [
        "case",
        "seconds, 1 thread",
        "÷ bare products (≤ 1.5)",
        "fastersom ÷ (≥ 4)",
        f"gain from {CORES} threads",
        f"fastersom ÷, {CORES} threads",
        "same map",
    ]
    print_table("Batch training; the targets are for 50,000 rows and more", header, speeds)
    header = ["case", "best peer", "quantization error (≤ +1%)", "topographic error (≤ +0.02)"]
    print_table("Errors against the best peer, from the same start", header, qualities)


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
    for (rows, features, shape, _), epochs in zip(CASES, (10, 1, 1), strict=False):
        values, steps = mixture(rows, features), rows * epochs
        with threads(1):
            theirs = cpu_seconds(partial(rival, values, shape, steps)) if numbasom else None
            for method in ("online", "conscience"):
                spent = cpu_seconds(partial(ours, values, shape, method=method, epochs=epochs))
                case = f"{rows:,}×{features} on {shape[0]}×{shape[1]}"
                table.append([case, method, steps / spent, theirs / spent if theirs else "-"])
    header = ["case", "method", "steps per second", "÷ numbasom's (≥ 1.5)"]
    print_table("Row-by-row training, the whole call on one thread", header, table)


if __name__ == "__main__":
    batch()
    online()
