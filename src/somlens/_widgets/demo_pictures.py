"""What `TrainingDemo` shows: data space, the lattice, and one step with its numbers.

Both pictures are marks in a box whose longer side is `SIDE`. A unit has the same colour in both:
that of the place where its prototype lies. An unordered lattice is thus confetti, and an ordered
one a smooth gradient.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from somlens._core import Lattice, geometry
from somlens._utils.arrays import Floats
from somlens._utils.words import short
from somlens.analysis._projection import principal_axes
from somlens.layers._prototypes import as_colors, black_and_white, color_channels
from somlens.marks import Arrows, Bars, Drawing, Mark, Points, Polylines, Segments, Swatch, Texts
from somlens.marks._colors import ACCENT, Rgba

SIDE = 20.0
"""About that of a usual map in units, so that the marks' rims and heads keep their proportions."""

_MOST_ROWS = 5000  # more dots than this only fill the picture
_ORDERED_LENGTH = 50 * SIDE  # of all threads together; an ordered net stays below it
_FAINTEST = 0.02  # a smaller weight would draw less than a pixel
# The corners of data space: top left and right, bottom left and right. None is near the accent.
_CORNERS = np.array([[(0, 190, 160), (250, 220, 50)], [(40, 90, 235), (225, 120, 235)]])
# A view of the colour cube from which no two corners coincide, with blue upwards.
_CUBE_VIEW = np.array([(0.866, -0.5, 0), (0.171, 0.296, 0.94)])
_CHAIN_TURN = 0.9  # A chain is bent round most of a circle, which gives its units room.
_LEGEND = [
    Swatch("the row x", ACCENT, "dot", size=1.2),
    Swatch("best-matching unit", "ink", "ring", size=1.3),
    Swatch("a neighbour", "muted", "ring", size=1.3),
    Swatch("pull on a prototype m", ACCENT, "arrow"),
    Swatch("weight h", ACCENT, "dot", size=0.7),
    Swatch("radius σ", "ink", "line", size=0.7),
]


class Step(NamedTuple):
    """One update: its row, the codebook around it, and what weighed each unit's pull."""

    row: Floats
    before: Floats
    after: Floats
    winner: int
    distances: Floats
    """On the lattice, from the best-matching unit."""
    weights: Floats
    sigma: float
    learning_rate: float

    @property
    def neighbor(self) -> int:
        """A unit about σ from the winner, whose numbers serve as an example."""
        misses = np.abs(self.distances - self.sigma)
        return int(np.where(self.distances > 0, misses, np.inf).argmin())


