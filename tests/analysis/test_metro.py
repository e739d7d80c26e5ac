import itertools
import math

import numpy as np
import pytest
from scipy.cluster import hierarchy

import somlens
from somlens import Lattice, Som, analysis
from somlens.analysis._metro import snapped_units
from tests.helpers import on_every_lattice, plain_offsets, random_som, real_data


def plain_stations(lattice, plane, size):
    limits = [plane.min() + k * np.ptp(plane) / size for k in range(1, size)]
    bins = np.array([sum(value >= limit for limit in limits) for value in plane])
    return np.array([lattice.positions[bins == k].mean(axis=0) for k in range(size)])


def in_line(lattice, start, end):
    step = 60 if lattice.grid == "hex" else 45
    turns = [math.degrees(math.atan2(y, x)) / step for x, y in plain_offsets(lattice, start, end)]
    return start == end or any(abs(turn - round(turn)) < 1e-6 for turn in turns)


def plain_gap(lattice, first, second):
    height = lattice.rows * (math.sqrt(3) / 2 if lattice.grid == "hex" else 1)
    across = (-lattice.cols, 0, lattice.cols) if lattice.wrap != "none" else (0,)
    down = (-height, 0, height) if lattice.wrap == "torus" else (0,)
    return min(math.dist(first, second + lap) for lap in itertools.product(across, down))


def riders(lines):
    return {frozenset(line.features) for line in lines}


def test_iris_petals_share_a_line_and_the_sepals_have_one_each():
    som = somlens.load(real_data("maps/sompak/iris_18x12/iris.sompak.wgt"))
    found = riders(analysis.metro_lines(som, stations=4, n_lines=3))
    assert found == set(map(frozenset, [["PetalL", "PetalW"], ["SepalL"], ["SepalW"]]))


def test_boston_rm_rides_with_medv_and_zn_with_dis():
    som = somlens.load(real_data("maps/sompak/boston_18x8/boston-housing.sompak"))
    lines = analysis.metro_lines(som, stations=6, n_lines=6)
    line_of = {name: line for line in lines for name in set(line.features) - set(line.opposed)}
    assert len(lines) == 6
    assert line_of["rm"] is line_of["medv"]
    assert line_of["zn"] is line_of["dis"]
    assert line_of["rm"] is not line_of["zn"]


@pytest.mark.parametrize("grid", ["hex", "rect"])
def test_a_station_is_the_mean_position_of_its_bin(grid):
    som = Som(Lattice(9, 13, grid=grid), np.random.default_rng(0).random((117, 3)))
    lines = analysis.metro_lines(som, stations=4, snap=False)
    assert [line.features for line in lines] == [[name] for name in som.feature_names]
    for line, plane in zip(lines, som.codebook.T, strict=True):
        np.testing.assert_allclose(line.points, plain_stations(som.lattice, plane, 4))


def test_percentile_bins_hold_equally_many_units():
    som = Som(Lattice(1, 12), np.exp(np.arange(12.0))[:, None])
    (line,) = analysis.metro_lines(som, stations=4, bins="percentile", snap=False)
    np.testing.assert_allclose(line.points[:, 0], [1, 4, 7, 10])


@pytest.mark.parametrize("bins", ["width", "percentile"])
def test_empty_bins_are_interpolated(bins):
    som = Som(Lattice(1, 8), (np.arange(8) >= 4)[:, None])
    (line,) = analysis.metro_lines(som, stations=5, bins=bins, snap=False)
    np.testing.assert_allclose(line.points, [(x + 1.5, 0) for x in range(5)])


def test_a_nearly_empty_bin_in_between_does_not_steer_the_line():
    plane = np.repeat([0.0, 1.0], 30)
    plane[0] = 0.5
    (line,) = analysis.metro_lines(Som(Lattice(1, 60), plane[:, None]), stations=3, snap=False)
    np.testing.assert_allclose(line.points[:, 0], [15, 29.75, 44.5])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_nearly_empty_bin_at_an_end_takes_in_the_next_units(sign):
    plane = np.arange(60.0)
    plane[0] = 102
    som = Som(Lattice(1, 60), sign * plane[:, None])
    (line,) = analysis.metro_lines(som, stations=3, snap=False)
    np.testing.assert_allclose(line.points[::sign, 0], [17.5, 46, (0 + 58 + 59) / 3])


def test_a_bin_across_the_seam_has_its_station_on_the_seam():
    lattice = Lattice(1, 9, grid="rect", wrap="cylinder")
    som = Som(lattice, np.isin(np.arange(9), [8, 0, 1])[:, None])
    (line,) = analysis.metro_lines(som, stations=2, snap=False)
    np.testing.assert_allclose(line.points, [(4.5, 0), (0, 0)], atol=1e-9)


