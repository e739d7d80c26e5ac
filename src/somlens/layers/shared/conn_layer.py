"""What the CONN overlays share: thresholds, cuts, and edges as lines."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from traitlets import Int, List

from somlens.analysis.clusters.unit_sets import checked_units
from somlens.analysis.graphs.conn import ConnGraph, conn_graph
from somlens.core import Som, geometry
from somlens.layers.base.layer import Options, Span
from somlens.marks import Drawing, Mark, Segments, Swatch
from somlens.support.types import Bools, Floats, Ints
from somlens.support.words import counted, sentences

from .hand_edits import Editable

MOST_EDGES = 10_000


class ConnLayer(Editable):
    """A layer that is computed from the edges of CONN, which can be filtered and cut."""

    needs = "rows"

    min_strength = Int(
        None, min=1, allow_none=True, help="Keep only edges that at least this many rows share."
    ).tag(label="Min. strength")
    max_rank = Int(
        None, min=1, allow_none=True, help="Keep only edges of this rank or better at either end."
    ).tag(label="Max. rank")
    cuts: Any = List(help="Pairs of units whose edge is cut. A view adds its own cuts.").tag(
        control=False
    )

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        graph = conn_graph(som)
        last = int(graph.rank.max(initial=2))
        return {
            "min_strength": Span(1, max(2, top_strength(graph)), 1),
            "max_rank": Span(1, last, last),
        }

    def cut(self, som: Som, first: int, second: int) -> None:
        self.cuts = [*self.cuts, list(checked_edge(som, first, second))]

    def _all_cuts(self) -> list[tuple[int, int]]:
        return [*((min(pair), max(pair)) for pair in self.cuts), *self._edits.cuts]

    def _passing(self, graph: ConnGraph) -> Bools:
        return graph.passing(self.min_strength, self.max_rank)


def checked_edge(som: Som, first: int, second: int) -> tuple[int, int]:
    """Return the ends of an edge, the lower unit first."""
    ends = checked_units([first, second], som.lattice.size).tolist()
    if len(ends) < 2:
        raise ValueError(f"An edge joins two different units, not unit {first} to itself.")
    return ends[0], ends[1]


def top_strength(graph: ConnGraph) -> int:
    """Return the strength that all but a few outliers stay within."""
    return int(np.quantile(graph.strength, 0.99, method="higher")) if len(graph.ends) else 1


def strongest(graph: ConnGraph, edges: Ints) -> Ints:
    """Return as many of these edges as can be drawn, the strongest last."""
    return edges[np.lexsort((-graph.rank[edges], graph.strength[edges]))][-MOST_EDGES:]


def edge_lines(som: Som, graph: ConnGraph, edges: Ints) -> tuple[Floats, Floats, Ints]:
    """Return the starts and ends of the pieces of these edges, and each piece's edge."""
    first, second = som.lattice.positions[graph.ends[edges].T]
    starts, ends, source = geometry.split_at_seams(som.lattice, first, second)
    order = np.argsort(source, kind="stable")
    return starts[order], ends[order], edges[source[order]]


def stumps(som: Som, graph: ConnGraph, cuts: Ints) -> tuple[list[Mark], list[Swatch]]:
    """Return the marks and the legend that show where edges were cut."""
    if not len(cuts):
        return [], []
    own, other = graph.ends[cuts].ravel(), graph.ends[cuts, ::-1].ravel()
    offsets, starts = geometry.offsets(som.lattice, own, other), som.lattice.positions[own]
    ends = starts + 0.33 * offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    swatch = Swatch(f"stumps of {counted(len(cuts), 'cut edge')}", "ink", "line", size=0.6)
    return [Segments(starts, ends, width=0.07, halo=True)], [swatch]


def with_edges(
    regions: Drawing, som: Som, edges: Bools, cuts: Sequence[tuple[int, int]]
) -> Drawing:
    """Put edges, and the stumps of those that were cut, between regions and their borders."""
    graph, wanted = conn_graph(som), np.flatnonzero(edges)
    shown = strongest(graph, wanted)
    starts, ends, edge = edge_lines(som, graph, shown)
    width = 0.03 + 0.06 * np.minimum(graph.strength[edge] / graph.means[0], 1.5)
    lines = Segments(starts, ends, width=width, opacity=0.4, units=graph.ends[edge])
    cut_marks, cut_legend = stumps(som, graph, graph.find(cuts))
    fills, veil, *outlines = regions.marks
    capped = f"The strongest {len(shown):,} edges are drawn." * (len(shown) < len(wanted))
    return replace(
        regions,
        marks=[fills, veil, lines, *cut_marks, *outlines],
        legend=[*regions.legend, *cut_legend],
        note=sentences(regions.note, capped),
    )
