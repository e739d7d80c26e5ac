import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import traitlets

from somlens import layers


class Holder(layers.Layer):
    """Holds things.

    Examples
    --------
    None.
    """

    array = traitlets.Instance(np.ndarray, allow_none=True, help="An array.")
    anything = traitlets.Any()
    series = traitlets.Instance(pd.Series, allow_none=True)
    names = traitlets.List(traitlets.Unicode())
    levels = traitlets.Int(3, min=1, max=9, help="How many.")
    style = traitlets.Enum(["a", "b"], "a")

    def learn(self):
        self.levels_, self.level = [1], 2


def test_a_trait_holds_an_array_if_it_can():
    values = np.arange(6.0).reshape(2, 3)
    layer = Holder(array=values, anything=values, names=np.array(["a", "b"]), levels=np.int8(4))
    assert layer.array is values
    assert layer.anything is values
    assert (layer.names, type(layer.levels)) == (["a", "b"], int)
    assert "array=array([[0., 1., 2.]" in repr(layer)
    with pytest.raises(ValueError, match="Choose from 'a', 'b'"):
        layer.style = np.array(["a", "b"])


@pytest.mark.parametrize("make", [pd.Series, pd.Index, pl.Series])
def test_a_series_takes_the_form_that_the_trait_needs(make):
    layer = Holder(array=make([1.0, 2.0]), names=make(["a", "b"]), anything=make([3]))
    assert (layer.array.tolist(), layer.names, layer.anything) == ([1, 2], ["a", "b"], [3])
    assert Holder(series=pd.Series([1], index=["x"])).series["x"] == 1


def test_a_layer_names_its_own_attributes_freely_but_a_typo_is_refused():
    with pytest.raises(AttributeError, match="Did you mean 'levels'"):
        layers.Islands().level = 2
    layer = Holder()
    layer.learn()
    assert (layer.levels_, layer.level, layer.levels) == ([1], 2, 3)


def test_the_signature_and_the_parameters_come_from_the_traits():
    expected = "(*, array=None, anything=None, series=None, names=[], levels=3, style='a')"
    assert str(inspect.signature(Holder)) == expected
    assert "levels : int, default 3\n    How many. It runs from 1 to 9.\n" in Holder.__doc__
    assert Holder.__doc__.startswith("Holds things.\n\nParameters\n----------\narray : ndarray")
    assert Holder.__doc__.endswith("default 'a'\n\nExamples\n--------\nNone.")
    assert str(inspect.signature(layers.ComponentPlane)).startswith("(feature=None")


@pytest.mark.parametrize(
    "values",
    [
        np.array([[1.5, np.nan]], np.float32),
        np.empty((0, 3), int),
        np.array(["a", "größer als sechzehn Zeichen"]),
        np.array(["2020-01-02", "NaT"], "M8[D]"),
        np.array([True, False]),
    ],
)
def test_an_array_comes_back_from_a_file(values, tmp_path):
    layers.save_layers([Holder(array=values, anything={"a": [values]})], tmp_path / "a.json")
    (layer,) = layers.load_layers(tmp_path / "a.json")
    np.testing.assert_array_equal(layer.array, values, strict=True)
    np.testing.assert_array_equal(layer.anything["a"][0], values, strict=True)


def test_a_version_2_file_opens():
    field, holder = layers.load_layers(Path(__file__).with_name("layers-v2.json"))
    assert field.sigma == 2.5
    assert holder.array.tolist() == [[1, 2], [3, 4]]
