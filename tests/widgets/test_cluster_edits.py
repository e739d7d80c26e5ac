"""A view's clusters from code: `clustering`, `edits`, and the layers that find clusters."""

import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import Clustering, Explorer, Lattice, MapView, PlaneGrid, Som, layers
from tests.helpers import random_som
from tests.widgets.hands import drawing, on_map
from tests.wiring import wired


@pytest.fixture
def chain():
    strengths = {(0, 1): 9, (1, 2): 8, (2, 3): 2, (3, 4): 1, (4, 5): 7, (5, 4): 2}
    return wired(Lattice(1, 6), strengths)


@pytest.fixture
def steps():
    return Som(Lattice(1, 5), [[0], [1], [10], [14], [30]])


def test_the_scissors_split_a_layers_cluster_and_undo_joins_it_again(chain):
    layer = layers.ConnClusters(n_clusters=1)
    view = MapView(chain, [layer, layers.ConnVis()])
    on_map(view, type="cut", units=[4, 3])
    assert view.clusters.tolist() == [0, 0, 0, 0, 1, 1]
    assert drawing(view, "CONNvis")["legend"][-1]["label"] == "stumps of 1 cut edge"
    on_map(view, type="cut", units=[2, 3])
    assert view.clusters.tolist() == [0, 0, 0, 2, 1, 1]
    assert layer.cuts == []
    view.edits.undo()
    view.edits.undo()
    assert not view.clusters.any()
    assert not view.edits.can_undo


def test_a_cut_parts_a_new_cluster_from_held_ones(chain):
    view = MapView(chain)
    view.clustering = Clustering(chain, [0] * 6, {0: "all"})
    view.edits.cut(3, 4)
    assert view.clusters.tolist() == [0, 0, 0, 0, 1, 1]
    assert view.clustering.names[0] == "all"


def test_lassoed_units_stay_put_and_their_neighbours_follow_the_rules(chain):
    view = MapView(chain, [layers.ConnClusters(n_clusters=1)])
    assert view.edits.assign([2, 4]) == 1
    assert view.clusters.tolist() == [0, 0, 1, 1, 1, 1]
    assert view.row_clusters.value_counts().to_dict() == {0: 17, 1: 12}
    view.edits.assign([5], -1)
    assert view.clusters[5] == -1


def test_a_cluster_made_by_hand_keeps_its_number_to_itself(steps):
    layer = layers.UnitClusters(n_clusters=2)
    view = MapView(steps, [layer])
    somlens.plot(steps, [layers.UnitClusters(n_clusters=4)])
    assert view.edits.assign([0]) == 2
    layer.n_clusters = 3
    assert view.clusters.tolist() == [2, 0, 3, 3, 1]
    assert view.edits.over(None).tolist() == [2, -1, -1, -1, -1]


def test_the_topmost_layer_gives_the_clusters_and_they_stay_when_it_goes(steps):
    two, three = (layers.UnitClusters(n_clusters=n) for n in (2, 3))
    view = MapView(steps, [two, three])
    assert view.clusters.tolist() == three.clusters(steps).tolist()
    view.layers = [three, two]
    assert view.clusters.tolist() == two.clusters(steps).tolist()
    view.layers = [layers.UMatrix()]
    assert view.edits.assign([0]) == 2
    assert view.clusters.tolist() == [2, 0, 0, 0, 1]


def test_every_change_is_announced_once_and_clear_can_be_undone(chain):
    edits, seen = MapView(chain).edits, []
    edits.observe(lambda change: seen.append(change.new), "revision")
    for idle in (edits.undo, edits.clear, lambda: edits.assign([])):
        idle()
    assert not seen
    edits.cut(0, 1)
    edits.cut(1, 0)
    edits.assign([3], 5)
    edits.clear()
    assert (edits.cuts, edits.assigned) == ([], set())
    edits.undo()
    assert (edits.cuts, edits.assigned, seen) == ([(0, 1)], {3}, [1, 2, 3, 4])


