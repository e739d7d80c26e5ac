"""A clustering as a value: its names, its edits, its answers and its file."""

import inspect
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import Lattice, Som, analysis, quality
from somlens._cluster.clustering import Clustering
from somlens._io.files import read_attachments, save_with

AGES = np.repeat([10.0, 12, 40, 42, 80, 82], [9, 9, 6, 6, 5, 5])


@pytest.fixture
def clustering():
    som = Som(Lattice(1, 6), np.unique(AGES)[:, None], feature_names=["age"])
    rows = pd.DataFrame({"age": AGES, "kind": np.where(AGES < 41, "a", "b")}, index=range(100, 140))
    return Clustering(som.with_data(rows, labels="kind"), [0, 0, 1, 1, 2, 2])


def test_clusters_are_named_and_summarised_by_what_sets_them_apart(clustering):
    assert clustering.names == ["low age", "medium age", "high age"]
    summary = clustering.summary()
    assert summary["size"].tolist() == [18, 12, 10]
    assert summary["share"].tolist() == [0.45, 0.3, 0.25]
    assert summary.loc["high age", "sets_apart"] == "age high: 81, and 23 in the other rows"
    assert summary["classes"].tolist() == ["a 100%", "a 50%, b 50%", "b 100%"]


def test_a_row_without_a_value_or_a_cluster_gets_no_name(clustering):
    new = pd.DataFrame({"age": [79, np.nan, 9, 39]}, index=list("wxyz"))
    found = clustering.assign([2], -1).predict(new)
    assert found.isna().tolist() == [False, True, False, True]
    assert found.dropna().to_dict() == {"w": "high age", "y": "low age"}
    assert clustering.rows.index.tolist() == list(range(100, 140))


def test_edits_leave_the_original_and_the_other_numbers_alone(clustering):
    merged = clustering.rename({1: "adults"}).merge(["low age", "adults"])
    assert merged.numbers == {"adults": 0, "high age": 2}
    assert merged.units.tolist() == [0, 0, 0, 0, 2, 2]
    assert merged.predict([[81]]).tolist() == ["high age"]
    assert merged.how == "Edited by hand."
    split = merged.split("adults")
    assert split.units.tolist() == [0, 0, 1, 1, 2, 2]
    assert split._chosen_names == {0: "adults"}
    assert clustering.assign([4, 5], "old").numbers["old"] == 3
    assert "high age" not in clustering.assign([4, 5], "old").names
    assert clustering.units.tolist() == [0, 0, 1, 1, 2, 2]
    with pytest.raises(ValueError, match="read-only"):
        clustering.units[0] = 1


def test_a_default_name_does_not_outlive_a_merge(clustering):
    assert clustering.merge([1, 0]).numbers == {"Cluster 1": 1, "high age": 2}


def test_names_stay_on_another_map(clustering):
    moved = clustering._on(clustering.som.with_data([[80.0], [81.0], [10.0]]))
    assert moved.names == clustering.names
    assert moved.summary()["size"].tolist() == [1, 0, 2]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda found: found.rename({"low aeg": "x"}), "Did you mean 'low age'"),
        (lambda found: found.rename({0: "high age"}), "or merge them"),
        (lambda found: found.rename({0: " "}), "not empty"),
        (lambda found: found.merge("low age"), "at least two"),
        (lambda found: found.assign([6], "x"), "no unit 6"),
        (lambda found: found.split(0, 3), "too few units"),
        (lambda found: found.save("clusters.csv"), "End the name in .somlens"),
    ],
)
def test_a_wrong_edit_is_explained(clustering, edit, message):
    with pytest.raises(ValueError, match=message):
        edit(clustering)


def test_no_clusters_and_no_rows_are_allowed():
    som = Som(Lattice(1, 3), [[0.0], [1.0], [9.0]])
    assert Clustering(som, [-1, -1, -1]).summary().empty
    assert Clustering(som, [-1, -1, -1]).predict([[1.0]]).isna().all()
    assert Clustering(som, [4, 4, 7]).summary()["size"].tolist() == [2, 1]


@pytest.mark.parametrize("name", ["a.somlens", "a.somlens.gz"])
def test_a_file_gives_back_the_clusters_and_still_the_map(clustering, tmp_path, name):
    edited = clustering.rename({2: "=<b>old</b>"}).merge([1, 0])
    edited.save(tmp_path / name)
    for loaded in Clustering.load(tmp_path / name), pickle.loads(pickle.dumps(edited)):
        assert (loaded.numbers, loaded.how) == (edited.numbers, edited.how)
        assert loaded._chosen_names == {2: "=<b>old</b>"}
        pd.testing.assert_series_equal(loaded.rows, edited.rows)
    assert np.array_equal(somlens.load(tmp_path / name).codebook, edited.som.codebook)


