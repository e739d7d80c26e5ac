import json
from pathlib import Path

import numpy as np
import pytest
import traitlets

import somlens
from somlens import Lattice, layers, marks
from somlens._widgets.explorer.catalog import BACKGROUNDS, OVERLAYS
from tests.helpers import random_som

KINDS = [kind for kinds in (BACKGROUNDS | OVERLAYS).values() for kind in kinds]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sigma": 0}, "sigma must be a positive number"),
        ({"sigma": -1}, "sigma must be a positive number"),
        ({"sigma": np.nan}, "sigma must be a positive number"),
        ({"sigam": 2}, "Did you mean 'sigma'"),
        ({"kernel": "gausian"}, "Did you mean 'gaussian'"),
    ],
)
def test_a_bad_setting_names_its_fix(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        layers.GradientField(**settings)
    with pytest.raises((AttributeError, ValueError), match=message):
        setattr(layers.GradientField(), *next(iter(settings.items())))


@pytest.mark.parametrize("kind", KINDS)
def test_every_layer_explains_itself(kind):
    assert kind.hint
    assert all(trait.help for trait in kind.class_traits().values())


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ([marks.Cells()], "must return marks.Drawing"),
        (
            marks.Drawing([marks.Cells(values=[1], scale=marks.ColorScale("", 0, 1))]),
            "each of the 6 units",
        ),
    ],
)
def test_mistakes_in_a_new_layer_are_explained(result, message):
    class Mine(layers.Layer):
        def draw(self, som):
            return result

    with pytest.raises((TypeError, ValueError), match=message):
        somlens.plot(random_som(Lattice(2, 3)), [Mine()])


def test_layers_come_back_with_their_settings(tmp_path):
    class UMatrix(layers.Layer):
        size = traitlets.Int(1)

    stack = [kind() for kind in KINDS] + [
        layers.GroupedFields(groups={"größe": ["a"], "b": ["b", "c"]}, sigma=np.float32(2)),
        layers.NeighborGraph(k=4, radius=0.5, variant="nearest"),
        layers.ClassPies(classes=["x", 2]),
        UMatrix(size=3),
    ]
    layers.save_layers(stack, tmp_path / "view.json")
    loaded = layers.load_layers(tmp_path / "view.json")
    assert [(type(it), it.trait_values()) for it in loaded] == [
        (type(it), it.trait_values()) for it in stack
    ]


def test_a_version_1_file_opens():
    loaded = layers.load_layers(Path(__file__).with_name("layers-v1.json"))
    assert len(loaded) == 31
    assert repr(loaded[0]) == "UMatrix(diagonals=True)"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_opens(tmp_path, encoding):
    path = tmp_path / "view.json"
    layers.save_layers([layers.ComponentPlane("größe")], path)
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert layers.load_layers(path)[0].feature == "größe"


def layer_file(layer="UMatrix", settings=None, **changes):
    entry = {"layer": layer, "settings": settings or {}}
    return json.dumps({"format": "somlens-layers", "version": 1, "layers": [entry], **changes})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "damaged"),
        ("[1]", "damaged"),
        (layer_file()[:-9], "damaged"),
        (layer_file(layers=[3]), "damaged"),
        (layer_file(version=3), "Upgrade"),
        (layer_file("os.system"), "Unknown layer 'os.system'"),
        (layer_file(settings={"diagonals": "maybe"}), "Cannot restore"),
    ],
)
def test_a_bad_layer_file_is_explained(tmp_path, content, message):
    (tmp_path / "view.json").write_text(content)
    with pytest.raises(ValueError, match=message):
        layers.load_layers(tmp_path / "view.json")
