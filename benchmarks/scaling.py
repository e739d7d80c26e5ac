"""How the time and memory of training grow with rows, units and features."""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from somlens import analysis
from somlens._utils.progress import reporting

from .tables import mixture
from .timing import print_table, seconds
from .training import EPOCHS, Shape, ours, threads


def measure(data: object, shape: Shape, repeat: int = 1) -> tuple[float, float]:
    """Return the CPU seconds and the peak megabytes allocated to train a map and count its hits."""

    def work(epochs: int) -> None:
        with reporting(lambda _: None):
            analysis.hits(ours(data, shape, epochs=epochs))

    # Tracing slows the work down, so it has a short run of its own.
    tracemalloc.start()
    work(2)
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return seconds(partial(work, EPOCHS), repeat=repeat, clock=time.process_time), peak


def main() -> None:
    import dask
    import dask.array as da

    ours(mixture(100, 2), (2, 2))
    with threads(1), tempfile.TemporaryDirectory() as folder, dask.config.set(scheduler="sync"):
        table, last = [], None
        for rows in (10_000, 100_000, 1_000_000):
            values = mixture(rows, 8)
            spent, peak = measure(values, (40, 40), repeat=3)
            table.append([f"{rows:,}", spent, spent / last if last else "-", peak])
            last = spent
        header = ["rows", "seconds", "÷ a tenth of the rows (≤ about 10)", "peak MB"]
        print_table("8 features on 40×40, one thread", header, table)

        path = Path(folder) / "rows.npy"
        np.save(path, values)
        ours(da.from_array(values[:100]), (2, 2))
        sources = {
            "memory-mapped": np.load(path, mmap_mode="r"),
            "Dask, 8 chunks": da.from_array(values, chunks=(125_000, 8)),
        }
        table = []
        for name, data in sources.items():
            spent, peak = measure(data, (40, 40))
            table.append([name, spent, spent / last, peak])
        header = ["source", "seconds", "÷ in memory", "peak MB"]
        print_table("1,000,000×8 read in parts", header, table)

        table = [
            [
                f"{rows:,}×{features:,} on {side}×{side}",
                *measure(mixture(rows, features), (side,) * 2),
            ]
            for rows, features, side in [(50_000, 8, 200), (5_000, 2_000, 20)]
        ]
        print_table("Large maps and wide tables", ["case", "seconds", "peak MB"], table)


if __name__ == "__main__":
    main()