def test_a_view_can_add_to_the_same_file(clustering, tmp_path):
    save_with(clustering.som, tmp_path / "a", clustering._attachment() | {"view": {"layers": [1]}})
    assert read_attachments(tmp_path / "a")["view"] == {"layers": [1]}
    assert Clustering.load(tmp_path / "a").names == clustering.names


def test_the_first_version_of_the_file_still_opens():
    loaded = Clustering.load(Path(__file__).with_name("clusters-1.somlens"))
    assert loaded.numbers == {"young": 0, "high age": 2}
    assert loaded.predict({"age": [41, 90]}).tolist() == ["young", "high age"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "newer somlens"),
        ({"names": 3}, "damaged"),
        ({"units": [0, 1]}, "each of the 6 units"),
        ({"units": [0, 0, 0, 0, 0, 2**40]}, "99,999"),
    ],
)
def test_damaged_clusters_are_explained_and_the_map_is_kept(clustering, tmp_path, change, message):
    entry = clustering._attachment()["clustering"] | change
    save_with(clustering.som, tmp_path / "a", {"clustering": entry})
    with pytest.raises(ValueError, match=message):
        Clustering.load(tmp_path / "a")
    assert len(somlens.load(tmp_path / "a").data) == 40


def test_a_plain_map_is_said_to_have_no_clusters(clustering, tmp_path):
    somlens.save(clustering.som, tmp_path / "a")
    with pytest.raises(ValueError, match="no clusters"):
        Clustering.load(tmp_path / "a")


@pytest.fixture(scope="module")
def species():
    som = somlens.train(somlens.datasets.iris(), labels="species", shape=(3, 4))
    return somlens.cluster(som, 3, method="ward")


TAKE_A_MAP = {
    name: member
    for module in (somlens, analysis, quality)
    for name in module.__all__
    if inspect.isfunction(member := getattr(module, name))
    and next(iter(inspect.signature(member).parameters)) == "som"
    and name not in ("animate", "save", "davies_bouldin", "row_clusters")
}


@pytest.mark.parametrize("name", TAKE_A_MAP)
def test_whatever_takes_a_map_takes_a_clustering(species, name):
    som, first = species.som, species.som.feature_names[0]
    known = {"data": som.data, "units": [0], "by": "species", "kind": "projection"}
    known |= {"column": first, "feature": first, "spread": 2}
    known["groups"] = {"a": [first], "b": som.feature_names[1:]}
    function = TAKE_A_MAP[name]
    _, *others = inspect.signature(function).parameters.values()
    needed = [each.name for each in others if each.default is each.empty or each.name == "units"]
    arguments = {name: known[name] for name in needed}
    result = function(species, **arguments)
    assert name.startswith("plot") or repr(result) == repr(function(som, **arguments))


def test_whatever_takes_an_array_of_clusters_takes_a_clustering(species):
    for function in (analysis.davies_bouldin, analysis.row_clusters):
        expected = function(species.som, species.units)
        assert np.all(function(species) == expected)
        assert np.all(function(species.som, species) == expected)
        with pytest.raises(ValueError, match="another map"):
            function(Som(species.som.lattice, species.som.codebook + 1), species)


def test_save_keeps_a_clusterings_method_or_says_that_it_cannot(species, tmp_path):
    somlens.save(species, tmp_path / "a.somlens")
    loaded = Clustering.load(tmp_path / "a.somlens")
    assert (loaded.method, loaded.numbers) == ("ward", species.numbers)
    with pytest.warns(UserWarning, match="keeps no clusters"):
        somlens.save(species, tmp_path / "a.cod", rows=False)


def test_a_border_made_by_hand_is_separated_only_where_the_density_drops():
    rng = np.random.default_rng(0)
    rows = np.r_[rng.normal(0, 1, (400, 2)), rng.normal([12, 0], 1, (200, 2))]
    som = Som(Lattice(1, 3), [[-1, 0], [1, 0], [12, 0]]).with_data(rows)
    borders = Clustering(som, [0, 1, 4], {0: "left", 1: "right", 4: "far"}).borders()
    assert list(borders) == ["first", "second", "separated", "p_value"]
    assert borders.iloc[:, :3].to_numpy().tolist() == [
        ["left", "right", False],
        ["right", "far", True],
    ]
    with pytest.raises(ValueError, match="tested on rows"):
        Clustering(Som(som.lattice, som.codebook), [0, 1, 1]).borders()


def test_a_mask_whose_labels_repeat_in_another_order_is_not_paired_by_position(clustering):
    table = pd.DataFrame({"age": AGES}, index=list("abcd") * 10)
    with pytest.raises(ValueError, match="does not match"):
        analysis.describe(clustering.som.with_data(table), rows=(table["age"] > 50)[::-1])