def test_bad_edits_are_refused_and_leave_no_trace(chain, steps):
    view = MapView(chain)
    with pytest.raises(ValueError, match="no unit 6"):
        view.edits.cut(0, 6)
    with pytest.raises(ValueError, match="two different units"):
        view.edits.cut(1, 1)
    with pytest.raises(ValueError, match="cluster must be a whole number"):
        view.edits.assign([0], -2)
    with pytest.raises(ValueError, match="another map"):
        view.clustering = somlens.cluster(steps, 2)
    assert (view.edits.can_undo, view.clustering) == (False, None)


@pytest.mark.parametrize("kind", [MapView, PlaneGrid, Explorer])
def test_a_clustering_is_a_value_that_passes_between_views(kind):
    som = random_som(Lattice(2, 3))
    first, second = kind(som), kind(som)
    first.edits.assign([1, 2])
    assert second.clustering is None
    second.clustering = first.clustering.rename({0: "pair"})
    assert second.clusters.tolist() == [-1, 0, 0, -1, -1, -1]
    assert (second.row_clusters == 0).equals(som.assignments["unit"].isin([1, 2]).rename("cluster"))
    assert first.clustering.names != second.clustering.names == ["pair"]


def test_edits_outlast_playback():
    view = Explorer(somlens.train(somlens.datasets.iris(), epochs=9, record=True))
    view.epoch = 3
    view.edits.assign([0, 1])
    for epoch in (*range(4, 10), 3):
        view.epoch = epoch
        assert np.flatnonzero(view.clusters == 0).tolist() == [0, 1]


def test_a_row_on_no_unit_is_exported_in_no_cluster(steps, tmp_path):
    view = MapView(steps.with_data([[0], [np.nan], [30]]))
    view.clustering = Clustering(view.som, [0, 0, 0, 0, 1], {0: "low", 1: "=1+1"})
    view.save_rows(tmp_path / "rows.csv")
    saved = pd.read_csv(tmp_path / "rows.csv", keep_default_na=False)
    assert saved["som_cluster"].tolist() == view.row_clusters.tolist() == [0, -1, 1]
    assert saved["som_cluster_name"].tolist() == ["low", "", "'=1+1"]


def test_a_new_change_ends_what_can_be_redone(steps):
    edits = MapView(steps).edits
    edits.assign([0])
    edits.undo()
    edits.redo()
    assert (edits.assigned, edits.can_redo) == ({0}, False)
    edits.undo()
    edits.assign([1])
    edits.redo()
    assert edits.assigned == {1}


def test_a_view_and_a_clustering_number_a_new_cluster_alike(steps):
    clustering = Clustering(steps, [0, 0, 1, 2, 2]).merge([0, 1])
    view = MapView(clustering)
    view.edits.assign([4])
    assert view.clustering == clustering.assign([4])


def test_a_clustering_keeps_its_cuts_outside_the_view(chain, tmp_path):
    view = MapView(Clustering(chain, [0] * 6))
    view.edits.cut(3, 4)
    view.clustering.save(tmp_path / "cut.somlens")
    again = MapView(Clustering.load(tmp_path / "cut.somlens"))
    assert (again.edits.cuts, again.clusters.tolist()) == ([(3, 4)], [0, 0, 0, 0, 1, 1])
    again.edits.clear()
    assert not again.clusters.any()


def test_a_map_trained_again_keeps_colours_and_chosen_names_but_no_default_name(iris):
    old = Clustering(iris, somlens.cluster(iris, 2, method="ward").units * 5).rename({0: "most"})
    kept = iris.data.drop(columns=["species", old.names[1].split()[1]])
    view = MapView(somlens.train(kept, shape=(5, 5)))
    view.edits._find_like(old)
    assert list(view.clustering.numbers.values()) == [0, 5]
    assert view.clustering.names[0] == "most"
    assert view.clustering.names[1] != old.names[1]


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.html", b"<!doctype")])
def test_save_writes_what_the_name_says(steps, tmp_path, name, start):
    MapView(steps).save(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
