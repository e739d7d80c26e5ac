"""Maps, real data and plain readings of the geometry that many tests share."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

from somlens import Lattice, Som

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

LATTICES = [
    Lattice(4, 5),
    Lattice(5, 3),
    Lattice(4, 5, grid="rect"),
    Lattice(5, 4, wrap="cylinder"),
    Lattice(3, 6, grid="rect", wrap="cylinder"),
    Lattice(4, 5, wrap="torus"),
    Lattice(4, 5, grid="rect", wrap="torus"),
    Lattice(1, 6, grid="rect"),
]
on_every_lattice = pytest.mark.parametrize(
    "lattice", LATTICES, ids=lambda it: f"{it.rows}x{it.cols}-{it.grid}-{it.wrap}"
)


def real_data(path):
    """Return the path of a real test file, or skip the test where those are absent."""
    if not (SHARED_DATA / path).exists():
        pytest.skip(f"the real test file {path} is not beside this checkout")
    return SHARED_DATA / path


def random_som(lattice, *, features=3, rows=60, metric="euclidean", seed=0):
    """Return an untrained map with random rows in three classes."""
    rng = np.random.default_rng(seed)
    som = Som(lattice, rng.normal(size=(lattice.size, features)), metric=metric)
    if not rows:
        return som
    return som.with_data(rng.normal(size=(rows, features)), labels=rng.choice(list("abc"), rows))


def plain_offsets(lattice, start, end):
    """Return every shortest offset between two units: several if one is half-way round."""
    height = math.sqrt(3) / 2 if lattice.grid == "hex" else 1

    def place(unit):
        row, col = divmod(unit, lattice.cols)
        return col + (0.5 if lattice.grid == "hex" and row % 2 else 0), row * height

    (x0, y0), (x1, y1) = place(start), place(end)
    laps_x = (-1, 0, 1) if lattice.wrap != "none" else (0,)
    laps_y = (-1, 0, 1) if lattice.wrap == "torus" else (0,)
    ways = [
        (x1 - x0 + i * lattice.cols, y1 - y0 + j * lattice.rows * height)
        for i, j in itertools.product(laps_x, laps_y)
    ]
    least = min(math.hypot(*way) for way in ways)
    return [way for way in ways if math.hypot(*way) < least + 1e-9]


def plain_distance(lattice, start, end):
    return math.hypot(*plain_offsets(lattice, start, end)[0])


def plain_kernel(kernel, d, sigma):
    within = d <= sigma + 1e-9
    return {
        "gaussian": math.exp(-(d**2) / (2 * sigma**2)),
        "cut_gaussian": math.exp(-(d**2) / (2 * sigma**2)) * (d <= 3 * sigma + 1e-9),
        "bubble": float(within),
        "inverse_proportional": (1 - d**2 / sigma**2) * within,
        "linear": (1 - d / sigma) * within,
        "gaussian_variance": math.exp(-(d**2) / (2 * sigma)),
    }[kernel]
