"""`explore` on large inputs: every layer and tab in turn, each case in a process of its own."""

import json
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from ipywidgets import Widget

import somlens
from somlens._utils.progress import reporting

from .memory import peak_megabytes
from .tables import digits, mixture
from .timing import print_table

IMAGE = 28 * 28
CASES = [(100_000, 8, 40), (1_000_000, 8, 40), (50_000, 8, 200), (2_000, 2_000, 20)]
CASES += [(60_000, IMAGE, 30)]
"""Rows, features, and the map's side. Rows of `IMAGE` features are digits, as bytes."""


def tour(rows: int, features: int, side: int) -> list[object]:
    sent = []

    def record(_: Widget, message: object, buffers: list[bytes] | None = None) -> None:
        sent.append(
            len(json.dumps(message)) + sum(memoryview(part).nbytes for part in buffers or [])
        )

    Widget._send = record
    if features == IMAGE:
        data = np.resize((255 * digits()).astype(np.uint8), (rows, 28, 28))
    else:
        data = mixture(rows, features)
    labels, started = np.arange(rows) % 3, time.perf_counter()
    with reporting(lambda _: None):
        explorer = somlens.explore(data, labels=labels, shape=(side, side))
    times, opened = {"": time.perf_counter() - started}, (sum(sent) / 1e6, peak_megabytes())

    def timed(name: str, work: Callable[[], None]) -> None:
        started = time.perf_counter()
        work()
        times[name] = time.perf_counter() - started
        if explorer.error:
            print(f"{rows:,}×{features:,} on {side}×{side}: {explorer.error}")

    for entry in list(explorer._panel._entries):
        timed(entry.name, partial(setattr, explorer, "layers", [entry.layer]))
    explorer.selection = range(50)
    for tab in explorer._tabs.kinds:
        timed(f"{tab.title} tab", partial(explorer._tabs.turn_to, tab))
    opening, slowest = times.pop(""), max(times, key=times.__getitem__)
    return [
        f"{rows:,}×{features:,} on {side}×{side}",
        opening,
        *opened,
        sum(times.values()),
        f"{slowest}, {times[slowest]:.1f} s",
        sum(sent) / 1e6,
        peak_megabytes(),
    ]


if __name__ == "__main__":
    lines = []
    for case in CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            lines.append(process.submit(tour, *case).result())
    header = [
        "case",
        "train and open, s",
        "MB sent",
        "peak MB",
        "all layers and tabs, s",
        "slowest",
        "MB sent",
        "peak MB",
    ]
    print_table("The whole explorer; a million rows must stay under 1,000 MB", header, lines)
