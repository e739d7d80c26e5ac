import numpy as np
import pytest

from somlens import Lattice, Som, analysis
from tests.helpers import on_every_lattice, random_som
from tests.plain import on_every_metric, with_gaps


@on_every_lattice
@on_every_metric
def test_a_row_stays_in_its_best_units_cell(lattice, metric):
    som = with_gaps(random_som(lattice, metric=metric))
    positions, units = analysis.row_positions(som), som.best_units()
    assert np.isnan(positions[units < 0]).all()
    distances = np.linalg.norm(positions[units >= 0, None] - lattice.positions, axis=2)
    np.testing.assert_array_equal(distances.argmin(axis=1), units[units >= 0])


def test_weights_fade_towards_the_first_unit_left_out():
    lattice = Lattice(2, 2)
    row = np.array([0.2, 0.1])
    weights = 1 / np.linalg.norm(lattice.positions - row, axis=1)
    expected = np.average(lattice.positions, axis=0, weights=weights - weights.min())
    som = Som(lattice, lattice.positions).with_data([row])
    np.testing.assert_allclose(analysis.row_positions(som), [expected])


def test_a_row_leans_across_the_seam():
    som = Som(Lattice(1, 4, wrap="cylinder"), [[0], [50], [60], [4]]).with_data([[1]])
    assert -0.5 < analysis.row_positions(som)[0, 0] < -0.1


@pytest.mark.parametrize("lattice", [Lattice(1, 1), Lattice(3, 4)])
def test_one_unit_puts_rows_on_its_centre(lattice):
    som = random_som(lattice)
    np.testing.assert_allclose(
        analysis.row_positions(som, k=1), lattice.positions[som.best_units()]
    )
