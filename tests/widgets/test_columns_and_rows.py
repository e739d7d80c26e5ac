"""Text columns as one thing, groups of rows, and rows by name."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import somlens
from somlens import PlaneGrid, analysis, datasets, layers
from somlens._widgets.explorer.explorer import RowSearch
from somlens._widgets.readouts import unit_facts
from somlens.analysis._planes import planes_of
from tests.widgets.hands import on_map, page, use, within, words


@pytest.fixture(scope="module")
def som():
    table = datasets.iris().rename(index="flower {}".format)
    table["side"] = np.where(table["sepal_width"] > 3, "north", "south")
    table["stem"] = 2 * table["petal_length"]
    return somlens.train(table, ignore=["side", "stem"], shape=(5, 6))


def test_a_text_column_is_one_plane_that_opens_into_its_categories(som):
    planes = planes_of(som)
    whole = [name for name, it in planes.items() if not it.is_nested]
    assert whole == [*datasets.iris().columns, "side=south", "stem"]
    leading = np.take(planes["species"].categories, planes["species"].read().astype(int))
    assert (leading[som.best_units()] == som.data["species"]).mean() > 0.97
    shares = [plane.read() for plane in planes.values() if plane.is_nested]
    assert_allclose(np.sum(shares, axis=0), 1)


def test_a_column_that_was_not_trained_on_has_the_means_of_its_rows(som):
    plane = planes_of(som)["stem"]
    assert not plane.is_trained
    means = som.data["stem"].groupby(som.best_units()).mean()
    assert_allclose(plane.read(), means.reindex(range(30)))


def test_a_grid_takes_a_text_column_by_its_name(som):
    grid = PlaneGrid(som, ["species", "petal_width"])
    assert grid._arranged() == ["species", "petal_width"]


def test_a_lasso_is_told_in_categories_and_untrained_columns(som):
    view = somlens.explore(som)
    view.select_rows(som.data["species"] == "setosa")
    text = words(page(view, "Selection"))
    assert "species: setosa 100% 0%" in text
    assert "stem" in text


def test_a_class_in_the_legend_is_compared_by_exactly_its_rows():
    table = datasets.iris().assign(luck=["good", "good", "bad"] * 50)
    view = somlens.explore(table, labels="luck", shape=(2, 2))
    on_map(view, type="legend", key="class:bad")
    assert view._tabs.current.title == "Selection"
    assert "50 rows against the other 100" in words(page(view, "Selection"))


def test_a_click_on_a_groups_map_sets_it_against_the_others(som):
    view = somlens.explore(som)
    tab = page(view, "Groups")
    use(tab._text, "by", "side")
    grid = tab._grid
    hits = analysis.group_hits(som, "side")
    shares = hits / hits.sum()
    assert_allclose(np.nan_to_num(grid._planes["south"].read()), shares["south"])
    grid.active = "south"
    (cells,) = view.layers[0].draw(som).marks
    assert isinstance(view.layers[0], layers.GroupContrast)
    assert_allclose(np.nan_to_num(cells.values), shares["south"] - shares["north"])


@pytest.mark.parametrize(
    ("typed", "rows", "outcome"),
    [
        ("FLOWER 14", [14], "Found flower 14."),
        ("r 14", [14, *range(140, 150)], "Found 11 rows."),
        ("rose", [], "Found 0 rows."),
    ],
)
def test_the_search_box_selects_the_units_of_named_rows(som, typed, rows, outcome):
    view = somlens.explore(som)
    (search,) = (it for it in within(view) if isinstance(it, RowSearch))
    use(search, "find", typed)
    assert list(view.selection) == sorted(set(som.best_units()[rows]))
    assert outcome in words(search)


def test_the_tooltip_has_each_units_own_values_and_its_leading_category(som):
    facts = unit_facts(som)
    shown, levels = (
        np.frombuffer(facts[key]["view"], facts[key]["dtype"]).reshape(30, 5)
        for key in ("shown", "levels")
    )
    for unit, prototype in som.prototypes.reset_index(drop=True).iterrows():
        captions = [facts["features"][at] for at in shown[unit]]
        ends = np.array([[it["low"], it["high"]] for it in captions])
        values = ends[:, 0] + levels[unit] * (ends[:, 1] - ends[:, 0])
        assert_allclose(values, [*prototype[:4], prototype[4:].max()], rtol=1e-5)
        assert f"species={captions[4]['category']}" == prototype[4:].idxmax()


def test_a_lasso_opens_its_answer_and_leads_with_the_planes_that_set_it_apart():
    view = somlens.explore(datasets.iris(), labels="species")
    view.select_rows(view.som.labels == "setosa")
    assert view._tabs.current.title == "Selection"
    assert view._planes.grid._leading[:2] == ["petal_length", "petal_width"]


def test_a_lasso_takes_the_place_of_a_picked_class(iris):
    view = somlens.explore(iris)
    on_map(view, type="legend", key="class:setosa")
    view.selection = [0, 1, 2]
    assert f"{len(view.selected_rows)} rows against" in words(page(view, "Selection"))
    assert view._view._picked_class is None


def test_a_second_click_on_a_plane_brings_the_background_back(iris):
    view = somlens.explore(iris, layers=[layers.Hits()])
    view._planes.grid.active = "petal_width"
    assert view.layers[0].feature == "petal_width"
    view._planes.grid.active = None
    assert [type(it) for it in view.layers] == [layers.Hits]


def test_the_tabs_give_the_clusters_shares_and_open_the_quality_with_a_verdict(iris):
    view = somlens.explore(somlens.cluster(iris, 2))
    text = words(page(view, "Clusters"))
    assert "100 rows · 67%" in text
    assert "50 rows · 33%" in text
    share = somlens.quality.explained_variance(iris).value
    assert words(page(view, "Quality")).startswith(f"The map explains {share:.0%} of the variance")


def test_a_category_has_one_colour_on_the_map_and_its_plane_that_no_class_has(som):
    view = somlens.explore(som, layers=[layers.ComponentPlane("species")])
    tile = dict(view._planes.grid._batch["planes"])["species"]
    assert [it.color for it in view.layers[0].draw(som).legend[:3]] == tile["colors"]
    assert not set(tile["colors"]) & set(somlens.marks.category_colors(20))
