import numpy as np
import pytest

import somlens
from somlens import Lattice, Som, analysis, datasets
from somlens._plotting.figure import export
from somlens.analysis._fields import field_basins
from somlens.layers import FieldContrast, GradientField, GroupedFields
from somlens.marks import Arrows, Points, Segments, Texts, rgba
from tests.analysis.test_groups import lettered
from tests.helpers import on_every_lattice, plain_kernel, plain_offsets, random_som


def directions(vectors):
    return np.asarray(vectors) / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.fixture
def slanted():
    """Return a map with a border askew to both axes, the units beside it, and the way out."""
    lattice, normal = Lattice(15, 15, grid="rect"), np.array([2, 1]) / np.sqrt(5)
    side = (lattice.positions - 7.1) @ normal
    beside = (np.abs(side) < 1.5) & (np.abs(lattice.positions - 7).max(axis=1) < 4)
    return Som(lattice, np.sign(side)[:, None]), beside, np.outer(np.sign(side[beside]), normal)


@pytest.mark.parametrize("style", ["arrows", "both"])
def test_the_arrows_point_away_from_a_border(slanted, style):
    som, beside, away = slanted
    arrows = GradientField(sigma=2, style=style).draw(som).marks[-1]
    assert arrows.heads
    assert ((directions(arrows.vectors[beside]) * away).sum(axis=1) > 0.9).all()


@pytest.mark.parametrize("style", ["borderlines", "both"])
def test_the_borderlines_run_along_a_slanted_border(slanted, style):
    som, beside, away = slanted
    lines = GradientField(sigma=2, style=style).draw(som).marks[0]
    assert not lines.heads
    assert (np.abs((directions(lines.vectors[beside]) * away).sum(axis=1)) < 0.35).all()


@on_every_lattice
@pytest.mark.parametrize("density", [False, True])
def test_the_layer_draws_the_field_and_its_centres(lattice, density):
    som, settings = random_som(lattice), {"sigma": 0.9, "kernel": "cut_gaussian"}
    drawing = GradientField(style="both", centres=True, density=density, **settings).draw(som)
    lines, arrows, dots = drawing.marks
    field = analysis.gradient_field(som, density=density, **settings)
    seen = np.hypot(*field.T) > 1e-9
    np.testing.assert_allclose(directions(arrows.vectors[seen]), directions(field[seen]), atol=1e-6)
    np.testing.assert_allclose((lines.vectors * arrows.vectors).sum(axis=1), 0, atol=1e-6)
    centres = np.unique(field_basins(som, density=density, **settings))
    np.testing.assert_allclose(dots.positions, lattice.positions[centres], atol=1e-6)
    assert drawing.legend[-1].label.startswith(f"{len(centres)} centre")


@pytest.mark.parametrize(
    ("wrap", "places"), [("none", [3.5, 7.5]), ("cylinder", [-0.5, 3.5, 7.5, 11.5])]
)
def test_borders_lie_only_between_basins(wrap, places):
    values = np.tile(np.repeat([0.0, 1.0, 9.0], 4) + np.arange(12) / 10, 3)[:, None]
    som = Som(Lattice(3, 12, grid="rect", wrap=wrap), values)
    _, borders, _ = GradientField(sigma=1, basins=True).draw(som).marks
    across = np.round(borders.starts[:, 0], 6)
    np.testing.assert_allclose(borders.ends[:, 0], across, atol=1e-6)
    assert np.unique(across).tolist() == places
    assert borders.width[across == 7.5].min() > borders.width[across == 3.5].max()


def test_no_group_has_the_colour_of_the_whole_field():
    som = random_som(Lattice(3, 4), features=6, rows=0)
    (whole,) = GradientField().draw(som).marks
    for mark in GroupedFields({name: name for name in som.feature_names}).draw(som).marks:
        assert np.abs(rgba(mark.color).astype(int) - rgba(whole.color)).max() > 80


def test_the_default_contrast_shows_the_fold_of_the_nonlinear_example():
    table = datasets.dependent_features("nonlinear", seed=1)
    som = somlens.train(table, shape=(30, 30), init="random", seed=0)
    groups = {"in": ["x1", "x2"], "out": ["x3"]}
    fold = (som.prototypes["x1"] + som.prototypes["x2"] - 1).abs().to_numpy() < 0.1
    (cells,) = FieldContrast(groups).draw(som).marks
    np.testing.assert_allclose(cells.values, analysis.field_contrast(som, groups, sigma=5**0.5))
    assert cells.values[fold].mean() >= 2 * cells.values[~fold].mean()
    assert FieldContrast().ranges(som)["sigma"].default == pytest.approx(5**0.5)


