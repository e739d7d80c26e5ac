import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import somlens
from somlens import Lattice, Som, quality
from somlens._core.kernels import KERNELS
from tests.helpers import on_every_lattice, plain_distance, plain_kernel, random_som
from tests.plain import on_every_metric, rankings, with_gaps


def plain_distortion(som, sigma, kernel="gaussian"):
    """Return the whole and the three parts for each unit, each from its own formula."""
    units, table = range(som.lattice.size), np.zeros((4, som.lattice.size))
    placed = [(row, ranked[0]) for row, ranked in rankings(som) if not np.isnan(row).any()]
    for j in {best for _, best in placed}:
        rows = np.array([row for row, best in placed if best == j])
        h = np.array(
            [plain_kernel(kernel, plain_distance(som.lattice, j, k), sigma) for k in units]
        )
        centroid, mean = rows.mean(axis=0), h @ som.codebook / h.sum()
        table[:, j] = (
            sum(h @ ((x - som.codebook) ** 2).sum(axis=1) for x in rows),
            h.sum() * ((rows - centroid) ** 2).sum(),
            h.sum() * len(rows) * ((centroid - mean) ** 2).sum(),
            len(rows) * h @ ((som.codebook - mean) ** 2).sum(axis=1),
        )
    return table


def per_unit(whole):
    return [it.per_unit for it in (whole, whole.quantization, whole.bias, whole.variance)]


@on_every_lattice
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_whole_and_its_parts_follow_their_formulas(lattice, kernel):
    som = random_som(lattice, rows=30)
    whole, expected = (
        quality.distortion(som, sigma=2, kernel=kernel),
        plain_distortion(som, 2, kernel),
    )
    np.testing.assert_allclose(per_unit(whole), expected, atol=1e-9)
    parts = whole.quantization.value + whole.bias.value + whole.variance.value
    assert parts == pytest.approx(expected[0].sum())
    assert whole.value == pytest.approx(parts)


@given(
    st.integers(1, 5),
    st.integers(1, 5),
    st.sampled_from(["hex", "rect"]),
    st.sampled_from(["none", "cylinder", "torus"]),
    st.floats(0.05, 9),
)
def test_any_small_lattice_and_width(rows, cols, grid, wrap, sigma):
    rows += rows % 2 * (grid == "hex" and wrap == "torus")
    som = random_som(Lattice(rows, cols, grid=grid, wrap=wrap), rows=12)
    found = per_unit(quality.distortion(som, sigma=sigma))
    np.testing.assert_allclose(found, plain_distortion(som, sigma), atol=1e-9)


@on_every_metric
def test_it_is_euclidean_over_the_complete_rows(metric):
    som = with_gaps(random_som(Lattice(3, 4), rows=30, metric=metric))
    whole = quality.distortion(som, sigma=1)
    np.testing.assert_allclose(per_unit(whole), plain_distortion(som, 1), atol=1e-9)
    assert whole.note == "Leaves out 10 of 29 rows for missing values."


def test_a_far_origin_costs_no_digits():
    near = random_som(Lattice(4, 5))
    far = Som(near.lattice, near.codebook + 1e7).with_data(near.data.to_numpy() + 1e7)
    np.testing.assert_allclose(*(per_unit(quality.distortion(it)) for it in (far, near)), atol=1e-4)


def test_the_default_width_is_the_last_of_training():
    data = np.random.default_rng(0).normal(size=(50, 2))
    som = somlens.train(data, shape=(4, 4), sigma=(2, 0.6), epochs=3)
    assert quality.distortion(som).value == pytest.approx(quality.distortion(som, sigma=0.6).value)


def test_no_complete_row_and_no_width_are_explained():
    som = Som(Lattice(1, 2), [[0, 0], [1, 1]])
    with pytest.raises(ValueError, match="needs complete rows"):
        quality.distortion(som.with_data([[0, np.nan], [np.nan, 1]]))
    with pytest.raises(ValueError, match="sigma must be a positive number"):
        quality.distortion(som.with_data([[0, 1]]), sigma=0)
