"""Single rows on the map: as points, as names and as a path."""

from typing import Any

import numpy as np
from traitlets import Float, Int

from somlens._core import Som, cached, geometry, has_labels, has_rows, placement_of
from somlens._utils.arrays import Floats, Ints
from somlens._utils.words import sentences, short
from somlens.analysis._columns import column_names, name_columns, named_column, row_names
from somlens.analysis._rows import at_most, positions_of, rows_with_values
from somlens.marks import ColorScale, Drawing, Points, Segments, Swatch, Texts

from ._classes import ClassKey, ClassLayer, class_indices
from ._glyphs import text_size
from ._layer import Layer, Options, Span
from ._surfaces import column_setting

# Boxes of these sizes tile each grid with a narrow gap.
_ROOM = {"hex": (0.95, 0.8), "rect": (0.94, 0.94)}
_MOST_NAMES, _LONGEST = 20_000, 24  # half a megabyte for the browser
_MOST_ON_A_UNIT = 40  # what a cell holds at full zoom
_LONGEST_ON_SLIDER = 1_000  # a longer path is a tangle


class RowNames(Layer):
    """The names of the rows on each unit: as many as fit, with a count of the rest.

    The rows nearest to the prototype come first, and more names appear as you zoom.

    Examples
    --------
    >>> import pandas as pd, somlens
    >>> animals = pd.DataFrame({"legs": [4, 2, 0], "kg": [30, 2, 5]}, ["dog", "hen", "eel"])
    >>> figure = somlens.plot(somlens.train(animals, shape=(2, 3)), [RowNames()])
    """

    title = "Row names"
    hint = "Rows that are written close together are alike; zoom in for more."
    needs = "rows"

    column = column_setting(
        "The column that names the rows; None takes the index or a column of names."
    )

    def __init__(self, column: str | int | None = None, **settings: Any) -> None:
        super().__init__(column=column, **settings)

    def suits(self, som: Som) -> bool:
        return has_rows(som) and (self.column is not None or bool(name_columns(som)))

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        choices = name_columns(som)
        return {"column": Options(choices, next(iter(choices), None))}

    def draw(self, som: Som) -> Drawing:
        placement = placement_of(som)
        order = np.lexsort([placement.distances, placement.units])
        order = order[placement.units[order] >= 0]
        units, starts, sizes = np.unique(
            placement.units[order], return_index=True, return_counts=True
        )
        most = int(np.clip(_MOST_NAMES // max(len(units), 1), 1, _MOST_ON_A_UNIT))
        names = row_names(som, self.column).to_numpy()
        listed = [
            [
                short(name, _LONGEST)
                for name in names[order[start : start + min(size, most)]]
                if name
            ]
            or ["(no name)"]
            for start, size in zip(starts, sizes, strict=True)
        ]
        rest = placement.hits[units] - np.array([len(own) for own in listed], dtype=int)
        # Where names compete for room, those of the fuller unit win.
        first = np.argsort(-sizes, kind="stable")
        texts = Texts(
            som.lattice.positions[units[first]],
            ["\n".join(listed[at]) for at in first],
            fit=_ROOM[som.lattice.grid],
            rest=rest[first],
        )
        counted = "A number counts the other rows on that unit." if (sizes > 1).any() else ""
        return Drawing([texts], note=sentences(counted, placement.sample_note))


class RowPoints(ClassLayer):
    """Each row as a point in its unit's cell, drawn towards its next-best units."""

    title = "Rows as points"
    hint = "Each point is a row, in its best-matching unit and leaning towards the next best."
    needs = "rows"

    size = Float(1.0, min=0.2, max=4, help="The points' size, relative to the usual one.")
    max_rows = Int(5_000, min=1, max=20_000, help="Draw a sample of this many rows.").tag(
        advanced=True
    )

    def draw(self, som: Som) -> Drawing:
        placement = placement_of(som)
        chosen = tuple(class_indices(som, self.classes)) if self.classes else ()
        codes, places, total = _sample(som, chosen, self.max_rows)
        # Points cover about a tenth of the map, within what can be seen and told apart.
        usual, letter = np.sqrt(som.lattice.size / max(len(codes), 1) / 32), text_size(som.lattice)
        radius = self.size * float(np.clip(usual, 0.14 * letter, 0.36 * letter))
        # One rim beneath all points, as a rim on each would hide the others in a crowd.
        rims = Points(places, radius=1.35 * radius, color="paper", opacity=0.9)
        sampled = f"A sample of {len(codes):,} of {total:,} rows." if len(codes) < total else ""
        note = sentences(sampled, placement.sample_note)
        if not has_labels(som):
            plain = Points(places, radius=radius, opacity=0.8)
            return Drawing([rims, plain], [Swatch("a row", shape="dot")], note)

        known = codes >= 0
        key, classified = ClassKey(som, codes[known]), places[known]
        marks = key.marks(
            lambda items, color, name: Points(
                classified[items], radius=radius, color=color, key=name
            )
        )
        legend = key.legend("dot")
        if not known.all():
            marks.insert(0, Points(places[~known], radius=radius, color="muted"))
            legend.append(Swatch("no label", "muted", "dot"))
        return Drawing([rims, *marks], legend, sentences(key.note, note))


@cached
def _sample(som: Som, classes: tuple[int, ...], most: int) -> tuple[Ints, Floats, int]:
    """Return the classes and places of the rows to draw, and the number they were taken from."""
    placement, rows = placement_of(som), rows_with_values(som)
    labels = placement.rows.labels
    codes = np.full(len(placement.units), -1) if labels is None else labels.cat.codes.to_numpy()
    if classes:
        rows = rows[np.isin(codes[rows], classes)]
    shown = at_most(rows, most)
    return codes[shown], positions_of(som, shown), len(rows)


class Trajectory(Layer):
    """A line through the places of consecutive rows, such as the states of a process."""

    title = "Trajectory"
    hint = (
        "The line follows consecutive rows from the ring to the dot; long jumps are sudden changes."
    )
    needs = "rows"

    start = Int(0, min=0, help="The first step to draw, counted from 0.")
    length = Int(50, min=1, max=10_000, help="The number of rows to draw.")
    order_by = column_setting(
        "The column that orders the rows, such as a time; None keeps the table's order."
    ).tag(label="order by")

    def ranges(self, som: Som) -> dict[str, Span | Options]:
        rows = max(len(placement_of(som).units), 2)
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
        note = sentences(window if len(rows) < len(ordered) else "", placement_of(som).sample_note)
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
