import numpy as np
import pytest
from matplotlib.path import Path

from somlens import Lattice, Som, analysis, layers, quality
from somlens._core import geometry
from tests.helpers import on_every_lattice, random_som
from tests.plain import adjacent, prototype_distance

SURFACES = [
    (layers.UMatrix(), analysis.u_matrix),
    (layers.ExpandedUMatrix(), analysis.u_matrix),
    (layers.Hits(), lambda som: np.where(analysis.hits(som), analysis.hits(som), np.nan)),
    (layers.ComponentPlane(1), lambda som: som.codebook[:, 1]),
    (layers.PMatrix(percentile=9), lambda som: analysis.p_matrix(som, percentile=9)),
    (layers.UStarMatrix(diagonals=True), lambda som: analysis.u_star_matrix(som, diagonals=True)),
    (layers.SmoothedHits(spread=4), lambda som: analysis.smoothed_hits(som, spread=4)),
    (
        layers.Islands(spread=3, weighting="flat"),
        lambda som: analysis.smoothed_hits(som, spread=3, weighting="flat"),
    ),
    (layers.ColumnMean(), lambda som: analysis.column_means(som, som.data.iloc[:, 0])),
    (layers.QuantizationError(), lambda som: quality.quantization_error(som).per_unit_mean),
    (
        layers.TopographicError(),
        lambda som: np.where(analysis.hits(som), quality.topographic_error(som).per_unit, np.nan),
    ),
    (layers.IntrinsicDistance(), lambda som: quality.intrinsic_distance(som).per_unit_mean),
    (
        layers.Distortion(part="bias", sigma=2),
        lambda som: quality.distortion(som, sigma=2).bias.per_unit_mean,
    ),
    (layers.TopographicFunction(), lambda som: quality.topographic_function(som).per_unit),
    (layers.TopographicProduct(), lambda som: quality.topographic_product(som).per_unit),
]


def painted(polygons, points):
    """Return the value of the topmost polygon at each point."""
    values = np.full(len(points), np.nan)
    for outline, value in zip(polygons.paths, polygons.values, strict=True):
        values[Path(outline).contains_points(points)] = value
    return values


@pytest.mark.parametrize(("layer", "numbers"), SURFACES, ids=[repr(it) for it, _ in SURFACES])
def test_the_cells_hold_the_numbers(layer, numbers):
    som = random_som(Lattice(4, 5, grid="rect"), rows=30)
    drawing, expected = layer.draw(som), numbers(som)
    np.testing.assert_allclose(drawing.marks[0].values, expected, atol=1e-11)
    assert layer.background
    assert any(swatch.color == "empty" for swatch in drawing.legend) == np.isnan(expected).any()


@on_every_lattice
def test_each_edge_is_painted_between_its_two_units(lattice):
    som = random_som(lattice, rows=0)
    edges = layers.ExpandedUMatrix().draw(som).marks[1]
    starts, ends = np.transpose([(j, k) for j in range(lattice.size) for k in adjacent(lattice, j)])
    points = lattice.positions[starts] + 0.45 * geometry.offsets(lattice, starts, ends)
    expected = [prototype_distance(som, j, k) for j, k in zip(starts, ends, strict=True)]
    np.testing.assert_allclose(painted(edges, points), expected)
    assert np.isnan(painted(edges, lattice.positions)).all()


@on_every_lattice
def test_each_unit_lies_in_the_band_of_its_height(lattice):
    cells, bands, _ = layers.Islands(spread=3, levels=6).draw(random_som(lattice)).marks
    heights, shown = cells.scale.levels(cells.values), painted(bands, lattice.positions)
    band = np.rint(5 * cells.scale.levels(shown))
    assert np.abs(heights - (band + 0.5) / 6).max() < 0.5 / 6 + 0.02


def test_a_sampled_density_says_so():
    som = random_som(Lattice(4, 4), rows=500)
    for kind in (layers.PMatrix, layers.UStarMatrix, layers.SmoothedHits, layers.Islands):
        assert "Estimated from 100 of 500 rows." in kind(max_rows=100).draw(som).note
        assert "Estimated" not in kind().draw(som).note


def test_a_radius_that_spans_the_gap_between_clusters_is_pointed_out():
    rows = np.random.default_rng(0).normal(np.repeat([0, 10], 50), 0.3)[:, None]
    som = Som(Lattice(1, 5), [[-0.2], [0.2], [5], [9.8], [10.2]]).with_data(rows)
    assert "lower the percentile" in layers.PMatrix(percentile=55).draw(som).note
    assert layers.PMatrix().draw(som).note == ""


def test_a_sampled_product_is_interpolated_and_says_so():
    lattice = Lattice(16, 16)
    x, y = lattice.positions.T
    som = Som(lattice, np.column_stack([x * (1 + y / 4), y]))
    drawing = layers.TopographicProduct(max_units=100).draw(som)
    assert "Estimated from 100 of 256 units." in drawing.note
    exact = quality.topographic_product(som).per_unit
    assert np.corrcoef(drawing.marks[0].values, exact)[0, 1] > 0.9


def test_a_column_that_was_not_trained_on_is_offered_first():
    som = random_som(Lattice(3, 3))
    som = Som(som.lattice, som.codebook, feature_names=list("abc")).with_data(
        som.data.set_axis(list("abc"), axis=1).assign(town="x", price=2.0)
    )
    assert list(layers.ColumnMean().ranges(som)["column"].choices) == ["price", "a", "b", "c"]
    assert layers.ColumnMean().draw(som).scales[0].label == "mean of price"
