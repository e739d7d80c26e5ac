import ipywidgets
import numpy as np
import pandas as pd
import pytest
import traitlets

import somlens
from somlens import Explorer, Lattice, Som, layers, marks
from somlens._core import chunks as parts
from somlens._utils.arrays import gathered, is_dask
from somlens._widgets.explorer.catalog import BACKGROUNDS, OVERLAYS, QUESTIONS
from somlens.layers._clusters import Clusters
from tests.helpers import random_som
from tests.widgets.hands import control, page, use, within


class Rings(layers.Layer):
    """A user's layer with every kind of setting."""

    radius = traitlets.Float(0.2, min=0.1, max=0.5, help="How large.")
    every = traitlets.Int(1, min=1, max=9)
    color = traitlets.Enum(["tab:red", "ink"], "tab:red")
    filled = traitlets.Bool(True)
    caption = traitlets.Unicode("rings")
    secret = traitlets.Int(0).tag(control=False)

    def draw(self, som):
        places = som.lattice.positions[:: self.every]
        return marks.Drawing([marks.Points(places, radius=self.radius, color=self.color)])


def test_a_users_layer_gets_controls_from_its_traits(iris):
    rings = Rings()
    explorer = Explorer(iris, [rings])
    kinds = {
        "Radius": ipywidgets.FloatSlider,
        "Every": ipywidgets.IntSlider,
        "Color": ipywidgets.Dropdown,
        "Filled": ipywidgets.Checkbox,
        "Caption": ipywidgets.Text,
    }
    assert {caption: type(control(explorer, caption)) for caption in kinds} == kinds
    assert "Secret" not in {getattr(it, "description", None) for it in within(explorer)}
    control(explorer, "Every").value = 4
    rings.filled = False
    assert (rings.every, control(explorer, "Filled").value) == (4, False)
    assert explorer._view._slot0["marks"][0]["color"] == "#d62728ff"
    control(explorer, "Rings").value = False
    assert explorer.layers == []


def test_the_panel_follows_layers_set_in_code(iris):
    explorer = Explorer(iris)
    fields = [layers.GradientField(sigma=2), layers.GradientField(sigma=3)]
    explorer.layers = [layers.Hits(), *fields]
    assert explorer._panel._picker.value == "Hits"
    assert control(explorer, "Gradient field 2").value
    control(explorer, "σ").value = 1.5
    assert [field.sigma for field in fields] == [1.5, 3]
    control(explorer, "Gradient field").value = False
    control(explorer, "Gradient field").value = True
    assert fields[0] in explorer.layers


def test_showing_controls_changes_no_setting(iris):
    explorer = Explorer(iris)
    for kind in (kind for kinds in (BACKGROUNDS | OVERLAYS).values() for kind in kinds):
        explorer.layers = [kind()]
        assert (repr(explorer.layers[0]), explorer.error) == (f"{kind.__name__}()", "")


def test_reset_goes_back_to_the_defaults(iris):
    explorer = Explorer(iris, [layers.GradientField(sigma=3, style="both")])
    control(explorer, "More").value = True
    control(explorer, "Reset").click()
    assert repr(explorer.layers[0]) == "GradientField()"


BEHIND_THE_CLUSTERS_TAB = layers.Clusters, layers.UnitClusters, layers.ConnClusters


def test_the_catalog_holds_every_layer_that_needs_only_a_map():
    public = {getattr(layers, name) for name in layers.__all__}
    kinds = {it for it in public if isinstance(it, type) and issubclass(it, layers.Layer)}
    offered = {kind for kinds in (BACKGROUNDS | OVERLAYS).values() for kind in kinds}
    assert kinds - offered == {layers.Layer, layers.Representatives, *BEHIND_THE_CLUSTERS_TAB}


MAPS = {
    "one unit": random_som(Lattice(1, 1)),
    "a chain of one feature": random_som(Lattice(1, 5, grid="rect"), features=1),
    "a torus": random_som(Lattice(4, 5, wrap="torus"), metric="cosine"),
    "no rows": random_som(Lattice(3, 4), rows=0),
    "one row": random_som(Lattice(3, 4), rows=1),
    "constant": Som(Lattice(3, 4), np.ones((12, 2))).with_data(np.ones((5, 2))),
    "gaps": random_som(Lattice(3, 4), rows=0).with_data(
        [[np.nan] * 3, [1, np.nan, 0], [0, 1, 2], [2, np.nan, np.nan], [0, 0, 0]],
        labels=["a", None, "b", "a", "b"],
    ),
}


@pytest.mark.parametrize("som", MAPS.values(), ids=MAPS)
def test_all_that_is_offered_works_on_odd_maps(som):
    explorer = Explorer(som)
    for entry in list(explorer._panel._entries):
        explorer.layers = [entry.layer]
        assert explorer.error == ""
    for selection in ([], [0], range(som.lattice.size)):
        explorer.selection = selection
        for tab in explorer._tabs.kinds:
            explorer._tabs.turn_to(tab)
            assert explorer.error == ""


