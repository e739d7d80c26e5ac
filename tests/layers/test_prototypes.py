"""Each prototype in its own form, as a layer and as the figure for a paper."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import somlens
from somlens import Lattice, Som, analysis, layers, marks, plot_prototypes, train
from somlens.layers import Prototypes
from somlens.layers._stack import stacked


def weather(latitudes):
    """Return a map of fields that are warmest in the north-east."""
    lat, lon = xr.DataArray(latitudes, dims="lat"), xr.DataArray([10.0, 20, 30, 40], dims="lon")
    days = xr.DataArray(np.random.default_rng(0).normal(size=60), dims="time")
    times = pd.date_range("2020-01-01", periods=60, freq="6D")
    return train((days + lat + lon / 10).assign_coords(lat=lat, lon=lon, time=times), shape=(2, 3))


@pytest.fixture(scope="module")
def waves():
    shifts = np.random.default_rng(0).uniform(0, 3, (90, 1))
    rows = pd.DataFrame(np.sin(np.arange(20) / 3 + shifts), columns=450 + 2 * np.arange(20))
    return train(rows, shape=(1, 6))


def test_each_cell_has_its_own_image_on_one_scale():
    som = train(somlens.datasets.digits(), labels="digit", shape=(4, 5))
    (images,) = Prototypes().draw(som).marks
    assert_allclose(images.pixels, som.prototypes.to_numpy().reshape(20, 8, 8), atol=1e-5)
    assert_allclose(images.positions, som.lattice.positions)


@pytest.mark.parametrize("latitudes", [[40.0, 50, 60], [60.0, 50, 40]])
def test_north_is_up_whichever_way_the_latitudes_run(latitudes):
    som = weather(latitudes)
    picture = Prototypes().draw(som).marks[0].pixels[0]
    assert np.unravel_index(picture.argmax(), picture.shape) == (0, 3)
    panel = plot_prototypes(som).axes[0]
    assert panel.get_ylim() == (35, 65)
    assert panel.get_xlim() == (5, 45)
    (mesh,) = panel.collections
    row, col = np.unravel_index(mesh.get_array().argmax(), (3, 4))
    assert mesh.get_coordinates()[row : row + 2, col : col + 2].mean((0, 1)).tolist() == [40, 60]


def test_anomalies_get_a_diverging_scale_about_zero():
    som = weather([40.0, 50, 60])
    (images,) = Prototypes(anomalies=True).draw(som).marks
    mean = som.data.drop(columns="time").mean().to_numpy()
    assert_allclose(images.pixels[:, 0, 0], (som.prototypes - mean).iloc[:, 0], atol=1e-5)
    assert (images.scale.palette, images.scale.low) == ("diverging", -images.scale.high)


def test_a_curve_rises_on_the_screen_where_its_values_do(waves):
    paths = np.asarray(Prototypes().draw(waves).marks[-1].paths)
    offsets = paths - waves.lattice.positions[:, None]
    assert (np.diff(offsets[..., 0]) > 0).all()
    assert np.abs(offsets).max() < 0.5
    heights = waves.prototypes.to_numpy()
    assert np.corrcoef(offsets[..., 1].ravel(), heights.ravel())[0, 1] == pytest.approx(-1)


def test_a_stars_ray_is_longest_where_its_feature_is_highest():
    som = Som(Lattice(1, 3), [[0, 9, 1], [5, 4, 3], [9, 0, 2]])
    rays = [it for it in Prototypes().draw(som).marks if isinstance(it, marks.Segments)]
    lengths = [np.linalg.norm(it.ends - it.starts, axis=1) for it in rays]
    assert [it.argmax() for it in lengths] == [2, 0, 1]


def test_a_unit_is_named_by_the_words_that_are_rare_elsewhere():
    rng = np.random.default_rng(0)
    names = [
        "the",
        "sea",
        "tax",
        *(f"w{chr(97 + it // 26)}{chr(97 + it % 26)}" for it in range(97)),
    ]
    counts = pd.DataFrame((rng.random((200, 100)) < 0.02) * 0.2, columns=names)
    counts["the"], counts.loc[:99, "sea"], counts.loc[100:, "tax"] = 2.0, 1.0, 1.0
    som = train(counts, shape=(1, 2), scale=None)
    (texts,) = Prototypes().draw(som).marks
    first = {
        tuple(at): text.split()[0] for at, text in zip(texts.positions, texts.texts, strict=True)
    }
    assert [first[tuple(som.lattice.positions[it])] for it in som.best_units()[[0, -1]]] == names[
        1:3
    ]


def test_images_need_rows_that_are_images(waves):
    with pytest.raises(ValueError, match="feature_shape"):
        Prototypes("image").draw(waves)


def test_each_panel_has_its_curve_on_real_axes_and_its_share(waves):
    figure = plot_prototypes(waves)
    assert len(figure.axes) == 6
    assert len({ax.get_ylim() for ax in figure.axes}) == 1
    for unit, ax in enumerate(figure.axes):
        assert_allclose(ax.lines[-1].get_xdata(), 450 + 2 * np.arange(20))
        assert_allclose(ax.lines[-1].get_ydata(), waves.prototypes.iloc[unit])
        assert ax.get_title().endswith(f"{analysis.hits(waves)[unit] / 90:.1%}")


def test_the_bars_over_a_panel_are_the_seasons_shares():
    som = weather([40.0, 50, 60])
    hits = analysis.group_hits(som, "time.season")
    for unit, ax in enumerate(plot_prototypes(som, by="time.season").axes):
        heights, shares = np.array([it.get_height() for it in ax.patches]), hits / hits.sum()
        assert_allclose(heights / heights.max(), shares.iloc[unit] / shares.iloc[unit].max())


def test_shaped_rows_open_on_their_prototypes_and_keep_them_under_the_clusters(waves):
    view = somlens.explore(waves)
    assert [type(it) for it in view.layers] == [layers.Prototypes]
    next(iter(view._questions.values())).click()
    assert [it.title for it in view.layers] == ["Prototypes", "Clusters"]
    view.close()


def test_the_curve_of_an_empty_unit_is_faint():
    som = Som(Lattice(1, 3), np.outer([0, 1, 2], np.ones(5))).with_data([[0] * 5, [2] * 5])
    faint, full = Prototypes("curve").draw(som).marks[-2:]
    assert (faint.on_units.tolist(), full.on_units.tolist()) == ([1], [0, 2])
    assert faint.opacity < full.opacity == 1


def test_a_wide_image_is_drawn_wide():
    som = train(np.random.default_rng(0).random((30, 4, 8)), shape=(2, 2))
    width, height = Prototypes().draw(som).marks[0].size
    assert width == pytest.approx(2 * height)


def test_a_stars_first_ray_points_up():
    som = Som(Lattice(1, 2), [[0, 9, 1], [5, 4, 3]])
    ray = next(it for it in Prototypes().draw(som).marks if isinstance(it, marks.Segments))
    assert (ray.ends[:, 1] < ray.starts[:, 1]).all()


def test_prototypes_lie_beneath_the_overlays_that_they_would_hide():
    arrows, pictures, heights = layers.GradientField(), Prototypes(), layers.UMatrix()
    assert stacked([arrows, pictures, heights]) == [heights, pictures, arrows]


@pytest.mark.parametrize(
    ("names", "codebook", "expected"),
    [
        (["B", "G", "R"], [[255, 0, 0], [0, 128, 10]], [[0, 0, 255], [10, 128, 0]]),
        (None, [[1, 0, 0.2], [0, 1, 0.6]], [[255, 0, 51], [0, 255, 153]]),
        (["age", "debt", "kids"], [[20, -900, 3], [60, 500, 1]], [[0, 0, 255], [255, 255, 0]]),
    ],
)
def test_three_features_are_painted_as_a_colour(names, codebook, expected):
    som = Som(Lattice(1, 2), codebook, feature_names=names)
    (cells,) = Prototypes(style="color").draw(som).marks
    assert np.asarray(cells.color)[:, :3].tolist() == expected
