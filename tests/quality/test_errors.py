import numpy as np
import pytest

from somlens import Lattice, Som, quality
from somlens.quality import _errors as _paths
from tests.helpers import on_every_lattice, random_som
from tests.plain import (
    adjacent,
    feature_distance,
    on_every_metric,
    prototype_distance,
    rankings,
    shortest_paths,
    with_gaps,
)

with_and_without_corners = pytest.mark.parametrize("diagonals", [False, True])


def assert_mean_over_rows(measure, som, error_of):
    """Check all three forms of a measure against `error_of(row, best, second)`."""
    errors = [[] for _ in range(som.lattice.size)]
    for row, (best, second, *_) in rankings(som):
        errors[best].append(error_of(row, best, second))
    assert measure.value == pytest.approx(np.concatenate(errors).mean())
    np.testing.assert_allclose(measure.per_unit, [sum(own) for own in errors])
    means = [np.mean(own) if own else np.nan for own in errors]
    np.testing.assert_allclose(measure.per_unit_mean, means)


@on_every_lattice
@on_every_metric
def test_quantization_error(lattice, metric):
    som = with_gaps(random_som(lattice, rows=30, metric=metric))
    assert_mean_over_rows(
        quality.quantization_error(som),
        som,
        lambda row, best, _: feature_distance(row, som.codebook[best], metric),
    )


@pytest.mark.parametrize(
    "lattice", [*on_every_lattice.args[1], Lattice(7, 11), Lattice(11, 7)], ids=repr
)
@with_and_without_corners
def test_topographic_error(lattice, diagonals):
    som = random_som(lattice)
    assert_mean_over_rows(
        quality.topographic_error(som, diagonals=diagonals),
        som,
        lambda _, best, second: second not in adjacent(lattice, best, diagonals=diagonals),
    )


def test_a_corner_neighbour_is_an_error_unless_diagonals_count():
    som = Som(Lattice(2, 2, grid="rect"), [[0], [10], [20], [1]]).with_data([[0.4]])
    assert quality.topographic_error(som).value == 1
    assert quality.topographic_error(som, diagonals=True).value == 0


@pytest.mark.parametrize("lattice", [Lattice(7, 11), Lattice(11, 7)], ids=repr)
def test_a_hex_map_laid_on_its_own_grid_has_no_errors(lattice):
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, (20, lattice.size, 2))
    som = Som(lattice, lattice.positions).with_data((lattice.positions + jitter).reshape(-1, 2))
    assert quality.topographic_error(som).value == 0


@on_every_lattice
@on_every_metric
@with_and_without_corners
def test_intrinsic_distance(lattice, metric, diagonals, monkeypatch):
    monkeypatch.setattr(_paths, "_BLOCK", 100)
    som = random_som(lattice, rows=30, metric=metric)
    edges = {
        (j, k): prototype_distance(som, j, k)
        for j in range(lattice.size)
        for k in adjacent(lattice, j, diagonals=diagonals)
    }
    along = shortest_paths(lattice.size, edges)
    assert_mean_over_rows(
        quality.intrinsic_distance(som, diagonals=diagonals),
        som,
        lambda x, best, second: (
            feature_distance(x, som.codebook[best], metric) + along[best, second]
        ),
    )


def test_the_way_leads_through_equal_prototypes_and_over_high_ridges():
    som = Som(Lattice(1, 7), [[0], [1e6], [1e6], [4], [3], [2], [1]]).with_data([[0.25]])
    assert quality.intrinsic_distance(som).value == pytest.approx(0.25 + 2e6 - 1, abs=1e-6)


def test_a_single_unit_has_only_a_quantization_error():
    som = Som(Lattice(1, 1), [[0.0]]).with_data([[1.0], [-3.0]])
    assert quality.topographic_error(som).value == 0
    assert quality.intrinsic_distance(som).value == quality.quantization_error(som).value == 2


def test_a_measure_reads_as_its_figure():
    error = quality.quantization_error(Som(Lattice(1, 1), [[0.0]]).with_data([[1.5]]))
    assert (float(error), f"{error:.2f}", f"{error}") == (1.5, "1.50", "<Quantization error: 1.5>")


def test_a_sampled_intrinsic_distance_says_so_and_is_exact_on_its_units():
    som = random_som(Lattice(6, 6), rows=2_000)
    whole, sample = quality.intrinsic_distance(som), quality.intrinsic_distance(som, max_units=24)
    used = ~np.isnan(sample.per_unit)
    assert (used.sum(), sample.note) == (24, "Estimated from 24 of 36 units.")
    np.testing.assert_allclose(sample.per_unit[used], whole.per_unit[used])
    assert sample.value == pytest.approx(whole.value, rel=0.1)
