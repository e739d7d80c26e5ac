import base64
import io
import re

import numpy as np
import pytest
from PIL import Image, ImageSequence

import somlens
from somlens import analysis, datasets, layers
from somlens._plotting.animation import _epochs, _on_fixed_scales


@pytest.fixture(scope="module")
def som():
    options = {"shape": (5, 7), "init": "random", "epochs": 3, "record": True}
    return somlens.train(datasets.iris(), labels="species", **options)


def saved_frames(film, path):
    film.save(path, dpi=40)
    with Image.open(path) as gif:
        return np.array([frame.convert("RGB") for frame in ImageSequence.Iterator(gif)], dtype=int)


def test_a_film_has_a_frame_for_each_epoch_and_nothing_is_cut_off(som, tmp_path):
    film = somlens.animate(som, [layers.UMatrix(), layers.ClassPies()])
    frames = saved_frames(film, tmp_path / "epochs.gif")
    assert len(frames) == 4
    assert frames[:, [0, -1]].min() > 245
    assert frames[:, :, [0, -1]].min() > 245


def test_all_frames_share_a_scale_that_the_random_start_does_not_stretch(som):
    layer = layers.UMatrix()
    _, frames = _epochs(som, [layer])
    drawings = [frame[layer] for frame in _on_fixed_scales(frames, frames[1:])]
    heights = [analysis.u_matrix(som.at_epoch(epoch)) for epoch in range(4)]
    (scale,) = {drawing.scales[0] for drawing in drawings}
    assert (scale.low, scale.high) == pytest.approx((np.min(heights[1:]), np.max(heights[1:])))
    assert scale.clipped[1]
    np.testing.assert_allclose([drawing.marks[0].values for drawing in drawings], heights)


def test_a_film_over_sigma_changes_the_arrows_and_not_the_users_layer(som, tmp_path):
    field = layers.GradientField(sigma=2)
    frames = saved_frames(somlens.animate(som, [field], sigma=[0.5, 4, 0.5]), tmp_path / "σ.gif")
    first, second, third = frames[:, frames.shape[1] // 4 :]  # below the title
    assert np.abs(first - second).max() > 100
    assert np.abs(first - third).max() < 20
    assert field.sigma == 2


def test_a_film_plays_in_a_cell_for_five_seconds_with_no_network(som):
    page = somlens.animate(som, [layers.GradientField()], sigma=[1, 2])._repr_html_()
    (source,) = re.findall(r'src="data:image/gif;base64,(.*?)"', page)
    with Image.open(io.BytesIO(base64.b64decode(source))) as gif:
        assert (gif.n_frames, gif.info["duration"]) == (2, 2500)


@pytest.mark.parametrize(
    ("stack", "sigma", "message"),
    [
        (None, None, "record=True"),
        (None, 2, "list of radii"),
        (None, [1, -1], "Each sigma"),
        ([layers.UMatrix()], [1, 2], "Add layers.GradientField"),
    ],
)
def test_what_makes_no_film_is_explained(stack, sigma, message):
    with pytest.raises(ValueError, match=message):
        somlens.animate(somlens.Som(somlens.Lattice(2, 2), np.eye(4)), stack, sigma=sigma)
