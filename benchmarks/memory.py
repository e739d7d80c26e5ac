"""Peak memory of the surfaces, the measures and their layers on large data.

Each case runs in a process of its own. A peak is that process's resident memory up to the end
of the step, so it includes Python, the rows, training and everything cached by earlier steps.
"""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import TypeAlias

import numpy as np

import somlens
from somlens import Som, analysis, layers, quality

from .timing import print_table, seconds

Steps: TypeAlias = Iterator[tuple[str, Callable[[Som], object]]]

LAYERS = (
    *("UMatrix", "ExpandedUMatrix", "Hits", "SmoothedHits", "Islands", "PMatrix", "UStarMatrix"),
    *("ColumnMean", "HitMarkers", "ClassPies", "ClassHits", "MajorityLabels", "BarProfiles"),
    *("UMatrixShares", "RowPoints", "Trajectory", "QuantizationError", "TopographicError"),
    *("TopographicErrorLines", "IntrinsicDistance", "Distortion", "TopographicProduct"),
)


def numbers() -> Steps:
    """Every surface and measure, from all rows."""
    for function in (
        analysis.u_matrix,
        analysis.expanded_u_matrix,
        analysis.u_matrix_shares,
        analysis.hits,
        analysis.class_hits,
        analysis.majority_labels,
        analysis.p_matrix,
        analysis.u_star_matrix,
        analysis.row_positions,
        quality.quantization_error,
        quality.topographic_error,
        quality.intrinsic_distance,
        quality.topographic_product,
        quality.topographic_function,
        quality.distortion,
    ):
        yield function.__name__, function
    yield "smoothed_hits, spread 30", partial(analysis.smoothed_hits, spread=30)
    yield "column_means", lambda som: analysis.column_means(som, som.feature_names[0])


def pictures() -> Steps:
    """The Quality tab, and each layer with its default settings."""
    yield "summary", quality.summary
    for name in LAYERS:
        yield name, getattr(layers, name)().draw


CASES = [
    (numbers, 500_000, 3, 50, 600),
    (pictures, 1_000_000, 8, 40, 1_000),
    (pictures, 50_000, 8, 100, 500),
]
"""The steps, the rows, the features, the map's side, and the target in MB."""


def peak_megabytes() -> float:
    bytes_each = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_each / 1e6


def trained(rows: int, features: int, side: int) -> Som:
    """Return a map with all rows of ten Gaussian classes, trained on some of them."""
    rng = np.random.default_rng(0)
    classes = rng.integers(10, size=rows)
    data = rng.normal(size=(rows, features)) + rng.normal(scale=3, size=(10, features))[classes]
    som = somlens.train(data[:20_000], shape=(side, side), progress=False)
    return som.with_data(data, labels=classes)


def run(steps: Callable[[], Steps], rows: int, features: int, side: int, target: int) -> None:
    som, table = trained(rows, features, side), []
    for name, step in [("placing the rows", analysis.hits), *steps()]:
        took = seconds(partial(step, som), repeat=1, clock=time.process_time)
        peak = peak_megabytes()
        table.append((name, round(took, 2), round(peak), peak / target, "< 1"))
    header = ["step", "CPU s", "peak MB", f"peak / {target:,} MB", "target"]
    print_table(f"{rows:,}×{features} rows on {side}×{side}", header, table)


def main() -> None:
    for case in CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            process.submit(run, *case).result()


if __name__ == "__main__":
    main()
