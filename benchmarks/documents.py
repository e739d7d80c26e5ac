"""Sparse documents trained, clustered and opened, each case in a process of its own.

A peak is the process's resident memory up to the end of the step. It includes Python, its
libraries and the caller's matrix. `--tenth` runs only the smaller case.
"""

import multiprocessing
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import somlens

from .memory import peak_megabytes
from .tables import documents
from .timing import print_table

CASES = [(10_000, 30_000), (100_000, 30_000)]
TARGET = 2000  # MB


def steps(rows: int, terms: int) -> Iterator[str]:
    """Do the whole job with the default map size, and yield each step's name when it is done."""
    matrix = documents(rows, terms)
    yield f"making {matrix.nnz:,} stored values"
    som = somlens.train(matrix, metric="cosine", scale=None, progress=False)
    yield f"train, {som.lattice.rows}×{som.lattice.cols} units"
    clustering = somlens.cluster(som)
    clustering.summary()
    yield f"cluster and summary, {len(clustering.names)} clusters for 20 topics"
    explorer = somlens.explore(clustering)
    yield f"explore {explorer.error}".strip()


def run(rows: int, terms: int) -> None:
    table, before = [], time.process_time()
    for name in steps(rows, terms):
        now, peak = time.process_time(), peak_megabytes()
        table.append((name, round(now - before, 1), round(peak), peak / TARGET))
        before = now
    title = f"{rows:,} documents × {terms:,} terms, {8 * rows * terms / 1e6:,.0f} MB if dense"
    print_table(title, ["step", "CPU s", "peak MB", f"peak / {TARGET:,} MB"], table)


if __name__ == "__main__":
    for case in CASES[:1] if "--tenth" in sys.argv else CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            process.submit(run, *case).result()
