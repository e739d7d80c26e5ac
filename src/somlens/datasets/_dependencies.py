"""Tables in which one group of features depends on another, in a known way."""

import numpy as np
import pandas as pd

from somlens.support.checks import count, one_of
from somlens.support.types import Floats

from ._tables import seeded

_KINDS = ("independent", "linear", "nonlinear", "xor")
_BLOCK_SIZE = 5
_BLOCK_CORRELATION = 0.9


def dependent_features(kind: str, n_rows: int = 10_000, *, seed: int = 0) -> pd.DataFrame:
    """Return one of the four dependency sets of Pölzlbauer (2008, 4.5.1), with columns x1, x2, ….

    Parameters
    ----------
    kind : {"independent", "linear", "nonlinear", "xor"}
        In the first three, x1 and x2 are independent and uniform on [0, 1], and x3 is a third
        such feature, (x1 + x2) / 2, or |x1 + x2 − 1| scaled to the variance of x1.
        "xor" has 20 features. x1 to x5 and x6 to x10 are two independent blocks, uniform on
        [−1, 1] with a correlation of 0.9 inside each. x11 to x20 are each the sign of a feature
        of the first block times the sign of one of the second.
    n_rows : int
    seed : int

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> dependent_features("linear", n_rows=500).shape
    (500, 3)
    """
    one_of("kind", kind, _KINDS)
    n_rows, rng = count("n_rows", n_rows), seeded(seed)
    if kind == "xor":
        left, right = _block(rng, n_rows), _block(rng, n_rows)
        signs = [np.sign(left * np.roll(right, -shift, axis=1)) for shift in range(2)]
        values = np.hstack([left, right, *signs])
    else:
        values = rng.random((n_rows, 3))
        total = values[:, 0] + values[:, 1]
        if kind == "linear":
            values[:, 2] = total / 2
        elif kind == "nonlinear":
            # The fold has variance 1/18, and a uniform feature 1/12.
            values[:, 2] = np.abs(total - 1) * np.sqrt(18 / 12)
    return pd.DataFrame(values, columns=[f"x{index + 1}" for index in range(values.shape[1])])


def _block(rng: np.random.Generator, n_rows: int) -> Floats:
    """Draw correlated uniform features from a Gaussian copula."""
    from scipy.special import erf

    # Normal features with correlation ρ become uniform ones with correlation (6/π)·asin(ρ/2).
    shared = 2 * np.sin(np.pi * _BLOCK_CORRELATION / 6)
    normal = np.sqrt(shared) * rng.normal(size=(n_rows, 1))
    normal = normal + np.sqrt(1 - shared) * rng.normal(size=(n_rows, _BLOCK_SIZE))
    uniform: Floats = erf(normal / np.sqrt(2))
    return uniform
