import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from somlens import Lattice
from somlens._core import geometry, kernels
from tests.helpers import on_every_lattice, plain_distance, plain_kernel


def plain_distances(lattice):
    pairs = itertools.product(range(lattice.size), repeat=2)
    return np.reshape([plain_distance(lattice, *pair) for pair in pairs], (lattice.size, -1))


def test_odd_hex_rows_shift_right():
    height = 3**0.5 / 2
    expected = [[0, 0], [1, 0], [0.5, height], [1.5, height], [0, 2 * height], [1, 2 * height]]
    np.testing.assert_allclose(Lattice(3, 2).positions, expected)


@on_every_lattice
def test_distances_take_the_shortest_way(lattice):
    units = np.arange(lattice.size)
    found = geometry.distances(lattice, units[:, None], units)
    np.testing.assert_allclose(found, plain_distances(lattice), atol=1e-12)


@pytest.mark.parametrize("grid", ["hex", "rect"])
@pytest.mark.parametrize("wrap", ["none", "cylinder", "torus"])
@pytest.mark.parametrize("diagonals", [False, True])
def test_adjacent_units_are_one_apart_and_steps_follow_them(grid, wrap, diagonals):
    for rows, cols in itertools.product([1, 2, 3, 6], [1, 2, 5]):
        if (grid, wrap, rows % 2) == ("hex", "torus", 1):
            continue
        lattice = Lattice(rows, cols, grid=grid, wrap=wrap)
        apart, units = plain_distances(lattice), np.arange(lattice.size)
        touch = (apart > 0) & (apart < (1.5 if diagonals else 1.01))
        np.testing.assert_array_equal(lattice.adjacency(diagonals=diagonals).toarray(), touch)
        edges = np.column_stack(geometry.edges(lattice, diagonals=diagonals))
        assert sorted(edges.tolist()) == np.argwhere(np.triu(touch)).tolist()
        steps = geometry.steps(lattice, units[:, None], units, diagonals=diagonals)
        np.testing.assert_array_equal(steps, shortest_path(touch.astype(float)))


@pytest.mark.parametrize(("grid", "sides"), [("hex", 6), ("rect", 4)])
def test_cells_are_drawn_touching_their_neighbours(grid, sides):
    lattice = Lattice(4, 5, grid=grid)
    corners = lattice.positions[:, None] + geometry.cell_corners(lattice)
    meet = np.linalg.norm(corners[:, None, :, None] - corners[:, None], axis=-1) < 1e-9
    np.testing.assert_array_equal(meet.sum(axis=(2, 3)) == 2, lattice.adjacency().toarray())
    box = [*corners.min(axis=(0, 1)), *corners.max(axis=(0, 1))]
    np.testing.assert_allclose(geometry.bounds(lattice), box)


@on_every_lattice
def test_lines_split_at_seams_keep_their_length_and_stay_on_the_map(lattice):
    first, second = np.triu_indices(lattice.size, 1)
    places = lattice.positions
    starts, ends, line = geometry.split_at_seams(lattice, places[first], places[second])
    lengths = np.bincount(line, np.linalg.norm(ends - starts, axis=1))
    np.testing.assert_allclose(lengths, plain_distances(lattice)[first, second])
    box, points = np.reshape(geometry.bounds(lattice), (2, 2)), np.vstack([starts, ends])
    assert ((points >= box[0] - 1e-9) & (points <= box[1] + 1e-9)).all()


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((0, 3), {}, "rows.*at least 1"),
        ((3, True), {}, "cols.*whole number"),
        ((3, 3), {"wrap": "torus"}, "Use 4 rows"),
        ((3, 3), {"wrap": "cilinder"}, "Did you mean 'cylinder'"),
        ((10**5, 10**4), {}, "GB of memory"),
    ],
)
def test_bad_lattices(shape, options, message):
    with pytest.raises(ValueError, match=message):
        Lattice(*shape, **options)


@pytest.mark.parametrize("kernel", kernels.KERNELS)
@pytest.mark.parametrize("sigma", [0.3, 1, 2, 2.5])
def test_kernels_follow_their_formulas(kernel, sigma):
    distances = geometry.distances(Lattice(9, 9), 10, np.arange(81))
    expected = [plain_kernel(kernel, distance, sigma) for distance in distances]
    np.testing.assert_allclose(kernels.weights(kernel, distances, sigma), expected, atol=1e-12)


def test_rounding_neither_drops_nor_adds_a_ring():
    for unit in (31, 40, 49, 58):
        distances = geometry.distances(Lattice(9, 9), unit, np.arange(81))
        assert np.count_nonzero(kernels.weights("bubble", distances, 1)) == 7
        assert np.count_nonzero(kernels.weights("linear", distances, 1)) == 1


@pytest.mark.parametrize("sigma", [0, -1, np.nan, np.inf, "2"])
def test_a_kernel_needs_a_positive_width(sigma):
    with pytest.raises(ValueError, match="sigma must be a positive number"):
        kernels.weights("gaussian", np.ones(2), sigma)
