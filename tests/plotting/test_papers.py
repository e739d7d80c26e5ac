"""The claims of docs/papers.md that no other test holds, and figures under any style."""

import io
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from numpy.testing import assert_allclose
from PIL import Image
from scipy.cluster.hierarchy import linkage

import somlens
from somlens import Lattice, Som, analysis, datasets, layers, marks, quality, train
from somlens import _charts as charts
from somlens._widgets.explorer.catalog import BACKGROUNDS
from somlens.layers._stack import stacked
from somlens.quality._topography import product_curves
from tests.helpers import real_data


@pytest.fixture(scope="module")
def wine():
    return train(datasets.wine(), labels="cultivar", shape=(8, 10))


@pytest.mark.parametrize("kind", list(itertools.chain(*BACKGROUNDS.values())))
def test_every_background_takes_limits(wine, kind):
    drawing = kind(limits=(-7, 11)).draw(wine)
    assert {(it.scale.low, it.scale.high) for it in drawing.marks if it.scale} == {(-7, 11)}


def test_a_few_wild_units_do_not_wash_out_the_rest():
    values = np.linspace(0, 1, 200)
    values[7] = 500
    (cells,) = layers.ComponentPlane().draw(Som(Lattice(10, 20), values[:, None])).marks
    assert 0.95 < cells.scale.high < 3


def test_wingnut_has_an_empty_corridor_under_a_narrow_last_sigma():
    table = real_data("tables/fcps_wingnut.csv")
    som = train(table, labels="class", scale=None, sigma=(5, 0.3))
    wing = analysis.class_hits(som).to_numpy().argmax(axis=1)
    first, second = analysis.conn(som).nonzero()
    used = analysis.hits(som) > 0
    assert not np.any((wing[first] != wing[second]) & used[first] & used[second])


def test_the_clowns_large_parts_are_found():
    clown = datasets.clown()
    som = train(clown, labels="class", shape=(17, 19), scale=None, sigma=(8, 0.3))
    found = analysis.row_clusters(som, analysis.conn_clusters(som))
    table = pd.crosstab(clown["class"], found).loc[clown["class"].value_counts().index[:3]]
    assert table.idxmax(axis=1).is_unique
    assert (table.max(axis=1) > 0.9 * table.sum(axis=1)).all()


def test_boundary_units_are_those_with_an_edge_to_another_cluster():
    rng = np.random.default_rng(0)
    rows = np.r_[rng.normal(0, 1, (300, 2)), rng.normal(3, 1, (300, 2))]
    som = train(rows, shape=(6, 10), method="conscience")
    clusters, (first, second) = somlens.cluster(som).units, analysis.conn(som).nonzero()
    bridging = som.lattice.positions[first[clusters[first] != clusters[second]]]
    rings = layers.ConnVis(boundaries=True).draw(som).marks[-1]
    assert isinstance(rings, marks.Points)
    assert len(rings.positions) > 0
    assert set(map(tuple, rings.positions)) == set(map(tuple, bridging))


def test_a_rows_path_adds_up_to_its_intrinsic_distance(wine):
    row = wine.data.iloc[[int(np.ptp(wine.best_units(k=2), axis=1).argmax())]]
    alone = wine.with_data(row)
    way = layers.IntrinsicDistance(rows=list(row.index)).draw(wine).marks[1]
    unit = {tuple(place): at for at, place in enumerate(wine.lattice.positions.round(4))}
    tails, heads = ([unit[tuple(it)] for it in ends.round(4)] for ends in (way.starts, way.ends))
    assert [tails[0], heads[-1]] == alone.best_units(k=2)[0].tolist()
    length = np.linalg.norm(wine.codebook[tails] - wine.codebook[heads], axis=1).sum()
    total = length + quality.quantization_error(alone).value
    assert total == pytest.approx(quality.intrinsic_distance(alone).value)


