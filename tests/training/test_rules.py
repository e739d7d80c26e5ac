"""The three learning rules against plain readings of their formulas."""

import sys

import numpy as np
import pytest
from scipy.stats import entropy

from somlens import analysis, train
from somlens._core.geometry import offset_distances
from somlens._core.kernels import KERNELS
from somlens._search.metrics import METRICS, paired
from somlens._training import online, steps
from somlens._training.batch import smooth
from tests.helpers import on_every_lattice, plain_distance, plain_kernel


def plain_weights(lattice, kernel, sigma):
    units = range(lattice.size)
    return np.array(
        [[plain_kernel(kernel, plain_distance(lattice, i, j), sigma) for j in units] for i in units]
    )


def rows_with_gaps(count, features=4):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(count, features))
    rows[np.arange(0, count, 3), rng.integers(features, size=len(rows[::3]))] = np.nan
    return rows


@on_every_lattice
@pytest.mark.parametrize("kernel", KERNELS)
def test_smoothing_is_the_dense_kernel_matrix(lattice, kernel):
    values = np.random.default_rng(0).normal(size=(lattice.size, 2))
    for sigma in (0.4, 1, 2.5):
        expected = plain_weights(lattice, kernel, sigma) @ values
        np.testing.assert_allclose(smooth(lattice, values, kernel, sigma), expected, atol=1e-12)


@on_every_lattice
@pytest.mark.parametrize("metric", METRICS)
def test_batch_epochs_are_weighted_means_of_the_values_present(lattice, metric):
    rows = rows_with_gaps(50)
    layout = {"shape": (lattice.rows, lattice.cols), "grid": lattice.grid, "wrap": lattice.wrap}
    som = train(rows, metric=metric, epochs=3, sigma=(4, 1), scale=None, record=True, **layout)
    for epoch, sigma in enumerate([4, 2, 1]):
        best = [paired(row, som.at_epoch(epoch).codebook, metric).argmin() for row in rows]
        weights = plain_weights(lattice, "gaussian", sigma)[:, best]
        expected = weights @ np.nan_to_num(rows) / (weights @ ~np.isnan(rows))
        np.testing.assert_allclose(som.at_epoch(epoch + 1).codebook, expected, atol=1e-12)


def test_a_unit_with_no_weight_keeps_its_vector():
    options = {"kernel": "bubble", "sigma": 0.5, "scale": None, "epochs": 1, "record": True}
    som = train([[0.0], [10.0]], shape=(1, 9), **options)
    start = som.at_epoch(0)
    empty = analysis.hits(start) == 0
    np.testing.assert_array_equal(som.codebook[empty], start.codebook[empty])
    assert som.codebook[~empty, 0].tolist() == [0, 10]


@on_every_lattice
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("beta", "gamma"), [(0, 0), (0.05, 8)], ids=["online", "conscience"])
def test_steps_follow_kohonens_and_desienos_rules(lattice, metric, beta, gamma):
    rows, size = rows_with_gaps(25), lattice.size
    start = np.random.default_rng(1).normal(size=(size, 4))
    codebook, shares = start.copy(), np.full(size, 1 / size)
    weights = plain_weights(lattice, "linear", 2.2)
    for row in rows:
        winner = np.argmin(paired(row, codebook, metric) ** 2 - gamma * (1 / size - shares))
        shares += beta * ((np.arange(size) == winner) - shares)
        codebook += 0.3 * weights[winner, :, None] * np.nan_to_num(row - codebook)

    single = np.float32
    pull = 0.3 * np.maximum(1 - offset_distances(lattice) / 2.2, 0)
    block = steps.StepBlock(
        single(rows), single(pull), METRICS.index(metric), single(beta), single(gamma)
    )
    for form in (steps.array_steps, online.stepper()):
        planes, wins = start.T.astype(single, order="C"), np.full(size, 1 / size, single)
        form(planes, wins, block)
        np.testing.assert_allclose(planes.T, codebook, atol=1e-5)
        np.testing.assert_allclose(wins, shares, atol=1e-6)


@pytest.mark.parametrize("method", ["online", "conscience"])
@pytest.mark.parametrize("metric", METRICS)
def test_the_map_is_the_same_without_numba(method, metric, monkeypatch):
    pytest.importorskip("numba")
    rows = rows_with_gaps(150, features=11)
    options = {"shape": (5, 6), "method": method, "metric": metric, "epochs": 4}
    compiled = train(rows, **options)
    monkeypatch.setitem(sys.modules, "numba", None)
    assert online.stepper() is steps.array_steps
    np.testing.assert_array_equal(train(rows, **options).codebook, compiled.codebook)


@pytest.mark.parametrize("seed", range(3))
def test_conscience_evens_out_the_hits(seed):
    rng = np.random.default_rng(seed)
    rows = np.vstack([rng.normal(0, 0.1, (1800, 2)), rng.uniform(-3, 3, (200, 2))])
    # The same σ for both, so that only the conscience differs.
    options = {"shape": (7, 7), "sigma": (3, 0.6), "seed": seed}
    online, conscience = (
        entropy(analysis.hits(train(rows, method=method, **options)))
        for method in ("online", "conscience")
    )
    assert conscience > online
    assert conscience > 0.95 * np.log(49)
