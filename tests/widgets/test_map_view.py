import base64
import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
from ipywidgets.widgets.widget import _instances, _remove_buffers

import somlens
from somlens import Explorer, Lattice, MapView, PlaneGrid, Som, layers, marks
from somlens._utils import progress
from somlens._widgets import wire
from somlens._widgets.readouts import unit_facts
from somlens.layers._stack import composed
from tests.helpers import random_som
from tests.widgets.hands import page

VIEWS = pytest.mark.parametrize("kind", [MapView, PlaneGrid, Explorer])


def packed_alone(layer, som):
    return wire.packed(layer, composed([layer], som)[layer])


def numbers(packed):
    return np.frombuffer(packed["view"], packed["dtype"])


def titles(view):
    return [getattr(view, slot)["title"] for slot in view._stack]


def test_a_sigma_step_sends_only_the_arrows(iris, sent):
    explorer = Explorer(iris)
    sent.clear()
    explorer.layers[1].sigma = 2
    (state,) = [state for widget, state in sent if widget is explorer._view]
    ((mark,),) = [drawing["marks"] for drawing in state.values()]
    assert mark["kind"] == "Arrows"


def test_one_layer_serves_several_views(iris):
    field = layers.GradientField()
    views = [MapView(iris, [field]), MapView(random_som(Lattice(3, 4)), [field])]
    before = [view._slot0 for view in views]
    field.sigma = 3
    assert all(view._slot0 != old for view, old in zip(views, before, strict=True))
    assert [view._slot0 for view in views] == [packed_alone(field, view.som) for view in views]


def test_backgrounds_lie_beneath_and_a_removed_layer_is_let_go(iris, sent):
    field = layers.GradientField()
    view = MapView(iris, [field, layers.Hits()])
    assert titles(view) == ["Hits", "Gradient field"]
    view.layers = view.layers[1:]
    view.layers += [layers.HitMarkers()]
    assert titles(view) == ["Hits", "Hit markers"]
    sent.clear()
    field.sigma = 2
    assert sent == []


@VIEWS
def test_closing_frees_the_view_and_all_its_parts(iris, kind):
    field, before = layers.GradientField(), set(_instances)
    view = kind(iris) if kind is PlaneGrid else kind(iris, [field, layers.GroupedFields()])
    if kind is Explorer:
        view.selection = [0, 1]
        for tab in view._tabs.kinds:
            view._tabs.turn_to(tab)
        view.layers = [field, layers.ConnVis()]
    reference = weakref.ref(getattr(view, "_view", view))
    view.close()
    view.close()
    del view
    gc.collect()
    assert reference() is None
    assert [_instances[key] for key in set(_instances) - before] == []


@VIEWS
def test_the_selection_leads_to_rows_and_back(iris, kind):
    view = kind(iris)
    assert view.selected_rows.empty
    view.selection = np.arange(48) < 3
    assert view.selection == [0, 1, 2]
    assert view.selected_rows.equals(iris.data[iris.best_units() < 3])
    for rows in ([7, 140], iris.data.loc[[7, 140]], iris.data.index.isin([7, 140])):
        view.selection = None
        view.select_rows(rows)
        assert view.selection == sorted(iris.best_units()[[7, 140]])


def test_a_mask_is_matched_by_its_index(iris):
    view, width = MapView(iris), iris.data["petal_width"]
    wide = sorted(set(iris.best_units()[width > 2]))
    with_gaps = width.convert_dtypes().where(width > 1)
    for mask in (width.sort_values() > 2, width[100:] > 2, with_gaps > 2, list(width > 2)):
        view.selection = None
        view.select_rows(mask)
        assert view.selection == wide


def test_rows_that_share_a_label_are_told_apart(iris):
    rows = iris.data.set_axis(np.arange(150) % 50)
    view = MapView(iris.with_data(rows))
    for setosa in (rows[:50], rows["species"] == "setosa"):
        view.selection = None
        view.select_rows(setosa)
        assert view.selection == sorted(set(iris.best_units()[:50]))
    with pytest.raises(ValueError, match="labels repeat"):
        view.select_rows(rows["petal_width"].sort_values() > 2)


@VIEWS
def test_a_view_in_place_of_its_map_is_explained(iris, kind):
    for function in (somlens.analysis.u_matrix, somlens.quality.summary):
        with pytest.raises(TypeError, match=r"Pass its \.som"):
            function(kind(iris))
        with pytest.raises(TypeError, match=r"somlens\.train"):
            function(iris.data)
    with pytest.raises(AttributeError, match="Did you mean 'selection'"):
        kind(iris).selction = [1]


