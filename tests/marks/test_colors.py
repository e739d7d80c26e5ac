import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somlens.marks import ColorScale, category_colors, rgba
from somlens.marks._colors import ramp


def lightness(colors):
    """CIE L*, which is independent of the OKLab that the ramps are built in."""
    shares = colors[:, :3] / 255
    linear = np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
    return 116 * np.cbrt(linear @ [0.2126, 0.7152, 0.0722]) - 16


@pytest.mark.parametrize("theme", ["light", "dark"])
@pytest.mark.parametrize("palette", ["relief", "density", "grey", "viridis"])
def test_lightness_changes_evenly(palette, theme):
    steps = np.diff(lightness(ramp(palette, theme)[::51]))
    assert np.allclose(steps, steps.mean(), rtol=0.25)
    assert abs(steps.sum()) > 40


def test_a_class_colour_does_not_depend_on_the_number_of_classes():
    assert category_colors(100)[:15] == category_colors(15)
    assert len(set(category_colors(100))) == 100


@given(st.lists(st.floats(-1e9, 1e9).map(lambda it: round(it, 6)), min_size=1, max_size=5))
def test_ticks_tell_the_value_at_their_place(values):
    scale = ColorScale.fit(values, "")
    assert scale.ticks()
    for place, label in scale.ticks():
        told = float(label.replace(",", "").replace("−", "-"))
        span = scale.high - scale.low
        assert told == pytest.approx(
            scale.low + place * span, abs=1e-3 * span, rel=1e-5 * (not span)
        )


def test_no_value_looks_empty_and_noise_looks_flat():
    scale = ColorScale.fit([0.3, 0.1 + 0.2, np.nan], "")
    first, second, missing = scale.colors([0.3, 0.1 + 0.2, np.nan])
    assert first.tolist() == second.tolist()
    assert missing.tolist() == rgba("empty")[0].tolist()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_diverging_scale_is_symmetric_and_quietest_at_zero(theme):
    contrast = np.abs(lightness(ramp("diverging", theme)) - lightness(rgba("paper", theme)))
    assert np.allclose(contrast, contrast[::-1], atol=5)
    assert 2 < contrast[128] < 15 < 45 < contrast[0]
