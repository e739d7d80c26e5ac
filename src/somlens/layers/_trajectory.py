"""The path that ordered rows take across the map."""

import numpy as np
from traitlets import Int, Unicode, Union

from somlens.analysis.rows.positions import positions_of
from somlens.analysis.rows.sampling import rows_with_values
from somlens.analysis.surfaces.column_values import column_names, named_column
from somlens.core import Som, cached, geometry, placed
from somlens.marks import ColorScale, Drawing, Points, Segments, Swatch
from somlens.support.types import Ints
from somlens.support.words import sentences

from .base.layer import Layer, Options, Span

_LONGEST_ON_SLIDER = 1_000


class Trajectory(Layer):
    """A line through the places of consecutive rows, such as the states of a process."""

    title = "Trajectory"
    hint = (
        "The line follows consecutive rows from the ring to the dot; long jumps are sudden changes."
    )
    needs = "rows"

    start = Int(0, min=0, help="The first step to draw, counted from 0.")
    length = Int(50, min=1, max=10_000, help="The number of rows to draw.")
    order_by = Union(
        [Unicode(), Int()],
        default_value=None,
        allow_none=True,
        help="The column that orders the rows, such as a time; None keeps the table's order.",
    ).tag(label="order by")

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        rows = max(len(placed(som).units), 2)
        return {
            "start": Span(0, rows - 1, 0, step=1),
            "length": Span(1, min(rows, _LONGEST_ON_SLIDER), step=1),
            "order_by": Options([None, *column_names(som)]),
        }

    def draw(self, som: Som) -> Drawing:
        ordered = _ordered(som, self.order_by)
        rows = ordered[self.start : self.start + self.length]
        if not len(rows):
            return Drawing([], note=f"There are only {len(ordered):,} steps: lower start.")
        places, steps = positions_of(som, rows), self.start + np.arange(len(rows))
        label = "step" if self.order_by is None else f"step, in order of {self.order_by}"
        scale = ColorScale.fit(steps, label, "viridis")
        starts, ends, source = geometry.split_at_seams(som.lattice, places[:-1], places[1:])
        in_time = np.argsort(source, kind="stable")
        width = np.sqrt(som.lattice.size) / 140 * min(1, (100 / len(rows)) ** 0.25)
        lines = starts[in_time], ends[in_time]
        marks = [
            Segments(
                *lines, width=width, values=steps[source[in_time]] + 0.5, scale=scale, halo=True
            ),
            Points(places, radius=1.1 * width, values=steps, scale=scale),
            Points(places[:1], radius=2.6 * width, color="paper", edge="ink", edge_width=width),
            Points(places[-1:], radius=2.8 * width, edge="paper", edge_width=0.6 * width),
        ]
        legend = [Swatch("first row", shape="ring"), Swatch("last row", shape="dot")]
        window = f"Steps {steps[0]:,} to {steps[-1]:,} of {len(ordered):,} rows."
        note = sentences(window if len(rows) < len(ordered) else "", placed(som).sample_note)
        return Drawing(marks, legend, note)


@cached
def _ordered(som: Som, column: str | int | None) -> Ints:
    """Return the rows in order, without those that have no value or no place in the order."""
    rows = rows_with_values(som)
    if column is None:
        return rows
    keys = named_column(som, column).reset_index(drop=True).iloc[rows].dropna()
    try:
        ordered: Ints = keys.sort_values(kind="stable").index.to_numpy()
    except TypeError as error:
        raise ValueError(
            f"The column {column!r} mixes values that cannot be compared, so it gives no order. "
            "Convert it with pandas.to_datetime or pandas.to_numeric."
        ) from error
    return ordered
