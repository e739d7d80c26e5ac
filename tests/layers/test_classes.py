import numpy as np
import pytest

import somlens
from somlens import Lattice, Som, analysis, layers
from somlens.marks import Texts, Wedges, category_colors, rgba
from tests.helpers import on_every_lattice, random_som

on_every_class_layer = pytest.mark.parametrize(
    "kind", [layers.ClassPies, layers.MajorityLabels, layers.RowPoints]
)


@pytest.fixture(scope="module")
def hundred_classes():
    lattice = Lattice(10, 10)
    units = np.repeat(np.arange(100), np.arange(1, 101))
    names = [f"a rather long name for class number {unit:03}" for unit in units]
    return Som(lattice, lattice.positions).with_data(lattice.positions[units], labels=names)


def colors_of(drawing):
    """Return the colour of each named class, having checked that marks and legend agree."""
    drawn = {mark.key: mark.color for mark in drawing.marks if mark.key}
    assert drawn == {swatch.key: swatch.color for swatch in drawing.legend if swatch.key}
    return {swatch.label: swatch.color for swatch in drawing.legend if swatch.key}


@on_every_class_layer
def test_a_class_keeps_its_colour_when_another_is_filtered_out(kind):
    som = random_som(Lattice(4, 5))
    expected = dict(zip("abc", category_colors(3), strict=True))
    assert colors_of(kind().draw(som)) == expected
    del expected["a"]
    assert colors_of(kind(classes=["c", "b"]).draw(som)) == expected
    assert layers.ClassHits("c").draw(som).marks[0].color == expected["c"]


@on_every_class_layer
def test_a_hundred_classes_give_a_readable_legend(kind, hundred_classes):
    drawing = kind().draw(hundred_classes)
    colors = colors_of(drawing)
    assert len(colors) == len(set(colors.values())) == 16
    assert max(map(len, colors)) <= 28
    assert any(name.endswith("099") for name in colors)
    assert "16 largest of" in drawing.note

    figure = somlens.plot(hundred_classes, [kind()])
    figure.draw_without_rendering()
    legend, page = figure.axes[0].get_legend().get_window_extent(), figure.bbox
    assert legend.width < 0.4 * page.width
    assert page.contains(*legend.min)
    assert page.contains(*legend.max)


def test_a_class_beyond_the_legend_has_its_own_colour(hundred_classes):
    smallest = hundred_classes.labels.iloc[0]
    [color] = colors_of(layers.ClassPies(classes=[smallest]).draw(hundred_classes)).values()
    rest = layers.ClassPies().draw(hundred_classes).marks[1]
    np.testing.assert_array_equal(rest.color[0], rgba(color)[0])


@on_every_lattice
def test_slices_show_each_units_class_shares(lattice):
    som = random_som(lattice)
    counts = analysis.class_hits(som)
    pies = [mark for mark in layers.ClassPies().draw(som).marks if isinstance(mark, Wedges)]
    assert len(pies) == 3
    for slices in pies:
        name = slices.key.removeprefix("class:")
        units = np.flatnonzero(counts[name])
        ends = counts.cumsum(axis=1)[name].iloc[units]
        turns = np.column_stack([ends - counts[name].iloc[units], ends])
        np.testing.assert_array_equal(slices.positions, lattice.positions[units])
        totals = counts.sum(axis=1).to_numpy()[units, None]
        np.testing.assert_allclose(slices.turns, turns / totals, atol=1e-12)


def test_one_class_is_drawn_where_it_lies():
    som = random_som(Lattice(4, 5))
    hits, drawing = analysis.class_hits(som)["b"].to_numpy(), layers.ClassHits("b").draw(som)
    np.testing.assert_array_equal(drawing.marks[0].positions, som.lattice.positions[hits > 0])
    assert drawing.legend[0].label == f"b ({hits.sum()} rows)"


def test_names_lie_on_their_units_or_their_regions():
    lattice = Lattice(7, 20, grid="rect")
    names = np.where(lattice.positions[:, 0] < 7, "west", "east")
    som = Som(lattice, lattice.positions).with_data(lattice.positions, labels=names)
    tags = [mark for mark in layers.MajorityLabels().draw(som).marks if isinstance(mark, Texts)]
    assert sorted(tag.texts for tag in tags) == [["east"], ["west"]]
    assert all(tag.texts == list(names[som.best_units(tag.positions)]) for tag in tags)
    each = layers.MajorityLabels(style="units").draw(som).marks[-1]
    assert len(each.texts) == lattice.size
    assert list(each.texts) == list(names[som.best_units(each.positions)])
    bare = layers.MajorityLabels(style="dots").draw(som)
    assert not any(isinstance(mark, Texts) for mark in bare.marks)


def test_name_plates_do_not_cover_each_other(hundred_classes):
    figure = somlens.plot(hundred_classes, [layers.MajorityLabels()])
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) > 10
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("labels", [[3, 7], [False, True], [0.5, 1.5]])
def test_a_class_can_be_given_as_it_is_or_as_text(labels):
    som = Som(Lattice(1, 2), [[0], [1]]).with_data([[0], [1]], labels=labels)
    for name in (labels[1], str(labels[1])):
        assert layers.ClassHits(name).draw(som).marks[0].positions.tolist() == [[1, 0]]


@on_every_class_layer
def test_an_unknown_class_is_named(kind):
    with pytest.raises(ValueError, match="Unknown class 'z'"):
        kind(classes=["z"]).draw(random_som(Lattice(2, 2)))


def test_a_class_keeps_its_colour_when_anothers_rows_are_gone():
    iris = somlens.datasets.iris()
    som, typed = somlens.train(iris, labels="species"), iris.astype({"species": "category"})
    retrained = somlens.train(typed[50:], labels="species")
    for rest in som.with_data(iris[50:], labels="species"), retrained:
        colors = {it.label: it.color for it in layers.MajorityLabels().draw(rest).legend}
        assert colors == dict(zip(["versicolor", "virginica"], category_colors(3)[1:], strict=True))
        assert layers.ClassHits().draw(rest).legend[0].label == "versicolor (50 rows)"
