"""CONNvis: the edges of CONN, coloured by rank and as wide as they are strong."""

from typing import Any

import numpy as np
from traitlets import Bool, Enum, Int

from somlens.analysis.clusters.finding import find_clusters
from somlens.analysis.graphs.conn import ConnGraph, conn_graph, conn_statistics
from somlens.core import Som
from somlens.marks import Drawing, Mark, Points, Segments, Swatch
from somlens.marks.colors import RANK_COLORS, RANK_GREYS
from somlens.support.types import Bools, Floats, Ints
from somlens.support.words import counted

from .base.layer import Options, Span
from .shared.conn_layer import MOST_EDGES, ConnLayer, edge_lines, strongest, stumps, top_strength

_PALETTES = {
    "classic": RANK_COLORS,
    "colorblind": ("#d55e00", "#0072b2", "#56b4e9", "#e6cf28", *RANK_GREYS),
    "grey": ("ink", *RANK_GREYS),
}
_BIN_WIDTHS = np.array([0.045, 0.1, 0.17, 0.26])
_THINNEST, _WIDEST = 0.025, 0.3
_LEGEND_WIDTH = 0.12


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
    hint = "Thick red and blue lines bind a cluster, gaps part clusters, and long lines show folds."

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
        shown = strongest(graph, wanted)
        widths, width_legend = (_binned if self.widths == "binned" else _proportional)(graph)

        marks: list[Mark] = []
        legend = []
        colors = _PALETTES[self.palette]
        tiers = np.minimum(graph.rank[shown], len(colors))
        for rank in np.unique(tiers).tolist():
            starts, ends, edge = edge_lines(som, graph, shown[tiers == rank])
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
        cut_marks, cut_legend = stumps(som, graph, cuts)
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
    top = top_strength(graph)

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
