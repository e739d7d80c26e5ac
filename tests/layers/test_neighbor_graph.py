import numpy as np
import pytest
from scipy import sparse

import somlens
from somlens import Lattice, Som, analysis, datasets, layers
from somlens._core import geometry
from somlens.layers import NeighborGraph
from somlens.marks import Segments
from tests.helpers import on_every_lattice, plain_distance, random_som


def lengths(drawing):
    lines = [mark for mark in drawing.marks if isinstance(mark, Segments)]
    return np.concatenate([np.hypot(*(mark.ends - mark.starts).T) for mark in lines])


@on_every_lattice
@pytest.mark.parametrize("options", [{"k": 2}, {"radius": 0.8}])
def test_draws_each_edge_once_and_the_short_way_round(lattice, options):
    som = random_som(lattice)
    pairs = zip(*sparse.triu(analysis.neighbor_graph(som, **options)).nonzero(), strict=True)
    total = sum(plain_distance(lattice, *pair) for pair in pairs)
    assert lengths(NeighborGraph(**options).draw(som)).sum() == pytest.approx(total)


def test_long_edges_can_be_shown_alone():
    som = random_som(Lattice(8, 9))
    first, second = sparse.triu(analysis.neighbor_graph(som)).nonzero()
    long = geometry.steps(som.lattice, first, second) >= 5
    assert 0 < long.sum() < len(long)
    np.testing.assert_allclose(
        np.sort(lengths(NeighborGraph(min_length=5).draw(som))),
        np.sort(geometry.distances(som.lattice, first[long], second[long])),
    )
    assert "No line is left" in NeighborGraph(min_length=50).draw(som).note


def test_the_last_setting_chooses_the_variant_and_survives_saving(tmp_path):
    layer = NeighborGraph(radius=1.0)
    assert layer.variant == "radius"
    layer.k = 5
    layers.save_layers([layer], tmp_path / "layers.json")
    (loaded,) = layers.load_layers(tmp_path / "layers.json")
    assert (loaded.variant, loaded.k, loaded.radius) == ("nearest", 5, 1.0)
    with pytest.raises(ValueError, match="not both"):
        NeighborGraph(k=2, radius=1.0)


def test_the_default_radius_lies_on_its_slider():
    som, layer = random_som(Lattice(4, 5)), NeighborGraph(variant="radius")
    span = layer.ranges(som)["radius"]
    assert span.low < span.default < span.high
    assert f"closer than {span.default:.3g}" in layer.draw(som).legend[0].label


def test_many_rows_are_sampled_and_many_lines_capped_and_the_note_says_so():
    drawing = NeighborGraph(k=25).draw(random_som(Lattice(40, 50), rows=12_000))
    assert len(lengths(drawing)) == 10_000
    assert "sample of 10,000 of the 12,000 rows" in drawing.note
    assert "10,000 strongest" in drawing.note


@pytest.mark.parametrize("variant", ["nearest", "radius"])
@pytest.mark.parametrize(("lattice", "rows"), [(Lattice(1, 1), 9), (Lattice(3, 3), 1)])
def test_says_so_when_there_is_nothing_to_join(lattice, rows, variant):
    drawing = NeighborGraph(variant=variant).draw(random_som(lattice, rows=rows))
    assert not drawing.marks
    assert drawing.note


@pytest.mark.parametrize(("rows", "message"), [(0, "with_data"), (5, "Use k=4 or less")])
def test_too_few_rows_are_explained(rows, message):
    with pytest.raises(ValueError, match=message):
        NeighborGraph(k=5).draw(random_som(Lattice(3, 3), rows=rows))


def test_long_lines_inside_intact_clusters_are_no_tears():
    som = somlens.train(datasets.equidistant_clusters(), labels="class", shape=(11, 10))
    plain, tears, _ = NeighborGraph(k=10).draw(som).marks
    assert np.mean(np.hypot(*(plain.ends - plain.starts).T) > 2.1) > 0.15
    assert len(tears.starts) <= 0.01 * len(plain.starts)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
@pytest.mark.parametrize("wrap", ["none", "cylinder"])
def test_a_circle_is_torn_where_an_open_chain_ends(metric, wrap):
    def circle(turns):
        return np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])

    som = Som(Lattice(1, 20, wrap=wrap), circle(np.arange(20) / 20), metric=metric)
    # Rows on every fourth unit make all lines long.
    som = som.with_data(circle(np.arange(5) / 5 + 0.001))
    drawing = NeighborGraph(k=2).draw(som)
    tears = drawing.marks[1]
    found = np.column_stack([tears.starts[:, 0], tears.ends[:, 0]]).tolist()
    assert found == ([[0, 16]] if wrap == "none" else [])
    assert any("tear" in swatch.label for swatch in drawing.legend) == bool(found)

    plain = NeighborGraph(k=2, tears=False).draw(som)
    assert (len(plain.marks[1].starts), len(plain.legend)) == (0, 1)
    assert lengths(plain).sum() == pytest.approx(lengths(drawing).sum())
