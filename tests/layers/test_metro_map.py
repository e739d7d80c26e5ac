import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from scipy.spatial.distance import pdist

import somlens
from somlens import Lattice, Som, analysis
from somlens._core import geometry
from somlens.layers import MetroMap
from somlens.layers._contours import rivers
from somlens.layers._metro_map import capsule_outline, interchanges
from somlens.layers._metro_tracks import track_offsets
from somlens.marks import Points, Polygons, Polylines, Texts
from tests.helpers import on_every_lattice, random_som, real_data


def waves(lattice, features, seed=0):
    """Return a map of smooth planes that rise in random directions."""
    rng = np.random.default_rng(seed)
    slopes = rng.normal(0, 3 / max(lattice.rows, lattice.cols), (2, features))
    return Som(lattice, np.sin(lattice.positions @ slopes + rng.random(features) * 6))


def line_swatches(drawing):
    return [swatch for swatch in drawing.legend if swatch.key]


def covered(outlines, points):
    return np.any([Path(outline).contains_points(points) for outline in outlines], axis=0)


@on_every_lattice
@pytest.mark.parametrize("snap", [True, False])
@pytest.mark.parametrize("stations", [2, 12])
def test_lines_are_finite_and_stay_by_the_map(lattice, snap, stations):
    drawing = MetroMap(stations=stations, snap=snap).draw(waves(lattice, 4))
    points = np.vstack(
        [
            np.vstack(mark.paths if hasattr(mark, "paths") else [mark.positions])
            for mark in drawing.marks
        ]
    )
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    assert (points > low - 1).all()
    assert (points < high + 1).all()


def test_a_lines_marks_and_legend_entry_share_a_key_and_name_its_planes():
    som = waves(Lattice(10, 14), 7)
    drawing = MetroMap(n_lines=4).draw(som)
    swatches = line_swatches(drawing)
    assert [swatch.features for swatch in swatches] == [
        line.features for line in analysis.metro_lines(som, n_lines=4)
    ]
    assert len({swatch.key for swatch in swatches}) == len({it.color for it in swatches}) == 4
    for swatch in swatches:
        own = [mark for mark in drawing.marks if mark.key == swatch.key]
        assert {type(mark) for mark in own} == {Polylines, Points, Polygons, Texts}
        assert own[0].color == swatch.color


@pytest.mark.parametrize("features", [7, 30])
def test_one_more_line_leaves_the_other_colours_in_use(features):
    som = waves(Lattice(10, 14), features)
    steps = [line_swatches(MetroMap(n_lines=size).draw(som)) for size in range(1, 8)]
    for fewer, more in itertools.pairwise(steps):
        later = {swatch.color: set(swatch.features) for swatch in more}
        assert all(later[swatch.color] <= set(swatch.features) for swatch in fewer)


def test_many_features_start_merged_and_are_capped():
    som = waves(Lattice(8, 10), 300)
    swatches = line_swatches(MetroMap().draw(som))
    assert len(swatches) == MetroMap().ranges(som)["n_lines"].default == 6
    assert sorted(name for it in swatches for name in it.features) == sorted(som.feature_names)
    assert max(len(swatch.label) for swatch in swatches) < 100
    crowded = MetroMap(n_lines=300).draw(som)
    assert len(line_swatches(crowded)) == 40
    assert "40 lines" in crowded.note


def test_the_legend_names_opposed_and_constant_features():
    ramp = np.arange(6.0)
    planes = np.column_stack([ramp, -ramp, np.ones(6)])
    som = Som(Lattice(1, 6), planes, feature_names=["up", "down", "flat"])
    drawing = MetroMap(n_lines=1).draw(som)
    labels = [swatch.label for swatch in drawing.legend]
    assert (labels[0], labels[-1]) == ("up, −down", "constant, so no line: flat")
    assert drawing.marks[-1].texts == ["up, −down"]
    assert "opposed" in drawing.note


def test_a_map_of_one_unit_has_no_lines():
    assert MetroMap().draw(random_som(Lattice(1, 1))).marks == []


@pytest.mark.parametrize("grid", ["hex", "rect"])
@pytest.mark.parametrize("spacing", [0.2, 1.1])
@pytest.mark.parametrize("seed", range(4))
def test_parallel_stretches_never_lie_on_top_of_each_other(grid, spacing, seed):
    lattice = Lattice(8, 11, grid=grid)
    lines = analysis.metro_lines(waves(lattice, 12, seed), stations=8)
    offsets = track_offsets(lattice, [line.units for line in lines], spacing=spacing)
    stretches = [
        np.array([start, end]) + 1j * offset * (end - start) / abs(end - start)
        for line, moved in zip(lines, offsets, strict=True)
        for (start, end), offset in zip(
            itertools.pairwise(line.points @ [1, 1j]), moved, strict=True
        )
        if start != end
    ]
    gaps = []
    for (start, end), other in itertools.combinations(stretches, 2):
        seen = (other - start) * abs(end - start) / (end - start)
        overlap = min(seen.real.max(), abs(end - start)) - max(seen.real.min(), 0)
        if np.ptp(seen.imag) < 1e-9 and overlap > 0.1:
            gaps.append(abs(seen.imag[0]))
    assert min(gaps) == pytest.approx(spacing, abs=1e-5)


@pytest.mark.parametrize("wrap", ["none", "torus"])
def test_two_lines_keep_their_sides_round_a_corner_and_part_without_crossing(wrap):
    lattice = Lattice(9, 9, grid="rect", wrap=wrap)
    # Both go right and then down, where one turns off to its left and the other to its right.
    turns_left, turns_right = np.array([10, 13, 40, 42]), np.array([10, 13, 40, 38])
    for order in (1, -1):
        left, right = track_offsets(lattice, [turns_left, turns_right][::order], spacing=0.2)[
            ::order
        ]
        np.testing.assert_allclose([left, right], [[-0.1, -0.1, 0], [0.1, 0.1, 0]], atol=1e-6)


