"""How well the clusterings recover known classes: the median adjusted Rand index over five seeds.

The constants of `conn_clusters` were chosen on other data than these, but for wine.
"""

import numpy as np
from sklearn import datasets as sklearn_data
from sklearn.metrics import adjusted_rand_score

import somlens
from somlens import analysis, datasets

from .timing import print_table

SEEDS = range(5)


def _spirals(seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng, arm = np.random.default_rng(seed), np.arange(1500) % 2
    radius = 2.5 * np.pi * np.sqrt(rng.uniform(0.1, 1, len(arm)))
    angle = radius + np.pi * arm
    return rng.normal(radius * [np.cos(angle), np.sin(angle)], 0.2).T, arm


SETS = {
    "two circles": lambda seed: sklearn_data.make_circles(
        1000, noise=0.05, factor=0.5, random_state=seed
    ),
    "two spirals": _spirals,
    "blobs of 2,000 to 25 rows": lambda seed: sklearn_data.make_blobs(
        [2000, 1000, 100, 25], 8, random_state=seed
    ),
    "multi-challenge": lambda seed: (datasets.multi_challenge(seed=seed), "class"),
    "wine": lambda _: sklearn_data.load_wine(return_X_y=True),
    "digits": lambda _: sklearn_data.load_digits(return_X_y=True),
    "breast cancer": lambda _: sklearn_data.load_breast_cancer(return_X_y=True),
}


def agreements(som: somlens.Som) -> list[float]:
    """Score CONN with the number of classes, CONN without it, and Ward with it."""
    n_clusters = som.labels.nunique()
    found = [
        analysis.conn_clusters(som, n_clusters=n_clusters),
        analysis.conn_clusters(som),
        analysis.unit_clusters(som, n_clusters=n_clusters),
    ]
    return [adjusted_rand_score(som.labels, analysis.row_clusters(som, it)) for it in found]


def main() -> None:
    """Print the table."""
    table, options = [], {"method": "conscience", "progress": False}
    for name, generate in SETS.items():
        maps = (
            somlens.train(rows, labels=labels, seed=seed, **options)
            for seed, (rows, labels) in zip(SEEDS, map(generate, SEEDS), strict=True)
        )
        medians = np.median([agreements(som) for som in maps], axis=0)
        table.append((name, *(f"{median:.2f}" for median in medians)))
    header = ["data", "CONN, count given", "CONN, no count", "Ward, count given"]
    print_table("Adjusted Rand index on conscience maps of the default size", header, table)


if __name__ == "__main__":
    main()
