"""How well `somlens.cluster` recovers the reference labellings of a public benchmark, and how fast.

The sets are those of Gagolewski (2022) that CONTRIBUTING.md describes. Label 0 is noise, and is not
scored. With a count the score is against the first labelling, and without against the best.
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import somlens

from .tables import SHARED, mixture
from .timing import print_table


def scores(path: Path) -> tuple[int, int, float, float]:
    """Return the true and the found count, and the adjusted Rand index without and with a count."""
    table = pd.read_csv(path)
    truths = table.filter(regex="^class")
    scale = "zscore" if path.name.startswith("uci") else None
    som = somlens.train(table.drop(columns=truths.columns), scale=scale, progress=False)

    def score(clustering: somlens.Clustering, truth: pd.Series) -> float:
        return adjusted_rand_score(truth[truth > 0], clustering.rows[truth > 0])

    count, free = len(set(truths["class"]) - {0}), somlens.cluster(som)
    best = max(score(free, truth) for _, truth in truths.items())
    return count, len(free.names), best, score(somlens.cluster(som, count), truths["class"])


def speed() -> None:
    table = []
    for clusters in (12, 1):
        rows, started = mixture(1_000_000, 8, clusters), time.perf_counter()
        som = somlens.train(rows, progress=False)
        trained = time.perf_counter()
        found = len(somlens.cluster(som).summary())
        ratio = (time.perf_counter() - trained) / (trained - started)
        table.append([clusters, found, trained - started, ratio])
    header = ["Gaussians", "found", "training, s", "cluster and summary ÷ training"]
    print_table("1,000,000×8 rows on the default map", header, table)


def main() -> None:
    paths = sorted(SHARED.with_name("clustering").glob("*.csv.gz"))
    table = [[path.name.removesuffix(".csv.gz"), *scores(path)] for path in paths]
    if table:
        table.append(["mean", "", "", *np.mean([row[3:] for row in table], axis=0).tolist()])
        header = ["set", "clusters", "found", "without a count", "with it"]
        print_table("Adjusted Rand index on default maps", header, table)
    speed()


if __name__ == "__main__":
    main()
