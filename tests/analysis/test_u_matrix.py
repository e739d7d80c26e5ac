import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import Lattice, Som, analysis
from tests.helpers import on_every_lattice, random_som
from tests.plain import adjacent, on_every_metric, prototype_distance


@on_every_lattice
@on_every_metric
@pytest.mark.parametrize("diagonals", [False, True])
def test_u_matrix_is_the_mean_distance_to_adjacent_units(lattice, metric, diagonals):
    som = random_som(lattice, rows=0, metric=metric)
    expected = [
        np.mean([prototype_distance(som, j, k) for k in adjacent(lattice, j, diagonals=diagonals)])
        for j in range(lattice.size)
    ]
    np.testing.assert_allclose(analysis.u_matrix(som, diagonals=diagonals), expected)


@on_every_lattice
@on_every_metric
def test_expanded_u_matrix_has_each_edge_between_its_units(lattice, metric):
    som = random_som(lattice, rows=0, metric=metric)
    expected = np.full(
        (2 * lattice.rows - (lattice.wrap != "torus"), 2 * lattice.cols - (lattice.wrap == "none")),
        np.nan,
    )
    expected[::2, ::2] = analysis.u_matrix(som).reshape(lattice.rows, lattice.cols)

    def midway(first, second, side):
        return first + second if abs(first - second) <= 1 else 2 * side - 1

    for j in range(lattice.size):
        for k in adjacent(lattice, j):
            (r0, c0), (r1, c1) = divmod(j, lattice.cols), divmod(k, lattice.cols)
            cell = midway(r0, r1, lattice.rows), midway(c0, c1, lattice.cols)
            expected[cell] = prototype_distance(som, j, k)
    if lattice.grid == "rect":
        around = sum(np.roll(expected, shift, axis) for shift in (-1, 1) for axis in (0, 1))
        expected[1::2, 1::2] = around[1::2, 1::2] / 4
    np.testing.assert_allclose(analysis.expanded_u_matrix(som), expected, equal_nan=False)


@on_every_lattice
@pytest.mark.parametrize("diagonals", [False, True])
def test_shares_are_mean_absolute_differences(lattice, diagonals):
    som = random_som(lattice, rows=0, metric="manhattan")
    expected = [
        np.abs(som.codebook[adjacent(lattice, j, diagonals=diagonals)] - som.codebook[j]).mean(0)
        for j in range(lattice.size)
    ]
    shares = analysis.u_matrix_shares(som, diagonals=diagonals)
    assert list(shares.columns) == som.feature_names
    np.testing.assert_allclose(shares, expected)
    np.testing.assert_allclose(shares.sum(axis=1), analysis.u_matrix(som, diagonals=diagonals))


def test_normalized_shares_sum_to_one_except_on_a_plateau():
    som = Som(Lattice(1, 3), [[0, 0], [0, 0], [1, 3]])
    shares = analysis.u_matrix_shares(som, normalize=True)
    np.testing.assert_allclose(shares, [[0, 0], [0.25, 0.75], [0.25, 0.75]])


def test_a_single_unit_has_no_height():
    som = Som(Lattice(1, 1), [[3.0, 4.0]])
    assert analysis.u_matrix(som).tolist() == [0]
    assert analysis.expanded_u_matrix(som).tolist() == [[0]]
    assert analysis.u_matrix_shares(som).to_numpy().tolist() == [[0, 0]]


def test_component_planes_are_in_original_units():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"mass": rng.normal(4000, 500, 80), "bill": rng.normal(40, 3, 80)})
    som = somlens.train(data, shape=(3, 4), epochs=2)
    expected = som.codebook[:, 1] * data["bill"].std(ddof=0) + data["bill"].mean()
    np.testing.assert_allclose(analysis.component_plane(som, "bill"), expected)
    np.testing.assert_allclose(analysis.component_plane(som, 1), expected)
    with pytest.raises(ValueError, match="Did you mean 'mass'"):
        analysis.component_plane(som, "mas")
