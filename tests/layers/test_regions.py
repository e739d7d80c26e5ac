import itertools

import numpy as np
import pytest
from matplotlib.path import Path

import somlens
from somlens import Lattice, Som, analysis, datasets, layers
from somlens.layers._regions import draw_regions
from somlens.layers._stack import Picture, composed, drawn
from somlens.marks import Cells, Polygons, Segments, Texts, category_colors, rgba
from somlens.marks._colors import _oklab, cluster_colors, feature_colors
from tests.helpers import on_every_lattice, random_som


class Regions(layers.Layer):
    def __init__(self, labels, names=None, **options):
        super().__init__()
        self.given = np.asarray(labels), names or {}, options

    def draw(self, som):
        return draw_regions(som, *self.given[:2], **self.given[2])


def blank(lattice):
    return Som(lattice, np.arange(lattice.size, dtype=float)[:, None])


def marks_of(layer, som, *others):
    return composed([*others, layer], som)[layer].marks


def unit_at(lattice, points):
    return np.linalg.norm(np.asarray(points)[:, None] - lattice.positions, axis=2).argmin(axis=1)


def texts(marks):
    return [" ".join(mark.texts) for mark in marks if isinstance(mark, Texts)]


@pytest.fixture(scope="module")
def wine():
    return somlens.train(datasets.wine(), labels="cultivar", shape=(10, 14))


@on_every_lattice
@pytest.mark.parametrize("kind", [layers.UnitClusters, layers.ConnClusters])
def test_fills_outlines_tags_and_legend_tell_the_same_clusters(kind, lattice):
    som, layer = random_som(lattice), kind(n_clusters=3)
    function = analysis.unit_clusters if kind is layers.UnitClusters else analysis.conn_clusters
    labels, drawing = function(som, n_clusters=3), composed([layer], som)[layer]
    rows = analysis.row_clusters(som, labels).value_counts()
    legend = [swatch for swatch in drawing.legend if swatch.key.startswith("cluster")]
    assert [swatch.label.split()[:2] for swatch in legend] == [
        [f"#{number}:", str(rows.get(number, 0))] for number in range(3)
    ]
    palette = rgba([*(swatch.color for swatch in legend), "#00000000"])
    np.testing.assert_array_equal(drawing.marks[0].color, palette[labels])
    for number, swatch in enumerate(legend):
        own = [mark for mark in drawing.marks if mark.key == swatch.key]
        (outline,) = (mark for mark in own if isinstance(mark, Segments))
        assert (outline.color == palette[number]).all()
        assert (labels[unit_at(lattice, (outline.starts + outline.ends) / 2)] == number).all()
        tags = [mark for mark in own if isinstance(mark, Texts)]
        assert set(texts(tags)) == {f"#{number}"}
        assert all(labels[unit_at(lattice, tag.positions)] == number for tag in tags)


def test_an_outline_on_hexagons_is_closed():
    lattice = Lattice(6, 7)
    labels = np.random.default_rng(0).integers(-1, 3, lattice.size)
    for mark in marks_of(Regions(labels), blank(lattice)):
        if isinstance(mark, Segments):
            gaps = np.linalg.norm(mark.ends[:, None] - mark.starts, axis=2)
            assert gaps.min(axis=1).max() < 1e-9


@pytest.mark.parametrize(
    ("wrap", "walls"), [("none", [0.5, 2.5]), ("torus", [-0.5, 0.5, 2.5, 4.5])]
)
def test_a_border_is_solid_only_where_the_density_drops(wrap, walls):
    som = blank(Lattice(2, 5, grid="rect", wrap=wrap))
    layer = Regions([0, 1, 1, 2, 2] * 2, solid={(0, 1)})
    lines = {mark.key: mark for mark in marks_of(layer, som)}
    solid, dashed = lines["border:solid"], lines["border:dashed"]
    assert set(solid.starts[:, 0].round(6)) == {0.5}
    assert set(dashed.starts[:, 0].round(6)) == set(walls) - {0.5}
    assert np.abs(solid.ends - solid.starts).sum() == pytest.approx(2)
    assert np.abs(dashed.ends - dashed.starts).sum() == pytest.approx(0.4 * 2 * (len(walls) - 1))
    assert [swatch.shape for swatch in layer.draw(som).legend[3:]] == ["line", "dashes"]