@VIEWS
def test_static_viewers_get_a_picture(iris, kind):
    bundle = kind(iris)._repr_mimebundle_()
    assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")
    assert "application/vnd.jupyter.widget-view+json" in bundle


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda view: setattr(view, "selection", [48]), "no unit 48"),
        (lambda view: setattr(view, "selection", [0.5]), "whole numbers"),
        (lambda view: view.selection.append(1), "Assign it"),
        (lambda view: view.layers.append(layers.Hits()), "Assign it"),
        (lambda view: setattr(view, "layers", [layers.Hits]), r"write Hits\(\)"),
        (lambda view: view.select_rows(["nobody"]), "no row 'nobody'"),
        (lambda view: view.select_rows("petal_width > 1"), "a mask of 150"),
        (lambda view: view.select_rows([True, False]), "2 booleans for 150 rows"),
        (lambda view: view.save_rows("rows.xlsx"), "writes CSV"),
        (lambda view: somlens.save(view.som, "rows.csv"), "a table's name"),
        (lambda view: somlens.plot(view), r"Pass its \.som\."),
        (lambda view: layers.GradientField(2), "by name: .*'kernel', 'sigma'"),
        (lambda view: view.save_figure("map.bmp"), "'.png', '.svg', '.pdf'"),
        (lambda view: MapView(view.som.data), "somlens.train"),
        (lambda view: PlaneGrid(view.som, ["petal"]), "Unknown feature"),
        (lambda view: MapView(Som(Lattice(1, 2), [[0], [1]]), [layers.Hits()]), "with_data"),
        (lambda view: MapView(Som(Lattice(1, 2), [[0], [1]])).selected_rows, "with_data"),
    ],
)
def test_mistakes_are_explained(iris, act, message):
    with pytest.raises((ValueError, TypeError), match=message):
        act(MapView(iris))


def test_a_failing_background_leaves_the_last_good_one(iris):
    view = MapView(iris)
    plane = layers.ComponentPlane("nothing")
    view.layers = [plane]
    assert "Unknown feature 'nothing'" in view.error
    assert titles(view) == ["U-matrix"]
    plane.feature = "petal_width"
    assert (view.error, titles(view)) == ("", ["Component plane"])


def test_another_map_drops_what_cannot_be_drawn_on_it(iris):
    view = MapView(iris, [layers.Hits(), layers.GradientField()])
    view.selection = [47]
    view.som = random_som(Lattice(2, 3), rows=0)
    assert (view.selection, titles(view)) == ([], ["Gradient field"])
    assert "with_data" in view.error


def test_long_work_reports_its_progress(iris, sent, monkeypatch):
    class Long(layers.Layer):
        def draw(self, som):
            list(progress.track(range(4), "Counting"))
            return marks.Drawing([])

    monkeypatch.setattr(progress, "_STATUS_SECONDS", -1)
    view = MapView(iris)
    view.layers = [Long()]
    reports = [state["_busy"] for _, state in sent if "_busy" in state]
    assert "Counting… 50%" in reports
    assert reports[-1] == ""


def test_what_is_sent_does_not_grow_with_the_rows():
    def size(rows):
        view = MapView(random_som(Lattice(5, 6), rows=rows), [layers.Hits(), layers.ClassPies()])
        return sum(map(len, _remove_buffers(view.get_state())[2]))

    assert size(100_000) <= 1.05 * size(10_000)


def test_values_far_from_zero_keep_their_detail():
    som = Som(Lattice(1, 3), 1e9 + np.array([[0], [0.25], [1]]))
    (cells,) = packed_alone(layers.ComponentPlane(), som)["marks"]
    assert numbers(cells["values"]).tolist() == [0, 0.25, 1]


def test_the_tooltip_holds_unusual_features_and_the_largest_classes():
    codebook = np.zeros((6, 20))
    codebook[:, :10] = np.arange(6)[:, None] % 2
    codebook[2, 17] = 5
    som = Som(Lattice(2, 3), codebook).with_data(codebook[[2] * 6], labels=list("baaccc"))
    facts = unit_facts(som)
    shown = numbers(facts["shown"]).reshape(6, 8)[2]
    assert "17" in [facts["features"][it]["name"].removeprefix("x") for it in shown]
    top, counts = (numbers(facts["classes"][key]).reshape(6, 4)[2] for key in ("top", "counts"))
    assert [facts["classes"]["names"][it] for it in top[:3]] == ["c", "a", "b"]
    assert counts.tolist() == [3, 2, 1, 0]


def test_rows_are_saved_with_units_and_clusters_and_no_live_formula(tmp_path):
    table = somlens.datasets.iris().assign(som_unit=1, note=[f"={row}+1" for row in range(150)])
    som = somlens.train(table, labels="species")
    view = MapView(som, [layers.UnitClusters(n_clusters=3)])
    view.select_rows([0])
    view.save_rows(tmp_path / "all.csv")
    view.save_rows(tmp_path / "some.csv", selected=True)
    saved = pd.read_csv(tmp_path / "all.csv")
    assert saved["som_unit"].eq(1).all()
    assert saved["new_som_unit"].tolist() == som.best_units().tolist()
    assert saved["new_som_cluster"].tolist() == view.row_clusters.tolist()
    assert not saved["note"].str.startswith("=").any()
    assert len(pd.read_csv(tmp_path / "some.csv")) == len(view.selected_rows)


def test_a_selection_pickles_as_a_plain_list(iris):
    assert pickle.loads(pickle.dumps(MapView(iris).selection)) == []


def test_exporting_a_page_leaves_the_live_layers_alone(iris, tmp_path, sent):
    view = MapView(iris)
    sent.clear()
    view.save_html(tmp_path / "map.html")
    assert (sent, view.layers[1].sigma) == ([], None)


def test_large_images_open_and_are_sent_reduced():
    images = np.random.default_rng(0).random((12, 200, 300), np.float32)
    view = somlens.explore(images, shape=(3, 3), epochs=2)
    (mark,) = packed_alone(view.layers[0], view.som)["marks"]
    assert mark["pixels"]["width"] / mark["pixels"]["height"] == pytest.approx(1.5, abs=0.05)
    assert len(view._planes.grid._planes) <= 3000
    page(view, "Charts")
    assert view.error == ""