def test_bins_that_go_all_the_way_round_give_no_nan():
    lattice = Lattice(6, 8, grid="rect", wrap="torus")
    (line,) = analysis.metro_lines(Som(lattice, lattice.positions[:, 1:]), stations=3, snap=False)
    np.testing.assert_allclose(line.points[:, 1], [0.5, 2.5, 4.5])
    assert np.ptp(line.points[:, 0]) == 0


@on_every_lattice
def test_a_feature_and_its_negative_merge_into_one_line_of_full_length(lattice):
    noise = np.random.default_rng(0).normal(0, 0.05, lattice.size)
    plane = lattice.positions @ [1, 0.7] + noise
    som = Som(lattice, np.column_stack([plane, -plane]), feature_names=["up", "down"])
    alone, _ = analysis.metro_lines(som, stations=4, snap=False)
    (merged,) = analysis.metro_lines(som, stations=4, n_lines=1, snap=False)
    assert (merged.features, merged.opposed) == (["up", "down"], ["down"])
    assert max(map(plain_gap, [lattice] * 4, merged.points, alone.points)) < 1e-9


def test_a_merged_line_runs_the_way_of_most_of_its_features():
    ramp = np.arange(6.0)
    som = Som(Lattice(1, 6), np.column_stack([-ramp, ramp, 2 * ramp]), feature_names=list("abc"))
    (line,) = analysis.metro_lines(som, stations=3, n_lines=1, snap=False)
    assert line.opposed == ["a"]
    np.testing.assert_allclose(line.points[:, 0], [0.5, 2.5, 4.5])


@pytest.mark.parametrize("seed", range(3))
def test_merging_is_ward_linkage_on_the_distance_between_lines(seed):
    som = random_som(Lattice(9, 12), features=10, rows=0, seed=seed)
    lines = [plain_stations(som.lattice, plane, 3) for plane in som.codebook.T]
    distances = [
        min(sum(map(math.dist, a, b)), sum(map(math.dist, a, b[::-1])))
        for a, b in itertools.combinations(lines, 2)
    ]
    tree, names = hierarchy.linkage(distances, "ward"), np.array(som.feature_names)
    for size in range(1, 10):
        labels = hierarchy.fcluster(tree, size, "maxclust")
        wanted = {frozenset(names[labels == label]) for label in labels}
        assert riders(analysis.metro_lines(som, stations=3, n_lines=size)) == wanted
        threshold = tree[9 - size, 2] + 1e-9
        assert riders(analysis.metro_lines(som, stations=3, threshold=threshold)) == wanted


@on_every_lattice
def test_snapping_equals_exhaustive_search(lattice):
    units = range(lattice.size)
    allowed = np.array([[in_line(lattice, start, end) for end in units] for start in units])
    paths = np.array(list(itertools.product(units, repeat=4)))
    paths = paths[allowed[paths[:, :-1], paths[:, 1:]].all(axis=1)]
    lines = np.random.default_rng(0).random((25, 4, 2)) * lattice.positions.max(axis=0)
    for line, found in zip(lines, snapped_units(lattice, lines), strict=True):
        gaps = np.array([[plain_gap(lattice, at, to) for to in lattice.positions] for at in line])
        assert allowed[found[:-1], found[1:]].all()
        assert gaps[range(4), found].sum() == pytest.approx(gaps[range(4), paths].sum(1).min())


@pytest.mark.parametrize("grid", ["hex", "rect"])
@pytest.mark.parametrize("wrap", ["none", "cylinder", "torus"])
@pytest.mark.parametrize("shape", [(4, 19), (18, 3)])
def test_snapped_lines_stay_on_the_units_of_a_map_that_is_not_square(shape, grid, wrap):
    lattice = Lattice(*shape, grid=grid, wrap=wrap)
    for line in analysis.metro_lines(random_som(lattice, features=8, rows=0), stations=9):
        assert set(line.units) <= set(range(lattice.size))
        assert (line.points == lattice.positions[line.units]).all()
        assert all(in_line(lattice, *pair) for pair in itertools.pairwise(line.units))


def test_constant_and_unchosen_features_have_no_line():
    som = Som(Lattice(1, 3), [[0, 5, 1], [1, 5, 0], [2, 5, 4]], feature_names=list("abc"))
    assert [line.features for line in analysis.metro_lines(som)] == [["a"], ["c"]]
    assert [line.features for line in analysis.metro_lines(som, features=["c", "b"])] == [["c"]]
    assert analysis.metro_lines(som, features=["b"]) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stations": 1}, "stations must be a whole number from 2"),
        ({"n_lines": 4}, "n_lines must be a whole number from 1 to 3"),
        ({"n_lines": 2, "threshold": 1}, "not both"),
        ({"threshold": -1}, "threshold must be a positive number"),
        ({"bins": "percentiles"}, "Did you mean 'percentile'"),
        ({"features": ["height"]}, "Unknown feature 'height'"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        analysis.metro_lines(random_som(Lattice(3, 3), rows=0), **options)
