"""Default names must be true, and `like=` must pass names to the same kind of rows."""

import numpy as np
import pandas as pd
import pytest

import somlens
from somlens import Clustering, Lattice, Som
from tests.helpers import real_data

CENTRES = {"savers": (9, 1), "spenders": (9, 9), "careful": (1, 1), "careless": (1, 9)}


def customers(seed, centres=CENTRES, sizes=(90, 70, 50, 30)):
    rng = np.random.default_rng(seed)
    kinds = np.repeat(list(centres), sizes)
    values = np.array([centres[kind] for kind in kinds]) + rng.normal(0, 0.6, (len(kinds), 2))
    table = pd.DataFrame(values, columns=["income", "score"]).assign(kind=kinds)
    return somlens.train(table, labels="kind", shape=(6, 7), seed=seed)


def names_by_kind(clustering):
    return pd.crosstab(clustering.som.labels, clustering.rows).idxmax(axis=1).to_dict()


def one_unit_each(**columns):
    """Make each row its own unit, so that any rows can form a cluster."""
    table = pd.DataFrame(columns, dtype=float)
    return Som(Lattice(1, len(table)), table.to_numpy(), feature_names=[*table]).with_data(table)


@pytest.fixture(scope="module")
def january():
    found = somlens.cluster(customers(0), 4)
    return found.rename({name: kind for kind, name in names_by_kind(found).items()})


def test_a_second_trait_is_added_where_one_does_not_tell_neighbours_apart(january):
    assert names_by_kind(Clustering(january.som, january.units)) == {
        "savers": "high income, low score",
        "spenders": "high income, high score",
        "careful": "low income, low score",
        "careless": "low income, high score",
    }


def test_a_cluster_from_all_over_a_range_is_only_numbered():
    som = one_unit_each(score=np.arange(100))
    assert Clustering(som, (np.arange(100) >= 80).astype(int)).names == ["Cluster 0", "high score"]


def test_a_flag_has_a_value_and_is_never_medium():
    flags = np.repeat([0, 1, 1], [20, 30, 30]) + np.arange(80) * 1e-9
    som = one_unit_each(breathes=flags, legs=np.repeat([4, 0, 4], [20, 30, 30]) + flags * 1e-3)
    names = Clustering(som, np.repeat([0, 1, 2], [20, 30, 30])).names
    assert names[0] == "breathes = 0"
    assert not any("medium" in name for name in names)


def test_no_pixel_names_a_cluster_of_images():
    images = np.random.default_rng(0).normal(size=(80, 4, 4))
    images[:40, 0, 0] += 20
    clustering = somlens.cluster(somlens.train(images, shape=(3, 4)), 2, method="ward")
    assert clustering.names == ["Cluster 0", "Cluster 1"]


@pytest.mark.parametrize(("name", "count"), [("mall_2d", 3), ("mall_2d", 5), ("wine", 4)])
def test_high_and_low_are_true_of_most_rows_of_a_real_cluster(name, count):
    table = pd.read_csv(real_data(f"real_groups/{name}.csv.gz"))
    table = table.drop(columns="class", errors="ignore")
    clustering = somlens.cluster(somlens.train(table), count, method="kmeans")
    traits = [(name, *trait.split()) for name in clustering.names for trait in name.split(", ")]
    traits = [trait for trait in traits if trait[1] in ("high", "low")]
    assert traits
    for name, level, column in traits:
        is_high = table.loc[clustering.rows == name, column] > table[column].mean()
        assert (is_high == (level == "high")).mean() >= 2 / 3


def test_names_and_numbers_go_to_the_same_kind_of_rows_on_another_map(january, caplog):
    february = somlens.cluster(customers(1, sizes=(30, 50, 70, 90)), 4, like=january)
    assert names_by_kind(february) == {kind: kind for kind in CENTRES}
    assert february.numbers == january.numbers
    assert not caplog.text


@pytest.mark.parametrize("centre", [(5, 5), (-6, 16)])
def test_a_new_group_takes_neither_the_name_nor_the_colour_of_a_lost_one(january, centre, caplog):
    centres = dict(list(CENTRES.items())[:3]) | {"newcomers": centre}
    march = somlens.cluster(customers(2, centres), 4, like=january)
    names = names_by_kind(march)
    added = names.pop("newcomers")
    assert names == {kind: kind for kind in ("savers", "spenders", "careful")}
    assert march.numbers[added] not in january.numbers.values()
    for text in march.how, caplog.text:
        assert f"new: {added!r}; gone: 'careless'" in text


def test_like_needs_a_clustering_with_shared_columns(january):
    with pytest.raises(TypeError, match="like must be a Clustering"):
        somlens.cluster(january.som, like=january.som)
    with pytest.raises(ValueError, match="same columns"):
        somlens.cluster(one_unit_each(age=range(9)), 2, like=january)
