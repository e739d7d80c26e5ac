"""Finding, naming, editing and saving clusters as the browser would ask for it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import Clustering, Explorer, layers
from somlens._io.files import read_attachments, save_with
from somlens._widgets.explorer.catalog import QUESTIONS
from somlens.marks import rgba
from tests.widgets.hands import control, drawing, on_map, page, use, words

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def view(iris):
    view = Explorer(iris)
    control(view, "Where are the clusters?").click()
    use(page(view, "Clusters"), "count", "3")
    yield view
    assert view.error == ""


@pytest.fixture
def tab(view):
    return page(view, "Clusters")


def units_of(view, *numbers):
    return np.flatnonzero(np.isin(view.clusters, numbers)).tolist()


def test_each_cluster_has_a_line_in_its_colour_on_the_map(view, tab):
    assert view.clustering == somlens.cluster(view.som, 3)
    view.layers = view.layers[1:]  # Only a blank map is filled.
    fills = np.frombuffer(drawing(view, "Clusters")["marks"][0]["color"]["view"], np.uint8)
    lines = tab.html.split("<li ")[1:]
    for line, row in zip(lines, view.clustering.summary().itertuples(), strict=True):
        color = line.split("--color:")[1].split('"')[0]
        assert (fills.reshape(-1, 4)[view.clusters == row.number] == rgba([color])).all()
        assert f"{row.size} rows" in line
        assert row.sets_apart.split(";")[0] in line


def test_a_click_selects_a_cluster_and_shift_adds_one(view, tab):
    use(tab, "select 1")
    assert view.selection == units_of(view, 1)
    use(tab, "select 2", True)
    assert view.selection == units_of(view, 1, 2)
    on_map(view, type="legend", key="cluster:0")
    assert view.selection == units_of(view, 0)
    use(tab, "select 0")
    assert view.selection == []


def test_every_edit_is_taken_back_in_turn(view, tab):
    history = [view.clustering]

    def edit(*action):
        use(tab, *action)
        assert view.clustering != history[-1]
        history.append(view.clustering)

    edit("rename 0", "first")
    view.selection = both = units_of(view, 0, 1)
    edit("merge")
    assert (units_of(view, 0), view.clustering.names[0]) == (both, "first")
    use(tab, "select 0")
    edit("split")
    assert units_of(view, 0, 1) == both != units_of(view, 0)
    view.selection = both[:2]
    edit("move", "2")
    assert view.clusters[both[:2]].tolist() == [2, 2]
    view.selection = both[:1]
    edit("new")
    assert units_of(view, 3) == both[:1]
    edit("count", "2")
    for earlier in reversed(history[:-1]):
        use(tab, "undo")
        assert view.clustering == earlier
    for later in history[1:]:
        use(tab, "redo")
        assert view.clustering == later


def test_another_method_keeps_the_count_and_is_shown(view, tab):
    use(tab, "count", "5")
    use(tab, "method", "ward")
    assert view.clustering == somlens.cluster(view.som, 5, method="ward")
    assert '<option value="ward" selected="">' in tab.html
    use(tab, "count", "")
    assert view.clustering == somlens.cluster(view.som, method="ward")


@pytest.mark.parametrize("change", [("count", "3"), ("count", "4"), ("method", "ward")])
def test_edits_that_other_clusters_replace_are_named_and_can_be_had_back(view, tab, change):
    view.clustering = edited = view.clustering.assign([0, 47], "corners")
    assert "left behind" not in words(tab)
    view.selection = [0, 47]
    use(tab, *change)
    assert "left behind your edits of 2 units and the name 'corners'" in words(tab)
    use(tab, "undo")
    assert view.clustering is edited


def test_one_cloud_opens_on_segments():
    view = somlens.explore(np.random.default_rng(0).normal(size=(300, 3)), shape=(5, 6))
    control(view, "Where are the clusters?").click()
    whole = somlens.cluster(view.som)
    assert (len(whole.names), len(view.clustering.names)) == (1, whole.other_counts[0])
    assert f"{whole.other_counts[0]} segments" in words(page(view, "Clusters"))
    assert "segments of one cloud" in drawing(view, "Clusters")["note"]


@pytest.mark.parametrize("column", ["species", "petal_width"])
def test_a_columns_bars_are_sorted_and_as_long_as_pandas_says(view, tab, column):
    use(tab, "column", column)
    values = view.som.data[column]
    if column == "species":
        use(tab, "category", "versicolor")
        values = values == "versicolor"
    means = values.groupby(view.row_clusters).mean().sort_values(ascending=False, kind="stable")
    assert re.findall(r'data-action="select (\d)"', tab.html) == list(map(str, means.index))
    lengths = np.abs(means - (0 if column == "species" else values.mean())).to_numpy()
    widths = np.array(re.findall(r"width:([\d.]+)%", tab.html)[1:], dtype=float)
    assert widths / widths.max() == pytest.approx(lengths / lengths.max(), abs=0.002)


def test_only_a_bar_within_chance_is_faint():
    table = pd.DataFrame({"x": np.repeat([0.0, 9], 20), "coin": [0, 1] * 19 + [1, 1]})
    som = somlens.train(table, ignore="coin", shape=(1, 2))
    tab = page(Explorer(Clustering(som, [0, 1])), "Clusters")
    for column, faint in ("coin", 2), ("x", 0):
        use(tab, "column", column)
        assert tab.html.count("data-faint") == faint


def test_the_heatmap_holds_medians_in_original_units(view, tab):
    use(tab, "statistic mean")
    use(tab, "statistic", "median")
    lengths = view.som.data["petal_length"]
    medians = [*lengths.groupby(view.row_clusters).median(), lengths.median()]
    assert f"petal_length {' '.join(f'{median:g}' for median in medians)}" in words(tab)


def test_a_refused_name_is_explained_and_changes_nothing(view, tab):
    before = view.clustering
    use(tab, "rename 0", before.names[1])
    assert "Two clusters would be named" in view.error
    assert view.clustering is before
    use(tab, "rename 0", "fine")


def test_clusters_outlast_the_other_questions(view, tab, tmp_path):
    use(tab, "rename 1", "mine")
    view.edits.assign([0], 1)
    edited = view.clustering
    for question in (*QUESTIONS[1:], QUESTIONS[0], QUESTIONS[-1]):
        control(view, question.text).click()
        assert view.clustering is edited
    view.save_rows(tmp_path / "rows.csv")
    assert pd.read_csv(tmp_path / "rows.csv")["som_cluster_name"].tolist() == edited.rows.tolist()


def test_a_name_stays_text(view, tab, tmp_path):
    use(tab, "rename 0", MARKUP)
    view.selection = [0]
    view.save_html(tmp_path / "map.html")
    for comparison in ("column", "species"), ("statistic mean",), ("list",):
        use(tab, *comparison)
        assert "<img src=x" not in tab.html
    offline = (tmp_path / "map.html").read_text(encoding="utf-8")
    assert "<img src=x" not in tab.html + offline
    assert "&lt;img src=x onerror=alert(1)&gt;" in offline


@pytest.mark.parametrize("by_layer", [False, True])
def test_one_file_reopens_all_of_it(view, tab, by_layer, tmp_path):
    if by_layer:
        view.layers = [layers.UnitClusters(n_clusters=4)]
    use(tab, "rename 2", "mine")
    unedited = view.clusters.tolist()
    view.edits.assign([0, 1])
    view.layers += [layers.GradientField(sigma=2.5)]
    view.selection = [3, 4]
    view.save(path := tmp_path / "iris.somlens")

    again = somlens.explore(path)
    assert again.clustering.names == view.clustering.names == Clustering.load(path).names
    assert again.clusters.tolist() == view.clusters.tolist()
    assert (repr(again.layers), again.selection) == (repr(view.layers), [3, 4])
    assert somlens.load(path).data.equals(view.som.data)
    again.edits.clear()
    assert again.clusters.tolist() == unedited


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "newer somlens"),
        ({"layers": 3}, "damaged"),
        ({"selection": [99]}, "damaged"),
    ],
)
def test_a_view_that_cannot_be_read_leaves_the_map_and_its_clusters(
    view, change, message, tmp_path
):
    view.save(path := tmp_path / "iris.somlens")
    saved = read_attachments(path)
    save_with(view.som, path, saved | {"view": saved["view"] | change})
    with pytest.raises(ValueError, match=message):
        somlens.explore(path)
    assert Clustering.load(path).names == view.clustering.names


def test_explore_opens_a_clustering_on_its_table(iris):
    view = somlens.explore(somlens.cluster(iris, 2).rename({0: "most"}))
    assert (view._tabs.current.title, view.clustering.names[0]) == ("Clusters", "most")
    assert "100 rows" in words(view._tabs)


def test_a_view_of_version_1_opens_for_good():
    view = somlens.explore(Path(__file__).with_name("view-1.somlens"))
    assert [layer.title for layer in view.layers] == ["U-matrix", "Clusters", "Gradient field"]
    assert (view.layers[2].sigma, list(view.selection)) == (1.5, [2, 3])
    assert view.clustering.predict({"age": [21, 52, 79]}).tolist() == ["young", "between", "old"]
    view.edits.clear()
    assert view.clusters.tolist() == [0, 0, 0, 1, 1, 1]
