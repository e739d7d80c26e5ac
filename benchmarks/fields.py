"""A new σ for the gradient field: in the kernel, and against the dense formula."""

import itertools
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

import somlens
from somlens import Som, analysis, layers
from somlens._utils.arrays import Floats

from .memory import peak_megabytes, trained
from .timing import print_table, seconds


def dense_field(som: Som, sigma: float, distances: Floats) -> Floats:
    """Evaluate the formula over all pairs of units, given their prototypes' distances."""
    x, y = som.lattice.positions.T
    offsets = x - x[:, None], y - y[:, None]
    apart = np.hypot(*offsets)
    falloff = np.exp(-(apart**2) / (2 * sigma**2)) / np.maximum(apart, 0.5)
    components = []
    for offset in offsets:
        ahead, behind = np.maximum(offset, 0) * falloff, np.maximum(-offset, 0) * falloff
        rho_ahead, rho_behind = (ahead * distances).sum(1), (behind * distances).sum(1)
        pull = rho_behind * ahead.sum(1) - rho_ahead * behind.sum(1)
        components.append(pull / (rho_ahead + rho_behind))
    return np.column_stack(components)


def measure(som: Som) -> tuple[float, float, float]:
    """Return the milliseconds of the first field, of a later one, and of a whole slider step."""
    sigmas = itertools.cycle(np.linspace(1, som.lattice.cols / 2, 41).tolist())
    first = seconds(partial(analysis.gradient_field, som), repeat=1)
    later = seconds(lambda: analysis.gradient_field(som, sigma=next(sigmas)), repeat=41)
    field = layers.GradientField()
    view = somlens.MapView(som, [field])
    step = seconds(lambda: setattr(field, "sigma", next(sigmas)), repeat=41)
    view.close()
    return 1e3 * first, 1e3 * later, 1e3 * step


if __name__ == "__main__":
    large = ["100×100", *measure(trained(20_000, 10, 100)), "≤ 50", peak_megabytes(), "≤ 500"]
    som = somlens.train(np.random.default_rng(0).normal(size=(2500, 10)), shape=(40, 60))
    small = measure(som)
    header = ["map", "first field ms", "new σ ms", "slider step ms", "target", "peak MB", "target"]
    print_table("Gaussian gradient field", header, [["60×40", *small, "≤ 5", "", ""], large])

    distances = cdist(som.codebook, som.codebook)
    fast = analysis.gradient_field(som, sigma=7)
    error = np.abs(dense_field(som, 7, distances) - fast).max() / np.abs(fast).max()
    dense = 1e3 * seconds(partial(dense_field, som, 7, distances))
    header = ["dense ms", "÷ new σ", "target", "largest difference ÷ longest arrow"]
    print_table(
        "Against the dense formula, 60×40", header, [[dense, dense / small[1], "≥ 100", error]]
    )