class DataSpace:
    """The plane on which rows and prototypes are drawn, with one scale on both of its axes."""

    def __init__(self, rows: Floats, columns: Sequence[str]) -> None:
        self._channels = color_channels(columns)
        self.is_flat = len(columns) <= 2
        self._note = "" if self._channels else "Colour tells the place in data space."
        if self._channels:
            self._ends = black_and_white(rows)
            axes, self.title = _CUBE_VIEW[:, np.argsort(self._channels)], "the colour cube"
            rows = np.array(list(product(self._ends, repeat=3)))
        elif self.is_flat:
            axes = np.eye(2, len(columns))
            ways = zip(columns, ("across", "up"), strict=False)
            self.title = ", ".join(f"{short(name, 14)} {way}" for name, way in ways)
        else:
            axes, self.title = principal_axes(rows)[1].T, f"2 principal axes of {len(columns):,}"
        flat = rows @ axes.T * [1, -1]  # The marks' y runs down.
        low, high = flat.min(axis=0), flat.max(axis=0)
        span = float((high - low).max()) or 1.0
        self._axes = axes.T * [1, -1] * SIDE / span
        self._middle = (low + high) / 2 * SIDE / span
        self._reach = np.maximum((high - low) / span, 1e-9) * SIDE / 2
        self.decimals = max(0, 3 - round(math.log10(span)))
        right, bottom = (self._reach + 1).tolist()
        self.bounds = [-right, -bottom, right, bottom]

    def places(self, values: Floats) -> Floats:
        """Return where (n, D) values are drawn."""
        return np.asarray(values @ self._axes - self._middle)

    def values(self, places: Floats) -> Floats:
        """Return the rows that are drawn at some places, if the space `is_flat`."""
        return np.asarray((places + self._middle) @ np.linalg.pinv(self._axes))

    def colors(self, values: Floats) -> Rgba:
        """Return the colours that (n, D) values are, or else those of their places."""
        if self._channels:
            return as_colors(values[:, self._channels], *self._ends)
        x, y = (0.5 + self.places(values) / self._reach / 2).clip(0, 1).T
        mixed = np.einsum("in,jn,ijc->nc", [1 - y, y], [1 - x, x], _CORNERS)
        return as_colors(mixed, 0, 255)

    def rows(self, rows: Floats) -> Drawing:
        """Draw the rows, the larger the fewer they are, with the legend of both pictures."""
        shown = rows[:: max(1, math.ceil(len(rows) / _MOST_ROWS))]
        radius = float(np.clip(4 / math.sqrt(len(shown) or 1), 0.14, 0.7))
        dots = Points(self.places(shown), radius=radius, color=self.colors(shown), opacity=0.5)
        return Drawing([*self._cube(), dots], _LEGEND, self._note)

    def _cube(self) -> list[Mark]:
        if not self._channels:
            return []
        corners = self.places(np.array(list(product(self._ends, repeat=3))))
        # Corners are numbered in binary, so an edge joins two that differ in one bit.
        edges = np.array([(at, at | bit) for at in range(8) for bit in (1, 2, 4) if not at & bit])
        named = [0, *(4 >> at for at in self._channels), 7]
        return [
            Segments(corners[edges[:, 0]], corners[edges[:, 1]], color="muted", width=0.05),
            Texts(corners[named], ["black", "red", "green", "blue", "white"], size=0.95),
        ]

    def net(self, lattice: Lattice, codebook: Floats) -> Drawing:
        """Draw the prototypes, joined as their units are."""
        nodes, (first, second) = self.places(codebook), geometry.edges(lattice)
        size = _boldness(lattice)
        # A tangle's threads are long, and at the full width they would merge into a blot.
        length = np.linalg.norm(nodes[first] - nodes[second], axis=1).sum()
        width = 0.11 * size * _ORDERED_LENGTH / max(length * size, _ORDERED_LENGTH)
        fills = self.colors(codebook)
        return Drawing(
            [
                Segments(nodes[first], nodes[second], width=width),
                Points(nodes, radius=0.24 * size, color=fills, edge="ink", edge_width=0.08 * size),
            ]
        )

    def pulls(self, lattice: Lattice, step: Step | None) -> Drawing:
        """Draw a step's row, and an arrow from where each prototype was to where it is."""
        if step is None:
            return Drawing([])
        row, before, after = map(self.places, (step.row[None], step.before, step.after))
        width = 0.12 * _boldness(lattice)
        return Drawing(
            [
                Segments(before[[step.winner]], row, color=ACCENT, width=0.07),
                Arrows(after - before, positions=(before + after) / 2, color=ACCENT, width=width),
                Points(row, radius=0.55, color=ACCENT, edge="paper", edge_width=0.16),
                *_rings(after, step, 0.55),
            ]
        )


def _boldness(lattice: Lattice) -> float:
    """Return 1 for 15 × 15 units. A net of fewer threads can be bolder without hiding the rows."""
    return min(1.5, 20 / math.sqrt(len(geometry.edges(lattice)[0])))


def _rings(places: Floats, step: Step, radius: float) -> list[Mark]:
    """Ring the two units whose numbers are written out: the winner, and a neighbour in grey."""
    return [
        Polylines([_circle(places[step.neighbor], radius)], width=0.16, color="muted", halo=True),
        Polylines([_circle(places[step.winner], radius)], width=0.26, halo=True),
    ]


def _circle(centre: Floats, radius: float, turns: tuple[float, float] = (0, 1)) -> Floats:
    """Return points on an arc, which runs clockwise from the bottom."""
    angles = 2 * np.pi * np.linspace(*turns, 129)
    return np.asarray(centre + radius * np.column_stack([-np.sin(angles), np.cos(angles)]))


