"""What the planes show of each kind of column, and the clusters' mean pictures."""

import base64
import io
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import somlens
from somlens import Lattice, PlaneGrid, Som, layers, marks
from somlens._widgets.readouts import unit_facts
from somlens._widgets.thumbnails import cluster_pictures
from somlens.analysis._planes import planes_of

ANSWERS = ["Never", "Rarely", "Sometimes", "Often", "Always"]


def numbers(packed):
    return np.frombuffer(packed["view"], packed["dtype"])


@pytest.fixture(scope="module")
def table():
    """Three blobs. "own" is the most frequent housing in each, but each has its own minority."""
    rng = np.random.default_rng(0)
    blob = np.arange(600) % 3
    minority = np.array(["own", "rent", "free"])[blob]
    return pd.DataFrame(
        {
            "x": 10 * blob + rng.normal(size=600),
            "y": 10 * blob + rng.normal(size=600),
            "housing": np.where(rng.random(600) < 0.35, minority, "own"),
            "smoker": np.where(rng.random(600) < 0.1 + 0.3 * blob, "Yes", "No"),
            "walks": pd.Categorical.from_codes(blob + rng.integers(0, 3, 600), ANSWERS, True),
            "flag": (rng.random(600) < 0.2 * blob).astype(int),
            "fraction": np.r_[0, 1, rng.random(598)],
            "year": 2000 + 5 * blob + rng.integers(0, 5, 600),
        }
    )


@pytest.fixture(scope="module", params=["trained on", "kept beside"])
def som(table, request):
    if request.param == "kept beside":
        return somlens.train(table, features=["x", "y"], shape=(1, 3))
    return somlens.train(table, shape=(1, 3), weights={"x": 9, "y": 9}, sigma=(1, 0.1))


def unit_of_blob(som):
    return [np.bincount(som.best_units()[blob::3]).argmax() for blob in range(3)]


def test_a_text_column_shows_where_each_category_is_commoner_than_usual(som):
    drawing = layers.ComponentPlane("housing").draw(som)
    named = {tuple(marks.rgba(entry.color)[0]): entry.label for entry in drawing.legend}
    shown = [named[tuple(drawing.marks[-1].color[unit])] for unit in unit_of_blob(som)]
    assert shown == ["own", "rent", "free"]


def test_a_category_that_is_nowhere_commoner_colours_nothing():
    table = pd.DataFrame({"x": np.repeat([0, 5], 30), "kind": list("aabc") * 14 + list("aabc")})
    som = Som(Lattice(1, 2), [[0], [5]], feature_names=["x"]).with_data(table.iloc[2:-2])
    drawing = layers.ComponentPlane("kind").draw(som)
    assert not drawing.marks[-1].color.any()
    assert [entry.color for entry in drawing.legend] == ["empty"]


def test_yes_and_no_are_one_plane_that_all_three_names_reach(som, table):
    assert [name for name in planes_of(som) if "smoker" in name] == ["smoker=Yes"]
    yes = (table["smoker"] == "Yes").groupby(som.best_units()).mean()
    for name, shares in {"smoker": yes, "smoker=Yes": yes, "smoker=No": 1 - yes}.items():
        (cells,) = layers.ComponentPlane(name).draw(som).marks
        assert_allclose(cells.values, shares, atol=0.01)
        assert cells.scale.format == "percent"


def test_an_ordered_column_is_shown_in_its_words(som, table):
    (cells,) = layers.ComponentPlane("walks").draw(som).marks
    ranks = (table["walks"].cat.codes + 1).groupby(som.best_units()).mean()
    assert_allclose(cells.values, ranks, atol=0.01)
    assert cells.scale.ticks() == list(zip([0, 0.25, 0.5, 0.75, 1], ANSWERS, strict=True))
    assert cells.scale.ticks(1) == [(0, "Never"), (1, "Always")]
    assert dict(PlaneGrid(som)._batch["planes"])["walks"]["scale"]["words"] == ANSWERS


