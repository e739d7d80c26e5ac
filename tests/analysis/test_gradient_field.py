import math

import numpy as np
import pytest

from somlens import Lattice, Som, analysis, train
from somlens._core import geometry
from somlens._core.kernels import KERNELS
from somlens.analysis import _ring_sums
from tests.helpers import on_every_lattice, plain_kernel, plain_offsets, random_som, real_data

DISTANCES = {
    "euclidean": math.dist,
    "manhattan": lambda a, b: np.abs(a - b).sum(),
    "cosine": lambda a, b: 1 - a @ b / np.linalg.norm(a) / np.linalg.norm(b),
}


def plain_field(som, sigma, kernel):
    size = som.lattice.size
    rho, omega = np.zeros((size, 2, 2)), np.zeros((size, 2, 2))
    for i in range(size):
        for j in set(range(size)) - {i}:
            ways = plain_offsets(som.lattice, i, j)
            apart = DISTANCES[som.metric](som.codebook[i], som.codebook[j])
            for way in ways:
                d = math.hypot(*way)
                for axis in range(2):
                    w = way[axis] / d * plain_kernel(kernel, d, sigma) / len(ways)
                    omega[i, axis, int(w < 0)] += abs(w)
                    rho[i, axis, int(w < 0)] += abs(w) * apart
    pull = rho[..., 1] * omega[..., 0] - rho[..., 0] * omega[..., 1]
    total = rho.sum(axis=-1)
    return np.where(total > 1e-6 * total.max(axis=0), pull / np.maximum(total, 1e-300), 0)


@on_every_lattice
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("sigma", [0.7, 2])
def test_equals_a_double_loop(lattice, kernel, sigma):
    som = random_som(lattice, rows=0)
    field = analysis.gradient_field(som, sigma=sigma, kernel=kernel)
    np.testing.assert_allclose(field, plain_field(som, sigma, kernel), atol=1e-9)


@on_every_lattice
@pytest.mark.parametrize("compiled", [True, False], ids=["loops", "arrays"])
@pytest.mark.parametrize(("zoom", "offset"), [(1, 0), (1e25, 0), (1, 1e6)])
def test_the_ways_of_large_maps_equal_it_too(lattice, compiled, zoom, offset, monkeypatch):
    monkeypatch.setattr("somlens.USE_NUMBA", compiled)
    monkeypatch.setattr(_ring_sums, "_DOUBLE_ENTRIES", 0)
    som = Som(lattice, random_som(lattice, rows=0).codebook * zoom + offset)
    field = analysis.gradient_field(som, sigma=2)
    np.testing.assert_allclose(field, plain_field(som, 2, "gaussian"), atol=1e-5)


@pytest.mark.parametrize("metric", ["manhattan", "cosine"])
def test_uses_the_metric_of_the_map(metric):
    som = random_som(Lattice(4, 5), rows=0, metric=metric)
    field = analysis.gradient_field(som, sigma=1.5)
    np.testing.assert_allclose(field, plain_field(som, 1.5, "gaussian"), atol=1e-9)


@pytest.mark.parametrize("grid", ["hex", "rect"])
@pytest.mark.parametrize("wrap", ["none", "torus"])
def test_merged_rings_stay_within_a_thousandth_of_the_longest_arrow(grid, wrap, monkeypatch):
    def fields():
        lattice = Lattice(40, 46, grid=grid, wrap=wrap)
        noise = np.random.default_rng(0).normal(0, 0.1, (lattice.size, 2))
        som = Som(lattice, np.sin(lattice.positions / 7) + noise)
        found = [
            analysis.gradient_field(som, sigma=sigma, kernel=kernel)
            for kernel in KERNELS
            for sigma in (1.5, 6.3, 17)
        ]
        return found, len(_ring_sums.rings(lattice).nodes)

    exact, rings = fields()
    monkeypatch.setattr(_ring_sums, "EXACT_ENTRIES", 0)
    merged, nodes = fields()
    assert nodes < rings / 2
    for wanted, found in zip(exact, merged, strict=True):
        assert np.abs(found - wanted).max() < 1e-3 * np.hypot(*wanted.T).max()


@pytest.mark.parametrize("grid", ["hex", "rect"])
def test_arrows_point_away_from_the_seam_between_two_flat_halves(grid):
    lattice = Lattice(6, 10, grid=grid)
    col = np.arange(lattice.size) % 10
    field = analysis.gradient_field(Som(lattice, (col >= 5)[:, None]), sigma=1.5)
    assert (field[(col == 3) | (col == 4), 0] < 0).all()
    assert (field[(col == 5) | (col == 6), 0] > 0).all()


@pytest.mark.parametrize("shape", [(1, 1), (4, 5), (50, 50)])
def test_a_constant_codebook_has_no_arrows(shape):
    lattice = Lattice(*shape)
    assert not analysis.gradient_field(Som(lattice, np.full((lattice.size, 40), 0.1))).any()


def test_default_sigma_is_a_sixth_of_the_shorter_side():
    som = random_som(Lattice(9, 12), rows=0)
    assert (analysis.gradient_field(som) == analysis.gradient_field(som, sigma=1.5)).all()


@pytest.mark.parametrize("sigma", [0, -1, math.nan, "2"])
def test_sigma_must_be_positive(sigma):
    with pytest.raises(ValueError, match="sigma must be a positive number"):
        analysis.gradient_field(random_som(Lattice(3, 3)), sigma=sigma)


def test_a_misspelt_kernel_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'gaussian'"):
        analysis.gradient_field(random_som(Lattice(3, 3)), kernel="gausian")


def test_phonemes_go_from_local_to_global_structure():
    som = train(real_data("tables/phonetic_ex1.csv"), labels="class", shape=(30, 40))
    first, second = geometry.edges(som.lattice)

    def agreement(sigma):
        """The share of neighbouring arrows that point the same way, to within 45°."""
        x, y = analysis.gradient_field(som, sigma=sigma).T
        angles = np.arctan2(y, x)
        return np.mean(np.cos(angles[first] - angles[second]) > math.sqrt(0.5))

    local, medium, whole = map(agreement, [1, 5, 15])
    assert local + 0.1 < medium < whole
    assert whole > 0.9
