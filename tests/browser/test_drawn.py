"""What the canvas shows, read back from its pixels."""

import numpy as np
import pytest

from somlens import Lattice
from tests.browser.screen import Screen

_INK = """(canvas, [x, y, reach]) => {
  const box = canvas.getBoundingClientRect(), side = 2 * reach + 1;
  const [left, top] = [Math.round(x - box.left) - reach, Math.round(y - box.top) - reach];
  const { data } = canvas.getContext("2d").getImageData(left, top, side, side);
  return Array.from({ length: side * side }, (_, at) => data[4 * at + 3] * (data[4 * at] < 110));
}"""


def ink_around(screen, layer, unit):
    """Return the (n, 2) offsets from a unit's centre of the dark pixels in its cell."""
    reach = int(0.48 * (screen.at((1, 0))[0] - screen.at((0, 0))[0]))
    ink = screen.canvas(layer).evaluate(_INK, [*screen.unit(unit), reach])
    return np.argwhere(np.reshape(ink, (2 * reach + 1, -1)) > 127)[:, ::-1] - reach


def test_an_arrow_points_the_way_that_the_analysis_says(lab):
    lattice = Lattice(6, 6, grid="rect")
    page = lab.show("""
        lattice = somlens.Lattice(6, 6, grid="rect")
        som = somlens.Som(lattice, np.sign((lattice.positions - 2.4) @ [[2], [1]]))
        somlens.MapView(som, [layers.GradientField(sigma=1.5)])
    """)
    screen = Screen(page, lattice)
    screen.painted("Gradient field")
    field = np.array(lab.value("analysis.gradient_field(som, sigma=1.5).tolist()"))
    for unit in np.argsort(-np.hypot(*field.T))[:6]:
        way, ink = field[unit] / np.hypot(*field[unit]), ink_around(screen, "Gradient field", unit)
        along, across = ink @ way, ink @ [-way[1], way[0]]
        assert np.ptp(along) > 1.5 * np.ptp(across)
        # The head is the wide end.
        assert np.ptp(across[along > 0]) > 1.5 * np.ptp(across[along < 0])


def test_an_image_is_upright_on_its_own_unit_and_a_gap_is_blank(lab):
    page = lab.show("""
        images = np.zeros((40, 4, 4))
        images[:20, 0, 0], images[20:, 3, 0], images[:, 1:3, 1:3] = 1, 1, np.nan
        som = somlens.train(images, shape=(1, 2), grid="rect")
        somlens.MapView(som, [layers.Hits(), layers.Prototypes()])
    """)
    screen = Screen(page, Lattice(1, 2, grid="rect"))
    screen.painted("Prototypes")
    first, last = lab.value("som.best_units()[[0, -1]].tolist()")
    for unit, corner in [(first, [-1, -1]), (last, [-1, 1])]:
        middle = ink_around(screen, "Prototypes", unit).mean(axis=0)
        assert middle / np.abs(middle).max() == pytest.approx(corner, abs=0.1)
        assert screen.color("Prototypes", unit) == [255] * 4


def test_tiny_arrows_lie_along_the_field_too(lab):
    page = lab.show("""
        class One(layers.Layer):
            def draw(self, som):
                arrow = somlens.marks.Arrows([[4, -4]], positions=[[50, 50]])
                return somlens.marks.Drawing([arrow])

        lattice = somlens.Lattice(101, 101, grid="rect")
        somlens.MapView(somlens.Som(lattice, lattice.positions), [One()])
    """)
    screen = Screen(page, Lattice(101, 101, grid="rect"))
    screen.painted("One")
    ink = np.reshape(screen.canvas("One").evaluate(_INK, [*screen.at((50, 50)), 15]), (31, 31))
    assert (
        ink[:15, 16:].sum() > 1.2 * ink[16:, :15].sum() > 20 * (ink[:13, :13] + ink[18:, 18:]).sum()
    )