@pytest.mark.parametrize("kind", [layers.ComponentPlane, layers.ColumnMean])
def test_flags_are_shares_and_years_have_no_comma(som, kind):
    formats = [kind(name).draw(som).scales[0].format for name in ("flag", "fraction", "year")]
    assert formats == ["percent", "number", "year"]


def test_the_tooltip_speaks_as_the_planes_do(table):
    som = somlens.train(table, shape=(1, 3), weights={"x": 9, "y": 9}, sigma=(1, 0.1))
    facts = unit_facts(som)
    shown = numbers(facts["shown"]).reshape(3, -1)[unit_of_blob(som)]
    told = [{facts["features"][at]["name"]: facts["features"][at] for at in own} for own in shown]
    assert [own["housing"]["category"] for own in told] == ["own", "rent", "free"]
    assert [own["smoker"]["category"] for own in told] == ["Yes"] * 3
    assert (told[0]["walks"]["words"], told[0]["flag"]["format"]) == (ANSWERS, "percent")


def test_a_class_that_is_a_number_is_named_with_its_column(table):
    som = somlens.train(table, features=["x", "y"], labels="flag", shape=(1, 3))
    assert [entry.label for entry in layers.ClassPies().draw(som).legend[:2]] == [
        "flag 0",
        "flag 1",
    ]
    assert unit_facts(som)["classes"]["names"] == ["flag 0", "flag 1"]


def test_blank_planes_come_last_in_the_grid_and_in_a_figure():
    ramp = np.arange(40.0)
    planes = {"never": 0 * ramp, "once": ramp == 39, "up": ramp, "wave": np.sin(ramp)}
    som = Som(Lattice(5, 8), np.transpose([*planes.values()]), feature_names=[*planes])
    titles = [ax.get_title() for ax in somlens.plot_planes(som).axes]
    assert titles == PlaneGrid(som)._arranged()
    assert titles[2:] == ["once", "never"]


def test_a_column_that_counts_the_rows_has_no_plane(table):
    som = somlens.train(table[["x", "y"]].assign(k=np.arange(600)), ignore=["k"], shape=(1, 3))
    assert list(planes_of(som)) == ["x", "y"]


def test_a_very_wide_map_opens_without_a_copy_of_its_codebook():
    codebook = np.random.default_rng(0).random((2500, 3200))
    codebook[:, 1234] *= 3
    som = Som(Lattice(50, 50), codebook, feature_names=[f"{at:x}z" for at in range(3200)])
    tracemalloc.start()
    grid, _ = PlaneGrid(som), unit_facts(som)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.75 * codebook.nbytes
    assert grid._batch["planes"][0][0] == f"{1234:x}z"


def test_each_cluster_of_images_gets_the_mean_of_its_rows():
    images = np.zeros((20, 4, 4))
    images[:10, 0], images[10:, :, 0], images[10:15, 3, 3] = 1, 1, 1
    som = somlens.train(images, shape=(1, 2))
    units = np.array([0, 3])
    for number, markup in cluster_pictures(som, units).items():
        png = base64.b64decode(re.search(r"base64,([^\"]+)", markup)[1])
        mean = images[units[som.best_units()] == number].mean(axis=0)
        expected = marks.ColorScale("", 0, 1, "ink").colors(mean)
        assert_allclose(np.asarray(Image.open(io.BytesIO(png))), expected, atol=1)


def test_each_cluster_of_curves_gets_its_curve_and_a_table_none(som):
    rows = np.repeat([np.arange(12.0), np.arange(12.0)[::-1]], 10, axis=0)
    curves = somlens.train(rows, feature_shape=(12,), shape=(1, 2))
    rising = cluster_pictures(curves, np.arange(2))[curves.best_units()[0]]
    points = re.findall(r'points="([^"]+)', rising)[-1].split()
    assert (points[0], points[-1]) == ("0.0,25.0", "72.0,1.0")
    assert cluster_pictures(som, np.arange(3)) == {}
