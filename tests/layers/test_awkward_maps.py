"""The surfaces and glyphs on maps that are tiny, wrapped, flat, patchy or large."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from somlens import Lattice, Som, layers
from somlens._plotting.artists import add_mark
from somlens.layers._glyphs import MOST_ITEMS
from tests.helpers import random_som
from tests.plain import with_gaps

LAYERS = [
    *(layers.ExpandedUMatrix(), layers.PMatrix(), layers.UStarMatrix(), layers.SmoothedHits()),
    *(layers.Islands(), layers.ColumnMean(), layers.QuantizationError(), layers.Distortion()),
    layers.TopographicFunction(),
    *(layers.TopographicError(), layers.IntrinsicDistance(), layers.TopographicProduct()),
    *(layers.HitMarkers(), layers.HitMarkers(style="numbers"), layers.ClassHits()),
    *(layers.ClassPies(), layers.ClassPies(sized=False), layers.MajorityLabels()),
    *(layers.MajorityLabels(style="units"), layers.BarProfiles(), layers.UMatrixShares()),
    *(layers.RowPoints(), layers.Trajectory(), layers.TopographicErrorLines()),
]
FLAT = Som(Lattice(3, 3), np.ones((9, 2)))
MAPS = {
    "one unit": lambda: random_som(Lattice(1, 1)),
    "one row of units": lambda: random_som(Lattice(1, 7), features=1),
    "one column of units": lambda: random_som(Lattice(7, 1, grid="rect", wrap="torus")),
    "tiny torus": lambda: random_som(Lattice(2, 2, wrap="torus"), metric="manhattan"),
    "one row": lambda: random_som(Lattice(3, 4, wrap="cylinder"), rows=1),
    "gaps": lambda: with_gaps(random_som(Lattice(3, 4), metric="cosine")),
    "many features": lambda: random_som(Lattice(3, 4), features=2_000, rows=10),
    "some features": lambda: random_som(Lattice(3, 4)).select_features([0]),
    "all equal": lambda: FLAT.with_data(np.ones((4, 2)), labels=["", "$", "_a", None]),
    "a class off the map": lambda: FLAT.with_data([[np.nan] * 2, [0, 1]], labels=["a", None]),
    "no labels": lambda: FLAT.with_data([[0, 1], [2, 3]]),
    "no rows": lambda: random_som(Lattice(3, 4), rows=0),
}


def items(mark):
    sized = ("positions", "starts", "boxes", "paths")
    return max(len(getattr(mark, name, ())) for name in sized)


@pytest.mark.parametrize("name", MAPS)
def test_every_layer_that_suits_a_map_draws_it(name):
    som, ax = MAPS[name](), Figure().add_subplot()
    for layer in LAYERS:
        if not layer.suits(som):
            with pytest.raises(ValueError, match="with_data"):
                layer.draw(som)
            continue
        assert set(layer.ranges(som)) <= set(layer.trait_names())
        for mark in layer.draw(som).marks:
            add_mark(mark, ax, som.lattice)
    corners = [path.vertices for shapes in ax.collections for path in shapes.get_paths()]
    assert np.isfinite(np.concatenate(corners)).all()


def test_what_is_drawn_is_capped_and_says_so():
    rng, lattice = np.random.default_rng(0), Lattice(60, 60)
    som = Som(lattice, rng.uniform(size=(lattice.size, 2)))
    som = som.with_data(rng.uniform(size=(40_000, 2)), labels=rng.integers(30, size=40_000))
    for layer in (
        layers.ClassPies(),
        layers.RowPoints(),
        layers.Trajectory(),
        layers.TopographicErrorLines(),
        layers.HitMarkers(style="numbers"),
        layers.MajorityLabels(style="units"),
    ):
        drawing = layer.draw(som)
        assert sum(map(items, drawing.marks)) <= MOST_ITEMS + lattice.size
        assert any(word in drawing.note for word in ("Shows", "A sample of", "Steps"))
