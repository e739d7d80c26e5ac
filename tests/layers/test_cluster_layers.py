import numpy as np
import pytest

import somlens
from somlens import Lattice, Som, analysis, layers
from somlens.layers._clusters import Clusters
from somlens.marks import Segments, Texts, rgba
from tests.helpers import on_every_lattice, random_som
from tests.wiring import wired


@pytest.fixture
def chain():
    strengths = {(0, 1): 9, (1, 2): 8, (2, 3): 2, (3, 4): 1, (4, 5): 7, (5, 4): 2}
    return wired(Lattice(1, 6), strengths)


def test_thresholds_recolour_and_the_rules_take_in_lone_units(chain):
    layer = layers.ConnClusters(n_clusters=1, min_strength=5, boundary_rules=False)
    assert layer.clusters(chain).tolist() == [0, 0, 0, -1, 1, 1]
    assert "In no cluster: 1 row." in layer.draw(chain).note
    layer.boundary_rules = True
    assert layer.clusters(chain).tolist() == [0, 0, 0, 0, 1, 1]


def test_cuts_split_a_cluster(chain):
    layer = layers.ConnClusters(n_clusters=1)
    layer.cut(chain, 4, 3)
    assert layer.clusters(chain).tolist() == [0, 0, 0, 0, 1, 1]
    layer.cut(chain, 2, 3)
    assert layer.clusters(chain).tolist() == [0, 0, 0, 2, 1, 1]
    assert not layers.ConnClusters(n_clusters=1).clusters(chain).any()


def test_a_cluster_holds_until_its_last_bridge_is_cut():
    som = wired(Lattice(2, 2, grid="rect"), {(0, 1): 9, (1, 3): 1, (2, 3): 5, (3, 2): 1, (2, 0): 1})
    layer = layers.ConnClusters(n_clusters=1)
    layer.cut(som, 1, 3)
    assert not layer.clusters(som).any()
    layer.cut(som, 0, 2)
    assert layer.clusters(som).tolist() == [0, 0, 1, 1]


def test_a_detached_piece_has_its_number_too_and_the_largest_has_the_name():
    som = Som(Lattice(1, 7, grid="rect"), np.arange(7)[:, None])
    layer = Clusters(units=[0, 1, 1, -1, 0, 0, 0], names={"0": "young"})
    (texts,) = (mark for mark in layer.draw(som).marks if isinstance(mark, Texts))
    assert list(texts.texts) == ["0 young", "1", "0"]
    assert texts.positions[[0, 2], 0].tolist() == [5, 0]


@on_every_lattice
@pytest.mark.parametrize("kind", [layers.UnitClusters, layers.ConnClusters])
def test_fills_numbers_and_legend_tell_the_same_clusters(kind, lattice):
    som, layer = random_som(lattice), kind(n_clusters=3)
    function = analysis.unit_clusters if kind is layers.UnitClusters else analysis.conn_clusters
    labels, drawing = function(som, n_clusters=3), layer.draw(som)
    np.testing.assert_array_equal(layer.clusters(som), labels)
    rows = analysis.row_clusters(som, labels).value_counts()
    assert [it.label.split()[:2] for it in drawing.legend] == [
        [f"{number}:", str(rows.get(number, 0))] for number in range(3)
    ]
    palette = rgba([*(swatch.color for swatch in drawing.legend), "#00000000"])
    np.testing.assert_array_equal(drawing.marks[0].color, palette[labels])
    (numbers,) = (mark for mark in drawing.marks if isinstance(mark, Texts))
    for text, place in zip(numbers.texts, numbers.positions, strict=True):
        assert labels[(lattice.positions == place).all(axis=1)].item() == int(text)


@pytest.mark.parametrize(
    ("wrap", "walls"), [("none", {-0.5, 0.5, 2.5, 3.5}), ("torus", {0.5, 2.5})]
)
def test_borders_run_between_clusters_and_not_along_a_seam(wrap, walls):
    som = Som(Lattice(2, 4, grid="rect", wrap=wrap), [[0], [9], [9], [0]] * 2)
    marks = layers.UnitClusters(n_clusters=2).draw(som).marks
    (borders,) = (mark for mark in marks if isinstance(mark, Segments))
    upright = np.isclose(borders.starts[:, 0], borders.ends[:, 0])
    assert set(borders.starts[upright, 0].round(6)) == walls


def test_the_note_and_the_slider_give_the_suggested_count_and_the_index():
    som = Som(Lattice(1, 4), [[0], [2], [10], [12]])
    layer = layers.UnitClusters()
    assert layer.ranges(som)["n_clusters"] == layers.Span(1, 4, 2)
    assert "Suggested: 2. Davies-Bouldin index 0.20" in layer.draw(som).note


@pytest.mark.parametrize("kind", [layers.UnitClusters, layers.ConnClusters])
def test_any_count_fits_any_map_with_a_short_legend(kind):
    for lattice in (Lattice(1, 1), Lattice(20, 20)):
        som, layer = random_som(lattice, rows=900), kind(n_clusters=5000)
        assert len(layer.draw(som).legend) == min(24, lattice.size)
        somlens.plot(som, [layer])
    assert Clusters().draw(som).note.startswith("0 clusters.")
