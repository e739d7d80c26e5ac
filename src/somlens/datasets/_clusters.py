"""Synthetic cluster structures, after Pölzlbauer (2008), appendix D.2."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.linalg import helmert

from somlens.support.checks import count, positive
from somlens.support.types import Floats, Ints

from ._tables import class_table, seeded


def equidistant_clusters(
    n_rows: int = 500, *, n_clusters: int = 5, spread: float = 0.2, seed: int = 0
) -> pd.DataFrame:
    """Return equally large Gaussian clusters whose centres are all 1 apart.

    There are `n_clusters` − 1 features, so from four clusters on no flat picture keeps the
    distances.

    Parameters
    ----------
    n_rows, n_clusters : int
    spread : float
        Each cluster's standard deviation.
    seed : int

    Returns
    -------
    DataFrame
        The features x1, x2, …, and the `class`.

    Examples
    --------
    >>> equidistant_clusters(300, n_clusters=3).columns.tolist()
    ['x1', 'x2', 'class']
    """
    corners = _simplex(count("n_clusters", n_clusters, least=2))
    cluster = _shares(count("n_rows", n_rows, least=n_clusters), [1] * n_clusters)
    values = seeded(seed).normal(corners[cluster], positive("spread", spread))
    return class_table(values, cluster + 1)


def fully_connected(n_rows: int = 700, *, n_vertices: int = 5, seed: int = 0) -> pd.DataFrame:
    """Return rows spread evenly along the edges of a complete graph whose vertices are 1 apart.

    There are `n_vertices` − 1 features, and `class` is the nearest vertex. From five vertices on,
    a flat map has to tear some edges.

    Parameters
    ----------
    n_rows, n_vertices : int
    seed : int

    Returns
    -------
    DataFrame
        The features x1, x2, …, and the `class`.
    """
    corners = _simplex(count("n_vertices", n_vertices, least=2))
    first, second = np.triu_indices(n_vertices, 1)
    edge = np.arange(count("n_rows", n_rows)) % len(first)
    first, second = first[edge], second[edge]
    along = seeded(seed).random(n_rows)
    values = corners[first] + along[:, None] * (corners[second] - corners[first])
    return class_table(values, np.where(along < 0.5, first, second) + 1)


def intertwined_rings(n_rows: int = 1000, *, noise: float = 0.05, seed: int = 0) -> pd.DataFrame:
    """Return two rings of radius 1, at right angles, each through the other's centre.

    No plane separates them.

    Parameters
    ----------
    n_rows : int
    noise : float
        The standard deviation around the rings, which may be 0.
    seed : int

    Returns
    -------
    DataFrame
        The features x1, x2, …, and the `class`.

    Examples
    --------
    >>> intertwined_rings(10)["class"].value_counts().tolist()
    [5, 5]
    """
    rng = seeded(seed)
    values, ring = _rings(count("n_rows", n_rows, least=2), rng)
    return class_table(rng.normal(values, 0 if noise == 0 else positive("noise", noise)), ring + 1)


def multi_challenge(n_rows: int = 2500, *, seed: int = 0) -> pd.DataFrame:
    """Return five equally large subsets, each a different difficulty, far apart in 10 features.

    `class` names the subset and, after a colon, its part:

    - ``nested``: one Gaussian cluster beside a group of three small ones (3 dimensions);
    - ``overlapping``: two Gaussian clusters, one with twice the rows of the other (3);
    - ``10-d``: two well-separated Gaussian clusters (10);
    - ``rings``: two intertwined rings without noise (3);
    - ``curve``: four joined lines along different axes, noisier towards the end (4).

    Each subset is standardized, and they lie on the corners of a pentagon with sides of 10.
    The centres of the 10-d clusters differ by 3σ in each feature, so they lie 9.5σ apart, where
    the thesis says 3σ.

    Parameters
    ----------
    n_rows : int
    seed : int

    Returns
    -------
    DataFrame
        The features x1, x2, …, and the `class`.
    """
    rng = seeded(seed)
    subsets = {
        "nested": (_nested, [": large", ": small 1", ": small 2", ": small 3"]),
        "overlapping": (_overlapping, [": large", ": small"]),
        "10-d": (_high_dimensional, [": 1", ": 2"]),
        "rings": (_rings, [": 1", ": 2"]),
        "curve": (_curve, [""]),
    }
    subset = _shares(count("n_rows", n_rows, least=30), [1] * len(subsets))
    # The pentagon's plane leans equally on all features, so that scaling them keeps its shape.
    plane = _circle(10).T / np.sqrt(5)
    values = (_circle(5) * 5 / np.sin(np.pi / 5) @ plane)[subset]
    classes: list[str] = []
    for index, (name, (sample, parts)) in enumerate(subsets.items()):
        points, part = sample(int(np.sum(subset == index)), rng)
        values[subset == index, : points.shape[1]] += (points - points.mean(0)) / points.std(0)
        classes += [name + parts[number] for number in part]
    return class_table(values, classes)


def _nested(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    part = _shares(size, [3, 1, 1, 1])
    centres = np.zeros((4, 3))
    centres[1:, :2] = _circle(3) * 5 / 3 + np.array([5, 0])
    return rng.normal(centres[part], np.where(part == 0, 1, 1 / 3)[:, None]), part


def _overlapping(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    part = _shares(size, [2, 1])
    return rng.normal(np.outer(part, [3, 0, 0])), part


def _high_dimensional(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    part = _shares(size, [1, 1])
    return rng.normal(np.outer(part, np.full(10, 3))), part


def _rings(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    ring = _shares(size, [1, 1])
    angle = rng.uniform(0, 2 * np.pi, size)
    height = np.sin(angle)
    return np.column_stack([np.cos(angle) + ring, height * (1 - ring), height * ring]), ring


def _curve(size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    along = rng.uniform(0, 4, (size, 1))
    # The noise averages a twentieth of a line's length.
    values = rng.normal(np.clip(along - np.arange(4), 0, 1), (0.5 + along / 4) / 20)
    return values, np.zeros(size, dtype=int)


def _simplex(size: int) -> Floats:
    """Return `size` points in `size` − 1 dimensions, each pair 1 apart."""
    corners: Floats = helmert(size).T / np.sqrt(2)
    return corners


def _circle(size: int) -> Floats:
    angles = 2 * np.pi * np.arange(size) / size
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _shares(size: int, weights: Sequence[int]) -> Ints:
    """Deal `size` rows into parts in these proportions, and return each row's part."""
    return np.searchsorted(np.cumsum(weights) * size, np.arange(size) * sum(weights), side="right")
