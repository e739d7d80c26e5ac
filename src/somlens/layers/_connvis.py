"""CONNvis: the edges of CONN, coloured by rank and as wide as they are strong."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from traitlets import Bool, Enum, Int, List

from somlens._cluster.clustering import Clustering
from somlens._cluster.finding import find_clusters
from somlens._cluster.hand_edits import HandEdits, checked_edge
from somlens._core import Som, geometry
from somlens._utils.arrays import Bools, Floats, Ints
from somlens._utils.words import counted
from somlens.analysis._conn import ConnGraph, conn_graph, conn_statistics
from somlens.marks import Drawing, Mark, Points, Segments, Swatch
from somlens.marks._colors import RANK_COLORS, RANK_GREYS

from ._layer import Layer, Options, Span

# More lines than this only hide each other, and slow the canvas.
MOST_EDGES = 10_000

_PALETTES = {
    "classic": RANK_COLORS,
    "colorblind": ("#d55e00", "#0072b2", "#56b4e9", "#e6cf28", *RANK_GREYS),
    "grey": ("ink", *RANK_GREYS),
}
# In cell widths: the thinnest still shows on a large map, and the widest leaves a gap to the next.
_BIN_WIDTHS = np.array([0.045, 0.1, 0.17, 0.26])
_THINNEST, _WIDEST = 0.025, 0.3
_LEGEND_WIDTH = 0.12


class Editable(Layer):
    """A layer that a view draws with its own edits. The user's layer is never changed by them."""

    _edits = HandEdits()
    _held: Clustering | None = None

    def _in_view(self, edits: HandEdits, held: Clustering | None = None) -> Self:
        """Return a copy that shows a view's edits. `held` is its clustering, if this shows it."""
        twin = copy.copy(self)
        twin._edits, twin._held = edits, held
        return twin


class Edges(NamedTuple):
    """Lines to draw among regions, with their legend and a note."""

    marks: Sequence[Mark] = ()
    legend: Sequence[Swatch] = ()
    note: str = ""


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
            "min_strength": Span(1, max(2, _top_strength(graph)), 1),
            "max_rank": Span(1, last, last),
        }

    def cut(self, som: Som, first: int, second: int) -> None:
        self.cuts = [*self.cuts, list(checked_edge(som, first, second))]

    def _all_cuts(self) -> list[tuple[int, int]]:
        return [*((min(pair), max(pair)) for pair in self.cuts), *self._edits.cuts]

    def _passing(self, graph: ConnGraph) -> Bools:
        return graph.passing(self.min_strength, self.max_rank)


def _top_strength(graph: ConnGraph) -> int:
    """Return the strength that all but a few outliers stay within."""
    return int(np.quantile(graph.strength, 0.99, method="higher")) if len(graph.ends) else 1


def _strongest(graph: ConnGraph, edges: Ints) -> Ints:
    """Return as many of these edges as can be drawn, the strongest last."""
    return edges[np.lexsort((-graph.rank[edges], graph.strength[edges]))][-MOST_EDGES:]


def _edge_lines(som: Som, graph: ConnGraph, edges: Ints) -> tuple[Floats, Floats, Ints]:
    """Return the starts and ends of the pieces of these edges, and each piece's edge."""
    first, second = som.lattice.positions[graph.ends[edges].T]
    starts, ends, source = geometry.split_at_seams(som.lattice, first, second)
    order = np.argsort(source, kind="stable")
    return starts[order], ends[order], edges[source[order]]


def _stumps(som: Som, graph: ConnGraph, cuts: Ints) -> tuple[list[Mark], list[Swatch]]:
    """Return the marks and the legend that show where edges were cut."""
    if not len(cuts):
        return [], []
    own, other = graph.ends[cuts].ravel(), graph.ends[cuts, ::-1].ravel()
    offsets, starts = geometry.offsets(som.lattice, own, other), som.lattice.positions[own]
    ends = starts + 0.33 * offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    swatch = Swatch(f"stumps of {counted(len(cuts), 'cut edge')}", "ink", "line", size=0.6)
    return [Segments(starts, ends, width=0.07, halo=True)], [swatch]


def plain_edges(som: Som, edges: Bools, cuts: Sequence[tuple[int, int]]) -> Edges:
    """Return some edges in one colour, and the stumps of those that were cut."""
    graph, wanted = conn_graph(som), np.flatnonzero(edges)
    shown = _strongest(graph, wanted)
    starts, ends, edge = _edge_lines(som, graph, shown)
    width = 0.03 + 0.06 * np.minimum(graph.strength[edge] / graph.means[0], 1.5)
    lines = Segments(starts, ends, width=width, opacity=0.4, units=graph.ends[edge])
    cut_marks, cut_legend = _stumps(som, graph, graph.find(cuts))
    note = f"The strongest {len(shown):,} edges are drawn." if len(shown) < len(wanted) else ""
    return Edges([lines, *cut_marks], cut_legend, note)


