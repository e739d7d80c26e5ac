import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import somlens
from somlens import Lattice, Som, layers
from somlens.marks._colors import ramp
from tests.helpers import on_every_lattice, random_som

CHARTS = [
    "projection",
    "conn_projection",
    "unit_dendrogram",
    "feature_dendrogram",
    "profile",
    "training_curve",
]


def pixels(figure):
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())


def cell_colors(figure, lattice):
    image = pixels(figure)
    x, y = figure.axes[0].transData.transform(lattice.positions).astype(int).T
    return image[len(image) - y, x]


@pytest.mark.parametrize(
    ("unit", "touching"), [(7, {2, 3, 6, 8, 12, 13}), (12, {6, 7, 11, 13, 16, 17})]
)
def test_the_u_matrix_lights_a_unit_and_the_cells_drawn_touching_it(unit, touching):
    lattice = Lattice(4, 5)
    figure = somlens.plot(Som(lattice, np.eye(20)[:, [unit]]), [layers.UMatrix()])
    lit = (cell_colors(figure, lattice) != ramp("relief")[0]).any(axis=1)
    assert set(np.flatnonzero(lit)) == {unit, *touching}
    outlines = [path.vertices for path in figure.axes[0].collections[0].get_paths()]
    gaps = [np.linalg.norm(it[:, None] - outlines[unit], axis=2).min() for it in outlines]
    assert set(np.flatnonzero(np.less(gaps, 1e-9))) == {unit, *touching}


@pytest.mark.parametrize(("unit", "top", "right"), [(4, True, True), (15, False, False)])
def test_rows_on_a_corner_unit_show_in_that_corner(unit, top, right):
    som = Som(Lattice(4, 5), np.eye(20)[:, [unit]]).with_data([[1.0]] * 3)
    for figure in (somlens.plot(som, [layers.ComponentPlane()]), somlens.plot_planes(som)):
        image = pixels(figure)
        left, bottom, width, height = figure.axes[0].bbox.bounds
        rows, cols = np.nonzero((image == ramp("viridis")[-1]).all(axis=2))
        assert (len(image) - np.median(rows) > bottom + height / 2) == top
        assert (np.median(cols) > left + width / 2) == right
    colors = cell_colors(somlens.plot(som, [layers.Hits()]), som.lattice)
    assert np.flatnonzero((colors != colors[7]).any(axis=1)).tolist() == [unit]


@on_every_lattice
def test_overlays_stack_on_every_lattice(lattice):
    som, stack = random_som(lattice), [layers.UMatrix()]
    bare = len(somlens.plot(som, stack).axes[0].collections)
    stack += [layers.GradientField(), layers.MetroMap(), layers.ConnVis(), layers.ClassPies()]
    figure = somlens.plot(som, stack)
    assert len(figure.axes[0].collections) > bare + 4
    assert pixels(figure).std() > 0


def test_users_text_stays_text():
    name = r"_$\oops{$ <script>&"
    table = somlens.datasets.iris().rename(columns={"petal_width": name})
    som = somlens.train(table.drop(columns="species"), labels=[name, "b"] * 75)
    stack = [layers.ComponentPlane(name), layers.MajorityLabels(), layers.MetroMap()]
    figures = [somlens.plot(som, stack), somlens.plot_planes(som)]
    figures += [somlens.plot_chart(som, it, selection=[0]) for it in ("projection", "profile")]
    for figure in figures:
        file = io.BytesIO()
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            figure.savefig(file, format="svg")
        assert name in "".join(ElementTree.fromstring(file.getvalue()).itertext())


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_control_character_leaves_an_svg_well_formed(tmp_path):
    som = Som(Lattice(1, 2), [[0, 1], [1, 0]], feature_names=["a\x01b", "c"]).with_data([[0, 1]])
    for figure in somlens.plot_planes(som), somlens.plot_chart(som, "profile", selection=[0]):
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            figure.savefig(tmp_path / "figure.svg")
        assert "a\ufffdb" in "".join(
            ElementTree.parse(tmp_path / "figure.svg").getroot().itertext()
        )


@pytest.mark.parametrize("kind", CHARTS)
def test_charts_draw_on_given_axes(kind):
    som = somlens.train(somlens.datasets.iris(), labels="species")
    ax = Figure().add_subplot()
    assert somlens.plot_chart(som, kind, selection=[0, 1], ax=ax) is ax.figure
    assert ax.lines
    assert ax.collections
    ax.figure.savefig(io.BytesIO(), format="png")


def test_mistakes_are_explained():
    som = random_som(Lattice(2, 3))
    with pytest.raises(ValueError, match="Did you mean 'profile'"):
        somlens.plot_chart(som, "profil")
    with pytest.raises(ValueError, match="Select at least one unit"):
        somlens.plot_chart(som, "profile")
    with pytest.raises(ValueError, match="no training curve"):
        somlens.plot_chart(som, "training_curve")
    with pytest.raises(TypeError, match=r"somlens\.train"):
        somlens.plot(som.data)


def test_a_small_plane_names_every_category_whole_and_within_the_figure():
    jobs = [f"Machine operator {letter}" for letter in "ABCDEFGHI"]
    answers = ["$\\frac$ not at all", "somewhat", "very much indeed"]
    table = pd.DataFrame({"job": np.repeat(jobs, 12), "x": np.arange(108)})
    table["likes"] = pd.Categorical(np.repeat(answers, 36), answers, ordered=True)
    figure = somlens.plot_planes(somlens.train(table, shape=(1, 18), sigma=(2, 0.2)))
    figure.canvas.draw()
    (legend,) = filter(None, (ax.get_legend() for ax in figure.axes))
    assert [text.get_text() for text in legend.get_texts()] == jobs
    assert figure.bbox.count_contains(legend.get_window_extent().corners()) == 4
