import numpy as np
import pandas as pd
import pytest

from somlens import Lattice, Som, analysis, layers
from somlens.layers import FieldContrast, GroupedFields, UMatrix
from tests.analysis.test_groups import lettered
from tests.helpers import on_every_lattice, random_som

GROUPS = {"many": ["a", "b", "c"], "one": ["e"]}


def arrows(drawing):
    """Return the marks in the order of the legend."""
    by_key = {mark.key: mark for mark in drawing.marks}
    return [by_key[swatch.key] for swatch in drawing.legend]


@on_every_lattice
@pytest.mark.parametrize(("weighted", "ratio"), [(True, 1), (False, 3)])
def test_groups_share_one_scale_and_a_tail(lattice, weighted, ratio):
    som = lettered(lattice)
    many, one = arrows(GroupedFields(GROUPS, sigma=1.5, weighted=weighted).draw(som))
    fields = analysis.grouped_fields(som, GROUPS, sigma=1.5)
    drawn, plain = (
        np.vstack([many.vectors, one.vectors]),
        np.vstack([fields["many"], fields["one"] * ratio]),
    )
    # Only the longest few arrows are shortened.
    usual = np.argsort(np.hypot(*plain.T))[: int(0.9 * len(plain))]
    scale = np.abs(drawn[usual]).sum() / np.abs(plain[usual]).sum()
    np.testing.assert_allclose(drawn[usual], scale * plain[usual], atol=1e-9)
    np.testing.assert_allclose(*(it.positions - it.vectors / 2 for it in (many, one)), atol=1e-9)


def test_without_groups_the_proposed_ones_are_drawn_and_offered_to_the_editor():
    som, layer = lettered(Lattice(4, 5)), GroupedFields(n_groups=3)
    proposed = analysis.propose_groups(som, n_groups=3)
    assert [swatch.features for swatch in layer.draw(som).legend] == list(proposed.values())
    assert layer.ranges(som)["groups"].default == proposed


def test_every_group_has_its_own_colour():
    som = random_som(Lattice(3, 4), features=20, rows=0)
    drawing = GroupedFields({name: name for name in som.feature_names}).draw(som)
    assert len({mark.color for mark in drawing.marks}) == 20
    assert [mark.color for mark in arrows(drawing)] == [it.color for it in drawing.legend]


def test_groups_from_arrays_are_saved_as_plain_values(tmp_path):
    layer = GroupedFields({"p": pd.Index(["a", "b"]), "q": np.array([2, 3]), 7: "e"})
    layers.save_layers([layer], tmp_path / "layers.json")
    (loaded,) = layers.load_layers(tmp_path / "layers.json")
    assert loaded.groups == {"p": ["a", "b"], "q": [2, 3], "7": ["e"]}


def test_the_contrast_plot_shows_the_contrast():
    som = lettered(Lattice(4, 5))
    (cells,) = FieldContrast(GROUPS, sigma=2).draw(som).marks
    np.testing.assert_array_equal(cells.values, analysis.field_contrast(som, GROUPS, sigma=2))


def test_a_group_has_its_own_u_matrix():
    som = lettered(Lattice(4, 5))
    (cells,) = UMatrix(features=GROUPS["many"]).draw(som).marks
    np.testing.assert_allclose(
        cells.values, analysis.u_matrix(Som(som.lattice, som.codebook[:, :3]))
    )


@pytest.mark.parametrize("kind", [GroupedFields, FieldContrast])
def test_a_map_with_one_feature_is_not_offered_and_says_why(kind):
    som = random_som(Lattice(3, 3), features=1)
    assert not kind().suits(som)
    assert "two features that vary" in kind().draw(som).note


@pytest.mark.parametrize("kind", [GroupedFields, FieldContrast])
def test_overlapping_groups_are_explained(kind):
    with pytest.raises(ValueError, match="overlap: both hold 'a'"):
        kind({"p": ["a"], "q": ["a", "b"]}).draw(lettered(Lattice(3, 3)))


@pytest.mark.parametrize("kind", [layers.GradientField, layers.GroupedFields])
def test_a_kernel_that_ends_at_the_neighbours_says_so(kind):
    som = random_som(Lattice(6, 8))
    assert "raise σ" in kind(kernel="linear", sigma=1).draw(som).note
    assert "raise σ" not in kind(kernel="bubble", sigma=1).draw(som).note
