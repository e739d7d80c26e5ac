"""Made-up tables for judging `cluster`: some with nothing to find, and some with plain blobs.

Each is made from a random generator. Blobs come with their labels, in which 0 marks an outlier.
"""

import numpy as np
import pandas as pd

ROWS = 600


def _categories(rng, columns=4):
    return pd.DataFrame(
        {
            f"text{column}": rng.choice(list("abcde")[:size], ROWS, p=rng.dirichlet([4] * size))
            for column, size in enumerate(rng.integers(3, 6, columns))
        }
    )


def _correlated(rng, columns=6):
    return rng.normal(size=(ROWS, columns)) @ rng.normal(size=(columns, columns))


def _likert(rng):
    attitude = rng.normal(size=(ROWS, 1))
    return np.clip(np.round(3 + 0.8 * (attitude + rng.normal(size=(ROWS, 8)))), 1, 5)


def _wave(rng, columns):
    along = rng.uniform(-1, 1, ROWS)
    curve = np.column_stack([along, np.sin(3 * along), along**2, np.cos(3 * along)])
    return rng.normal(curve[:, :columns], 0.1)


def _with_gaps(rng, rows, share):
    return np.where(rng.random(rows.shape) < share, np.nan, rows)


WITHOUT_CLUSTERS = {
    "a Gaussian": lambda rng: rng.normal(size=(ROWS, 5)),
    "correlated Gaussians": _correlated,
    "an even square": lambda rng: rng.random((2000, 2)),
    "an even box": lambda rng: rng.random((ROWS, 4)),
    "one even column": lambda rng: rng.random((ROWS, 1)),
    "coin flips": lambda rng: rng.integers(0, 2, (ROWS, 6)),
    "rare flags": lambda rng: (rng.random((ROWS, 8)) < 0.15).astype(int),
    "independent categories": _categories,
    "a category beside noise": lambda rng: _categories(rng, 1).assign(
        x=rng.normal(size=ROWS), y=rng.normal(size=ROWS)
    ),
    "a count beside noise": lambda rng: np.c_[rng.poisson(1.5, ROWS), rng.normal(size=(ROWS, 2))],
    "Likert answers": _likert,
    "skewed columns": lambda rng: rng.lognormal(size=(ROWS, 4)),
    "heavy tails": lambda rng: rng.standard_t(3, (ROWS, 4)),
    "half zeros": lambda rng: np.maximum(rng.normal(size=(ROWS, 3)), 0),
    "30% missing": lambda rng: _with_gaps(rng, rng.normal(size=(ROWS, 4)), 0.3),
    "30% filled with the mean": lambda rng: np.nan_to_num(
        _with_gaps(rng, rng.normal(size=(ROWS, 4)), 0.3)
    ),
    "each row five times": lambda rng: rng.normal(size=(ROWS // 5, 3)).repeat(5, axis=0),
    "15 rows": lambda rng: rng.normal(size=(15, 3)),
    "60 rows": lambda rng: rng.random((60, 2)),
    "more columns than rows": lambda rng: rng.normal(size=(100, 300)),
    "a noisy wave": lambda rng: _wave(rng, 2),
    "a noisy wave in four columns": lambda rng: _wave(rng, 4),
    "a noisy curve": lambda rng: rng.normal(rng.random((ROWS, 1)) ** [1, 2, 3], 0.05),
    "one Gaussian column": lambda rng: rng.normal(size=(ROWS, 1)),
    "a Gaussian in two columns": lambda rng: rng.normal(size=(3000, 2)),
    "a Gaussian in 40 columns": lambda rng: _correlated(rng, 40),
    "shares that sum to 1": lambda rng: rng.dirichlet([2] * 5, ROWS),
    "waiting times": lambda rng: rng.exponential(size=(ROWS, 3)),
    "correlated skewed columns": lambda rng: np.exp(_correlated(rng, 5) / 3),
    "tails that are heavy together": lambda rng: (
        _correlated(rng, 4) / np.sqrt(rng.chisquare(4, (ROWS, 1)))
    ),
    "counts": lambda rng: rng.poisson(rng.gamma(4, size=(ROWS, 1)) * [0.2, 0.5, 1, 2]),
    "dice": lambda rng: rng.integers(1, 7, (ROWS, 2)),
    "rounded measurements": lambda rng: _correlated(rng, 3).round(),
    "a category of 30 beside noise": lambda rng: pd.DataFrame(
        {"x": rng.normal(size=ROWS), "town": [f"t{n}" for n in rng.integers(30, size=ROWS)]}
    ),
    "a ring": lambda rng: rng.normal(np.exp(2j * np.pi * rng.random((ROWS, 1))).view(float), 0.1),
    "words at random": lambda rng: rng.poisson(rng.gamma(0.3, 0.3, 400), (ROWS, 400)),
    "30 rows": lambda rng: rng.normal(size=(30, 5)),
}


def _blobs(rng, sizes=(200, 200, 200)):
    """Return blobs in four columns, whose centres lie eight standard deviations apart."""
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    centers = np.linalg.qr(rng.normal(size=(4, 4)))[0] * 8 / np.sqrt(2)
    return rng.normal(centers[labels]), labels + 1


def _beside(rng, columns):
    rows, labels = _blobs(rng)
    return np.c_[rows, columns], labels


def _with_outliers(rng):
    rows, labels = _blobs(rng)
    rows[:6], labels[:6] = rng.uniform(-30, 30, (6, 4)), 0
    return rows, labels


def _with_missing(rng):
    rows, labels = _blobs(rng)
    return _with_gaps(rng, rows, 0.05), labels


WITH_BLOBS = {
    "beside three random flags": lambda rng: _beside(rng, rng.integers(0, 2, (ROWS, 3))),
    "beside eight noise columns": lambda rng: _beside(rng, rng.normal(size=(ROWS, 8))),
    "with 1% outliers": _with_outliers,
    "with 5% missing": _with_missing,
    "of 1,200 to 40 rows": lambda rng: _blobs(rng, (1200, 300, 100, 40)),
}
