"""The view, its picture, and the layer for maps."""

import base64
from xml.etree import ElementTree

import numpy as np
import pytest
from ipywidgets.widgets.widget import _instances
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

import somlens
from somlens import DecisionManifoldClassifier, ManifoldView, datasets, layers
from somlens.marks import Points, Segments
from tests.helpers import on_every_lattice, random_som


@pytest.fixture(scope="module")
def sine():
    table = datasets.decision_problem("sine", 150)
    X, y = table[["x1", "x2"]], table["class"]
    return DecisionManifoldClassifier(5, n_manifolds=3).fit(X, y), X, y


@pytest.fixture(scope="module")
def iris():
    table = datasets.iris()
    X, y = table.drop(columns="species"), table["species"]
    model = make_pipeline(StandardScaler(), DecisionManifoldClassifier(3, n_manifolds=2))
    return model.fit(X, y), X, y


@pytest.fixture
def show():
    views = []
    yield lambda *args, **options: views.append(ManifoldView(*args, **options)) or views[-1]
    for view in views:
        view.close()


def squares(view):
    return next(it for it in view.figure().axes[0].lines if it.get_marker() == "s").get_xydata()


def legend(view):
    return [text.get_text() for text in view.figure().axes[0].get_legend().get_texts()]


def test_the_picture_follows_the_epoch_and_the_manifold(sine, show):
    view = show(*sine)
    last = view._picture.value
    view.manifold, view.epoch = 1, 2
    expected = sine[0].manifolds_[2][1].at_epoch(2).representatives
    np.testing.assert_allclose(squares(view), expected)
    assert view._picture.value != last


def test_the_joint_regions_and_error_are_those_of_predict(sine, show):
    model, X, y = sine
    view = show(*sine, together=True, parts=["regions"])
    assert f"{1 - model.score(X, y):.1%} when all 3 vote" in view._caption.value
    figure = view.figure()
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    across, up = figure.axes[0].transData.transform(X).astype(int).T
    is_warm = pixels[up, across, 0] > pixels[up, across, 2]
    assert (is_warm == (model.predict(X) == 2)).mean() > 0.95


def test_more_features_are_projected_on_the_principal_axes(iris, show):
    model, X, _ = iris
    view = show(*iris, label="versicolor")
    axes = np.linalg.eigh(np.cov(model[0].transform(X).T))[1][:, [-1, -2]]
    expected = model[-1].manifolds_["versicolor"][0].representatives @ axes
    np.testing.assert_allclose(np.abs(squares(view)), np.abs(expected))
    assert legend(view)[:2] == ["the rest", "versicolor"]
    assert "hyperplane" not in legend(view)


def test_controls_and_attributes_follow_each_other(iris, show):
    view = show(*iris)
    view._picker.value = "virginica #1, grid 3"
    view._switches["links"].value = False
    assert (view.label, view.manifold, "grid link" in legend(view)) == ("virginica", 1, False)
    view.parts, view.label = ["links"], "setosa"
    assert [part for part, it in view._switches.items() if it.value] == ["links"]
    assert view._picker.value == "setosa #1, grid 3"


@pytest.mark.parametrize("features", [1, 2, 3])
def test_odd_rows_and_names_are_drawn_as_well_formed_text(features, show):
    X, y = np.arange(2.0 * features).reshape(2, -1), ["--><script>$x^$", "_fill: #16202b"]
    model = DecisionManifoldClassifier((3, 2), n_manifolds=1).fit(X, y)
    for rows in (2, 1):
        view = show(model, X[:rows], y[:rows], parts=["rows", "regions", "cells", "hyperplanes"])
        tags = {
            element.tag.partition("}")[2] for element in ElementTree.XML(view._picture.value).iter()
        }
        assert not tags & {"script", "style"}
        assert legend(view)[:2] == y


def test_many_rows_are_sampled_and_the_view_says_so(sine, show):
    table = datasets.decision_problem("sine", 5000)
    view = show(sine[0], table[["x1", "x2"]], table["class"], parts="rows")
    assert sum(len(it.get_xdata()) for it in view.figure().axes[0].lines[:2]) == 2000
    assert "2,000 of 5,000" in view.children[0].children[1].children[-1].value


def test_static_viewers_get_a_picture_and_closing_frees_every_widget(sine):
    before = set(_instances)
    view = ManifoldView(*sine)
    bundle = view._repr_mimebundle_()
    assert base64.b64decode(bundle["image/png"]).startswith(b"\x89PNG")
    assert "application/vnd.jupyter.widget-view+json" in bundle
    view.close()
    view.close()
    assert set(_instances) <= before


def test_bad_input_to_the_view_gets_clear_errors(sine):
    model, X, y = sine
    before = set(_instances)
    for arguments, options, error, message in [
        ((StandardScaler(), X, y), {}, TypeError, "not StandardScaler"),
        ((DecisionManifoldClassifier(), X, y), {}, NotFittedError, "not fitted"),
        ((model, X, y[:5]), {}, ValueError, "each of the 150 rows"),
        ((model, X, y + 1), {}, ValueError, "y holds 3"),
        (sine, {"epoch": 7}, ValueError, "from 0 to 6"),
        (sine, {"manifold": 3}, ValueError, "from 0 to 2"),
        (sine, {"label": "a"}, ValueError, "Unknown class"),
        (sine, {"parts": ["link"]}, ValueError, "Did you mean 'links'"),
    ]:
        with pytest.raises(error, match=message):
            ManifoldView(*arguments, **options)
    assert set(_instances) <= before


def test_the_layer_puts_representatives_on_their_best_units_and_can_be_saved(iris, tmp_path):
    model, X, y = iris
    som = somlens.train(X[X.columns[::-1]], labels=y, shape=(6, 9))
    layers.save_layers([layers.Representatives(model, label="versicolor")], tmp_path / "it.json")
    (layer,) = layers.load_layers(tmp_path / "it.json")
    points = model[0].inverse_transform(model[-1].manifolds_["versicolor"][0].representatives)
    units = np.unique(som.best_units(points[:, ::-1]))
    rings = next(mark for mark in layer.draw(som).marks if isinstance(mark, Points))
    np.testing.assert_array_equal(rings.positions, som.lattice.positions[units])


@on_every_lattice
def test_the_layer_draws_on_every_lattice(lattice):
    som = random_som(lattice)
    model = DecisionManifoldClassifier((3, 2), n_manifolds=1).fit(som.data, som.labels)
    layer = layers.Representatives(model)
    assert isinstance(layer.draw(som).marks[0], Segments)
    layer.links = False
    assert isinstance(layer.draw(som).marks[0], Points)


def test_the_layer_needs_a_model_whose_steps_can_be_undone(iris):
    assert not layers.Representatives().suits(random_som(somlens.Lattice(2, 2)))
    model = make_pipeline(Normalizer(), DecisionManifoldClassifier(1)).fit(*iris[1:])
    with pytest.raises(ValueError, match="cannot be undone"):
        layers.Representatives(model)
