"""The Columns tab, training again, and the notices above the map."""

import html
import re
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from ipywidgets.widgets.widget import Widget

import somlens
from somlens import layers
from somlens._widgets.elements import Task
from somlens._widgets.explorer.columns_tab import _counts
from tests.widgets.hands import page, use, words


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(240, 3)) + 9 * np.eye(3)[np.arange(240) % 3])
    return table.set_axis(["a", "b b", "c"], axis=1).assign(
        size=rng.choice(["mini", "grand", "midi"], 240), shop=np.resize(["x", "y", "y"], 240)
    )


@pytest.fixture
def view(data):
    return somlens.explore(data, labels="shop", shape=(5, 6))


def train_again(view):
    use(page(view, "Columns"), "train")
    view._retraining.task.thread.join()
    assert (view.error, words(view._retraining.task)) == ("", "")


def test_every_change_reaches_the_map_and_the_line_of_python(view, data):
    tab = page(view, "Columns")
    use(tab, "role c", "left out")
    use(tab, "scale a", "range")
    use(tab, "weight b b", "0,5")
    use(tab, "role size", "ordered")
    use(tab, "lower 2 size")
    use(tab, "shape", "8 12")
    code = html.unescape(re.search('"somlens-code"[^>]*>([^<]*)', tab.html)[1])
    train_again(view)

    expected = somlens.train(
        data,
        labels="shop",
        ignore="c",
        scale={"a": "range"},
        weights={"b b": 0.5},
        column_types={"size": ["grand", "mini", "midi"]},
        shape=(8, 12),
    )
    exec(code, scope := {"somlens": somlens, "data": data})
    assert np.array_equal(view.som.codebook, expected.codebook)
    assert np.array_equal(scope["som"].codebook, expected.codebook)
    assert view._tabs.current.title == "Columns"


def test_new_labels_leave_the_old_ones_out_and_a_change_can_be_taken_back(view):
    tab = page(view, "Columns")
    use(tab, "weight a", "2")
    use(tab, "weight a", "1")
    assert not view._retraining.changes
    use(tab, "weight a", "heavy")
    assert "A weight is a number" in view.error
    use(tab, "role size", "label")
    train_again(view)
    assert view.som.columns["role"][["size", "shop"]].tolist() == ["label", "left out"]


def test_names_carry_over_and_undo_brings_back_everything(view):
    view.clustering = somlens.cluster(view.som, 3)
    view.clustering = view.clustering.rename({int(view.row_clusters[0]): "mine"})
    view.edits.assign([0], -1)
    view.layers, view.selection = [*view.layers, layers.ComponentPlane("size")], [3]
    som, clustering, shown = view.som, view.clustering, list(map(type, view.layers))

    use(page(view, "Columns"), "role size", "left out")
    train_again(view)
    new = view.som
    assert (view.clustering.rows[::3] == "mine").all()
    assert view.selection == []
    assert "Edits by hand stay with the previous map" in words(view._retraining.notices)

    use(page(view, "Columns"), "undo")
    assert (view.som, view.clustering, view.selection) == (som, clustering, [3])
    assert (list(map(type, view.layers)), view.edits.assigned) == (shown, {0})
    use(page(view, "Columns"), "redo")
    assert view.som is new
    assert "mine" in view.clustering.names


def test_training_again_leaves_no_widget_open(data, monkeypatch):
    made = []
    monkeypatch.setattr(Widget, "_widget_construction_callback", made.append)
    view = somlens.explore(data, shape=(3, 4), epochs=2, record=True)
    view.epoch = 1
    train_again(view)
    assert view.epoch == 2
    view.close()
    assert made
    assert [widget for widget in made if widget.comm is not None] == []


def test_options_that_cannot_be_trained_leave_the_map_as_it_is(view):
    som, tab = view.som, page(view, "Columns")
    for name in ("a", "b b", "c", "size"):
        use(tab, f"role {name}", "left out")
    use(tab, "train")
    view._retraining.task.thread.join()
    assert view.som is som
    assert 'role="alert"' in view._retraining.task.html


def test_a_stopped_task_has_no_result():
    task, clicked, results = Task(), threading.Event(), []
    task.start("Working", lambda progress: (clicked.wait(), progress(0.5)), results.append)
    use(task, "stop")
    clicked.set()
    task.thread.join()
    assert (results, words(task)) == ([], "")


def test_a_doubt_is_shown_in_the_widget_and_not_as_a_warning(data):
    data.loc[7, "a"] = 1e7
    with warnings.catch_warnings(action="error"):
        view = somlens.explore(data, shape=(4, 5))
    notices = view._retraining.notices
    assert "'a'" in words(notices)
    use(notices, "close 0")
    assert "'a'" not in words(notices)
    assert "'a'" in words(page(view, "Columns"))


def test_the_histograms_count_the_rows(view, data):
    assert _counts(view.som, "a").tolist() == np.histogram(data["a"], 12)[0].tolist()
    assert _counts(view.som, "size").tolist() == data["size"].value_counts().tolist()
    assert _counts(view.som, "shop").tolist() == [160, 80]


def test_any_of_many_columns_can_be_found_and_its_name_stays_text():
    names = [*(f"gene {number}" for number in range(300)), "<b>last</b>"]
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 301)), columns=names)
    tab = page(somlens.explore(wide, shape=(2, 3)), "Columns")
    assert "gene 299" not in words(tab)
    use(tab, "search", "LAST")
    assert "&lt;b&gt;last" in tab.html
    assert "<b>" not in tab.html
