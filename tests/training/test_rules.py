"""The three learning rules against plain readings of their formulas."""

import numpy as np
import pytest
from scipy.stats import entropy

from somlens import Lattice, analysis, train
from somlens._core.geometry import offset_distances
from somlens._core.kernels import KERNELS
from somlens._search.metrics import METRICS, paired
from somlens._training import batch, online
from somlens._training.batch import smooth
from somlens._training.plan import Plan
from somlens._utils.sparse_rows import SparseRows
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
    block = online.StepBlock(
        single(rows), single(pull), METRICS.index(metric), single(beta), single(gamma)
    )
    pytest.importorskip("numba")
    from somlens._training.loops import loop_steps

    for form in (online.array_steps, loop_steps):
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
    monkeypatch.setattr("somlens.USE_NUMBA", True)
    compiled = train(rows, **options)
    monkeypatch.setattr("somlens.USE_NUMBA", False)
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


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("hold", [None, np.ones((42, 1))], ids=["fresh", "warm start"])
def test_sparse_rows_give_the_map_of_their_dense_table(metric, hold, monkeypatch):
    monkeypatch.setattr(batch, "_CACHED_VALUES", 42 * 16)
    rng = np.random.default_rng(0)
    table = rng.normal(size=(30, 50)) * (rng.random((30, 50)) < 0.2)
    rows = SparseRows.of(table).scaled(rng.normal(size=50), rng.random(50) + 1)
    start = rows[:].mean(axis=0) + rng.normal(0, 0.1, (42, 50))
    plan = Plan(Lattice(6, 7), "batch", "bubble", metric, 4, (3, 0.5), hold)

    def epochs(values):
        tally = batch.Tallier(values, start, metric)
        return batch.batch_epochs(lambda codebook, _: tally(codebook), start, plan, False)

    for found, expected in zip(epochs(rows), epochs(rows[:]), strict=True):
        np.testing.assert_allclose(found[0], expected[0], atol=1e-12)
        assert found[1] == pytest.approx(expected[1])
