import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from somlens import Lattice, Som, analysis, train
from somlens.analysis._planes import (
    feature_linkage,
    nearly_constant,
    plane_correlation,
    similar_planes,
)
from tests.helpers import random_som


def families(size, kinds=4):
    """Return a map whose feature i is a noisy, perhaps negated, copy of pattern i % kinds."""
    rng = np.random.default_rng(0)
    planes = rng.normal(size=(48, kinds))[:, np.arange(size) % kinds] * rng.choice([-3, 1], size)
    names = [f"{index % kinds}-{index}" for index in range(size)]
    return Som(Lattice(6, 8), planes + 0.1 * rng.normal(size=planes.shape), feature_names=names)


@pytest.mark.parametrize("size", [12, 2000])
def test_similar_and_opposite_planes_sit_together(size):
    som = families(size)
    order = analysis.plane_order(som)
    assert sorted(order) == sorted(som.feature_names)
    assert np.count_nonzero(np.diff([int(name[0]) for name in order])) == 3


def test_linkage_is_average_linkage_on_absolute_correlation():
    som = random_som(Lattice(5, 6), features=9, rows=0)
    plain = hierarchy.linkage(1 - np.abs(1 - pdist(som.codebook.T, "correlation")), "average")
    np.testing.assert_allclose(hierarchy.cophenet(feature_linkage(som)), hierarchy.cophenet(plain))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_correlation_does_not_depend_on_scale(scale):
    codebook = families(6).codebook
    found = plane_correlation(Som(Lattice(6, 8), codebook * scale))
    np.testing.assert_allclose(found, np.corrcoef(codebook.T), atol=1e-12)


def test_constant_planes_come_last():
    ramp = np.arange(6.0)
    planes = np.column_stack([np.full(6, 0.1), ramp, 7 + 1e-15 * ramp, -ramp])
    order = analysis.plane_order(Som(Lattice(2, 3), planes, feature_names=list("abcd")))
    assert set(order[:2]) == {"b", "d"}


@pytest.mark.parametrize(("lattice", "size"), [(Lattice(1, 1), 3), (Lattice(2, 2), 1)])
def test_smallest_maps(lattice, size):
    som = random_som(lattice, features=size, rows=0)
    assert sorted(analysis.plane_order(som)) == sorted(som.feature_names)


def test_a_rare_flag_comes_last_though_its_plane_has_a_bright_corner():
    rows = np.random.default_rng(0).normal(size=(500, 3))
    rows[:, 0] = np.arange(500) < 35
    som = train(rows)
    assert nearly_constant(som) == {"0"}
    assert similar_planes(som)[-1] == "0"
