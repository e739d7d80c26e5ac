import numpy as np
import pandas as pd
import pytest

from somlens import Lattice, Som, analysis, layers, quality
from somlens._core import geometry
from somlens.layers._glyphs import MOST_ITEMS
from tests.helpers import on_every_lattice, random_som


def chain_with_hits(hits):
    units = np.arange(len(hits))[:, None]
    return Som(Lattice(1, len(hits)), units).with_data(np.repeat(units, hits, axis=0))


def test_a_markers_area_shows_the_hits():
    drawing = layers.HitMarkers().draw(chain_with_hits([1, 0, 4, 9]))
    [discs] = drawing.marks
    assert discs.positions[:, 0].tolist() == [0, 2, 3]
    np.testing.assert_allclose(discs.radius / discs.radius[0], [1, 2, 3])
    assert [swatch.label for swatch in drawing.legend] == ["1 row", "9 rows"]


def test_one_crowded_unit_does_not_shrink_the_others():
    drawing = layers.HitMarkers().draw(chain_with_hits([2, 8] * 20 + [900]))
    np.testing.assert_allclose(drawing.marks[0].radius[-3:] / drawing.marks[0].radius[0], [1, 2, 2])
    assert drawing.legend[-1].label == "8 rows or more"


def test_numbers_are_short():
    drawing = layers.HitMarkers(style="numbers").draw(chain_with_hits([7, 0, 9_999, 12_400]))
    assert drawing.marks[0].texts == ["7", "9999", "12k"]


def test_bars_rise_with_the_value_from_one_baseline():
    som = Som(Lattice(1, 3), [[0, 5], [1, 5], [4, 5]], feature_names=["rises", "flat"])
    drawing = layers.BarProfiles().draw(som)
    _, rising, flat = (mark.boxes for mark in drawing.marks)
    heights = rising[:, 3] - rising[0, 3]
    np.testing.assert_allclose(heights / heights[-1], [0, 0.25, 1])
    np.testing.assert_allclose(rising[:, 1] + rising[:, 3], flat[:, 1] + flat[:, 3])
    assert np.ptp(flat[:, 3]) == 0
    assert layers.BarProfiles(features=["flat"]).draw(som).legend == drawing.legend[1:]


@on_every_lattice
def test_share_slices_follow_the_numbers(lattice):
    som = random_som(lattice, rows=0)
    _, first, rest = layers.UMatrixShares(features=som.feature_names[1:2]).draw(som).marks
    shares = analysis.u_matrix_shares(som, normalize=True).iloc[:, 1]
    np.testing.assert_allclose(np.diff(first.turns)[:, 0], shares)
    np.testing.assert_allclose(np.diff(rest.turns)[:, 0], 1 - shares)
    assert np.ptp(first.radius**2 / analysis.u_matrix(som)) < 1e-12


def test_a_patch_shows_the_mean_of_its_units():
    som = random_som(Lattice(4, 6, grid="rect"), rows=0)
    drawing = layers.UMatrixShares(patch=2).draw(som)
    parts = analysis.u_matrix_shares(som).to_numpy().reshape(2, 2, 3, 2, -1).mean(axis=(1, 3))
    first = drawing.marks[1]
    np.testing.assert_allclose(first.turns[:, 1], (parts[..., 0] / parts.sum(axis=2)).ravel())
    np.testing.assert_allclose(first.positions, 2 * Lattice(2, 3, grid="rect").positions + 0.5)
    assert "averages 2×2 units" in drawing.note


@pytest.mark.parametrize("shape", [(100, 100), (3, 500), (47, 61)])
@pytest.mark.parametrize("patch", [None, 1, 1_000])
def test_charts_stay_few_and_on_the_map(shape, patch):
    som = random_som(Lattice(*shape), features=20, rows=0)
    drawing = layers.BarProfiles(patch=patch).draw(som)
    boxes = np.concatenate([mark.boxes for mark in drawing.marks])
    low, high = np.reshape(geometry.bounds(som.lattice), (2, 2))
    assert len(boxes) <= MOST_ITEMS
    assert ((boxes[:, :2] >= low) & (boxes[:, :2] + boxes[:, 2:] <= high)).all()
    assert "12 of 20 features. Each averages" in drawing.note


def test_points_are_the_rows_positions_and_a_sample_says_so():
    som = random_som(Lattice(4, 5), rows=200)
    np.testing.assert_allclose(
        layers.RowPoints().draw(som).marks[0].positions, analysis.row_positions(som)
    )
    sample = layers.RowPoints(max_rows=50).draw(som)
    assert sum(len(mark.positions) for mark in sample.marks[1:]) == 50
    assert sample.note == "A sample of 50 of 200 rows."


def test_a_trajectory_follows_a_column_and_skips_gaps():
    data = pd.DataFrame({"x": [0, 1, 2, np.nan, 3], "time": [9, 1, None, 2, 5]}, index=[4] * 5)
    som = Som(Lattice(1, 4), [[0], [1], [2], [3]], feature_names=["x"]).with_data(data)

    def stops(**settings):
        return layers.Trajectory(**settings).draw(som).marks[1].positions[:, 0].tolist()

    assert stops() == [0, 1, 2, 3]
    assert stops(order_by="time") == [1, 3, 0]
    assert stops(start=1, length=2) == [1, 2]
    assert "lower start" in layers.Trajectory(start=9).draw(som).note


def test_a_trajectory_leaves_by_one_seam_and_enters_by_the_other():
    som = Som(Lattice(1, 5, wrap="cylinder"), np.arange(5)[:, None]).with_data([[0], [4]])
    lines = layers.Trajectory().draw(som).marks[0]
    np.testing.assert_allclose([lines.starts[:, 0], lines.ends[:, 0]], [[0, 4.5], [-0.5, 4]])


@pytest.mark.parametrize("diagonals", [False, True])
def test_error_lines_join_the_two_best_units_of_each_error(diagonals):
    som = random_som(Lattice(4, 5, grid="rect"))
    drawing = layers.TopographicErrorLines(diagonals=diagonals).draw(som)
    pairs = som.lattice.positions[np.sort(som.best_units(k=2), axis=1)]
    errors = pairs[np.linalg.norm(pairs[:, 0] - pairs[:, 1], axis=1) > (1.5 if diagonals else 1)]
    drawn = np.stack([drawing.marks[0].starts, drawing.marks[0].ends], axis=1)
    np.testing.assert_array_equal(np.unique(drawn, axis=0), np.unique(errors, axis=0))
    assert len(errors) == round(60 * quality.topographic_error(som, diagonals=diagonals).value)
    assert drawing.note == f"Errors in {len(errors)} of 60 rows."
