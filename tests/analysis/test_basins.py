import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import adjusted_rand_score

import somlens
from somlens import Lattice, Som, analysis
from somlens.analysis._fields import basins_of, field_basins, fitted_height
from tests.helpers import (
    on_every_lattice,
    plain_distance,
    plain_kernel,
    plain_offsets,
    random_som,
    real_data,
)


@on_every_lattice
def test_the_height_is_the_least_squares_fit_to_the_arrows(lattice):
    field = np.random.default_rng(0).normal(size=(lattice.size, 2))
    units, rises, slopes = np.eye(lattice.size), [], []
    for i, j in zip(*np.triu_indices(lattice.size, 1), strict=True):
        if plain_distance(lattice, i, j) < 1.001:
            rises.append(units[j] - units[i])
            slopes.append((field[i] + field[j]) @ plain_offsets(lattice, i, j)[0] / 2)
    plain = np.linalg.lstsq(rises, slopes)[0]
    height = fitted_height(lattice, field)
    np.testing.assert_allclose(height - height.mean(), plain - plain.mean(), atol=1e-9)


@on_every_lattice
@pytest.mark.parametrize("seed", range(3))
def test_a_basin_is_one_piece_and_holds_its_centre(lattice, seed):
    basins = field_basins(random_som(lattice, rows=0, seed=seed), sigma=0.7)
    for centre in np.unique(basins):
        inside = np.flatnonzero(basins == centre)
        assert centre in inside
        assert connected_components(lattice.adjacency()[inside][:, inside])[0] == 1


@pytest.mark.parametrize("grid", ["hex", "rect"])
def test_arrows_lead_to_their_target_across_the_seams(grid):
    lattice, target = Lattice(8, 9, grid=grid, wrap="torus"), 8
    field = [np.mean(plain_offsets(lattice, unit, target), axis=0) for unit in range(lattice.size)]
    assert set(basins_of(lattice, np.array(field))) == {target}


def test_a_cluster_that_lies_across_the_seam_is_one_basin():
    values = np.tile([0.0, 0.1, 0.2, 9.0, 9.1, 9.2, 9.3, -0.2, -0.1], 4)[:, None]
    basins = field_basins(Som(Lattice(4, 9, grid="rect", wrap="cylinder"), values), sigma=1)
    assert adjusted_rand_score(values.ravel() > 5, basins) == 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (5, 6)])
def test_a_flat_map_is_one_basin(shape):
    lattice = Lattice(*shape)
    assert len(set(field_basins(Som(lattice, np.ones((lattice.size, 2)))))) == 1


@pytest.mark.parametrize("wrap", ["none", "torus"])
def test_hepta_has_its_seven_classes_over_a_wide_range_of_sigma(wrap):
    table = pd.read_csv(real_data("tables/fcps_hepta.csv"))
    som = somlens.train(table, labels="class", shape=(16, 20), wrap=wrap)
    for sigma in (1.5, None, 4, 6):
        basins = field_basins(som, sigma=sigma)
        assert len(set(basins)) == 7
        assert adjusted_rand_score(table["class"], basins[som.best_units()]) >= 0.95


def test_the_phonetic_map_has_fewer_basins_as_sigma_rises():
    table = pd.read_csv(real_data("tables/phonetic_ex1.csv"))
    som = somlens.train(table, labels="class", shape=(30, 40))
    counts = [len(set(field_basins(som, sigma=sigma))) for sigma in (1, 2, 5, 15)]
    assert (np.diff(counts) < 0).all()


@on_every_lattice
@pytest.mark.parametrize("kernel", ["gaussian", "bubble"])
def test_the_field_by_density_follows_its_formula(lattice, kernel):
    som = random_som(lattice)
    shares = analysis.hits(som) / analysis.hits(som).mean()
    rho, omega = np.zeros((2, 2, lattice.size, 2))
    for i, j in itertools.permutations(range(lattice.size), 2):
        ways, apart = plain_offsets(lattice, i, j), plain_distance(lattice, i, j)
        for way in ways:
            weight = np.divide(way, apart) * plain_kernel(kernel, apart, 1.5) / len(ways)
            sides = np.maximum([weight, -weight], 0)
            rho[:, i] += sides * np.linalg.norm(som.codebook[i] - som.codebook[j])
            omega[:, i] += sides * shares[j]
    plain = (rho[1] * omega[0] - rho[0] * omega[1]) / np.maximum(rho.sum(axis=0), 1e-300)
    field = analysis.gradient_field(som, sigma=1.5, kernel=kernel, density=True)
    np.testing.assert_allclose(field, plain, atol=1e-6)


def test_density_finds_clumps_of_rows_that_evenly_spaced_prototypes_hide():
    rows = np.random.default_rng(0).normal(np.repeat([8, 21], 500), 2)[:, None]
    som = Som(Lattice(1, 30), np.arange(30.0)[:, None]).with_data(rows)
    assert np.unique(field_basins(som, sigma=2, density=True)).tolist() == [8, 21]
    assert not {8, 21} & set(field_basins(som, sigma=2))
