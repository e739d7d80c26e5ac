"""Decision Manifolds beside the thesis's Tables 5.3-5.5 and three scikit-learn classifiers.

Errors are in %, from stratified 10-fold cross-validation, with scaling and model selection inside
each fold. The real tables are CSV files with a `class` column, in the folder given by --data.
"""

import argparse
import functools
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import SVC
from tqdm import tqdm

from somlens import DecisionManifoldClassifier
from somlens.datasets import decision_problem

from .timing import print_table, seconds

TABLES = Path(__file__).resolve().parents[2] / "shared" / "data" / "tables"
SEEDS = (0, 1, 2)

MODELS = {
    "default": lambda seed: DecisionManifoldClassifier(random_state=seed),
    "plain": lambda seed: DecisionManifoldClassifier(
        n_manifolds=1, alpha=0, epochs=5, random_state=seed
    ),
    "SVC": lambda _: GridSearchCV(SVC(), {"C": [1, 10, 100]}, cv=3),
    "forest": lambda seed: RandomForestClassifier(500, random_state=seed),
    "k-NN": lambda _: GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [1, 5, 15, 29]}, cv=3),
}

# The Decision Manifold columns of Pölzlbauer (2008), Tables 5.3 and 5.4, by number of rows.
ARTIFICIAL = {
    "xor": {200: 2.5, 500: 2.8, 1000: 0.9},
    "chessboard_4": {200: 18.0, 500: 10.2, 1000: 9.0},
    "chessboard_8": {200: 44.5, 500: 42.8, 1000: 38.2},
    "circle": {200: 7.0, 500: 4.4, 1000: 2.9},
    "two_lines": {200: 0.8, 500: 1.4, 1000: 0.5},
    "sine": {200: 6.0, 500: 4.2, 1000: 4.2},
    "polynomial": {200: 7.5, 500: 4.6, 1000: 2.5},
    "nested_gaussians": {200: 28.5, 500: 26.8, 1000: 24.8},
    "shifted_gaussians": {200: 6.0, 500: 5.9, 1000: 5.8},
    "ring_and_gaussian": {200: 7.0, 500: 6.4, 1000: 5.2},
    "rings": {200: 3.0, 500: 0.8, 1000: 0.1},
    "double_helix": {200: 4.0, 500: 1.8, 1000: 1.1},
}
# Table 5.5. Its Glass has a tenth column that the data set lacks, so those rows are not comparable.
TWO_CLASSES = {
    "bupa": 29.4,
    "pima": 20.9,
    "spambase": 7.7,
    "ionosphere": 12.8,
    "heart": 18.5,
    "sonar": 14.3,
    "german": 26.5,
}
AGAINST_REST = {
    "iris": {"Iris-setosa": 0.0, "Iris-versicolor": 4.0, "Iris-virginica": 3.3},
    "glass": {1: 0.5, 2: 1.4, 3: 0.9, 5: 2.3, 6: 2.3, 7: 0.0},
    "contraceptive": {1: 29.7, 2: 21.0, 3: 32.1},
}
TARGETS = {"xor": 3.0, "circle": 4.0, "chessboard_4": 12.0, "rings": 1.5}
"""The most error allowed with 1,000 rows."""
MEAN_TARGET = 19.0


def error(model: str, table: pd.DataFrame, seed: int) -> float:
    """Return the 10-fold error in %. Text columns are coded one-of-N, numbers standardized."""
    coding = make_column_transformer(
        (StandardScaler(), make_column_selector(dtype_include="number")),
        remainder=OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )
    folds = StratifiedKFold(10, shuffle=True, random_state=seed)
    pipeline = make_pipeline(coding, MODELS[model](seed))
    rows, labels = table.drop(columns="class"), table["class"]
    return 100 * (1 - cross_val_score(pipeline, rows, labels, cv=folds, error_score="raise").mean())


def errors(
    models: Iterable[str], table_for: Callable[..., pd.DataFrame], seeds: Iterable[int]
) -> list[float]:
    """Return each model's error, averaged over the seeds."""
    return [np.mean([error(it, table_for(seed=seed), seed) for seed in seeds]) for it in models]


def _fixed(table: pd.DataFrame) -> Callable[..., pd.DataFrame]:
    return lambda seed: table


def _artificial(options: argparse.Namespace) -> Iterable[list]:
    for kind, published in ARTIFICIAL.items():
        for size in options.rows:
            target = f" (target {TARGETS[kind]})" if kind in TARGETS and size == 1000 else ""
            draw = functools.partial(decision_problem, kind, size)
            found = errors(options.models, draw, options.seeds)
            yield [f"{kind}, {size:,} rows{target}", published[size], *found]


def _two_classes(options: argparse.Namespace) -> Iterable[list]:
    figures = []
    for name, published in TWO_CLASSES.items():
        table = pd.read_csv(options.data / f"{name}.csv")
        figures.append([published, *errors(options.models, _fixed(table), options.seeds)])
        yield [name, *figures[-1]]
    yield [f"mean (target {MEAN_TARGET})", *np.mean(figures, axis=0)]


def _against_rest(options: argparse.Namespace) -> Iterable[list]:
    for name, classes in AGAINST_REST.items():
        table = pd.read_csv(options.data / f"{name}.csv")
        for label, published in classes.items():
            split = _fixed(table.assign(**{"class": table["class"] == label}))
            yield [f"{name}: {label}", published, *errors(options.models, split, options.seeds)]


ACCURACY = {"artificial": _artificial, "two-classes": _two_classes, "against-rest": _against_rest}


def _accuracy(part: str, options: argparse.Namespace) -> None:
    found = tqdm(ACCURACY[part](options), part, unit=" tables", leave=False, disable=None)
    rows = [[name, *(f"{it:.1f}" for it in figures)] for name, *figures in found]
    print_table(f"10-fold error in %: {part}", ["data", "thesis", *options.models], rows)


def _speed(options: argparse.Namespace) -> None:
    spam = pd.read_csv(options.data / "spambase.csv")
    ours, forest = (
        seconds(functools.partial(error, model, spam, 0), repeat=1, clock=time.process_time)
        for model in ("default", "forest")
    )
    header = ["default, s", "forest of 500 trees, s", "ratio", "target"]
    print_table("CPU time of 10 folds on spambase", header, [[ours, forest, ours / forest, "< 1"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = [*ACCURACY, "speed"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    parser.add_argument("--rows", nargs="+", type=int, choices=(200, 500, 1000), default=[1000])
    parser.add_argument("--data", type=Path, default=TABLES)
    options = parser.parse_args()
    for part in options.parts:
        if part != "artificial" and not options.data.is_dir():
            print(f"\nSkipped {part}: give --data a folder that holds the UCI tables.")
        elif part == "speed":
            _speed(options)
        else:
            _accuracy(part, options)


if __name__ == "__main__":
    main()
