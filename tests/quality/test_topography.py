import math

import numpy as np
import pytest

import somlens
from somlens import Lattice, Som, quality
from tests.helpers import on_every_lattice, plain_distance, random_som
from tests.plain import adjacent, on_every_metric, prototype_distance, rankings, shortest_paths


def plain_product(som, j):
    others = [k for k in range(som.lattice.size) if k != j]
    d_o = {k: round(plain_distance(som.lattice, j, k), 10) for k in others}
    d_f = {k: prototype_distance(som, j, k) for k in others}
    by_lattice = sorted(others, key=lambda k: (d_o[k], d_f[k]))
    by_feature = sorted(others, key=lambda k: (d_f[k], d_o[k]))
    logs = [
        math.log(d_f[a] / d_f[b] * d_o[a] / d_o[b])
        for a, b in zip(by_lattice, by_feature, strict=True)
    ]
    return np.mean([sum(logs[:k]) / (2 * k) for k in range(1, len(logs) + 1)])


def trained_on_a_box(sides, shape):
    data = np.random.default_rng(0).uniform(size=(2_000, len(sides))) * sides
    return somlens.train(data, shape=shape, grid="rect", scale=None, progress=False)


@on_every_lattice
@on_every_metric
def test_product_follows_its_formula(lattice, metric):
    som = random_som(lattice, rows=0, metric=metric)
    product = quality.topographic_product(som)
    expected = [plain_product(som, j) for j in range(lattice.size)]
    np.testing.assert_allclose(product.per_unit, expected, atol=1e-8)
    assert product.value == pytest.approx(np.mean(expected), abs=1e-8)


@pytest.mark.parametrize("grid", ["hex", "rect"])
def test_product_of_a_perfect_grid_is_zero_despite_its_ties(grid):
    lattice = Lattice(7, 9, grid=grid)
    product = quality.topographic_product(Som(lattice, 0.3 * lattice.positions + 5))
    np.testing.assert_allclose(product.per_unit, 0, atol=1e-12)


def test_product_tells_too_few_dimensions_from_too_many():
    assert abs(quality.topographic_product(trained_on_a_box([1, 1], (8, 8))).value) < 0.005
    assert quality.topographic_product(trained_on_a_box([1, 1], (1, 64))).value < -0.03
    assert quality.topographic_product(trained_on_a_box([1, 0.01], (8, 8))).value > 0.03


@pytest.mark.parametrize("codebook", [[[1.0]], [[2.0]] * 4, [[0.0], [0.0], [5.0], [1.0]]])
def test_product_survives_equal_prototypes(codebook):
    product = quality.topographic_product(Som(Lattice(1, len(codebook)), codebook))
    assert np.isfinite(product.per_unit).all()


def test_a_sampled_product_says_so_and_is_exact_on_its_units():
    som = random_som(Lattice(6, 6), rows=0)
    whole, sample = quality.topographic_product(som), quality.topographic_product(som, max_units=9)
    used = ~np.isnan(sample.per_unit)
    assert (used.sum(), sample.note) == (9, "Estimated from 9 of 36 units.")
    assert sample.value == pytest.approx(whole.per_unit[used].mean())


@on_every_lattice
@pytest.mark.parametrize("diagonals", [False, True])
@pytest.mark.parametrize("rows", [8, 150])
def test_function_follows_its_formula(lattice, diagonals, rows):
    som, size = random_som(lattice, rows=rows), lattice.size
    edges = {(j, k): 1 for j in range(size) for k in adjacent(lattice, j, diagonals=diagonals)}
    on_lattice = shortest_paths(size, edges)
    on_conn = shortest_paths(size, {tuple(units[:2]): 1 for _, units in rankings(som)})

    def faults(k):
        if k == 0:
            return faults(1) + faults(-1)
        near, far = (on_conn, on_lattice) if k > 0 else (on_lattice, on_conn)
        return ((near == 1) & (far > abs(k))).sum(axis=1)

    function = quality.topographic_function(som, diagonals=diagonals)
    steps = range(-size, size + 1)
    found = function.curve.reindex(steps, method="nearest")
    np.testing.assert_allclose(found, [faults(k).mean() for k in steps])
    np.testing.assert_array_equal(function.per_unit, faults(0))
    assert function.value == pytest.approx(faults(0).mean())
    assert ("disconnected" in function.note) == np.isinf(on_conn).any()


def test_function_is_zero_on_a_chain_that_keeps_its_order():
    som = Som(Lattice(1, 4), [[0], [1], [2], [3]]).with_data([[0.4], [1.4], [2.4]])
    function = quality.topographic_function(som)
    assert not function.curve.any()
    assert (function.components, function.note) == (1, "")