def test_on_a_large_map_a_dash_runs_over_several_sides():
    lattice = Lattice(100, 100, grid="rect")
    layer = Regions(lattice.positions[:, 0].astype(int) // 50, solid=())
    (dashed,) = (mark for mark in layer.draw(blank(lattice)).marks if mark.key == "border:dashed")
    starts = np.unique(dashed.starts[:, 1].round(6))
    starts = np.setdiff1d(starts, dashed.ends[:, 1].round(6))
    assert np.allclose(np.diff(starts), 3)


def test_a_name_is_written_where_it_fits_and_else_the_number():
    lattice = Lattice(12, 16, grid="rect")
    labels = np.zeros((12, 16), int)
    labels[:, 12:], labels[0, 0], labels[9:, :3] = 1, 2, 1
    names = {0: "young", 1: "high income, low score", 2: "a long name on one unit"}
    marks = marks_of(Regions(labels.ravel(), names), blank(lattice))
    assert sorted(texts(marks)) == ["#1", "#2", "high income, low score", "young"]
    plate, _, name = [mark for mark in marks if mark.on_top and mark.key == "cluster:1"][:3]
    assert len(name.texts) == 2
    assert plate.paths[0][:, 0].min() > 11.5


def test_names_keep_clear_of_the_metro_map(wine):
    layer, metro = Regions(analysis.unit_clusters(wine, n_clusters=4)), layers.MetroMap()
    plates = [
        [
            Path(mark.paths[0])
            for mark in drawing.marks
            if isinstance(mark, Polygons) and mark.on_top
        ]
        for drawing in composed([layer, metro], wine).values()
    ]
    assert len(plates[0]) >= 8
    assert not any(one.intersects_path(other) for one, other in itertools.product(*plates))


def test_among_pies_a_cluster_gets_its_number_and_the_legend_its_name():
    lattice = Lattice(8, 12)
    som = Som(lattice, lattice.positions).with_data(lattice.positions, labels=["a", "b"] * 48)
    layer = Regions(np.arange(96) // 48, {0: "Cluster 0", 1: "smoker = 1"})
    assert sorted(texts(marks_of(layer, som))) == ["Cluster 0", "smoker = 1"]
    assert sorted(texts(marks_of(layer, som, layers.ClassPies()))) == ["#0", "#1"]
    legend = [entry.label for entry in layer.draw(som).legend]
    assert legend == ["Cluster 0: 48 rows", "#1 smoker = 1: 48 rows"]


@pytest.mark.parametrize(
    ("other", "is_filled"),
    [
        (layers.GradientField, True),
        (layers.UMatrix, False),
        (layers.Prototypes, False),
        (layers.ClassPies, False),
        (layers.MetroMap, False),
    ],
)
def test_only_a_blank_map_is_filled(wine, other, is_filled):
    marks = marks_of(layers.UnitClusters(), wine, other())
    assert any(isinstance(mark, Cells) for mark in marks) == is_filled


@pytest.mark.parametrize(
    ("background", "overlay", "palette"),
    [
        (layers.UMatrix, layers.GradientField, "relief"),
        (layers.UMatrix, layers.ClassPies, "grey"),
        (layers.UMatrix, layers.UnitClusters, "grey"),
        (layers.ComponentPlane, layers.UnitClusters, "viridis"),
        (layers.ComponentPlane, layers.MetroMap, "grey"),
        (layers.GroupContrast, layers.ClassPies, "diverging"),
    ],
)
def test_a_background_leaves_its_hues_to_the_overlays(wine, background, overlay, palette):
    beneath, _ = composed([overlay(), background()], wine).values()
    assert [scale.palette for scale in beneath.scales] == [palette]


def test_a_picture_hands_back_only_what_may_have_changed(wine):
    stack = ground, regions, arrows = (
        layers.UMatrix(),
        layers.UnitClusters(),
        layers.GradientField(),
    )
    picture = Picture()
    picture.update(stack, {layer: drawn(layer, wine) for layer in stack})
    assert list(picture.update(stack, {arrows: drawn(arrows, wine)})) == [arrows]
    assert picture.update([ground, arrows], {})[ground].scales[0].palette == "relief"
    assert regions not in picture.update([arrows], {})


@pytest.mark.parametrize("classes", [0, 2, 3, 4])
def test_classes_clusters_and_features_have_different_colours(classes):
    families = category_colors(classes), cluster_colors(6, classes), feature_colors(6, classes)
    for one, other in itertools.combinations(map(_oklab, families), 2):
        assert (np.linalg.norm(one[:, None] - other, axis=2) >= 0.1).all()
    assert cluster_colors(40, classes)[:6] == families[1]


def test_twenty_clusters_have_colours_that_can_be_told_apart():
    # Training again gives new clusters new numbers, so even a few clusters reach these colours.
    pairs = itertools.combinations(_oklab(cluster_colors(20)), 2)
    assert min(np.linalg.norm(one - other) for one, other in pairs) > 0.09


@pytest.mark.parametrize("background", [layers.UMatrix, layers.ComponentPlane])
def test_in_a_figure_each_cell_has_its_colour_on_the_bar(wine, background):
    figure = somlens.plot(wine, [background(), layers.UnitClusters(numbers=False)])
    figure.canvas.draw()
    pixels, (ax,) = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3].astype(int), figure.axes
    (cells,) = background().draw(wine).marks
    on_bar = np.column_stack([cells.scale.levels(cells.values), np.full(140, 0.5)])
    x, y = ax.transData.transform(wine.lattice.positions).astype(int).T
    bar_x, bar_y = ax.child_axes[0].transAxes.transform(on_bar.clip(0.01, 0.99)).astype(int).T
    assert np.abs(pixels[y, x] - pixels[bar_y, bar_x]).max() <= 8
    assert np.ptp(pixels[y, x]) > 100
