"""`read_table` against `pandas.read_csv`, in CPU time and in memory.

Memory is what one reading adds to the peak resident memory of a fresh process.
"""

import multiprocessing
import re
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from somlens import read_table
from somlens._io.files import is_map_file

from .timing import print_table, seconds

ROWS = 200_000


def files() -> Iterator[tuple[str, str, dict[str, str]]]:
    """Yield each case's name, its text, and the options that pandas needs for it."""
    rng = np.random.default_rng(0)
    floats = pd.DataFrame(rng.normal(size=(ROWS, 20))).add_prefix("x")
    short = floats.round(4)
    yield "floats of 17 digits", floats.to_csv(index=False), {}
    yield "floats of 4 decimals", short.to_csv(index=False), {}
    yield "integers", (floats * 1000).astype(int).to_csv(index=False), {}
    german = {"sep": ";", "decimal": ","}
    yield "decimal commas, CRLF", short.to_csv(index=False, lineterminator="\r\n", **german), german
    mixed = short.iloc[:, :15].mask(rng.random((ROWS, 15)) < 0.05)
    mixed = mixed.assign(
        id=np.arange(ROWS),
        age=rng.integers(18, 90, ROWS),
        city=rng.choice(["Köln", "Paris, Texas", "Lima"], ROWS),
        day=rng.choice(pd.date_range("2020", "2024").astype(str), ROWS),
        name=[f"customer {number}" for number in range(ROWS)],
    )
    yield "gaps, text, dates and names", mixed.to_csv(index=False), {}
    pixels = pd.DataFrame(rng.integers(0, 256, (5000, 784))).add_prefix("x")
    yield "5,000 × 784 pixels", pixels.to_csv(index=False), {}
    for rows, columns in (20_000, 200), (1000, 5000), (100, 5000):
        wide = pd.DataFrame(rng.normal(size=(100, columns))).add_prefix("x").to_csv(index=False)
        header, _, body = wide.partition("\n")
        yield f"{rows:,} × {columns:,} floats", f"{header}\n{body * (rows // 100)}", {}
    yield "not clean: a note at the end", short.to_csv(index=False) + "Source: a survey\n", {}


def _peak() -> float:
    # getrusage would report the peak of the parent process, which made the files.
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measure(read: Callable[[], Any]) -> tuple[float, float]:
    """Return the CPU seconds and the megabytes of one reading."""
    warnings.simplefilter("ignore")
    before = _peak()
    read()
    memory = _peak() - before
    return seconds(read, repeat=3, clock=time.process_time), memory


def main() -> None:
    rows = []
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        path = Path(folder, "table.csv")
        for name, text, options in files():
            path.write_bytes(text.encode())
            theirs = pool.submit(measure, partial(pd.read_csv, path, **options)).result()
            ours = pool.submit(measure, partial(read_table, path)).result()
            telling = seconds(partial(is_map_file, path), clock=time.process_time)
            rows.append([name, *theirs, *np.divide(ours, theirs), 1000 * telling])
    header = ["file", "pandas s", "pandas MB", "time ratio", "memory ratio", "is_map_file ms"]
    print_table(f"{ROWS:,} × 20 cells, pandas {pd.__version__}", header, rows)


if __name__ == "__main__":
    main()
