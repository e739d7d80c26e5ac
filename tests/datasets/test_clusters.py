import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist

from somlens import datasets

SIZED = [
    datasets.equidistant_clusters,
    datasets.fully_connected,
    datasets.intertwined_rings,
    datasets.multi_challenge,
]


@pytest.mark.parametrize("generate", [*SIZED, datasets.spectral_image])
def test_the_seed_fixes_the_table(generate):
    table = generate(seed=1)
    pd.testing.assert_frame_equal(table, generate(seed=1))
    assert not table.equals(generate(seed=2))
    assert table.columns[-1] == "class"
    assert not table.isna().any(axis=None)


@pytest.mark.parametrize("generate", SIZED)
def test_any_number_of_rows_is_met_exactly(generate):
    assert [len(generate(size)) for size in (30, 31, 103)] == [30, 31, 103]
    with pytest.raises(ValueError, match="n_rows must be a whole number"):
        generate(0)


@pytest.mark.parametrize("size", [2, 3, 8])
def test_equidistant_clusters_are_one_apart(size):
    groups = datasets.equidistant_clusters(2000 * size, n_clusters=size, spread=0.1).groupby(
        "class"
    )
    assert groups.mean().shape == (size, size - 1)
    np.testing.assert_allclose(pdist(groups.mean()), 1, atol=0.015)
    np.testing.assert_allclose(groups.std(), 0.1, atol=0.01)


def test_fully_connected_rows_lie_on_every_edge():
    table = datasets.fully_connected(600, n_vertices=4)
    corners = datasets.equidistant_clusters(4, n_clusters=4, spread=1e-12).drop(columns="class")
    distance = cdist(table.drop(columns="class"), corners)
    np.testing.assert_allclose(np.sort(distance)[:, :2].sum(axis=1), 1)
    _, per_edge = np.unique(np.sort(distance.argsort()[:, :2]), axis=0, return_counts=True)
    assert per_edge.tolist() == [100] * 6
    assert (table["class"] == distance.argmin(axis=1) + 1).all()


def test_each_ring_runs_through_the_centre_of_the_other():
    table = datasets.intertwined_rings(noise=0)
    first, second = (ring for _, ring in table.groupby("class"))
    np.testing.assert_allclose(np.hypot(first.x1, first.x2), 1)
    np.testing.assert_allclose(np.hypot(second.x1 - 1, second.x3), 1)
    assert not first.x3.any()
    assert not second.x2.any()


def test_multi_challenge_has_five_standardized_subsets_on_a_plane():
    table = datasets.multi_challenge()
    classes = table.pop("class")
    subsets = table.groupby(classes.str.split(":").str[0], sort=False)
    assert subsets.size().tolist() == [500] * 5
    assert subsets.var(ddof=0).sum(axis=1).round(6).tolist() == [3, 3, 10, 3, 4]
    assert np.linalg.matrix_rank(subsets.mean(), tol=1e-9) == 2
    np.testing.assert_allclose(np.sort(pdist(subsets.mean()))[:5], 10)
    sizes = classes.value_counts()
    assert sizes["overlapping: large"] == pytest.approx(2 * sizes["overlapping: small"], abs=2)
    assert sizes["nested: large"] == pytest.approx(3 * sizes["nested: small 1"], abs=3)


def test_the_image_has_twenty_classes_and_five_are_rare():
    image = datasets.spectral_image()
    assert image.shape == (128 * 128, 7)
    assert image.index.names == ["row", "col"]
    assert image.index[130] == (1, 2)
    sizes = image["class"].value_counts()
    assert len(sizes) == 20
    assert sizes[sizes < 500].to_dict() == {"P": 256, "Q": 128, "T": 128, "S": 64, "R": 1}
    assert pdist(image.groupby("class").mean()).min() == pytest.approx(0.1, abs=0.005)
