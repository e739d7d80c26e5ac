"""The tables that training is measured on: narrow and wide, real and made up."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage, sparse
from sklearn.datasets import load_digits, load_sample_image
from sklearn.feature_extraction.text import TfidfTransformer

from somlens._utils.arrays import Floats, as_graph

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data" / "tables"


class Case(NamedTuple):
    """A table, and the shape of the map that is trained on it."""

    name: str
    rows: Callable[[], Floats]
    """Raises FileNotFoundError where the table's file is absent."""
    shape: tuple[int, int]


def z_scored(values: Floats) -> Floats:
    return np.ascontiguousarray((values - values.mean(axis=0)) / values.std(axis=0))


def mixture(rows: int, features: int, clusters: int = 12) -> Floats:
    """Return z-scored rows from Gaussians of spread 1 whose centres have spread 3."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, features))
    values += rng.normal(scale=3, size=(clusters, features))[rng.integers(clusters, size=rows)]
    return z_scored(values)


def photograph() -> Floats:
    return load_sample_image("china.jpg").reshape(-1, 3) / 255


def measured(file: str) -> Floats:
    """Return a shared table's z-scored features; its last column is the class."""
    return z_scored(pd.read_csv(SHARED / file).iloc[:, :-1].to_numpy(float))


def low_rank(rows: int, features: int, rank: int) -> Floats:
    """Return rows like embeddings: a few directions of variance 1 a feature, and noise of 0.09."""
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, features)) / np.sqrt(rank)
    return signal + 0.3 * rng.normal(size=(rows, features))


def digits() -> Floats:
    """Return scikit-learn's digits, enlarged to 24×24, at 12 places in a frame of 28×28."""
    large = ndimage.zoom(load_digits().images / 16, (1, 3, 3), order=1)
    frames = [
        np.pad(large, [(0, 0), (top, 4 - top), (left, 4 - left)])
        for top in (1, 2, 3)
        for left in range(4)
    ]
    return np.concatenate(frames).reshape(-1, 28 * 28)


def documents(rows: int, terms: int, topics: int = 20, words: int = 150) -> sparse.csr_array:
    """Return TF-IDF vectors of made-up documents, whose words follow Zipf's law.

    Half of a document's words are common to all, and half are its topic's.
    """
    rng = np.random.default_rng(0)
    frequency = 1 / np.arange(10, terms + 10)
    ranks = rng.choice(terms, (rows, words), p=frequency / frequency.sum())
    vocabularies = np.array([rng.permutation(terms) for _ in range(topics)])
    own = ranks[:, words // 2 :]
    own[:] = vocabularies[rng.integers(topics, size=(rows, 1)), own]
    parts = np.ones(ranks.size), ranks.ravel(), np.arange(0, ranks.size + 1, words)
    counts = sparse.csr_array(parts, shape=(rows, terms))
    counts.sum_duplicates()
    return as_graph(TfidfTransformer().fit_transform(counts))


SMALL = [
    Case("HIPC T cells", partial(measured, "hipc_t_cells.csv.gz"), (12, 12)),
    Case("HIPC T cells", partial(measured, "hipc_t_cells.csv.gz"), (30, 30)),
    Case("Satimage", partial(measured, "satimage.csv"), (18, 22)),
    Case("Spambase", partial(measured, "spambase.csv"), (20, 20)),
]
LARGE = [
    Case("photograph", photograph, (40, 40)),
    Case("one Gaussian", partial(mixture, 262_144, 8, 1), (40, 40)),
    Case("one Gaussian", partial(mixture, 500_000, 16, 1), (10, 10)),
    Case("one Gaussian", partial(mixture, 50_000, 48, 1), (15, 15)),
    Case("one Gaussian", partial(mixture, 20_000, 512, 1), (30, 30)),
    Case("12 Gaussians", partial(mixture, 50_000, 32), (40, 40)),
    Case("12 Gaussians", partial(mixture, 20_000, 100), (20, 20)),
    Case("rank 24 plus noise", partial(low_rank, 30_000, 384, 24), (40, 40)),
    Case("digits, enlarged and shifted", digits, (30, 30)),
]
