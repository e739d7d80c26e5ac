import numpy as np
import pytest

import somlens
from somlens import Lattice, Som, analysis, datasets
from tests.analysis.test_gradient_field import plain_field
from tests.analysis.test_similarity import families
from tests.helpers import on_every_lattice, random_som


def lettered(lattice, **options):
    codebook = random_som(lattice, features=5, rows=0).codebook
    return Som(lattice, codebook, feature_names=list("abcde"), **options)


@on_every_lattice
@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_a_field_is_that_of_the_sub_map_times_its_share_of_the_grouped_features(lattice, metric):
    som, groups = lettered(lattice, metric=metric), {"three": ["d", "a", "b"], "one": "e"}
    three = plain_field(som.select_features(groups["three"]), 1.5, "gaussian") * 3 / 4
    one = plain_field(som.select_features(["e"]), 1.5, "gaussian") / 4
    fields = analysis.grouped_fields(som, groups, sigma=1.5)
    assert list(fields) == ["three", "one"]
    np.testing.assert_allclose(list(fields.values()), [three, one], atol=1e-9)
    contrast = analysis.field_contrast(som, groups, sigma=1.5)
    np.testing.assert_allclose(contrast, np.hypot(*(three - one).T), atol=1e-9)


def test_a_feature_and_its_rescaled_negative_have_no_contrast():
    plane = random_som(Lattice(5, 6), features=1, rows=0).codebook
    som = Som(Lattice(5, 6), plane * [1, -3], feature_names=["a", "b"])
    assert analysis.field_contrast(som, {"a": ["a"], "b": ["b"]}).max() < 1e-9


@pytest.mark.parametrize("seed", range(2))
def test_contrast_rises_from_a_linear_to_a_folded_to_no_dependency(seed):
    def mean_contrast(kind):
        rows = datasets.dependent_features(kind, seed=seed)
        som = somlens.train(rows, shape=(30, 30), seed=seed)
        return analysis.field_contrast(som, {"in": ["x1", "x2"], "out": ["x3"]}, sigma=2).mean()

    assert mean_contrast("linear") < mean_contrast("nonlinear") < mean_contrast("independent")


def test_proposed_groups_are_the_families_of_similar_and_opposite_planes():
    groups = analysis.propose_groups(families(12), n_groups=4)
    assert [[name[0] for name in group] for group in groups.values()] == [
        [family] * 3 for family in "0123"
    ]


def test_one_odd_feature_does_not_become_one_of_two_proposed_groups():
    first, second, odd, *noise = np.random.default_rng(0).normal(size=(15, 400))
    planes = np.repeat([first, second + 0.4 * first], 6, axis=0) + 0.2 * np.array(noise)
    groups = analysis.propose_groups(Som(Lattice(20, 20), np.vstack([planes, odd]).T))
    assert sorted(map(len, groups.values())) == [6, 7]


def test_constant_features_are_not_proposed():
    som = Som(Lattice(1, 3), [[5, 0, 1], [5, 1, 0], [5, 2, 1]], feature_names=list("abc"))
    assert list(analysis.propose_groups(som).values()) == [["b"], ["c"]]
    assert analysis.propose_groups(som.select_features(["a", "c"]), n_groups=1) == {
        "group 1": ["c"]
    }
    with pytest.raises(ValueError, match="this map has 2"):
        analysis.propose_groups(som, n_groups=3)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"p": ["a", "b"], "q": ["b"]}, "'p' and 'q' overlap: both hold 'b'"),
        ({"p": ["a"], "q": [0]}, "overlap: both hold 'a'"),
        ({"p": ["a"], "q": []}, "The group 'q' is empty"),
        ({}, "groups is empty"),
        ({"p": ["a"], "q": ["z"]}, "Unknown feature 'z'"),
        ({"p": ["a"], "q": None}, "Unknown feature None"),
        ({"p": "a", "q": "b", "r": "c"}, "exactly two groups"),
        ([["a"], ["b"]], "groups must be a dict"),
    ],
)
def test_bad_groups_are_explained(groups, message):
    with pytest.raises((ValueError, TypeError), match=message):
        analysis.field_contrast(lettered(Lattice(3, 3)), groups)
