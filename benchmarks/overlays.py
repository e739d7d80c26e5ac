"""What a step of each overlay's slider costs in the kernel, on a 60×40 map of 2,500×10 rows.

A step sets the value, draws the layer and packs it for the browser. Each value is visited once,
so no step finds its own result in a cache. Opening is the first picture on a fresh map.
"""

import statistics
import time
from functools import partial

import numpy as np
from sklearn.datasets import make_blobs

import somlens
from somlens import Som, layers
from somlens._widgets import wire
from somlens.layers._stack import composed

from .timing import print_table, seconds

TARGET_MS = 30
STEPS = 12
SLIDERS = [
    (layers.GradientField, "sigma", {}),
    (layers.GroupedFields, "sigma", {}),
    (layers.GroupedFields, "sigma", {"n_groups": 3}),
    (layers.FieldContrast, "sigma", {}),
    (layers.MetroMap, "stations", {}),
    (layers.MetroMap, "n_lines", {}),
    (layers.MetroMap, "river_share", {}),
    (layers.NeighborGraph, "k", {}),
    (layers.NeighborGraph, "radius", {"variant": "radius"}),
    (layers.NeighborGraph, "min_length", {}),
    (layers.ConnVis, "min_strength", {}),
    (layers.ConnVis, "max_rank", {}),
    (layers.ConnVis, "max_length", {}),
    (layers.ConnClusters, "n_clusters", {}),
    (layers.ConnClusters, "min_strength", {}),
    (layers.UnitClusters, "n_clusters", {}),
    (layers.UnitClusters, "n_clusters", {"method": "kmeans"}),
    (layers.BarProfiles, "patch", {}),
    (layers.UMatrixShares, "patch", {}),
    (layers.RowPoints, "max_rows", {}),
    (layers.RowPoints, "size", {}),
    (layers.Trajectory, "start", {}),
    (layers.Trajectory, "length", {}),
]


def packed_alone(layer: layers.Layer, som: somlens.Som) -> wire.State:
    return wire.packed(layer, composed([layer], som)[layer])


def slider_values(layer: layers.Layer, name: str, som: Som) -> list[float]:
    """Return values from one end of a setting's slider to the other."""
    trait, span = layer.traits()[name], layer.ranges(som).get(name)
    low, high = (span.low, span.high) if isinstance(span, layers.Span) else (trait.min, trait.max)
    values = np.linspace(low, high, STEPS)
    return np.unique(values.round().astype(int) if isinstance(trait.min, int) else values).tolist()


def step_ms(layer: layers.Layer, som: Som, name: str, value: float | None) -> float:
    """Return the CPU time from a new value to the message for the browser."""

    def step() -> None:
        setattr(layer, name, value)
        packed_alone(layer, som)

    return 1000 * seconds(step, repeat=1, clock=time.process_time)


def main() -> None:
    """Print the table."""
    rows, _ = make_blobs(2500, 10, centers=8, cluster_std=3, random_state=0)
    trained, table = somlens.train(rows, shape=(40, 60), progress=False), []
    for kind, name, settings in SLIDERS:
        # A first picture on another map keeps imports out of the timings.
        packed_alone(kind(**settings), trained)
        layer, som = kind(**settings), trained.with_data(rows)
        step = partial(step_ms, layer, som, name)
        opening = step(getattr(layer, name))
        steps = list(map(step, slider_values(layer, name, som)))
        slowest = max(steps)
        table.append(
            (
                repr(kind(**settings)),
                name,
                opening,
                statistics.median(steps),
                slowest,
                slowest / TARGET_MS,
            )
        )
    header = [
        "layer",
        "slider",
        "opening, ms",
        "median step, ms",
        "slowest, ms",
        "slowest / target",
    ]
    print_table(f"Slider steps (target: at most {TARGET_MS} ms, a ratio of 1)", header, table)


if __name__ == "__main__":
    main()
