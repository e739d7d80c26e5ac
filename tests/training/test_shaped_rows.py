"""Rows that are images, curves and grids with coordinates."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import somlens
from somlens import analysis, datasets, train
from somlens._core import doubts_of, form_of

SHAPE = {"shape": (3, 4)}


@pytest.fixture(scope="module")
def cube():
    """Return 120 days on 5 latitudes and 7 longitudes, with one cell of land."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(120, 3)) @ rng.normal(size=(3, 35)) + 280
    values[:, 9] = np.nan
    coords = {
        "time": pd.date_range("2020-01-01", periods=120, freq="3D"),
        "lat": [70.0, 60, 50, 40, 30],
        "lon": np.arange(7) * 2.5,
    }
    return xr.DataArray(values.reshape(120, 5, 7), coords, name="sst", attrs={"units": "K"})


@pytest.fixture(scope="module")
def som(cube):
    return train(cube, **SHAPE)


def test_a_cube_gives_the_map_of_its_rows_flattened_by_hand(cube, som):
    flat = np.delete(cube.to_numpy().reshape(120, 35), 9, axis=1)
    by_hand = train(flat, scale=None, **SHAPE).prototypes.to_numpy()
    found = som.to_xarray()
    assert_allclose(np.delete(found.to_numpy().reshape(12, 35), 9, axis=1), by_hand)
    assert found.isel(lat=1, lon=2).isnull().all()
    assert (found.dims, found.name, found.units) == (("row", "col", "lat", "lon"), "sst", "K")
    assert found.lat.equals(cube.lat)
    assert found.lon.equals(cube.lon)
    assert som.feature_shape == (5, 7)


@pytest.mark.parametrize("form", ["array", "flat", "dask", "dask frame", "list"])
def test_every_form_of_the_same_rows_gives_the_same_map(cube, som, form):
    values = cube.to_numpy()
    data, options = {
        "array": (values, {}),
        "flat": (values.reshape(120, 35), {"feature_shape": (5, 7)}),
        "dask": (cube.copy(data=da.from_array(values, (50, 2, 7))), {}),
        "dask frame": (
            da.from_array(values.reshape(120, 35), (50, 35)).to_dask_dataframe(),
            {"feature_shape": (5, 7)},
        ),
        "list": (list(values), {}),
    }[form]
    other = train(data, **options, **SHAPE)
    assert_allclose(other.prototype_array, som.prototype_array)
    assert_array_equal(other.best_units(data), som.best_units())


def test_weights_broadcast_by_name_and_by_position(cube):
    cosine = np.cos(np.deg2rad(cube.lat))
    named = train(cube, weights=cosine[::-1], **SHAPE)
    placed = train(cube.to_numpy(), weights=cosine.to_numpy()[:, None], **SHAPE)
    by_hand = train(cube * np.sqrt(cosine), **SHAPE).to_xarray() / np.sqrt(cosine)
    assert_allclose(named.prototype_array, by_hand)
    assert_allclose(placed.prototype_array, by_hand)


def test_new_rows_are_matched_by_their_coordinates(cube, som):
    turned = cube.isel(lat=slice(None, None, -1)).transpose("time", "lon", "lat")
    assert_array_equal(som.best_units(turned), som.best_units())


def test_a_stacked_cube_gives_the_map_of_the_cube(cube):
    cells = cube.stack(cell=["lat", "lon"]).dropna("cell")
    som = train(cells, weights=np.cos(np.deg2rad(cells.lat)), **SHAPE)
    expected = train(cube, weights=np.cos(np.deg2rad(cube.lat)), **SHAPE)
    xr.testing.assert_allclose(som.to_xarray().reindex_like(cube), expected.to_xarray())
    for rows in cells[:, ::-1], cube:
        assert_array_equal(som.best_units(rows), expected.best_units())


@pytest.mark.parametrize("coords", [["name"], ["lat", "lon"], ["region", "name"]])
@pytest.mark.parametrize("form", ["table", "stacked", "levels"])
def test_stations_are_matched_by_any_coordinate_that_tells_them_apart(cube, coords, form):
    known = {
        "name": [f"station {at}" for at in range(20)],
        "region": list("ab" * 10),
        "lat": np.linspace(70, 30, 20),
        "lon": np.linspace(0, 10, 20),
    }
    values = np.random.default_rng(0).normal(size=(60, 20, 2))
    rows = xr.DataArray(
        values, {name: ("station", known[name]) for name in coords}, ("time", "station", "level")
    )
    rows = rows if form == "levels" else rows.isel(level=0)
    rows = rows.set_index(station=coords) if form == "stacked" else rows
    som = train(rows, **SHAPE)
    assert_array_equal(som.best_units(rows[:, ::-1]), som.best_units())