class ConnVis(ConnLayer):
    """Lines between the units that are a row's best and second-best match.

    Colour is an edge's rank among the edges of its units, and width the number of rows that share
    it (Taşdemir and Merényi 2012). `analysis.conn_edges` gives the same as a table.

    Examples
    --------
    >>> ConnVis(edges="global", min_strength=2)
    ConnVis(edges='global', min_strength=2)
    """

    title = "CONNvis"
    hint = "Thick red and blue lines bind a cluster, gaps separate clusters, long lines show folds."

    edges = Enum(
        ["all", "without weak global", "violations", "local", "global"],
        "all",
        help="Violations join units that are not adjacent: local ones nearby, global ones afar.",
    )
    boundaries = Bool(
        False,
        help="Ring the units whose edges lead into another of the clusters that `cluster` finds.",
    ).tag(label="Boundary units")
    max_length = Int(
        None, min=1, allow_none=True, help="Keep only edges that span at most this many rings."
    ).tag(label="Max. length", advanced=True)
    widths = Enum(
        ["binned", "proportional"],
        "binned",
        help="Four widths that step at the mean strengths of ranks 1 to 3, or one per strength.",
    ).tag(advanced=True)
    palette = Enum(list(_PALETTES), "classic", help="The colours of the ranks.").tag(advanced=True)

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        longest = int(conn_graph(som).length.max(initial=2))
        return super().ranges(som) | {"max_length": Span(1, longest, longest)}

    def draw(self, som: Som) -> Drawing:
        graph = conn_graph(som)
        cuts = graph.find(self._all_cuts())
        wanted = np.setdiff1d(np.flatnonzero(self._passing(graph)), cuts, assume_unique=True)
        shown = _strongest(graph, wanted)
        widths, width_legend = (_binned if self.widths == "binned" else _proportional)(graph)

        marks: list[Mark] = []
        legend = []
        colors = _PALETTES[self.palette]
        tiers = np.minimum(graph.rank[shown], len(colors))
        for rank in np.unique(tiers).tolist():
            starts, ends, edge = _edge_lines(som, graph, shown[tiers == rank])
            color, key = colors[rank - 1], f"rank {rank}"
            style = {"width": widths[edge], "units": graph.ends[edge], "halo": rank <= 4}
            marks.insert(0, Segments(starts, ends, color=color, key=key, **style))
            remark = {1: ": a unit's strongest", len(colors): " or lower"}.get(rank, "")
            legend.append(Swatch(key + remark, color, "line", key=key))
        joints = som.lattice.positions[np.unique(graph.ends[shown])]
        if len(joints) <= MOST_EDGES / 4:
            marks.append(Points(joints, radius=0.075, color="paper", edge="ink", edge_width=0.025))
        legend += width_legend if len(shown) else []
        if self.boundaries:
            units = _boundary_units(som, graph.ends[wanted])
            ring: dict[str, Any] = {
                "radius": 0.24,
                "color": "paper",
                "edge": "ink",
                "edge_width": 0.07,
            }
            marks.append(Points(som.lattice.positions[units], key="boundary", **ring))
            legend.append(
                Swatch(counted(len(units), "boundary unit"), shape="ring", key="boundary")
            )
        cut_marks, cut_legend = _stumps(som, graph, cuts)
        return Drawing(marks + cut_marks, legend + cut_legend, _note(som, len(shown), len(wanted)))

    def _passing(self, graph: ConnGraph) -> Bools:
        kinds = {
            "all": graph.length > 0,
            "without weak global": ~graph.weak_global,
            "violations": graph.length > 1,
            "local": (graph.length > 1) & ~graph.is_global,
            "global": graph.is_global,
        }
        short = graph.length <= (self.max_length or np.inf)
        return super()._passing(graph) & kinds[self.edges] & short


def _boundary_units(som: Som, ends: Ints) -> Ints:
    """Return the ends of the edges that join two clusters (the paper's figure 4)."""
    sides = find_clusters(som, None, "auto").units[ends]
    return np.unique(ends[sides[:, 0] != sides[:, 1]])


def _width_swatch(label: str, width: float) -> Swatch:
    return Swatch(label, "muted", "line", size=float(width) / _LEGEND_WIDTH)


def _binned(graph: ConnGraph) -> tuple[Floats, list[Swatch]]:
    bins = graph.strength_bins
    legend = []
    for level in np.unique(bins)[::-1]:
        within = graph.strength[bins == level]
        low, high = within.min(), within.max()
        span = counted(high) if low == high else f"{low:,} to {counted(high)}"
        legend.append(_width_swatch(span, _BIN_WIDTHS[level]))
    return _BIN_WIDTHS[bins], legend


def _proportional(graph: ConnGraph) -> tuple[Floats, list[Swatch]]:
    top = _top_strength(graph)

    def width(strength: Ints | int) -> Floats:
        return np.asarray(np.clip(_WIDEST * strength / top, _THINNEST, _WIDEST))

    legend = [_width_swatch(f"{counted(top)} or more", _WIDEST)]
    for strength in sorted({top // 2, top // 5} - {0}, reverse=True):
        legend.append(_width_swatch(counted(strength), float(width(strength))))
    return width(graph.strength), legend


def _note(som: Som, shown: int, wanted: int) -> str:
    figures = conn_statistics(som)
    if not figures.edges:
        return "This map has no edges: a row needs two units to join."
    part = f"The strongest {shown:,} of" if shown < wanted else f"{shown:,} of"
    means = ", ".join(f"{mean:,.1f}" for mean in figures.mean_strengths.iloc[:4])
    return (
        f"{part if shown < figures.edges else 'All'} {figures.edges:,} edges. "
        f"Mean rows at ranks 1 to 4: {means}. "
        f"Violations: {figures.local_violations:,} local, {figures.global_violations:,} global "
        f"(longer than {figures.local_radius}; {figures.weak_global_violations:,} weak)."
    )
