import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from sklearn.decomposition import PCA

import somlens
from somlens import Lattice, analysis
from somlens import _charts as charts
from tests.helpers import random_som

EVERYWHERE = np.array([-np.inf, -np.inf]), np.array([np.inf, np.inf])


def test_the_projection_is_the_pca_of_the_rows():
    som = random_som(Lattice(3, 4), features=5)
    flat, pca = analysis.projection(som), PCA(2).fit(som.data.to_numpy())
    assert np.allclose(flat.rows, pca.transform(som.data.to_numpy()))
    assert np.allclose(flat.units, pca.transform(som.codebook))
    assert flat.explained == pytest.approx(pca.explained_variance_ratio_)


def test_epochs_share_their_axes():
    som = somlens.train(somlens.datasets.iris(), labels="species", record=True)
    assert analysis.projection(som.at_epoch(0)).rows.equals(analysis.projection(som).rows)


def test_large_data_is_sampled_and_says_so():
    chart = charts.projection(random_som(Lattice(3, 4), rows=20_000))
    assert len(chart.series[0].points) == 1500
    assert "1,500 of 20,000 rows" in chart.note


def test_a_brush_takes_the_units_of_the_rows_in_it():
    som = random_som(Lattice(3, 4))
    point = analysis.projection(som).rows.to_numpy()[9]
    units = charts.projection(som).units_in(point - 1e-6, point + 1e-6)
    assert units.tolist() == [som.best_units()[9]]


def test_the_dendrogram_holds_the_last_merges_and_every_unit():
    som = random_som(Lattice(8, 10))
    chart = charts.unit_dendrogram(som)
    tops = np.sort(chart.series[0].points[1::5, 1])
    assert np.allclose(tops, linkage(som.codebook, "ward")[-35:, 2])
    assert sorted(chart.units_in(*EVERYWHERE)) == list(range(80))
    leaves = [chart.units_in([x - 0.1, 0], [x + 0.1, 1]) for x in range(36)]
    labels = analysis.unit_clusters(som, n_clusters=36)
    assert all(len(set(labels[units])) == 1 for units in leaves)
    colors = [f"#0000{label:02}" for label in labels]
    dots = charts.unit_dendrogram(som, colors=colors).series[-1]
    assert dots.color == [colors[units[0]] for units in leaves]


def test_the_profile_is_in_overall_standard_deviations():
    som = random_som(Lattice(3, 4), rows=4000)
    chart = charts.profile(som, [0, 1, 2])
    scores = (som.data - som.data.mean()) / som.data.std()
    expected = scores[som.best_units() < 3].mean().to_numpy()
    dots = chart.series[-1]
    order = [som.feature_names.index(name) for name in dots.features]
    assert np.allclose(dots.points[:, 0], expected[order], atol=1e-3)


def test_two_features_are_shown_as_they_are():
    table = somlens.datasets.iris().iloc[:, :2]
    chart = charts.projection(somlens.train(table), edges="conn")
    assert [chart.x_label, chart.y_label] == list(table)
    np.testing.assert_allclose(chart.series[0].points, table)


@pytest.mark.parametrize(
    ("shape", "is_whole"), [((1, 90), True), ((90, 1), True), ((45, 2), False)]
)
def test_the_net_says_so_only_if_some_of_its_lines_are_left_out(shape, is_whole):
    som = somlens.Som(Lattice(*shape), np.random.default_rng(0).random((90, 2)))
    assert (charts.projection(som).note == "") == is_whole