def test_a_curved_grid_in_another_order_is_refused(cube):
    heights = np.add.outer(np.arange(5.0), np.arange(7) / 10)
    heights[0, 0] = np.nan
    rows = xr.DataArray(cube.to_numpy(), {"lat": (("y", "x"), heights)}, ("time", "y", "x"))
    som = train(rows, **SHAPE)
    assert_array_equal(som.best_units(rows.transpose("time", "x", "y")), som.best_units())
    with pytest.raises(ValueError, match="'lat' differs"):
        som.best_units(rows[:, ::-1])


def test_labels_go_by_the_samples_coordinate(cube, som):
    numbers = np.arange(120) % 7
    model = cube.assign_coords(time=xr.date_range("2020", periods=120, calendar="noleap"))
    members = cube.assign_coords(run=("time", numbers)).set_index(time="run", append=True)
    for rows in cube, model, members, cube.assign_coords(time=np.arange(120)[::-1]):
        labels = rows.isel(lat=0, lon=0, drop=True).copy(data=numbers)[::-1]
        for given in labels, labels.to_series():
            assert_array_equal(som.with_data(rows, labels=given).labels, numbers)
    leftover = pd.Series(numbers, np.arange(120)[::-1])
    assert_array_equal(som.with_data(cube, labels=leftover).labels, numbers)
    with pytest.warns(UserWarning, match="paired by position"):
        som.with_data(cube, labels=pd.Series(numbers, cube.indexes["time"] + pd.Timedelta("1h")))


@pytest.mark.parametrize("name", ["map.somlens", "map.somlens.gz"])
def test_the_shape_and_the_coordinates_are_saved(cube, som, name, tmp_path):
    somlens.save(som, tmp_path / name)
    again = somlens.load(tmp_path / name)
    xr.testing.assert_identical(again.to_xarray(), som.to_xarray())
    assert_array_equal(again.best_units(cube), som.best_units())
    assert analysis.group_hits(again, "time.season").sum().sum() == 120


def test_rows_that_do_not_fit_are_explained(cube, som):
    with pytest.raises(ValueError, match=r"row 0 has \(4, 4\) and row 1 has \(4, 5\)"):
        train([np.ones((4, 4)), np.ones((4, 5))])
    with pytest.raises(ValueError, match=r"takes 36 values .* have 35"):
        train(cube.to_numpy().reshape(120, 35), feature_shape=(6, 6))
    with pytest.raises(ValueError, match=r"shape \(5, 7\), but these have the shape \(7, 5\)"):
        som.best_units(np.ones((3, 7, 5)))
    with pytest.raises(ValueError, match=r"'lon' has 7 values from 0 to 15 on the map"):
        som.best_units(cube.assign_coords(lon=cube.lon + 100))


def test_colour_images_keep_their_channels():
    images = np.random.default_rng(0).integers(256, size=(50, 4, 6, 3), dtype=np.uint8)
    images[..., 2] = 7
    found = train(images, **SHAPE).prototype_array
    assert found.shape == (3, 4, 4, 6, 3)
    assert_allclose(found[..., 2], 7)


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ([str(450 + 2 * it) for it in range(36)], "curve"),
        ([f"t{it}" for it in range(36)], "curve"),
        ([f"pixel_{it // 6}_{it % 6}" for it in range(36)], "image"),
        ([f"q{it // 6}_{it % 6}" for it in range(36)], "table"),
        ([f"x{it}" for it in range(36)], "table"),
    ],
)
def test_the_columns_names_change_how_a_table_is_shown_but_not_its_map(names, kind):
    values = np.random.default_rng(0).normal(size=(80, 36)) * np.arange(1, 37)
    som = train(pd.DataFrame(values, columns=names), **SHAPE)
    assert form_of(som).kind == kind
    assert_allclose(som.codebook, train(values, **SHAPE).codebook)


def test_no_step_of_a_curve_is_pointed_to_a_scale_of_its_own():
    values = np.random.default_rng(0).lognormal(0, 1.5, (2000, 20))
    assert "skewed" in str(doubts_of(train(values, epochs=1)))
    assert "skewed" not in str(doubts_of(train(pd.DataFrame(values).add_prefix("t"), epochs=1)))


def test_a_measurement_that_is_named_class_is_no_class():
    iris = datasets.iris().drop(columns="species").rename(columns={"sepal_width": "class"})
    assert "class" not in str(doubts_of(train(iris)))
    assert "looks like a class label" in str(doubts_of(train(iris.round({"class": 0}))))


def test_images_of_true_and_false_are_ink_and_paper():
    images = np.random.default_rng(0).random((50, 4, 4)) < 0.3
    som = train(images, **SHAPE)
    assert_allclose(som.prototype_array, train(images.astype(float), **SHAPE).prototype_array)
    assert_array_equal(som.best_units(images), som.best_units())
