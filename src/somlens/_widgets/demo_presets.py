"""The rows that `TrainingDemo` offers, each with a lattice and a schedule that suit them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from somlens._utils.arrays import Floats
from somlens._utils.checks import listing

_ROWS = 2000  # enough to show a shape, and few enough to see the net over them
_CITIES = 30


@dataclass(frozen=True)
class Preset:
    """Rows to learn from. A `shape` of one row is a chain, which may be `closed` into a loop."""

    title: str
    rows: Callable[[Generator], Floats]
    columns: tuple[str, ...] = ("x1", "x2")
    shape: tuple[int, int] = (15, 15)
    closed: bool = False
    last_sigma: float = 0.8
    """A little less than in `train`, so that the net reaches the rim of the rows."""
    learning_rate: tuple[float, float] = (0.4, 0.03)
    """A first step is seen from afar, and the last still follows rows that are painted in."""


def _square(rng: Generator) -> Floats:
    return rng.random((_ROWS, 2))


def _triangle(rng: Generator) -> Floats:
    corners = np.array([(0, 0), (1, 0), (0.5, 0.87)])
    rows: Floats = rng.dirichlet([1, 1, 1], _ROWS) @ corners
    return rows


def _ring(rng: Generator) -> Floats:
    # Area grows with the square of the radius, so the root spreads the rows evenly.
    radii, angles = np.sqrt(rng.uniform(0.3**2, 0.5**2, _ROWS)), rng.uniform(0, 2 * np.pi, _ROWS)
    return np.column_stack([0.5 + radii * np.cos(angles), 0.5 + radii * np.sin(angles)])


def _blobs(rng: Generator) -> Floats:
    centres = [(0.15, 0.2), (0.85, 0.3), (0.3, 0.85), (0.8, 0.8)]
    return rng.normal(rng.choice(centres, _ROWS, p=[0.35, 0.3, 0.25, 0.1]), 0.06)


PRESETS = {
    "square": Preset("Square", _square),
    "triangle": Preset("Triangle", _triangle),
    "ring": Preset("Ring", _ring),
    "blobs": Preset("Blobs", _blobs),
    "chain": Preset("Chain", _triangle, shape=(1, 100), learning_rate=(0.4, 0.1)),
    # With three units to a city and a pull that stays strong, each city ends up with its own.
    "cities": Preset(
        "Cities",
        lambda rng: rng.random((_CITIES, 2)),
        shape=(1, 3 * _CITIES),
        closed=True,
        last_sigma=0.3,
        learning_rate=(0.4, 0.3),
    ),
    "colors": Preset(
        "Colours", lambda rng: rng.random((_ROWS, 3)), ("red", "green", "blue"), shape=(20, 20)
    ),
}


def own_preset(data: Any) -> Preset:
    """Return a preset of the user's rows, or say why they cannot be shown."""
    if np.ndim(data) not in (1, 2) or not np.size(data):
        raise ValueError(
            f"TrainingDemo takes a table of numbers, or one of {listing(PRESETS)}, "
            f"not {data!r:.60}."
        )
    has_names = hasattr(data, "columns")
    table = pd.DataFrame(np.asarray(data), columns=list(data.columns) if has_names else None)
    table = (table if has_names else table.add_prefix("x")).infer_objects()
    if len(others := table.select_dtypes(exclude=["number", "bool"]).columns):
        raise ValueError(
            f"TrainingDemo takes only numbers, so leave out {listing(others)}, "
            "as with data.select_dtypes('number')."
        )
    rows = table.to_numpy(float)
    if not np.isfinite(rows).all():
        raise ValueError(
            "TrainingDemo cannot draw a row with a missing or infinite value. "
            "Leave such rows out, as with data.dropna()."
        )
    return Preset("Your rows", lambda _: rows, tuple(map(str, table.columns)))
