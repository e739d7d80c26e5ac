"""The neighbourhood graph."""

from typing import Any

import numpy as np
from traitlets import Bool, Enum, Float, Int, observe

from somlens._core import Lattice, Som, geometry, has_rows, placement_of
from somlens._utils.arrays import Bools, Ints
from somlens._utils.words import sentences
from somlens.analysis._neighbor_graph import (
    DEFAULT_K,
    WIDEST_K,
    Edges,
    graph_rows,
    neighbor_edges,
    torn,
    useful_radii,
)
from somlens.marks import Drawing, Mark, Points, Segments, Swatch
from somlens.marks._colors import ACCENT

from ._layer import Layer, Options, SettingError, Span

_MOST_EDGES = 10_000  # a canvas draws them in about a tenth of a second
_VARIANTS = ("nearest", "radius")


class NeighborGraph(Layer):
    """Lines between the units of rows that are close in feature space.

    Setting `k` or `radius` also chooses that variant of the graph.
    """

    title = "Neighbourhood graph"
    hint = "Lines join the units of similar rows: webs are clusters, and orange ones are tears."
    needs = "rows"

    variant = Enum(
        _VARIANTS,
        None,
        allow_none=True,
        help="Join each row to its k nearest, or to all within the radius.",
    )
    k = Int(None, min=1, allow_none=True, help="The number of nearest rows to join.")
    radius = Float(
        None,
        min=1e-300,
        allow_none=True,
        help="Join rows closer than this, in the scaled space. None joins the closest 2% of pairs.",
    )
    min_length = Int(1, min=1, help="Hide lines of fewer steps.").tag(label="Min. length")
    tears = Bool(True, help="Colour the lines that pass over units unlike their two ends.")

    def __init__(self, *, variant: str | None = None, **settings: Any) -> None:
        super().__init__(**settings)
        if variant is not None:
            self.variant = variant
        elif self.k is not None and self.radius is not None:
            raise SettingError("Give k or radius, not both, or say which variant to show.")

    @observe("k", "radius")
    def _follow_the_setting(self, change: Any) -> None:
        if change.new is not None:
            self.variant = "nearest" if change.name == "k" else "radius"

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        if not has_rows(som):
            return {}
        good, generous = useful_radii(som)
        most = max(1, min(WIDEST_K, len(graph_rows(som)) - 1))
        return {
            "variant": Options(_VARIANTS, "nearest"),
            "k": Span(1, most, min(DEFAULT_K, most)),
            "radius": Span(generous / 100, generous, good, step=generous / 100),
            "min_length": Span(1, max(som.lattice.rows, som.lattice.cols, 2)),
        }

    def draw(self, som: Som) -> Drawing:
        placement, rows = placement_of(som), len(graph_rows(som))
        if self.variant == "radius":
            radius = useful_radii(som)[0] if self.radius is None else self.radius
            edges, joins = neighbor_edges(som, radius=radius), f"rows closer than {radius:.3g}"
        elif self.k is None and rows < 2:
            return Drawing([], note="A graph needs at least two rows.")
        else:
            k = self.k or min(DEFAULT_K, rows - 1)
            edges, joins = neighbor_edges(som, k=k), f"rows to their {k} nearest"

        lengths = geometry.steps(som.lattice, edges.first, edges.second, diagonals=True)
        wanted = np.flatnonzero(lengths >= self.min_length)
        shown = _strongest(wanted, edges.weights, lengths)
        notes = [placement.sample_note]
        if rows < np.count_nonzero(placement.units >= 0):
            notes = [f"From a sample of {rows:,} of the {placement.hits.sum():,} rows."]
        if len(shown) < len(wanted):
            notes.append(f"Showing the {len(shown):,} strongest of {len(wanted):,} lines.")
        if not len(shown):
            notes.append("No line is left at these settings.")

        tears = np.zeros(len(shown), dtype=bool)
        if self.tears:
            tears = torn(som, edges.first[shown], edges.second[shown])
        legend = [Swatch(f"joins {joins}; wider for more pairs", shape="line")]
        if tears.any():
            legend.append(Swatch("a tear: unlike units lie between its ends", ACCENT, "line"))
        marks = _marks(som.lattice, edges, shown, tears)
        return Drawing(marks, legend, sentences(*notes))


def _strongest(edges: Ints, weights: Ints, lengths: Ints) -> Ints:
    """Keep as many edges as can be drawn: the strongest, and of equal ones the shortest."""
    if len(edges) <= _MOST_EDGES:
        return edges
    order = lengths[edges] - weights[edges] * (lengths.max() + 1)
    return edges[np.argpartition(order, _MOST_EDGES)[:_MOST_EDGES]]


def _marks(lattice: Lattice, edges: Edges, shown: Ints, tears: Bools) -> list[Mark]:
    if not len(shown):
        return []
    first, second, weights = edges.first[shown], edges.second[shown], edges.weights[shown]
    starts, ends, edge = geometry.split_at_seams(
        lattice, lattice.positions[first], lattice.positions[second]
    )
    thinnest = 0.03 * max(1, max(lattice.rows, lattice.cols) / 15) ** 0.6
    widths = thinnest * (1 + 2.5 * np.sqrt((weights - 1) / max(weights.max() - 1, 8)))
    marks: list[Mark] = []
    for color, pieces in (("ink", ~tears[edge]), (ACCENT, tears[edge])):
        # The more lines there are, the fainter each, so that dense webs still show a shape.
        opacity = float(np.clip((400 / max(pieces.sum(), 1)) ** 0.4, 0.25, 0.8))
        width = widths[edge[pieces]]
        marks.append(
            Segments(starts[pieces], ends[pieces], width=width, color=color, opacity=opacity)
        )
    return [*marks, Points(lattice.positions[np.union1d(first, second)], radius=2.4 * thinnest)]
