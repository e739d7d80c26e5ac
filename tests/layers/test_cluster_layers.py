import pytest

import somlens
from somlens import Lattice, Som, layers
from somlens.layers._clusters import Clusters
from tests.helpers import random_som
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
    empty = Clusters(somlens.Clustering(som, [-1] * 400))
    assert empty.draw(som).note.startswith("In no cluster: 900 rows.")
