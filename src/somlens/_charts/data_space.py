"""The rows and the map's net, seen along the principal components, or two features."""

from collections.abc import Sequence

import numpy as np

from somlens import analysis
from somlens._core import Lattice, Som, has_labels, has_rows, placement_of, space_of
from somlens._utils.arrays import Floats, Ints
from somlens._utils.checks import one_of
from somlens._utils.words import sentences, short
from somlens.analysis._conn import conn_graph
from somlens.analysis._rows import filled_rows, rows_with_values
from somlens.marks import Swatch, category_colors
from somlens.marks._colors import ACCENT, RANK_COLORS

from .chart import Chart, Dots, Line, strokes

EDGES = ("lattice", "conn")

# bqplot makes an SVG element of each dot, and more than these would make playback stutter.
_MOST_ROWS, _MOST_UNITS, _MOST_EDGES = 1500, 600, 3000
_MOST_THREADS = 40  # more lines than this merge into a grey sheet
_MOST_CLASSES = 10  # what the legend has room for
_RANKS, _EDGE_WIDTHS = 5, (0.6, 1.2, 2.0, 3.0)  # as in CONNvis: four colours and grey, four widths
_ROW_COLOR = "#4a90c4"


def projection(som: Som, selection: Sequence[int] = (), *, edges: str = "lattice") -> Chart:
    """Chart rows as dots under the lattice's mesh, or under the edges of CONN."""
    picked = rows_with_values(som, _MOST_ROWS) if has_rows(som) else np.arange(0)
    units, rows, (title, x_label, y_label) = _coordinates(som, picked)
    homes = placement_of(som).units[picked] if has_rows(som) else picked
    colors, legend = _classes(som, picked)
    by_lattice = one_of("edges", edges, EDGES) == "lattice"
    net, net_legend, net_note = _mesh(som.lattice, units) if by_lattice else _conn_edges(som, units)
    if not by_lattice:
        # The colours now belong to the ranks.
        colors, legend = "muted", [Swatch("rows", "muted", "dot")]
    usual = 0.5 if by_lattice else 0.3  # The rows stay behind the net.
    opacity = np.where(np.isin(homes, selection), 1, 0.15) if selection else usual
    marked = np.asarray(selection, dtype=int)[:: max(1, -(-len(selection) // _MOST_UNITS))]

    legend += net_legend
    if selection:
        legend.append(Swatch("selected units", ACCENT, "dot"))
    total = int(placement_of(som).hits.sum()) if has_rows(som) else 0
    sampled = f"A sample of {len(rows):,} of {total:,} rows." if len(rows) < total else ""

    def units_in(low: Floats, high: Floats) -> Ints:
        inside = [((low <= dots) & (dots <= high)).all(axis=1) for dots in (units, rows)]
        return np.union1d(np.flatnonzero(inside[0]), homes[inside[1]])

    return Chart(
        title,
        [
            Dots(rows, colors, radius=2.8 if len(rows) < 500 else 2, opacity=opacity),
            *net,
            Dots(units[marked], ACCENT, radius=3.2),
        ],
        x_label=x_label,
        y_label=y_label,
        height=305,  # This makes the plot square beside the map, so that a ring looks round.
        legend=legend,
        note=sentences(sampled, net_note),
        units_in=units_in,
    )


def _coordinates(som: Som, picked: Ints) -> tuple[Floats, Floats, list[str]]:
    """Return the places of the units and the picked rows, and the chart's and the axes' titles."""
    if len(som.feature_names) == 2:
        rows = filled_rows(som, picked) if len(picked) else np.empty((0, 2))
        units, rows = map(space_of(som).unscale, (som.codebook, rows))
        return units, rows, ["Data space", *map(short, som.feature_names)]
    flat = analysis.projection(som, max_rows=_MOST_ROWS)
    first, second = flat.explained
    titles = ["PCA projection", f"PC 1 ({first:.0%} of the variance)", f"PC 2 ({second:.0%})"]
    return flat.units.to_numpy(), flat.rows.to_numpy(), titles


def _classes(som: Som, picked: Ints) -> tuple[str | list[str], list[Swatch]]:
    labels = placement_of(som).rows.labels if has_labels(som) else None
    if labels is None:
        return _ROW_COLOR, [Swatch("rows", _ROW_COLOR, "dot")] if len(picked) else []
    codes, names = labels.cat.codes.to_numpy()[picked], labels.cat.categories
    palette = [*category_colors(len(names)), "muted"]
    present, sizes = np.unique(codes[codes >= 0], return_counts=True)
    listed = np.sort(present[np.argsort(-sizes, kind="stable")[:_MOST_CLASSES]])
    legend = [Swatch(short(str(names[code])), palette[code], "dot") for code in listed]
    if len(listed) < len(present):
        legend.append(Swatch(f"and {len(present) - len(listed):,} more classes", "empty", "dot"))
    return [palette[code] for code in codes], legend


def _mesh(lattice: Lattice, units: Floats) -> tuple[list[Line | Dots], list[Swatch], str]:
    """Thread the units along the lattice's rows and columns, with a node on each."""
    grid = units.reshape(lattice.rows, lattice.cols, 2)
    threads, note = [], ""
    for lines, closed in (
        (grid, lattice.wrap != "none"),
        (grid.swapaxes(0, 1), lattice.wrap == "torus"),
    ):
        if lines.shape[1] == 1:  # Nothing runs across a chain.
            continue
        if len(lines) > _MOST_THREADS:
            note = "Only some of the lattice's lines are drawn."
        kept = lines[np.linspace(0, len(lines) - 1, min(len(lines), _MOST_THREADS)).astype(int)]
        threads.append(strokes(np.hstack([kept, kept[:, :1]]) if closed else kept))
    # The fewer the units, the bolder their net can be without hiding the rows.
    width = float(np.clip(15 / lattice.size**0.5, 0.7, 1.6))
    series: list[Line | Dots] = [Line(np.vstack([units[:0], *threads]), width=width, opacity=0.8)]
    legend = [Swatch("lattice", "ink", "line", size=0.5)]
    if lattice.size <= _MOST_UNITS:
        series.append(Dots(units, radius=0.7 + 1.1 * width))
        legend.append(Swatch("prototypes", "ink", "dot", size=0.6))
    return series, legend, note


def _conn_edges(som: Som, units: Floats) -> tuple[list[Line | Dots], list[Swatch], str]:
    """Draw the edges as CONNvis does, and the prototypes at their ends."""
    graph, colors = conn_graph(som), RANK_COLORS[:_RANKS]
    shown = np.argsort(-graph.strength, kind="stable")[:_MOST_EDGES]
    ranks, bins = np.minimum(graph.rank[shown], _RANKS), graph.strength_bins[shown]
    paths = units[graph.ends[shown]]
    series: list[Line | Dots] = [
        Line(strokes(paths[(ranks == rank) & (bins == level)]), color, width=width)
        for rank, color in reversed(list(enumerate(colors, start=1)))
        for level, width in enumerate(_EDGE_WIDTHS)
    ]
    series.append(Dots(units[:: -(-len(units) // _MOST_UNITS)], radius=1.8))
    legend = [
        Swatch(f"rank {rank}{' or lower' if rank == _RANKS else ''}", colors[rank - 1], "line")
        for rank in np.unique(ranks).tolist()
    ]
    total = len(graph.ends)
    some = f"The {len(shown):,} strongest of {total:,} edges." if len(shown) < total else ""
    legend.append(Swatch("prototypes", "ink", "dot", size=0.6))
    return series, legend, sentences("Wider edges are shared by more rows.", some)
