"""`explore` on large inputs: every layer and tab in turn, each case in a process of its own."""

import json
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from ipywidgets import Widget

import somlens
from somlens.support.progress import reporting

from .memory import peak_megabytes
from .tables import mixture
from .timing import print_table

CASES = [(100_000, 8, 40), (1_000_000, 8, 40), (50_000, 8, 200), (2_000, 2_000, 20)]
"""Rows, features, and the map's side."""


def tour(rows: int, features: int, side: int) -> list[object]:
    sent = []

    def record(_: Widget, message: object, buffers: list[bytes] | None = None) -> None:
        sent.append(len(json.dumps(message)) + sum(memoryview(it).nbytes for it in buffers or []))

    Widget._send = record
    data, started = mixture(rows, features), time.perf_counter()
    labels = np.digitize(data[:, 0], np.quantile(data[:, 0], [0.3, 0.6]))
    with reporting(lambda _: None):
        explorer = somlens.explore(data, labels=labels, shape=(side, side))
    times = {"": time.perf_counter() - started}

    def timed(name: str, owner: object, trait: str, value: object) -> None:
        started = time.perf_counter()
        setattr(owner, trait, value)
        times[name] = time.perf_counter() - started
        if explorer.error:
            print(f"{rows:,}×{features:,} on {side}×{side}: {explorer.error}")

    for entry in list(explorer._panel._entries):
        timed(entry.name, explorer, "layers", [entry.layer])
    explorer.selection = range(50)
    for index, title in enumerate(explorer._tabs.titles):
        timed(f"{title} tab", explorer._tabs, "selected_index", index)
    opening, slowest = times.pop(""), max(times, key=times.__getitem__)
    return [
        f"{rows:,}×{features:,} on {side}×{side}",
        opening,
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
        "all layers and tabs, s",
        "slowest",
        "MB sent",
        "peak MB",
    ]
    print_table("The whole explorer; a million rows must stay under 1,000 MB", header, lines)
