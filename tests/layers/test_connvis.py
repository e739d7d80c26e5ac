import numpy as np
import pytest

import somlens
from somlens import Lattice, analysis, layers
from somlens._core import geometry
from somlens.layers import _connvis as conn_layer
from somlens.marks import Segments
from tests.helpers import on_every_lattice, random_som
from tests.wiring import wired


def edge_marks(drawing):
    return [it for it in drawing.marks if isinstance(it, Segments) and it.units is not None]


def by_edge(drawing, describe):
    return {
        tuple(pair): describe(mark, index)
        for mark in edge_marks(drawing)
        for index, pair in enumerate(mark.units.tolist())
    }


def drawn(layer, som):
    return set(by_edge(layer.draw(som), lambda *_: None))


@pytest.fixture
def som():
    return random_som(Lattice(9, 9), rows=1500)


@pytest.mark.parametrize(
    ("settings", "query"),
    [
        ({}, "strength > 0"),
        ({"min_strength": 3}, "strength >= 3"),
        ({"max_rank": 2}, "rank <= 2"),
        ({"max_length": 3, "min_strength": 2}, "length <= 3 and strength >= 2"),
        ({"edges": "violations"}, "violation != 'none'"),
        ({"edges": "local"}, "violation == 'local'"),
        ({"edges": "global"}, "violation == 'global'"),
        ({"edges": "without weak global"}, "not (weak and violation == 'global')"),
    ],
)
def test_filters_keep_the_edges_of_the_table(som, settings, query):
    edges = analysis.conn_edges(som).query(query)
    assert len(edges)
    expected = set(zip(edges["first"], edges["second"], strict=True))
    assert drawn(layers.ConnVis(**settings), som) == expected


@pytest.mark.parametrize("palette", ["classic", "colorblind", "grey"])
def test_each_rank_has_the_colour_of_its_legend_entry_and_the_best_lies_on_top(som, palette):
    drawing = layers.ConnVis(palette=palette).draw(som)
    colors = by_edge(drawing, lambda mark, _: mark.color)
    swatches = [swatch.color for swatch in drawing.legend if swatch.key]
    assert len(set(swatches)) == len(swatches) >= 4
    for edge in analysis.conn_edges(som).itertuples():
        assert colors[edge.first, edge.second] == swatches[min(edge.rank, len(swatches)) - 1]
    assert [mark.color for mark in edge_marks(drawing)] == swatches[::-1]


def test_binned_widths_step_at_the_mean_strengths(som):
    widths = by_edge(layers.ConnVis().draw(som), lambda mark, index: mark.width[index])
    levels, means = sorted(set(widths.values())), analysis.conn_statistics(som).mean_strengths
    for edge in analysis.conn_edges(som).itertuples():
        assert widths[edge.first, edge.second] == levels[sum(edge.strength >= means.iloc[:3])]


def test_proportional_widths_are():
    som = wired(Lattice(1, 4), {(0, 1): 2, (1, 2): 4, (2, 3): 10})
    (weak, *others) = sorted(
        by_edge(layers.ConnVis(widths="proportional").draw(som), lambda m, i: m.width[i]).values()
    )
    assert others == pytest.approx([2 * weak, 5 * weak])


@on_every_lattice
def test_lines_take_the_short_way_and_stay_on_the_map(lattice):
    som = random_som(lattice)
    marks, edges = edge_marks(layers.ConnVis().draw(som)), analysis.conn_edges(som)
    total = sum(np.linalg.norm(mark.ends - mark.starts, axis=1).sum() for mark in marks)
    assert total == pytest.approx(
        geometry.distances(lattice, edges["first"], edges["second"]).sum()
    )
    low, high = np.reshape(geometry.bounds(lattice), (2, 2))
    points = np.vstack([np.vstack([mark.starts, mark.ends]) for mark in marks])
    assert ((points > low - 1e-9) & (points < high + 1e-9)).all()


@pytest.mark.parametrize("kind", [layers.ConnVis, layers.ConnClusters])
def test_a_cut_edge_leaves_stumps(kind):
    som, layer = wired(Lattice(1, 3), {(0, 1): 2, (1, 2): 4}), kind()
    assert drawn(layer, som) == {(0, 1), (1, 2)}
    layer.cut(som, 2, 1)
    assert drawn(layer, som) == {(0, 1)}
    assert layer.draw(som).legend[-1].label == "stumps of 1 cut edge"


@pytest.mark.parametrize("layer", [layers.ConnVis(), layers.ConnClusters()], ids=repr)
def test_too_many_edges_leave_the_strongest_and_a_note(layer, monkeypatch):
    monkeypatch.setattr(conn_layer, "MOST_EDGES", 2)
    som = wired(Lattice(1, 5), {(0, 1): 5, (1, 2): 1, (2, 3): 9, (3, 4): 2})
    assert drawn(layer, som) == {(0, 1), (2, 3)}
    assert "The strongest 2" in layer.draw(som).note


@pytest.mark.parametrize("kind", [layers.ConnVis, layers.ConnClusters])
def test_nothing_to_draw_is_no_error(kind, som):
    for empty in (som, random_som(Lattice(1, 1))):
        layer = kind(min_strength=10_000)
        assert not drawn(layer, empty)
        assert all(span.low <= span.default <= span.high for span in layer.ranges(empty).values())
        somlens.plot(empty, [layer])
    bare = random_som(Lattice(2, 2), rows=0)
    assert not kind().suits(bare)
    with pytest.raises(ValueError, match="with_data"):
        kind().draw(bare)