def test_an_interchange_covers_the_stops_of_different_lines_on_one_unit():
    stations = np.array(
        [[(0, 0), (2, 2), (2, 2)], [(4, 0), (2, 2), (4, 4)], [(0, 4), (0, 4), (1, 4)]]
    )
    stops = stations + np.array([(0, -0.3), (0.1, 0.3), (0, 0)])[:, None]
    hubs = interchanges(Lattice(5, 5, grid="rect"), stations.astype(float), stops, 0.2)
    assert hubs.of_stop.tolist() == [[-1, 0, 0], [-1, 0, -1], [-1, -1, -1]]
    outline = capsule_outline(hubs.segments[0], hubs.radii[0])
    assert (covered([outline], stops.reshape(-1, 2)) == (hubs.of_stop.ravel() == 0)).all()


@pytest.mark.parametrize("grid", ["hex", "rect"])
@pytest.mark.parametrize("wrap", ["none", "cylinder"])
def test_rivers_run_along_the_borders_between_clusters(grid, wrap):
    lattice = Lattice(8, 20, grid=grid, wrap=wrap)
    som = Som(lattice, (np.arange(lattice.size) % 20 >= 10)[:, None])
    water, _ = rivers(som, 0.2)
    assert (covered(water.paths, lattice.positions) >= (analysis.u_matrix(som) >= 0.5)).all()
    x = lattice.positions[covered(water.paths, lattice.positions), 0]
    borders = [9.75] if wrap == "none" else [-0.25, 9.75, 19.75]
    assert np.abs(x[:, None] - borders).min(axis=1).max() < 2.5
    assert (x.min() < 1) == (wrap == "cylinder")


@pytest.mark.parametrize("rows", [6, 7])
def test_water_ends_where_the_hexagons_do(rows):
    lattice = Lattice(rows, 9)
    water, _ = rivers(random_som(lattice, rows=0), 0.5)
    cells = lattice.positions[:, None] + 1.001 * geometry.cell_corners(lattice)
    assert covered(cells, np.vstack(water.paths)).all()


def test_an_even_u_matrix_has_no_rivers():
    lattice = Lattice(6, 6, grid="rect")
    assert rivers(Som(lattice, lattice.positions), 0.2) == []


def test_plots_features_whose_names_look_like_markup():
    planes = waves(Lattice(6, 8), 2).codebook
    som = Som(Lattice(6, 8), planes, feature_names=["$\\frac$", "<b>x</b>"])
    figure = somlens.plot(som, [MetroMap()])
    figure.canvas.draw()
    assert [text.get_text() for text in figure.axes[0].texts] == som.feature_names


@pytest.mark.parametrize(("sign", "first"), [(1, "steep_feature"), (-1, "−steep_feature")])
def test_a_merged_line_is_named_after_the_feature_that_changes_most(sign, first):
    planes = np.outer(np.arange(12.0), [0.01, 1, sign * 3, 2])
    names = ["faint_feature", "mild_feature", "steep_feature", "brisk_feature"]
    drawing = MetroMap(n_lines=1).draw(Som(Lattice(1, 12), planes, feature_names=names))
    assert drawing.marks[-1].texts == [f"{first} and 3 more"]
    assert drawing.legend[0].label == f"{first}, brisk_feature, mild_feature and 1 more"


def test_names_and_their_plates_lie_above_later_layers():
    som = somlens.train(somlens.datasets.iris(), labels="species", shape=(6, 9))
    figure = somlens.plot(som, [MetroMap(rivers=False), somlens.layers.ClassPies()])
    artists = figure.axes[0].collections
    # Each name has a plate and a rim, and a pie is the only shape with so many paths.
    assert len(artists[-9].get_paths()) > 10
    assert [len(artist.get_paths()) for artist in artists[-8:]] == [1] * 8


def test_the_legend_lists_only_the_symbols_that_are_drawn():
    lattice = Lattice(9, 9, grid="rect")
    som = Som(lattice, lattice.positions)
    crossing, ends_only = (MetroMap(stations=size).draw(som).legend for size in (3, 2))
    assert {"stop", "interchange"} <= {swatch.label for swatch in crossing}
    assert not {"stop", "interchange"} & {swatch.label for swatch in ends_only}


@pytest.mark.parametrize(("table", "shape"), [("boston", (8, 18)), ("iris", (12, 18))])
def test_on_real_maps_nothing_hides_a_line_or_its_ends(table, shape):
    rows = pd.read_csv(real_data(f"tables/{table}.csv")).select_dtypes("number")
    marks = MetroMap(n_lines=14, rivers=False).draw(somlens.train(rows, shape=shape)).marks
    first_track = next(place for place, mark in enumerate(marks) if mark.key)
    assert not [it for it in marks[first_track:] if isinstance(it, Polygons) and not it.key]

    shapes = [it.paths[0] for it in marks[first_track:] if isinstance(it, Polygons)]
    heads, badges = shapes[: rows.shape[1]], shapes[rows.shape[1] :][1::2]
    dots = [it for it in marks if isinstance(it, Points) and it.color != "#ffffff"]
    ends = np.array([head[:3].mean(axis=0) for head in heads] + [it.positions[0] for it in dots])
    assert len(badges) == len(dots) == rows.shape[1]
    assert pdist(ends).min() > 1.5 * dots[0].radius
    assert not covered(badges, np.vstack([ends, *heads])).any()
    for one, other in itertools.permutations(badges, 2):
        assert not covered([one], other).any()