def test_the_products_curves_give_its_value(wine):
    first, second, third = product_curves(wine, wine.lattice.size)
    assert (first >= 1 - 1e-9).all()
    assert (second <= 1 + 1e-9).all()
    assert np.log(third).mean() == pytest.approx(quality.topographic_product(wine).value)
    assert_allclose(charts.topographic_product(wine).series[-1].points[:, 1], third)


def test_the_features_dendrogram_by_ward_from_the_rows(wine):
    apart = np.sqrt(2 - 2 * np.corrcoef(wine.data[wine.feature_names].T).clip(-1, 1))
    heights = linkage(apart[np.triu_indices(13, 1)], "ward")[:, 2]
    chart = charts.feature_dendrogram(wine, method="ward", source="rows")
    drawn = np.unique(np.vstack([it.points for it in chart.series])[:, 0])
    drawn = drawn[drawn > 0]
    assert_allclose(drawn / drawn.max(), heights / heights.max())


def test_similar_planes_are_placed_side_by_side():
    rng = np.random.default_rng(0)
    kinds = rng.normal(size=(60, 3))[:, [0, 1, 2] * 3] * np.repeat([1, -1, 1], 3)
    names = [f"{kind}{copy}" for copy in "123" for kind in "abc"]
    som = Som(Lattice(6, 10), kinds + rng.normal(0, 0.2, (60, 9)), feature_names=names)
    figure = somlens.plot_planes(som, layout="similarity")
    specs = {ax.get_title(): ax.get_subplotspec() for ax in figure.axes if ax.get_title()}
    place = {name: np.array([it.rowspan[0], it.colspan[0]]) for name, it in specs.items()}
    for name in names:
        others = sorted(set(names) - {name}, key=lambda it: np.hypot(*place[it] - place[name]))
        assert others[0][0] == name[0] or others[1][0] == name[0]


@pytest.mark.parametrize("style", ["dark_background", "ggplot"])
@pytest.mark.parametrize(
    "draw",
    [
        somlens.plot,
        somlens.plot_planes,
        lambda som: somlens.plot_chart(som, "projection"),
        lambda som: somlens.plot(som, ax=plt.subplots()[1]),
        lambda _: somlens.plot_prototypes(train(datasets.iris(), labels="species", shape=(2, 2))),
    ],
)
def test_text_stands_out_from_the_paper_under_any_style(wine, style, draw):
    with plt.style.context(style):
        figure = draw(wine)
        figure.savefig(file := io.BytesIO(), dpi=30)
        plt.close("all")
    paper = np.mean(Image.open(file).convert("RGB").getpixel((0, 0))) / 255
    texts = [it for it in figure.findobj(Text) if it.get_text() and it.get_visible()]
    assert min(abs(np.mean(to_rgb(it.get_color())) - paper) for it in texts) > 0.35


def test_the_path_drawn_is_that_of_the_row_whose_best_units_lie_farthest_apart():
    folded = Som(Lattice(1, 5, grid="rect"), [[0.0], [5], [9], [6], [1]])
    som = folded.with_data([[0.2], [8.0], [4.0]])
    *_, second, best = layers.IntrinsicDistance(paths=1).draw(som).marks
    assert (best.positions.tolist(), second.positions.tolist()) == ([[0, 0]], [[4, 0]])


def test_a_background_lies_beneath_an_overlay_that_was_listed_first(wine):
    def picture(*stack):
        somlens.plot(wine, stack).savefig(file := io.BytesIO(), dpi=20)
        return np.asarray(Image.open(file))[:, :60]

    arrows, heights = layers.GradientField(), layers.UMatrix()
    assert (picture(arrows, heights) == picture(heights, arrows)).all()
    assert stacked([arrows, heights]) == [heights, arrows]


def test_a_class_is_named_in_the_middle_of_its_region():
    lattice = Lattice(5, 5, grid="rect")
    som = Som(lattice, lattice.positions).with_data(lattice.positions, labels=["all"] * 25)
    assert layers.MajorityLabels().draw(som).marks[-1].positions.tolist() == [[2, 2]]