def test_the_contrast_follows_the_groups_of_the_fields_until_it_has_its_own():
    som, contrast = lettered(Lattice(4, 5)), FieldContrast()
    fields = GroupedFields({"p": ["a"], "q": ["d"], "r": ["e"]})
    view = somlens.MapView(som, [contrast, fields])
    assert contrast.draw(som).note == "Of a against d."
    fields.groups = {"p": ["b"], "q": ["c", "e"]}
    assert contrast.draw(som).note == "Of b against c, e."
    fields.groups = None
    assert contrast.groups is None
    contrast.groups = {"p": ["a"], "q": ["b"]}
    fields.groups = {"p": ["d"], "q": ["e"]}
    assert contrast.draw(som).note == "Of a against b."
    view.close()


def explanation(som, **settings):
    """Return the marks that explain an arrow, by kind, and the note."""
    drawing = GradientField(**settings).draw(som)
    marks = [mark for mark in drawing.marks if mark.on_top]
    kinds = Points, Segments, Arrows, Texts
    return {kind: [mark for mark in marks if type(mark) is kind] for kind in kinds}, drawing.note


@on_every_lattice
@pytest.mark.parametrize("unit", [0, 4])
def test_an_explanation_shows_the_weights_the_four_sides_and_the_arrow(lattice, unit):
    som, sigma = random_som(lattice), 1.3
    marks, _ = explanation(som, sigma=sigma, unit=unit)
    sides = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
    heights, omega, rho = np.zeros(lattice.size), np.zeros(4), np.zeros(4)
    for other in set(range(lattice.size)) - {unit}:
        for offset in (offsets := plain_offsets(lattice, unit, other)):
            heights[other] = plain_kernel("gaussian", np.hypot(*offset), sigma)
            shares = np.maximum(sides @ offset / np.hypot(*offset), 0) / len(offsets)
            omega += shares * heights[other]
            rho += (
                shares * heights[other] * np.linalg.norm(som.codebook[unit] - som.codebook[other])
            )

    discs, felt = marks[Points][0], heights > 0.02 * heights.max()
    np.testing.assert_allclose(discs.positions, lattice.positions[felt])
    np.testing.assert_allclose(discs.radius**2 / 0.4**2, heights[felt] / heights.max(), rtol=1e-5)

    bars, has_units = marks[Segments][-1], omega > 1e-9
    means = rho[has_units] / omega[has_units]
    lengths = np.linalg.norm(bars.ends - bars.starts, axis=1)
    np.testing.assert_allclose(directions(bars.ends - bars.starts), sides[has_units], atol=1e-6)
    np.testing.assert_allclose(lengths / lengths.max(), means / means.max(), rtol=1e-4)
    np.testing.assert_allclose(list(map(float, marks[Texts][0].texts)), means, rtol=6e-3)

    arrow, (drawn,) = analysis.gradient_field(som, sigma=sigma)[unit], marks[Arrows][0].vectors
    np.testing.assert_allclose(drawn * np.hypot(*arrow), arrow * np.hypot(*drawn), atol=1e-5)


def test_an_explanation_says_where_the_arrow_points_and_why():
    som = Som(Lattice(1, 3, grid="rect"), [[0], [3], [4]])
    _, note = explanation(som, sigma=1, unit=1)
    assert note.startswith("The arrow points to the shorter bars: right (1 < 3).")
    with pytest.raises(ValueError, match="unit"):
        explanation(som, unit=3)


def test_a_view_explains_one_selected_unit_and_leaves_the_layer_as_it_is():
    layer = GradientField(sigma=1)
    view = somlens.MapView(random_som(Lattice(5, 6)), [layer])

    def legend():
        return [entry["label"] for entry in getattr(view, view._stack[0])["legend"]]

    view.selection = [8]
    assert "weight for unit 8" in legend()
    assert b"weight for unit 8" in export(view._figure(), "svg")
    assert layer.unit is None
    view.selection = [8, 9]
    assert len(legend()) == 1
    view.selection, layer.explain = [8], False
    assert len(legend()) == 1
    view.close()
