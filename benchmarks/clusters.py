"""How well `somlens.cluster` finds known groups, how often it claims false ones, and its speed.

The public sets are those that CONTRIBUTING.md describes. Label 0 is noise, and is not scored. With
a count the score is against a set's first labelling, and without against the best. The peers get
the same scaled rows as the map. Name a part to run it alone: `python -m benchmarks.clusters blobs`.
"""

import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.mixture import GaussianMixture

import somlens
from somlens._cluster.finding import find_clusters
from somlens.analysis._rows import filled_rows, rows_with_values

from .cluster_tables import WITH_BLOBS, WITHOUT_CLUSTERS
from .tables import SHARED, mixture
from .timing import print_table

SEEDS = range(30, 35)  # The method was developed on lower seeds.
MOST_CLUSTERS = 20


def _k_means(rows: np.ndarray, counts: range) -> np.ndarray:
    found = (KMeans(count, random_state=0).fit_predict(rows) for count in counts[1:])
    return max(found, key=lambda y: silhouette_score(rows, y, sample_size=1000, random_state=0))


def _mixture(rows: np.ndarray, counts: range) -> np.ndarray:
    models = (GaussianMixture(count, random_state=0).fit(rows) for count in counts)
    return min(models, key=lambda model: model.bic(rows)).predict(rows)


def _hdbscan(rows: np.ndarray, _: range) -> np.ndarray:
    return HDBSCAN(max(5, len(rows) // 100), copy=True).fit_predict(rows)


PEERS = {"k-means, best silhouette": _k_means, "mixtures, best BIC": _mixture, "HDBSCAN": _hdbscan}
METHODS = ["somlens", *PEERS]


def clusterings(som: somlens.Som) -> Iterator[np.ndarray]:
    """Yield each row's cluster by each of `METHODS`, with no count given."""
    yield somlens.cluster(som).rows.cat.codes.to_numpy()
    placed = rows_with_values(som)
    counts = range(1, min(MOST_CLUSTERS, int(len(placed) ** 0.5)) + 1)
    for peer in PEERS.values():
        found = np.full(len(som.assignments), -1)
        found[placed] = peer(filled_rows(som, placed), counts)
        yield found


def agreement(truth: np.ndarray, found: np.ndarray) -> float:
    return adjusted_rand_score(truth[truth > 0], np.asarray(found)[truth > 0])


def n_found(found: np.ndarray) -> int:
    return len(set(found) - {-1})


def public_sets(folder: str) -> Iterator[tuple[str, pd.DataFrame, list[np.ndarray], dict]]:
    """Yield each set's name, table, labellings and options of `train`."""
    for path in sorted(SHARED.with_name(folder).glob("*.csv*")):
        table, name = pd.read_csv(path), path.name.split(".")[0]
        columns = table.columns[-1:] if folder == "tables" else table.filter(regex="^class").columns
        truths = [table[column].to_numpy() for column in columns]
        if folder != "clustering":
            truths = [pd.factorize(truth)[0] + 1 for truth in truths]
        is_drawn = folder == "clustering" and not name.startswith("uci")
        yield name, table.drop(columns=columns), truths, {"scale": None} if is_drawn else {}


def known_groups() -> None:
    for folder in "real_groups", "clustering":
        lines, scores = [], []
        for name, table, truths, options in public_sets(folder):
            som = somlens.train(table, progress=False, **options)
            lines.append([name, len(somlens.cluster(som).names)])
            if truths:
                counted = somlens.cluster(som, len(set(truths[0]) - {0})).rows.cat.codes
                free = [max(agreement(y, found) for y in truths) for found in clusterings(som)]
                scores.append([agreement(truths[0], counted), *free])
            lines[-1] += scores[-1] if truths else [""] * (len(METHODS) + 1)
        if lines:
            lines.append(["mean", "", *np.mean(scores, axis=0).tolist()])
            header = ["set", "found", "somlens, count given", *METHODS]
            print_table(f"Adjusted Rand index on {folder}", header, lines)


def chance() -> None:
    claims, solid = {}, []
    for kind, make in WITHOUT_CLUSTERS.items():
        maps = [somlens.train(make(np.random.default_rng(seed)), progress=False) for seed in SEEDS]
        claims[kind] = np.sum([[n_found(y) > 1 for y in clusterings(som)] for som in maps], axis=0)
        solid += [somlens.cluster(som, 3, method="ward").borders()["separated"] for som in maps]
    shares = np.mean(list(claims.values()), axis=0) / len(SEEDS)
    lines = [[kind, *counts] for kind, counts in claims.items()]
    lines.append(["all", *(f"{share:.1%}" for share in shares)])
    print_table(f"Claims of clusters in {len(SEEDS)} tables with none", ["kind", *METHODS], lines)
    print(
        f"\nBorders of three Ward segments that are called separated: {pd.concat(solid).mean():.1%}"
    )


def blobs() -> None:
    lines = []
    for name, make in WITH_BLOBS.items():
        scores = []
        for seed in SEEDS:
            rows, truth = make(np.random.default_rng(seed))
            som = somlens.train(rows, progress=False)
            scores.append([agreement(truth, found) for found in clusterings(som)])
        lines.append([name, *np.mean(scores, axis=0).tolist()])
    print_table("Mean adjusted Rand index on plain blobs", ["blobs", *METHODS], lines)


def _outcome(table: pd.DataFrame, options: dict) -> tuple[int, str | None, bool]:
    found = find_clusters(somlens.train(table, progress=False, **options), None, "auto")
    return found.units.max(), found.verdict, found.units.any()


def stability() -> None:
    lines = []
    for folder in "real_groups", "clustering", "tables":
        changes = []
        for _, table, _, options in public_sets(folder):
            whole = _outcome(table, options)
            for seed in SEEDS[:3]:
                fewer = _outcome(table.sample(frac=0.97, random_state=seed).sort_index(), options)
                changes.append([old != new for old, new in zip(whole, fewer, strict=True)])
        if changes:
            lines.append([folder, *(f"{share:.0%}" for share in np.mean(changes, axis=0))])
    header = ["sets", "the count", "the verdict", "whether there are clusters"]
    print_table("How often dropping 3% of the rows and training again changes", header, lines)


def speed() -> None:
    lines = []
    somlens.cluster(somlens.train(mixture(100_000, 20), progress=False))  # loads all libraries
    for size, clusters in (1000, 12), (1000, 1), (100_000, 12), (100_000, 1):
        rows, started = mixture(size, 20, clusters), time.process_time()
        som = somlens.train(rows, progress=False)
        trained = time.process_time()
        found = len(somlens.cluster(som).names)
        seconds = time.process_time() - trained
        lines.append([size, clusters, found, seconds, seconds / (trained - started)])
    header = ["rows", "Gaussians", "found", "cluster, s", "cluster ÷ training"]
    print_table("CPU time on default maps of 20 features", header, lines)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (known_groups, chance, blobs, stability, speed)}
    for part in sys.argv[1:] or parts:
        parts[part]()
