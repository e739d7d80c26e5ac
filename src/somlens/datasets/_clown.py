"""Clusters of many shapes, sizes and densities that make a face."""

import numpy as np
import pandas as pd

from somlens.support.checks import count

from ._tables import class_table, seeded

# Each part's share of the rows, its centre, and its spread in x and y.
_BLOBS = {
    "nose": (0.27, (0.0, 0.0), (0.55, 0.85)),
    "right eye": (0.12, (3.6, 4.6), (0.5, 0.5)),
    "left eye 1": (0.04, (-4.4, 4.2), (0.17, 0.17)),
    "left eye 2": (0.04, (-2.9, 4.2), (0.17, 0.17)),
    "left eye 3": (0.04, (-3.65, 5.5), (0.17, 0.17)),
    "body": (0.12, (0.0, -11.5), (2.4, 1.2)),
}
_MOUTH, _OUTLIERS = 0.365, 0.005


def clown(n_rows: int = 2220, *, seed: int = 0) -> pd.DataFrame:
    """Return a clown in two features: a nose, a curved mouth, two eyes, a sparse body and outliers.

    One eye is three small clusters. It follows the description of Vesanto and Alhoniemi's set in
    Taşdemir and Merényi (2012), with positions and sizes of its own.

    Parameters
    ----------
    n_rows : int
    seed : int

    Returns
    -------
    DataFrame
        The features x1 and x2, and the part as its `class`.

    Examples
    --------
    >>> clown()["class"].nunique()
    8
    """
    rng, shares = seeded(seed), [share for share, _, _ in _BLOBS.values()]
    part = np.sort(rng.choice(8, count("n_rows", n_rows), p=[*shares, _MOUTH, _OUTLIERS]))
    angle = rng.uniform(1.12 * np.pi, 1.88 * np.pi, n_rows)
    values = rng.normal(5.2 * np.column_stack([np.cos(angle), np.sin(angle)]), 0.3)
    for number, (_, centre, spread) in enumerate(_BLOBS.values()):
        values[part == number] = rng.normal(centre, spread, (np.sum(part == number), 2))
    values[part == 7] = rng.uniform((-8, -14), (8, 7), (np.sum(part == 7), 2))
    return class_table(values, np.array([*_BLOBS, "mouth", "outlier"])[part])