def draw_lattice(lattice: Lattice, colors: Rgba, sigma: float, step: Step | None) -> Drawing:
    """Draw the units in their colours, the radius σ, and a step's neighbourhood weights."""
    middle = lattice.rows // 2 * lattice.cols + lattice.cols // 2
    centre, sigma = (step.winner, step.sigma) if step else (middle, sigma)
    weights = step.weights if step else np.zeros(lattice.size)
    draw = _chain if min(lattice.rows, lattice.cols) == 1 else _sheet
    places, cell, marks = draw(lattice, colors, weights, centre, sigma)
    return Drawing([*marks, *(_rings(places, step, max(0.56 * cell, 0.5)) if step else [])])


def _sheet(
    lattice: Lattice, colors: Rgba, weights: Floats, centre: int, sigma: float
) -> tuple[Floats, float, list[Mark]]:
    """Draw cells, and on each a disc whose area is its weight."""
    cell = SIDE / max(lattice.rows, lattice.cols)
    places = (lattice.positions - lattice.positions.mean(axis=0)) * cell
    boxes = np.hstack([places - 0.48 * cell, np.full_like(places, 0.96 * cell)])
    pulled = weights > _FAINTEST
    radii = 0.42 * cell * np.sqrt(weights[pulled])
    circle = _circle(places[centre], sigma * cell)
    is_inside = (np.abs(circle) <= places.max(axis=0) + cell / 2).all(axis=1)
    arcs = np.flatnonzero(is_inside[:-1] & is_inside[1:])
    marks: list[Mark] = [
        Bars(boxes, color=colors),
        Points(places[pulled], radius=radii, color=ACCENT, edge="paper", edge_width=0.06),
        Segments(circle[arcs], circle[arcs + 1], width=0.12),
    ]
    return places, cell, marks


def _chain(
    lattice: Lattice, colors: Rgba, weights: Floats, centre: int, sigma: float
) -> tuple[Floats, float, list[Mark]]:
    """Draw beads on a circle, and from each a bar inwards whose length is its weight."""
    is_loop, radius, origin = lattice.wrap != "none", 0.46 * SIDE, np.zeros(2)
    pitch = (1 if is_loop else _CHAIN_TURN) / lattice.size
    turns = 0.5 + pitch * (np.arange(lattice.size) - (lattice.size - 1) / 2)
    outwards = np.column_stack([-np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])
    places, cell = radius * outwards, min(2 * np.pi * radius * pitch, 1.4)
    pulled = weights > _FAINTEST
    feet, tips = (radius - 1) * outwards, (radius - 1 - 4.5 * weights[:, None]) * outwards
    reach = turns[centre] + pitch * sigma * np.array([-1, 1])
    ends = (0, 1) if is_loop else (turns[0], turns[-1])
    first, last = reach if is_loop else reach.clip(*ends)
    marks: list[Mark] = [
        Polylines([_circle(origin, radius, ends)], width=0.12),
        Points(places, radius=max(0.5 * cell, 0.42), color=colors),
        Segments(feet[pulled], tips[pulled], color=ACCENT, width=0.4 * cell),
        Polylines([_circle(origin, radius + 1, (first, last))], width=0.14),
    ]
    return places, cell, marks


def worked_rule(step: Step, decimals: int) -> list[list[str]]:
    """Return the update rule in numbers, for the best-matching unit and for one neighbour."""

    def vector(values: Floats) -> str:
        parts = [f"{value:z.{decimals}f}".replace("-", "−") for value in values[:4]]
        return f"({', '.join(parts if len(parts) < 4 else [*parts[:2], '…'])})"

    distance = step.distances[step.neighbor]
    names = {step.winner: "Best-matching unit", step.neighbor: f"A neighbour at d = {distance:.3g}"}
    return [
        [
            name,
            vector(step.after[unit]),
            vector(step.before[unit]),
            f"{step.learning_rate:.3g}",
            f"{step.weights[unit]:.3f}",
            vector(step.row - step.before[unit]),
        ]
        for unit, name in names.items()
    ]