def test_a_question_sets_the_layers_and_the_tab(iris):
    explorer = Explorer(iris)
    assert [tab.title for tab in explorer._tabs.pages] == ["Planes"]
    for question in reversed(QUESTIONS[2:]):
        control(explorer, question.text).click()
        assert tuple(map(type, explorer.layers)) == question.layers
        assert explorer._tabs.current is question.tab
    assert explorer.clustering is None


def test_once_there_are_clusters_every_question_keeps_them(iris):
    explorer = Explorer(iris)
    explorer.clustering = clustering = somlens.cluster(iris, 4).rename({0: "mine"})
    for question in QUESTIONS:
        control(explorer, question.text).click()
        assert set(map(type, explorer.layers)) == {*question.layers, Clusters}
        assert (explorer._tabs.current, explorer.clustering) == (question.tab, clustering)


def test_the_height_reaches_the_map(iris):
    explorer = Explorer(iris, height=300)
    assert explorer.height == 300
    explorer.height = 700
    assert explorer._view.height == 700


def test_playback_shows_each_recorded_epoch():
    som = somlens.train(somlens.datasets.iris(), epochs=4, record=True)
    explorer = Explorer(som)
    assert explorer.epoch == 4
    explorer.epoch = 1
    assert np.array_equal(explorer.som.codebook, som.at_epoch(1).codebook)
    assert explorer._planes.grid.som is explorer.som
    explorer.epoch = 4
    assert explorer.som is som
    with pytest.raises(ValueError, match="from 0 to 4"):
        explorer.epoch = 5


def test_explore_takes_tables_maps_and_their_files(iris, tmp_path):
    somlens.save(iris, tmp_path / "iris.somlens")
    iris.data.to_csv(tmp_path / "iris.csv", index=False)
    assert somlens.explore(iris).som is iris
    assert np.array_equal(somlens.explore(tmp_path / "iris.somlens").som.codebook, iris.codebook)
    trained = somlens.explore(tmp_path / "iris.csv", labels="species", shape=(6, 8)).som
    assert np.allclose(trained.codebook, iris.codebook)
    assert set(somlens.explore(iris, labels=["x", "y"] * 75).som.labels) == {"x", "y"}
    with pytest.raises(TypeError, match="trained already"):
        somlens.explore(iris, shape=(3, 3))
    with pytest.raises(ValueError, match="record=True"):
        Explorer(iris).epoch = 0


@pytest.mark.parametrize("source", ["dask", "memory-mapped"])
def test_data_read_in_parts_comes_back_whole(source, tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "SAMPLE_ROWS", 200)
    values = np.random.default_rng(0).normal(size=(3000, 3))
    np.save(tmp_path / "rows.npy", values)
    data = np.load(tmp_path / "rows.npy", mmap_mode="r")
    if source == "dask":
        data = pytest.importorskip("dask.array").from_array(values, chunks=(1000, 3))
    labels = np.where(values[:, 0] > 0, "high", "low")
    explorer = somlens.explore(data, labels=labels, shape=(4, 5), epochs=2)
    units = explorer.som.best_units()
    for entry in list(explorer._panel._entries):
        explorer.layers = [entry.layer]
        assert explorer.error == ""

    explorer.layers = [layers.UnitClusters(n_clusters=3)]
    explorer.select_rows([5, 2999])
    assert explorer.selection == sorted({*units[[5, 2999]]})
    for tab in explorer._tabs.kinds:
        explorer._tabs.turn_to(tab)
        assert explorer.error == ""
    assert is_dask(explorer.selected_rows) == (source == "dask")
    assert gathered(explorer.row_clusters).tolist() == explorer.clusters[units].tolist()
    explorer.save_rows(tmp_path / "rows.csv", selected=True)
    saved, picked = pd.read_csv(tmp_path / "rows.csv"), np.isin(units, explorer.selection)
    assert saved["som_unit"].tolist() == units[picked].tolist()
    assert saved["som_label"].tolist() == labels[picked].tolist()


def test_one_clustering_replaces_another_beneath_the_overlays(iris):
    explorer = Explorer(iris, [layers.GradientField(), layers.UMatrix(), layers.UnitClusters()])
    use(page(explorer, "Clusters"), "method", "thresholds")
    kinds = [layers.UMatrix, layers.ConnClusters, layers.GradientField]
    assert [type(layer) for layer in explorer.layers] == kinds
    assert not control(explorer, "Codebook clusters").value


def test_a_fitted_estimator_stands_for_its_map():
    model = somlens.SelfOrganizingMap(shape=(2, 3)).fit(np.eye(4))
    assert somlens.explore(model).som is somlens.from_model(model) is model.som_
